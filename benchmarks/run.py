"""How long `pgcl run` takes, whole process."""

import json
import sys
import tempfile
from pathlib import Path

from harness import PGCL, PYTHON, Table, show_seconds, time_process

RUNS = 100_000

COIN = """
var p, q, r, x: prob
x := p
WHILE 0 < x < 1 DO
  IF x ≤ ½ → q, r := 0, 2*x □ x ≥ ½ → q, r := 2*x - 1, 1 FI
  x :∈ q ⊕[½] r
OD
"""

BY_HAND = f"""
from fractions import Fraction
from random import getrandbits
half = Fraction(1, 2)
for _ in range({RUNS}):
    x = Fraction(1, 3)
    while 0 < x < 1:
        q, r = (0, 2 * x) if x <= half else (2 * x - 1, 1)
        x = r if getrandbits(1) else q
"""


def main():
    table = Table("Running")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "coin.pgcl")
        path.write_text(COIN, encoding="utf-8")
        options = ["--set", "p=1/3", "--observe", "x", "--runs", RUNS, "--seed", 1, "--json"]
        ours = time_process([*PGCL, "run", path, *options])
    result = json.loads(ours.output)
    if abs(result["outcomes"][1]["count"] / RUNS - 1 / 3) > 0.01:
        raise RuntimeError(f"the coin is not biased to 1/3: {result}")
    peer = time_process([*PYTHON, "-c", BY_HAND])
    table.add(
        f"{RUNS:,} runs of the biased coin, p = 1/3",
        show_seconds(ours.seconds),
        peer=f"{show_seconds(peer.seconds)} (the same loop in Python, with `Fraction`)",
        target="under 3 s",
        holds=ours.seconds < 3,
    )
    return table.finish()


if __name__ == "__main__":
    sys.exit(main())
