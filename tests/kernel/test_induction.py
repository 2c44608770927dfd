"""Quantitative invariants, on each side of each calculus."""

import pytest
from support.rules import SOLVER, Case, ends, refused

from pgcl.kernel.rules.calculation import calculate, surely
from pgcl.kernel.rules.induction import Induction
from pgcl.kernel.rules.loops import Summary

SOON = "VARIANT 0 WITH PROBABILITY 1/2"
FOR_EVER = "(WHILE true DO SKIP OD)"
COIN = f"(WHILE 1/2 {SOON} DO TICK(1) OD)"
DOUBLING = f"(WHILE n > 0 {SOON} DO n :∈ 0 ⊕[1/2] 2*n OD)"
DUEL = f"(WHILE go {SOON} DO (x, go := 1, false) ⊕[1/4] ((x, go := 0, false) ⊕[1/3] SKIP) OD)"


def by_induction(claim, expectation=None, ceiling="1"):
    case = Case(claim)
    for goal in case.goals:
        ended = ends(goal.region, goal.program) if goal.program.variants else None
        invariant = case.read(expectation) if expectation else goal.bound
        rule = Induction(invariant, case.read(ceiling), ends=ended)
        assert calculate(SOLVER, goal, {goal.program: rule}).judgement == goal


@pytest.mark.parametrize(
    ("claim", "ceiling"),
    [
        (f"wp({DUEL}, [x = 1]) = ite(go, 1/2, [x = 1])", "1"),
        (f"wlp({DUEL}, [x = 1]) = ite(go, 1/2, [x = 1])", "1"),
        (f"flips({COIN}) = 2", "2"),
        (f"ert({COIN}) = 1", "1"),
        (f"wp({COIN}, n) = n", "n"),
        (f"wp({FOR_EVER}, 1) ≤ 0", "1"),
        (f"wlp({FOR_EVER}, 0) ≥ 1", "1"),
    ],
)
def test_it_proves(claim, ceiling):
    by_induction(claim, ceiling=ceiling)


@pytest.mark.parametrize(
    ("claim", "ceiling", "why"),
    [
        (f"wp({DUEL}, [x = 1]) ≤ ite(go, 0.49, [x = 1])", "1", "does not exceed"),
        (f"wp({DUEL}, [x = 1]) ≥ ite(go, 0.51, [x = 1])", "1", "does not fall below"),
        (f"wp({DUEL}, [x = 1]) ≤ 1/2", "1", "wp"),
        (f"flips({COIN}) ≤ 1.99", "1", "does not exceed"),
        (f"wp({FOR_EVER}, 0) ≤ -1", "1", "at least `0`"),
        (f"wlp({FOR_EVER}, 0) ≥ 2", "2", "at most `1`"),
        (f"wp({FOR_EVER}, 1) ≥ 1", "1", "shown to end"),
        (f"ert({FOR_EVER}) ≥ 1", "1", "shown to end"),
        (f"flips({FOR_EVER}) ≥ 1", "1", "shown to end"),
        (f"wlp({FOR_EVER}, 0) ≤ 0", "1", "shown to end"),
        (f"wp({DOUBLING}, n) ≥ n", "1000", "at most"),
        (f"wp({DOUBLING}, n) ≥ n", "n", "at most"),
        (f"wp({DOUBLING}, n) ≥ n", "∞", "at most"),
        (f"wp({COIN}, 0) ≥ ∞", "∞", "at most"),
    ],
)
def test_it_refuses(claim, ceiling, why):
    with refused(why):
        by_induction(claim, ceiling=ceiling)


def test_the_expectation_must_meet_the_bound():
    with refused("flips"):
        by_induction(f"flips({COIN}) ≤ 1", expectation="2")


def test_every_round_counts_and_not_only_the_first():
    with refused("does not exceed"):
        by_induction("ert((WHILE n > 0 DO n := n - 1; TICK([n = 0]) OD)) ≤ 0 given n = 5")


LEAKY = f"(WHILE go {SOON} DO go := false ⊕[1/2] (ABORT ⊕[1/2] SKIP) OD)"


def stopping(claim):
    case = Case(claim)
    return case, ends(case.goal.region, case.goal.program, or_aborts=True)


@pytest.mark.parametrize(("calculus", "post", "value"), [("wp", 1, "2/3"), ("wlp", 0, "1/3")])
def test_a_loop_may_end_by_aborting(calculus, post, value):
    case, stops = stopping(f"{calculus}({LEAKY}, {post}) = ite(go, {value}, {post})")
    for goal in case.goals:
        plan = {goal.program: Induction(goal.bound, ends=stops)}
        assert calculate(SOLVER, goal, plan).judgement == goal


def test_aborting_is_no_end_for_other_rules():
    case, stops = stopping(f"terminates({LEAKY})")
    goal = case.goal
    with refused("does not fall below"):
        calculate(SOLVER, goal, {goal.program: Induction(goal.bound, ends=stops)})
    with refused("should state"):
        calculate(SOLVER, goal, {goal.program: Summary(ends=stops)})
    with refused("should state"):
        surely(SOLVER, goal.region, goal.program, case.read("true"), [stops])


def test_a_demon_need_not_abort():
    with refused("falls"):
        stopping(f"terminates((WHILE go {SOON} DO ABORT ⊓ SKIP OD))")
