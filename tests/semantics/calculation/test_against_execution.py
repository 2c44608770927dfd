"""The printed wp, read back, agrees with exact execution wherever that has no fault."""

import os
from functools import cache

import pytest
from support.random_programs import PLAIN, Generator

from pgcl.semantics.calculation.calculus import Calculator, Obstacle
from pgcl.semantics.evaluate import evaluate
from pgcl.semantics.faults import Stopped
from pgcl.semantics.step import start, step
from pgcl.syntax.printer import show
from pgcl.syntax.read import parse_expression, parse_unit

SEEDS = int(os.environ.get("PGCL_SEEDS", "60"))


class Unlisted(Exception):
    pass


def executed_wp(program, post, state):
    @cache
    def value(configuration):
        if configuration.done:
            return evaluate(post, configuration.state)
        taken = step(configuration)
        if taken.aborted:
            return 0
        if not taken.complete:
            raise Unlisted
        return min(sum(p * value(to) for p, to in option.outcomes) for option in taken.options)

    return value(start(program, state))


def compare(generator, size):
    """How many states were compared; None if the calculation stopped."""
    source, post_text = generator.source(P=generator.program(size)), generator.post()
    unit = parse_unit(source)
    program, post = unit.programs[0], parse_expression(unit, post_text)
    try:
        text = show(Calculator(unit, program).result(program, post))
    except Obstacle:
        return None
    pasted, compared = parse_expression(unit, text), 0
    for state in generator.states(limit=24):
        try:
            expected = executed_wp(program, post, state)
        except (Stopped, Unlisted):
            continue
        try:
            found = evaluate(pasted, state)
        except Stopped as fault:
            found = fault
        assert found == expected, f"{source}\npost {post_text}\nwp {text}\nat {state}"
        compared += 1
    return compared


@pytest.mark.parametrize(
    "features",
    [
        PLAIN,
        {},
        {"faults": True},
        {"finite": False},
        {"finite": False, "faults": True, "infinite_choices": True, "ticks": True},
    ],
    ids=["plain", "finite", "faulty", "infinite", "everything"],
)
def test_random_programs(features):
    counts = [compare(Generator(seed, **features), 1 + seed % 6) for seed in range(SEEDS)]
    assert counts.count(None) <= SEEDS // 20
    assert sum(filter(None, counts)) > 10 * SEEDS
