"""The search for a proof of a bound on wp, wlp, ert or flips."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias

from pgcl.kernel.judgements import Bounds, Refines, establishes
from pgcl.kernel.regions import Region
from pgcl.kernel.rules import citation
from pgcl.kernel.rules.calculation import calculate, surely, well_posed
from pgcl.kernel.rules.context import meaning
from pgcl.kernel.rules.induction import Induction
from pgcl.kernel.rules.loops import LoopRule, Plan, Summary, has_cost
from pgcl.kernel.rules.safety import safety
from pgcl.kernel.theorem import Theorem
from pgcl.prover import guesses
from pgcl.prover.search import FAILURES, Attempt, Search, Stuck, the_loop
from pgcl.prover.termination import all_end, ends
from pgcl.syntax import build, walk
from pgcl.syntax import tree as t
from pgcl.syntax.claims import Calculus
from pgcl.syntax.printer import show

_MOST_PLANS = 48

# A rule for one loop. It is made only when tried, since it may need a proof that the loop ends.
Option: TypeAlias = Callable[[], LoopRule]


def bounds(search: Search, goal: Bounds) -> Theorem:
    return search.once(goal, lambda: search.first(_attempts(search, goal)))


def _attempts(search: Search, goal: Bounds) -> Iterator[Attempt]:
    region, program, solver = goal.region, goal.program, search.solver
    yield from _from_citations(search, goal)
    safety(solver, region, program)
    match goal.post:
        case t.Op(operator="iverson", args=(post,)) if goal == establishes(region, program, post):
            yield lambda: surely(
                solver, region, program, post, all_end(search, region, program, program)
            )
            if not any(loop.expectations for loop in walk.loops(program)):
                return
    well_posed(solver, goal)
    yield partial(_calculated, search, goal)


def _calculated(search: Search, goal: Bounds) -> Theorem:
    def by(plan: Callable[[], Plan]) -> Theorem:
        rules = plan()
        return note_plan(search, calculate(search.solver, goal, rules), rules)

    spare = [goal.bound, goal.post]
    each = plans(search, goal.region, goal.program, goal.calculus, goal.upper, spare)
    try:
        return search.first(partial(by, plan) for plan in each)
    except FAILURES as failure:
        plain = [loop for loop in walk.loops(goal.program) if not loop.expectations]
        if isinstance(failure, Stuck) or len(plain) < max(1, len(walk.loops(goal.program))):
            raise
        reason = f"{the_loop(plain[0])} needs an EXPECTATION or a stronger INVARIANT"
        raise Stuck(reason, plain[0].span, failure) from failure


def note_plan(search: Search, theorem: Theorem, plan: Plan) -> Theorem:
    for loop, rule in plan.items():
        if isinstance(rule, Induction) and rule.expectation not in loop.expectations:
            search.note(theorem, loop, f"EXPECTATION {show(rule.expectation)}")
    return theorem


def plans(
    search: Search,
    region: Region,
    program: t.Stmt,
    calculus: Calculus,
    upper: bool,
    spare: Sequence[t.Expr] = (),
) -> Iterator[Callable[[], Plan]]:
    """Ways to treat the program's loops, likeliest first. `spare` are expectations to try."""
    loops = list(dict.fromkeys(walk.loops(program)))

    def options(loop: t.While) -> Iterator[Option]:
        ending = partial(ends, search, region, program, loop)

        def induction(expectation: t.Expr) -> Iterator[Option]:
            if upper != (calculus == "wlp"):
                yield partial(Induction, expectation)
                return
            ceilings = [] if upper else guesses.ceilings(loop, expectation)
            for ceiling in dict.fromkeys([build.ONE, *ceilings]):
                yield partial(lambda limit: Induction(expectation, limit, ends=ending()), ceiling)

        for expectation in loop.expectations:
            yield from induction(expectation)
        if not (upper and has_cost(loop, calculus)):
            yield lambda: Summary(ends=ending())
        for expectation in dict.fromkeys(spare):
            yield from induction(expectation)

    def made(choice: Sequence[Option]) -> Plan:
        return {loop: option() for loop, option in zip(loops, choice, strict=True)}

    menus = [list(options(loop)) for loop in loops]
    for picks in itertools.islice(_by_rank([len(menu) for menu in menus]), _MOST_PLANS):
        yield partial(made, [menu[pick] for menu, pick in zip(menus, picks, strict=True)])


def _by_rank(sizes: Sequence[int]) -> Iterator[tuple[int, ...]]:
    """Every way to pick below each size, those with the least total first."""

    def totalling(total: int, rest: Sequence[int]) -> Iterator[tuple[int, ...]]:
        if not rest:
            yield from [()] if total == 0 else []
        elif total <= sum(rest) - len(rest):
            for pick in reversed(range(min(total + 1, rest[0]))):
                yield from ((pick, *tail) for tail in totalling(total - pick, rest[1:]))

    for total in range(sum(sizes) + 1):
        yield from totalling(total, sizes)


def _from_citations(search: Search, goal: Bounds) -> Iterator[Attempt]:
    solver = search.solver

    def through(known: Theorem, other: t.Stmt) -> Theorem:
        observed = walk.free_variables(goal.post) - set(goal.region.signature.params)
        earlier, later = (goal.program, other) if goal.upper else (other, goal.program)
        here = citation.cite_refinement(
            solver, Refines(goal.region, earlier, later, observed), known
        )
        return citation.by_refinement(
            solver, goal, here, bounds(search, replace(goal, program=other))
        )

    for known in search.cited:
        cited = known.judgement
        if isinstance(cited, Bounds):
            yield partial(citation.cite_bounds, solver, goal, known)
        elif isinstance(cited, Refines) and goal.calculus == "wp":
            near, far = (cited.earlier, cited.later)[:: 1 if goal.upper else -1]
            if meaning(near) == meaning(goal.program):
                yield partial(through, known, far)
