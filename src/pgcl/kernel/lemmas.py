"""The facts about sums, sizes and powers that the kernel takes on trust.

A solver knows nothing of them, as each needs induction. Every formula here is true of all values
of its unknowns, and the tests check that on random ones.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from functools import lru_cache

from pgcl.semantics.symbolic import terms as tm
from pgcl.semantics.symbolic.domains import CUMULATIVE
from pgcl.semantics.symbolic.terms import ONE, ZERO, Term

STEPS = "an empty sum is 0, and a sum splits into its first or last term and the rest"
ORDER = "if one sum is at most another term by term, it falls short by at least any one term's gap"
COUNT = "a count is 0 just when nothing is counted, and at most 1 just when no two things are"
POWERS = "b^0 = 1 and b^(n+1) = b * b^n, with the signs, order and wholeness that follow"

_MOST_COMPARED = 8


def trusted_facts(formula: Term, all_pairs: bool) -> Iterator[tuple[str, Term]]:
    """Instances for the formula's sums and powers, each with the statement that it comes from.

    Without `all_pairs`, two counts are compared only where the formula compares them.
    """
    parts = list(tm.subterms(formula))
    if any(part.op == "symbol" and ".outcome" in part.data[0] for part in parts):
        yield CUMULATIVE, tm.TRUE
    closed = [part for part in parts if not part.loose]
    sums = [part for part in closed if part.op == "sum"]
    for total in sums:
        if _counts(total):
            yield COUNT, counting(total)
        yield STEPS, steps(total)
    tests = [set(tm.subterms(part)) for part in closed if sums and part.op in ("<=", "=")]
    compared = [set(pair) for test in tests for pair in itertools.combinations(test & set(sums), 2)]
    for one, other in itertools.permutations(sums[:_MOST_COMPARED], 2):
        if one.args[0] is other.args[0] and (joint := adjoining(one, other)) is not tm.TRUE:
            yield STEPS, joint
        if _counts(one) == _counts(other) and (
            all_pairs or not _counts(one) or {one, other} in compared
        ):
            yield ORDER, ordering(one, other)
    for total in sums:
        if not _counts(total):
            nothing = tm.opaque_sum(tm.abstract(tm.placeholder("Int"), ZERO), *total.args[1:])
            facts = tm.and_(ordering(nothing, total), ordering(total, nothing))
            yield ORDER, tm.substitute(facts, {nothing: ZERO})
    raised = [part for part in closed if part.op == "power"]
    for power in raised:
        yield POWERS, powers(power)
        yield POWERS, against_constants(power, closed)
    for one, other in itertools.permutations(raised[:_MOST_COMPARED], 2):
        if one.args[0] is other.args[0]:
            yield POWERS, monotonic(one, other.args[1], other)


def _counts(total: Term) -> bool:
    body = total.args[0].args[1]
    return body.op == "ite" and set(body.args[1:]) == {ZERO, ONE}


def _term(total: Term, index: Term) -> Term:
    """The sum's term at any integer: 0 outside its range."""
    function, low, high = total.args
    return tm.ite(tm.between(low, index, high), tm.apply(function, index), ZERO)


def steps(total: Term) -> Term:
    function, low, high = total.args
    empty = tm.implies(tm.less(high, low), tm.equal(total, ZERO))
    if _counts(total):
        return empty
    less_last = tm.opaque_sum(function, low, tm.sub(high, ONE))
    less_first = tm.opaque_sum(function, tm.add(low, ONE), high)
    return tm.and_(
        empty,
        tm.implies(tm.equal(low, high), tm.equal(total, tm.apply(function, low))),
        tm.equal(total, tm.add(less_last, _term(total, high))),
        tm.equal(total, tm.add(less_first, _term(total, low))),
    )


def adjoining(first: Term, whole: Term) -> Term:
    """Two sums of one function that start together differ by the sum of the rest."""
    function, low, middle = first.args
    _, start, high = whole.args
    rest = tm.opaque_sum(function, tm.add(middle, ONE), high)
    nested = tm.and_(tm.equal(low, start), tm.between(tm.sub(low, ONE), middle, high))
    one_more = tm.implies(tm.equal(tm.add(middle, ONE), high), tm.equal(rest, _term(rest, high)))
    return tm.implies(nested, tm.and_(tm.equal(whole, tm.add(first, rest)), one_more))


def _counted(total: Term, index: Term) -> Term:
    function, low, high = total.args
    variable, choice = function.args
    test = tm.substitute(choice.args[0], {variable: index})
    return tm.and_(tm.between(low, index, high), test if choice.args[1] is ONE else tm.not_(test))


@lru_cache(maxsize=256)
def ordering(smaller: Term, larger: Term) -> Term:
    index = tm.placeholder("Int")
    if _counts(smaller) and _counts(larger):
        inside, outside = _counted(smaller, index), _counted(larger, index)
        below = tm.implies(inside, outside)
        short_by = tm.implies(tm.and_(outside, tm.not_(inside)), tm.less(smaller, larger))
    else:
        gap = tm.sub(_term(larger, index), _term(smaller, index))
        below, short_by = tm.at_most(ZERO, gap), tm.at_most(gap, tm.sub(larger, smaller))
    follows = tm.and_(tm.at_most(smaller, larger), tm.forall([index], short_by))
    return tm.implies(tm.forall([index], below), follows)


@lru_cache(maxsize=256)
def counting(total: Term) -> Term:
    first, second, index = (tm.placeholder("Int") for _ in range(3))
    _, low, high = total.args
    one, two = tm.at_most(ONE, total), tm.less(ONE, total)
    only = tm.and_(one, tm.or_(two, tm.equal(index, first)))
    named = tm.and_(
        tm.implies(one, _counted(total, first)),
        tm.implies(two, tm.and_(_counted(total, second), tm.less(first, second))),
        tm.forall([index], tm.implies(_counted(total, index), only)),
    )
    most = tm.maximum(ZERO, tm.add(tm.sub(high, low), ONE))
    return tm.and_(tm.between(ZERO, total, most), tm.exists([first, second], named))


def powers(power: Term) -> Term:
    base, exponent = power.args
    natural = tm.at_most(ZERO, exponent)
    previous = tm.make("power", "Real", (base, tm.sub(exponent, ONE)))
    return tm.and_(
        tm.implies(tm.equal(exponent, ZERO), tm.equal(power, ONE)),
        tm.implies(tm.equal(exponent, ONE), tm.equal(power, base)),
        tm.implies(tm.less(ZERO, exponent), tm.equal(power, tm.mul(base, previous))),
        tm.implies(tm.less(ZERO, base), tm.less(ZERO, power)),
        tm.implies(tm.and_(natural, tm.at_most(ONE, base)), tm.at_most(ONE, power)),
        tm.implies(
            tm.and_(tm.less(ZERO, exponent), tm.at_most(ONE, base)), tm.at_most(base, power)
        ),
        tm.implies(tm.and_(natural, tm.between(ZERO, base, ONE)), tm.between(ZERO, power, ONE)),
        tm.implies(
            tm.and_(tm.less(ZERO, exponent), tm.between(ZERO, base, ONE)), tm.at_most(power, base)
        ),
        tm.implies(tm.and_(natural, tm.is_whole(base)), tm.is_whole(power)),
    )


def monotonic(power: Term, exponent: Term, other: Term) -> Term:
    """How a power compares with `other`, which is the same base to `exponent`."""
    base, own = power.args
    growing, shrinking = tm.at_most(ONE, base), tm.and_(tm.less(ZERO, base), tm.at_most(base, ONE))
    facts = []
    # With a constant base, a gap of 1 either way keeps the facts linear.
    for gap in (-1, 0, 1) if tm.constant(base) else (0,):
        shift = tm.number(gap)
        scaled, edge = tm.mul(tm.power(base, shift), other), tm.add(exponent, shift)
        for test, less, more in (
            (tm.at_most(own, edge), power, scaled),
            (tm.at_most(edge, own), scaled, power),
        ):
            facts.append(tm.implies(tm.and_(test, growing), tm.at_most(less, more)))
            facts.append(tm.implies(tm.and_(test, shrinking), tm.at_most(more, less)))
    return tm.and_(*facts)


def against_constants(power: Term, parts: Sequence[Term]) -> Term:
    """How a power of a constant compares with those at the numbers that the formula tests for."""
    base = power.args[0]
    tests = [part.args[0] for part in parts if part.op in ("<=", "=")]
    numbers = {abs(int(tm.monomials(test).get(ONE, 0))) for test in tests if test.sort == "Int"}
    near = [n for n in sorted(numbers | {0})[:5] if n <= 64 and tm.constant(base)]
    exponents = dict.fromkeys(tm.number(sign * n) for n in near for sign in (1, -1))
    return tm.and_(*[monotonic(power, each, tm.power(base, each)) for each in exponents])
