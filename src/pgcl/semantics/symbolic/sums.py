"""Closed forms for sums over a range whose ends are symbolic.

Solvers cannot do induction, so each sum that can be is removed here. The laws used are: a sum is
linear; `F(i) - F(i-1)` telescopes; a range splits at a point; powers of i have polynomial sums.
"""

from __future__ import annotations

from fractions import Fraction
from math import comb

from pgcl.semantics.symbolic import terms as tm
from pgcl.semantics.symbolic.terms import FALSE, ONE, TRUE, ZERO, Term

_MOST_SPLITS = 5


def summation(index: Term, low: Term, high: Term, body: Term, splits: int = _MOST_SPLITS) -> Term:
    """The sum of `body` as the placeholder `index` runs over low..high."""
    filled = tm.at_most(low, high)
    if filled is FALSE:
        return ZERO
    primitive, rest = _telescope(index, body)
    ends = [tm.substitute(primitive, {index: end}) for end in (high, tm.sub(low, ONE))]
    closed = tm.ite(filled, tm.sub(*ends), ZERO)
    return closed if rest is ZERO else tm.add(closed, _split(index, low, high, rest, splits))


def _telescope(index: Term, body: Term) -> tuple[Term, Term]:
    """F and the rest, with body = F(i) - F(i-1) + rest."""
    step_back = {index: tm.sub(index, ONE)}
    primitive, rest = ZERO, body
    for monomial in tm.monomials(body):
        parts = tm.monomials(rest)
        if monomial not in parts:
            continue
        factors = tm.factors_of(monomial)
        if all(factor is index or index not in factor.loose for factor in factors):
            piece = _power_sum(index, factors.count(index))
            for factor in factors:
                piece = piece if factor is index else tm.mul(piece, factor)
            removed = monomial
        else:
            piece, removed = monomial, tm.sub(monomial, tm.substitute(monomial, step_back))
            if not tm.monomials(removed).keys() <= parts.keys():
                continue
        primitive = tm.combine([(1, primitive), (parts[monomial], piece)])
        rest = tm.combine([(1, rest), (-parts[monomial], removed)])
    return primitive, rest


def _power_sum(index: Term, degree: int) -> Term:
    """The polynomial F with F(i) - F(i-1) = i^degree."""
    sums: list[Term] = []
    for k in range(degree + 1):
        # Sum the binomial expansion of (i+1)^(k+1) - i^(k+1), and solve for its top term.
        top = tm.sub(tm.power(tm.add(index, ONE), tm.number(k + 1)), ONE)
        lower = [(Fraction(-comb(k + 1, j), k + 1), sums[j]) for j in range(k)]
        sums.append(tm.combine([(Fraction(1, k + 1), top), *lower]))
    return sums[degree]


def _split(index: Term, low: Term, high: Term, body: Term, splits: int) -> Term:
    tests = _tests_on(index, body) if splits else []
    if tests and body.op == "ite" and (ends := _narrowed(index, low, high, body.args[0])):
        # Narrowing the range leaves the arms as they are, so they may still telescope.
        _, inside, outside = body.args
        within = summation(index, *ends, tm.sub(inside, outside), splits - 1)
        return tm.add(within, summation(index, low, high, outside, splits - 1))
    if not tests:
        return _leave(index, low, high, body)
    test, point, rising = tests[0]
    holds, fails = (tm.substitute(body, {test: outcome}) for outcome in (TRUE, FALSE))
    if test.op == "=":
        extra = tm.substitute(tm.sub(holds, fails), {index: point})
        elsewhere = summation(index, low, high, fails, splits - 1)
        return tm.add(elsewhere, tm.ite(tm.between(low, point, high), extra, ZERO))
    last, below, above = (point, holds, fails) if rising else (tm.sub(point, ONE), fails, holds)
    return tm.add(
        summation(index, low, tm.minimum(high, last), below, splits - 1),
        summation(index, tm.maximum(low, tm.add(last, ONE)), high, above, splits - 1),
    )


def _narrowed(index: Term, low: Term, high: Term, condition: Term) -> tuple[Term, Term] | None:
    """The part of the range where the condition holds, if it only bounds the index."""
    if condition.op == "and":
        for part in condition.args:
            if not (ends := _narrowed(index, low, high, part)):
                return None
            low, high = ends
        return low, high
    holds = condition.op != "not"
    for test, point, rising in _tests_on(index, condition):
        if test.op == "<=" and test is (condition if holds else condition.args[0]):
            last = point if rising else tm.sub(point, ONE)
            if rising == holds:
                return low, tm.minimum(high, last)
            return tm.maximum(low, tm.add(last, ONE)), high
    return None


def _tests_on(index: Term, body: Term) -> list[tuple[Term, Term, bool]]:
    """Comparisons that read `i = point`, `i ≤ point` (rising) or `i ≥ point`; equations first."""
    found = []
    for test in tm.subterms(body, under_binders=False):
        if test.op in ("=", "<=") and test.args[0].sort == "Int":
            sign = tm.monomials(test.args[0]).get(index, Fraction(0))
            point = tm.combine([(1, index), (-sign, test.args[0])])
            if abs(sign) == 1 and index not in point.loose:
                found.append((test, point, sign == 1))
    return sorted(found, key=lambda entry: entry[0].op != "=")


def _leave(index: Term, low: Term, high: Term, body: Term) -> Term:
    """One opaque sum for each monomial, with its constant factors outside."""
    parts = []
    for monomial, scale in tm.monomials(body).items():
        outside, inside = ONE, ONE
        for factor in tm.factors_of(monomial):
            if index in factor.loose:
                inside = tm.mul(inside, factor)
            else:
                outside = tm.mul(outside, factor)
        if inside.op == "ite" and index not in inside.args[0].loose:
            arms = [summation(index, low, high, arm, 0) for arm in inside.args[1:]]
            total = tm.ite(inside.args[0], *arms)
        else:
            total = tm.opaque_sum(tm.abstract(index, inside), low, high)
        parts.append((scale, tm.mul(outside, total)))
    return tm.combine(parts)
