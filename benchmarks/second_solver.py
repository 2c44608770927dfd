"""How many of the examples' obligations cvc5 confirms, once Z3 has discharged them."""

import sys
from collections import Counter

from harness import ROOT, Table

import pgcl

sys.path.append(str(ROOT / "tests"))
from support.second_solver import obligations_of, second_opinion  # noqa: E402


def main():
    table = Table("cvc5 on the examples' obligations")
    for path in sorted(ROOT.glob("examples/*.pgcl")):
        answers = Counter(map(second_opinion, obligations_of(pgcl.load(path).check())))
        table.add(
            path.stem,
            f"{answers['unsat']} of {answers.total()} confirmed",
            target="none contradicted",
            holds=not answers["sat"],
        )
    return table.finish()


if __name__ == "__main__":
    sys.exit(main())
