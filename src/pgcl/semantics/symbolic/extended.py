"""Numbers that may be ∞. There is no -∞ here: `definedness` demands that none arises."""

from __future__ import annotations

from typing import NamedTuple

from pgcl.semantics.symbolic import terms as tm
from pgcl.semantics.symbolic.terms import FALSE, ZERO, Term


class Extended(NamedTuple):
    """∞ where `infinite` holds, and `finite` elsewhere."""

    finite: Term
    infinite: Term = FALSE


def add(left: Extended, right: Extended) -> Extended:
    return Extended(tm.add(left.finite, right.finite), tm.or_(left.infinite, right.infinite))


def positive(number: Extended) -> Term:
    return tm.or_(number.infinite, tm.less(ZERO, number.finite))


def mul(left: Extended, right: Extended) -> Extended:
    """0 * ∞ is 0."""
    cases = [
        tm.and_(one.infinite, positive(other))
        for one, other in ((left, right), (right, left))
        if one.infinite is not FALSE
    ]
    return Extended(tm.mul(left.finite, right.finite), tm.or_(*cases))


def at_most(left: Extended, right: Extended) -> Term:
    finitely = tm.and_(tm.not_(left.infinite), tm.at_most(left.finite, right.finite))
    return tm.or_(right.infinite, finitely)


def equal(left: Extended, right: Extended) -> Term:
    same = tm.or_(left.infinite, tm.equal(left.finite, right.finite))
    return tm.and_(tm.equal(left.infinite, right.infinite), same)


def ite(condition: Term, then: Extended, otherwise: Extended) -> Extended:
    return Extended(
        tm.ite(condition, then.finite, otherwise.finite),
        tm.ite(condition, then.infinite, otherwise.infinite),
    )


def minimum(left: Extended, right: Extended) -> Extended:
    finite = tm.ite(at_most(left, right), left.finite, right.finite)
    return Extended(finite, tm.and_(left.infinite, right.infinite))


def maximum(left: Extended, right: Extended) -> Extended:
    return Extended(tm.maximum(left.finite, right.finite), tm.or_(left.infinite, right.infinite))
