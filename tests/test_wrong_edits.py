"""Small wrong edits to the derivation of Program 14. None may be proved.

Most make a claim false in a way that a small distribution shows. The rest take away the reason
for a step: its coupling, or the variant of its loop.
"""

from pathlib import Path

import pytest

import pgcl

TEXT = (Path(__file__).parent.parent / "examples" / "any_distribution.pgcl").read_text("utf-8")
STEP = "any_distribution.{}".format

# What is edited, the text from which to look, the old and the new text, and the result to ask for.
FALSE = [
    ("bent first flip", "program Flip", "⊕[½]", "⊕[⅓]", STEP(1)),
    ("uneven split", "program Split", "(d0 + d1)/2", "(2*d0 + d1)/3", "annihilates"),
    ("a point must shrink", "derivation", "IF |d| ≠ 1 THEN Shrink", "IF true THEN Shrink", STEP(2)),
    ("halves swapped in", "program Halve", "rightHalf()", "leftHalf()", STEP(4)),
    ("right half not doubled", "function right(", "2*upto(d, i) - 1", "upto(d, i)", STEP(4)),
    ("list shifted", "program Represent", "upto(d, i)", "upto(d, i - 1)", STEP(5)),
    ("last outcome lost", "program Represent", ":= 1, N", ":= 1, max(1, N - 1)", "zeros_allowed"),
    ("lost - 1 on lists", "program OnLists", ":= 2*dL[n] - 1", ":= 2*dL[n]", STEP(5)),
    ("high0 off by one", "program OnLists", ":= low, n", ":= low, max(low, n - 1)", STEP(5)),
    ("low1 off by one", "program OnLists", ":= n + 1, high", ":= max(low, n), high", STEP(5)),
    ("bent flip on lists", "program OnLists", "⊕[½]", "⊕[⅓]", STEP(5)),
    ("wrong outcome", "program OnLists", "x := low", "x := N + 1 - low", STEP(5)),
    ("lost - 1 in place", "program KeepRight", ":= 2*dL[n] - 1", ":= 2*dL[n]", STEP(6)),
    ("not doubled in place", "program KeepLeft", ":= 2*dL[n]", ":= dL[n]", "zeros_allowed"),
    ("scan past the end", "program KeepLeft", "n < high ∧", "n ≤ high ∧", "ends"),
    ("low off by one", "program KeepRight", "low := n + 1", "low := max(low, n)", "zeros_allowed"),
    ("bent Program 14", "program Program14", "IF ½", "IF ⅓", STEP(6)),
    ("bent is not fair", "program Program14", "IF ½", "IF ⅓", "only_fair_flips"),
    ("bent with zeros", "program Program14", "IF ½", "IF ⅓", "zeros_allowed"),
    ("stops early", "program Program14", "low ≠ high", "low + 1 < high", "zeros_allowed"),
    ("too few flips", "claim few_flips", "2*N - 2", "2*N - 3", "few_flips"),
]
UNJUSTIFIED = [
    ("halves not smaller", "program Shrink", "|d0| < |d|", "|d0| ≤ |d|", STEP(3)),
    ("weaker coupling", "⊑ OnLists", "i in X", "i in 2..N", STEP(5)),
    ("coupling shifted", "⊑ OnLists", "high', i)", "high', i - 1)", STEP(5)),
    ("coupling misses an entry", "⊑ Program14", "low..high-1", "low..high-2", STEP(6)),
    ("coupling misses high", "⊑ Program14", "high = high'", "high ≤ high'", STEP(6)),
    ("zeros let in", "derivation", "d(i) > 0", "d(i) ≥ 0", STEP(5)),
]


def result_after(anchor, old, new, name, timeout):
    at = TEXT.index(old, TEXT.index(anchor))
    edited = TEXT[:at] + new + TEXT[at + len(old) :]
    (result,) = pgcl.parse(edited).check([name], timeout=timeout, jobs=1)
    return result


@pytest.mark.parametrize("edit", FALSE, ids=lambda edit: edit[0])
def test_a_wrong_program_gets_a_small_counterexample(edit):
    result = result_after(*edit[1:], timeout=60)
    assert result.verdict == "refuted"
    assert int(result.counterexample.state["N"]) <= 4


@pytest.mark.parametrize("edit", UNJUSTIFIED, ids=lambda edit: edit[0])
def test_a_step_without_its_reason_is_not_proved(edit):
    assert result_after(*edit[1:], timeout=6).verdict != "proved"
