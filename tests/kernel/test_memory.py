"""Obligations that are remembered from an earlier version of a file."""

import pytest
from support.rules import Case, refused

from pgcl.kernel.rules.facts import directly
from pgcl.kernel.solver import OutOfTime, Solver


def sum_of(body):
    more = "var a: array[1..N] of int"
    return Case(f"sum(i in 1..N: {body}) ≥ 0", more, kind="lemma").goal


@pytest.fixture(scope="module")
def memory():
    theorem = directly(Solver(memory={}), sum_of("abs(a[i])"))
    return {each.digest: each for each in theorem.obligations}


def test_the_same_obligation_needs_no_solving(memory):
    goal = sum_of("abs(a[i])")
    assert directly(Solver(deadline=0, memory=memory), goal).judgement == goal
    with pytest.raises(OutOfTime):
        directly(Solver(deadline=0, memory={}), goal)


def test_a_sum_of_something_else_is_another_obligation(memory):
    with refused():
        directly(Solver(memory=memory), sum_of("min(a[i], 0)"))
