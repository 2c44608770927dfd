"""Easier formulas that have a model whenever the given one has. So `unsat` for them is enough."""

from __future__ import annotations

from pgcl.semantics.symbolic import terms as tm
from pgcl.semantics.symbolic.terms import ONE, ZERO, Term

_ALGEBRAIC = frozenset(
    {
        "true",
        "false",
        "not",
        "and",
        "ite",
        "number",
        "poly",
        "monomial",
        "times",
        "inverse",
        "<=",
        "=",
    }
)


def to_reals(formula: Term) -> Term:
    """Forgets all but real algebra, which is decidable, and the gap between two integers."""
    parts = list(tm.subterms(formula, under_binders=False))
    gaps = [
        tm.or_(tm.at_most(side, ZERO), tm.at_most(ONE, side))
        for part in parts
        if part.op in ("<=", "=") and part.args[0].sort == "Int"
        for side in (part.args[0], tm.neg(part.args[0]))
    ]
    whole = tm.and_(formula, *gaps)
    opaque = [p for p in tm.subterms(whole, under_binders=False) if p.op not in _ALGEBRAIC]
    table = {
        part: tm.symbol(f"!{position}", "Bool" if part.sort == "Bool" else "Real")
        for position, part in enumerate(opaque)
    }
    return tm.substitute(whole, table, under_binders=False)
