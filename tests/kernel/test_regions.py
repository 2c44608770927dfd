"""A `given` may fix a param throughout, but a variable only at its own point."""

from dataclasses import replace

from support.rules import Case, bounds, refused

from pgcl.kernel.regions import After, Given


def after(statement, condition, claim):
    case = Case(claim)
    prefix = Case(f"terminates(({statement}))").goal.program
    region = case.goal.region.then(After(prefix), Given(case.read(condition)))
    return replace(case.goal, region=region)


def test_a_later_condition_fixes_a_param():
    goal = after("m := N", "N = 1", "wp(SKIP, m) ≤ 1")
    assert bounds(goal).judgement == goal


def test_it_does_not_fix_the_first_value_of_a_variable():
    with refused("≤ 1"):
        bounds(after("m := n; n := 1", "n = 1", "wp(SKIP, m) ≤ 1"))
