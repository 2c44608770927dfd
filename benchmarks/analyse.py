"""`pgcl analyse` beside Storm's exact mode, each as a whole process, and how it scales."""

import json
import sys
import tempfile
from fractions import Fraction
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from harness import PGCL, PYTHON, Table, show_seconds, time_process

STORM = """
import sys, stormpy
program = stormpy.parse_prism_program(sys.argv[1])
properties = stormpy.parse_properties(sys.argv[2], program)
model = stormpy.build_model[stormpy.Rational](program, properties)
for question in properties:
    result = stormpy.model_checking(model, question, only_initial_states=True)
    print("value", result[model.initial_states[0]])
"""


class Model(NamedTuple):
    name: str
    pgcl: str
    post: str
    prism: str = ""
    questions: str = ""


def ruin(goal):
    return Model(
        "Ruin",
        f"var n: int\nn := {goal // 2}\nWHILE 0 < n < {goal} DO n :∈ n-1 ⊕[1/2] n+1 OD",
        f"[n = {goal}]",
        f"""dtmc
        module ruin
          n : [0..{goal}] init {goal // 2};
          [] 0 < n & n < {goal} -> 1/2 : (n'=n-1) + 1/2 : (n'=n+1);
        endmodule""",
        f"P=? [F n={goal}]",
    )


def race(goal):
    return Model(
        "Race",
        f"""var a, b: int
        a, b := 0, 0
        WHILE a < {goal} ∧ b < {goal} DO
          IF true → a := a+1 ⊕[1/2] b := b+1 □ a > b → a := a+1 ⊕[1/3] b := b+1 FI
        OD""",
        f"[a = {goal}]",
        f"""mdp
        module race
          a : [0..{goal}] init 0;
          b : [0..{goal}] init 0;
          [] a < {goal} & b < {goal} -> 1/2 : (a'=a+1) + 1/2 : (b'=b+1);
          [] a < {goal} & b < {goal} & a > b -> 1/3 : (a'=a+1) + 2/3 : (b'=b+1);
        endmodule""",
        f"Pmin=? [F a={goal}]; Pmax=? [F a={goal}]",
    )


def grid(side):
    """A walk in a square, whose whole inside is one component. A demon picks the likelier axis."""
    inside = f"0 < x & x < {side} & 0 < y & y < {side}"
    steps = "{0} : (x'=x+1) + {0} : (x'=x-1) + {1} : (y'=y+1) + {1} : (y'=y-1)"
    return Model(
        "Walk on a grid against a demon",
        f"""var x, y: int
        x, y := {side // 2}, {side // 2}
        WHILE 0 < x < {side} ∧ 0 < y < {side} DO
          (x :∈ x+1 ⊕[1/2] x-1) ⊕[1/3, 1/3] (y :∈ y+1 ⊕[1/2] y-1)
        OD""",
        f"[x = {side}]",
        f"""mdp
        module walk
          x : [0..{side}] init {side // 2};
          y : [0..{side}] init {side // 2};
          [] {inside} -> {steps.format("1/6", "1/3")};
          [] {inside} -> {steps.format("1/3", "1/6")};
        endmodule""",
        f"Pmin=? [F x={side}]; Pmax=? [F x={side}]",
    )


def analysed(folder, model, repeat=3):
    path = Path(folder, "model.pgcl")
    path.write_text(model.pgcl, encoding="utf-8")
    timing = time_process([*PGCL, "analyse", path, "--post", model.post, "--json"], repeat=repeat)
    return timing, json.loads(timing.output)


def beside_storm(table, folder, model):
    ours, result = analysed(folder, model)
    what = f"{model.name}, {result['states']:,} states"
    if find_spec("stormpy") is None:
        table.add(what, show_seconds(ours.seconds), peer="stormpy is not installed")
        return
    path = Path(folder, "model.prism")
    path.write_text(model.prism, encoding="utf-8")
    storm = time_process([*PYTHON, "-c", STORM, path, model.questions])
    lines = [line.split() for line in storm.output.splitlines()]
    answers = {Fraction(words[1]) for words in lines if words[:1] == ["value"]}
    if answers != set(map(Fraction, result["post"].values())):
        raise RuntimeError(f"Storm and pgcl disagree on {what}")
    table.add(
        what,
        show_seconds(ours.seconds),
        peer=f"{show_seconds(storm.seconds)} (Storm, exact)",
        target="no longer than Storm",
        holds=ours.seconds <= storm.seconds,
    )


def main():
    sys.set_int_max_str_digits(0)
    table = Table("Exact solving")
    with tempfile.TemporaryDirectory() as folder:
        for model in (ruin(30_000), race(300), grid(30)):
            beside_storm(table, folder, model)
        small, _ = analysed(folder, ruin(100_000))
        large, result = analysed(folder, ruin(1_000_000), repeat=1)
    table.add(
        f"Ruin, {result['states']:,} states: memory",
        f"{large.megabytes:,.0f} MB",
        target="within 2 GB",
        holds=large.megabytes <= 2000,
    )
    growth = large.seconds / small.seconds
    table.add(
        "Ruin, from 100,001 states to ten times as many",
        f"{show_seconds(small.seconds)} to {show_seconds(large.seconds)}: {growth:.1f} times",
        target="about linear: at most 15 times",
        holds=growth <= 15,
    )
    return table.finish()


if __name__ == "__main__":
    sys.exit(main())
