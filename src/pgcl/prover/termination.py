"""The search for a proof that a loop ends."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from pgcl.kernel.judgements import Ends
from pgcl.kernel.regions import Region
from pgcl.kernel.rules.safety import safety
from pgcl.kernel.rules.variant import bounded_variant
from pgcl.kernel.theorem import Theorem
from pgcl.prover import guesses
from pgcl.prover.search import FAILURES, Attempt, Search, Stuck, the_loop
from pgcl.syntax import build, walk
from pgcl.syntax import tree as t
from pgcl.syntax.printer import show


def ends(search: Search, region: Region, program: t.Stmt, loop: t.While) -> Theorem:
    goal = Ends(region, program, loop)
    return search.once(goal, partial(_ends, search, goal))


def all_end(search: Search, region: Region, program: t.Stmt, within: t.Stmt) -> list[Theorem]:
    """That each loop of `within`, a part of the program, ends."""
    return [ends(search, region, program, loop) for loop in dict.fromkeys(walk.loops(within))]


def _ends(search: Search, goal: Ends) -> Theorem:
    safety(search.solver, goal.region, goal.program)
    loop = goal.loop
    inner = all_end(search, goal.region, goal.program, loop.body)
    try:
        return search.first(_attempts(search, goal, inner))
    except FAILURES as failure:
        reason = f"{the_loop(loop)} was not shown to end"
        if loop.variants:
            raise Stuck(reason, loop.span, failure) from failure
        raise Stuck(f"{reason}: no variant was found, so give it a VARIANT", loop.span) from failure


def _attempts(search: Search, goal: Ends, inner: list[Theorem]) -> Iterator[Attempt]:
    loop = goal.loop

    def by(variant: t.Variant) -> Theorem:
        theorem = bounded_variant(search.solver, goal.region, goal.program, loop, variant, inner)
        return theorem if variant in loop.variants else search.note(theorem, loop, spelt(variant))

    guessed = [t.Variant(measure) for measure in guesses.measures(loop)]
    for variant in (*loop.variants, *guessed):
        yield from (partial(by, each) for each in _completions(loop, variant))


def _completions(loop: t.While, variant: t.Variant) -> Iterator[t.Variant]:
    """The variant, with guesses for the clauses that it lacks."""
    chance = variant.probability or guesses.least_chance(loop)
    bounds: list[t.Expr | None] = [variant.bound]
    if variant.bound is None:
        ceilings = guesses.ceilings(loop, variant.measure)
        simple = isinstance(ceilings[0], t.Number) and chance != build.ONE
        bounds = [ceilings[0], None, *ceilings[1:]] if simple else [None, *ceilings]
    decreases = [variant.decrease]
    if variant.decrease is None and build.shape(variant.measure.type) != t.INT:
        decreases += [step for step in [guesses.least_step(loop)] if step != build.ONE]
    probability = variant.probability or (None if chance == build.ONE else chance)
    for decrease in decreases:
        for bound in bounds:
            yield replace(variant, bound=bound, probability=probability, decrease=decrease)


def spelt(variant: t.Variant) -> str:
    clauses = {
        "VARIANT": variant.measure,
        "BOUNDED BY": variant.bound,
        "WITH PROBABILITY": variant.probability,
        "DECREASING BY": variant.decrease,
    }
    return " ".join(f"{word} {show(expr)}" for word, expr in clauses.items() if expr is not None)
