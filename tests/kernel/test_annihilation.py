"""Loops introduced, eliminated and unrolled; and a such-that implemented."""

import pytest
from support.rules import (
    COUNTDOWN,
    SOLVER,
    another_loop_ends,
    bounds,
    ends,
    goal_of,
    refines,
    refused,
    total,
)

from pgcl.kernel.rules.annihilation import (
    eliminate_loop,
    introduce_loop,
    unfolded,
    unroll,
    unrolled,
)
from pgcl.kernel.rules.context import reflexive
from pgcl.kernel.rules.implementation import implements

NOTHING = "(SKIP) ⊑ (SKIP)"
COIN = "x :∈ 0 ⊕[1/2] 1"
RETRY = f"WHILE 1/2 VARIANT 0 WITH PROBABILITY 1/2 DO {COIN} OD"


def introduced(claim, step=None, ended=None):
    goal = goal_of(claim)
    step, ended = step or refines(unfolded(goal, True)), ended or ends(goal.region, goal.later)
    assert introduce_loop(goal, step, ended).judgement == goal


def eliminated(claim, step=None):
    goal = goal_of(claim)
    assert eliminate_loop(SOLVER, goal, step or refines(unfolded(goal, False))).judgement == goal


@pytest.mark.parametrize(
    ("plain", "looping"),
    [("n, x := 0, 1", f"{COUNTDOWN}; x := n + 1"), (f"({COIN}) ⊕[1/2] SKIP", RETRY)],
)
def test_a_loop_equals_its_fixed_point(plain, looping):
    introduced(f"({plain}) ⊑ ({looping})")
    eliminated(f"({looping}) ⊑ ({plain})")


def test_a_loop_that_is_introduced_must_end():
    with refused("should state"):
        introduced("(n := 0) ⊑ (WHILE n > 0 DO SKIP OD)", ended=another_loop_ends())
    eliminated("(WHILE n > 0 DO SKIP OD) ⊑ (n := 0)")


@pytest.mark.parametrize(
    ("plain", "looping", "given"),
    [
        ("n, x := 0, 1", f"{COUNTDOWN}; x := 2", "true"),  # the ELSE branch
        ("SKIP", COUNTDOWN, "true"),  # the body
        ("n := 1", COUNTDOWN, "n = 5"),  # a later round
    ],
)
def test_every_round_and_the_exit_must_fit(plain, looping, given):
    for rule, programs in ((introduced, (plain, looping)), (eliminated, (looping, plain))):
        claim = "({}) ⊑ ({}) given {}".format(*programs, given)
        with refused("every post"):
            rule(claim)
        with refused("should state"):
            rule(claim, step=refines(NOTHING))


def test_an_eliminated_loop_must_keep_its_invariants():
    with refused("INVARIANT"):
        eliminated("(WHILE go INVARIANT false DO go := false OD) ⊑ (ABORT)")


def test_the_program_must_start_with_a_loop():
    with refused("start with a loop"):
        eliminated(f"(x := 1; {COUNTDOWN}) ⊑ (n := 0)")


def test_unrolling():
    once = f"IF n > 0 THEN n := n - 1; {COUNTDOWN}; x := 1 ELSE x := 1 FI"
    programs = (f"{COUNTDOWN}; x := 1", once)
    for later in (False, True):
        goal = goal_of("({}) ⊑ ({})".format(*programs[:: -1 if later else 1]))
        step = reflexive(SOLVER, unrolled(goal, later))
        assert unroll(SOLVER, goal, later, step).judgement == goal


def test_unrolling_needs_its_premise_and_its_invariants():
    with refused("should state"):
        unroll(SOLVER, goal_of(f"(SKIP) ⊑ ({COUNTDOWN})"), True, refines(NOTHING))
    goal = goal_of("(SKIP) ⊑ (WHILE false INVARIANT false DO SKIP OD)")
    step = refines(unrolled(goal, True))
    with refused("INVARIANT"):
        unroll(SOLVER, goal, True, step)


def implemented(claim, ended=None):
    goal = goal_of(claim)
    assert implements(SOLVER, goal, ended or total(goal.region, goal.later)).judgement == goal


@pytest.mark.parametrize(
    "claim",
    [
        "(x :| x > old(x) ∧ x > y) ⊑ (x := max(x, y) + 1)",
        f"(n :| n*n = 0) ⊑ ({COUNTDOWN})",
        "(x :| x = y) ⊑ (x, y := y, 7) observing x",
    ],
)
def test_a_such_that_is_implemented(claim):
    implemented(claim)


@pytest.mark.parametrize(
    ("claim", "why"),
    [
        ("(x :| x > 0 ∧ x > y) ⊑ (x := 1)", "satisfies"),
        ("(x :| x = old(x)) ⊑ (x := 1)", "satisfies"),
        ("(x :| x = y) ⊑ (x, y := 1, 1) observing x", "satisfies"),
        ("(x :| x = 1) ⊑ (x, y := 1, 1)", "left as it was"),
        ("(x :| 1/x > 0) ⊑ (x := 1)", "divisor"),
        ("(x := 1) ⊑ (x := 2)", "one such-that"),
    ],
)
def test_a_such_that_is_not_implemented(claim, why):
    with refused(why):
        implemented(claim)


def test_an_implementation_must_end():
    with refused("should state"):
        implemented("(x :| false) ⊑ (ABORT)", ended=bounds("terminates((SKIP))"))
