"""Closed forms for sums over a range whose ends are symbolic.

Solvers cannot do induction, so each sum that can be is removed here. The laws used are: a sum is
linear; `F(i) - F(i-1)` telescopes; a range splits at a point, or by the remainder of i; powers of i
have polynomial sums; and over at most n steps, a remainder by n wraps round at most once.
"""

from __future__ import annotations

from fractions import Fraction
from math import comb

from pgcl.semantics.symbolic import terms as tm
from pgcl.semantics.symbolic.terms import FALSE, ONE, TRUE, ZERO, Term

_MOST_SPLITS = 5
_MOST_RESIDUES = 8


def summation(index: Term, low: Term, high: Term, body: Term, splits: int = _MOST_SPLITS) -> Term:
    """The sum of `body` as the placeholder `index` runs over low..high."""
    filled = tm.at_most(low, high)
    if filled is FALSE:
        return ZERO
    primitive, rest = _telescope(index, body)
    ends = [tm.substitute(primitive, {index: end}) for end in (high, tm.sub(low, ONE))]
    closed = tm.ite(filled, tm.sub(*ends), ZERO)
    return closed if rest is ZERO else tm.add(closed, _split(index, low, high, rest, splits))


def count(index: Term, low: Term, high: Term, test: Term) -> Term:
    """At how many indices the test holds."""
    counted = tm.iverson(test)
    closed = summation(index, low, high, counted)
    at_a_point = any(each.op == "=" for each, _, _ in _tests_on(index, test))
    if at_a_point or all(part.op != "sum" for part in tm.subterms(closed)):
        return tm.floor(closed)
    # Kept whole, so that the lemmas about counting apply to it.
    return tm.opaque_sum(tm.abstract(index, counted), low, high)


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
    if splits and (plainer := _without_division(index, low, high, body, splits)) is not None:
        return plainer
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
        there = tm.ite(test, tm.sub(holds, fails), ZERO)
        extra = tm.substitute(there, {index: point})
        elsewhere = summation(index, low, high, fails, splits - 1)
        return tm.add(elsewhere, tm.ite(tm.between(low, point, high), extra, ZERO))
    last, below, above = (point, holds, fails) if rising else (tm.sub(point, ONE), fails, holds)
    return tm.add(
        summation(index, low, tm.minimum(high, last), below, splits - 1),
        summation(index, tm.maximum(low, tm.add(last, ONE)), high, above, splits - 1),
    )


def _without_division(index: Term, low: Term, high: Term, body: Term, splits: int) -> Term | None:
    """The sum, rid of one `div` or `mod` of the index, if there is one that allows it."""
    for part in tm.subterms(body, under_binders=False):
        if part.op not in ("div", "mod") or index in part.args[1].loose:
            continue
        (slope, offset), divisor = _line(index, part.args[0]), part.args[1]
        if slope and divisor.op == "number" and 1 < divisor.data <= _MOST_RESIDUES:
            sums = []
            for residue in map(tm.number, range(int(divisor.data))):
                # From here on the index counts blocks, each as long as the divisor.
                rest = tm.add(offset, tm.combine([(slope, residue)]))
                whole = tm.combine([(slope, index), (1, tm.quotient(rest, divisor))])
                table = {
                    index: tm.add(tm.mul(divisor, index), residue),
                    part: whole if part.op == "div" else tm.remainder(rest, divisor),
                }
                first = tm.neg(tm.quotient(tm.sub(residue, low), divisor))
                last = tm.quotient(tm.sub(high, residue), divisor)
                sums.append(summation(index, first, last, tm.substitute(body, table), splits - 1))
            return tm.add(*sums)
        if slope == 1 and part.op == "mod":
            straight = tm.add(tm.remainder(tm.add(low, offset), divisor), tm.sub(index, low))
            wrapped = tm.ite(tm.less(straight, divisor), straight, tm.sub(straight, divisor))
            once = tm.substitute(body, {part: wrapped, tm.remainder(*part.args): wrapped})
            short = tm.and_(tm.less(ZERO, divisor), tm.less(tm.sub(high, low), divisor))
            closed = summation(index, low, high, once, splits - 1)
            return tm.ite(short, closed, _leave(index, low, high, body))
    return None


def _line(index: Term, term: Term) -> tuple[int, Term]:
    """For a whole term, a and b with term = a*index + b. If there are none, a is 0."""
    slope = int(tm.monomials(term).get(index, 0))
    offset = tm.combine([(1, term), (-slope, index)])
    return 0 if index in offset.loose else slope, offset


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
    """Equations that need `i = point`; then tests that read `i ≤ point` (rising) or `i ≥ point`."""
    found = []
    for test in tm.subterms(body, under_binders=False):
        if test.op in ("=", "<=") and test.args[0].sort == "Int":
            slope, offset = _line(index, test.args[0])
            if slope:
                edge = tm.neg(offset)
                edge = edge if abs(slope) == 1 else tm.quotient(edge, tm.number(abs(slope)))
                found.append((test, edge if slope > 0 else tm.neg(edge), slope > 0))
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
        elif inside.op == "ite" and not any(index in arm.loose for arm in inside.args[1:]):
            test, then, otherwise = inside.args
            counted = tm.opaque_sum(tm.abstract(index, tm.iverson(test)), low, high)
            total = tm.mul(counted, tm.sub(then, otherwise))
            total = tm.add(total, summation(index, low, high, otherwise, 0))
        else:
            total = tm.opaque_sum(tm.abstract(index, inside), low, high)
        parts.append((scale, tm.mul(outside, total)))
    return tm.combine(parts)
