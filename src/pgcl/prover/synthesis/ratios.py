"""Ratios of polynomials in terms that a loop leaves alone, such as its symbolic probabilities."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any

from flint import fmpq, fmpq_mpoly_ctx

from pgcl.semantics.symbolic import terms as tm
from pgcl.semantics.symbolic.terms import ONE, Term, Unsupported

_MOST_TERMS = 200


class Field:
    def __init__(self, atoms: Sequence[Term]) -> None:
        self.atoms = atoms
        self.polynomials: Any = fmpq_mpoly_ctx.get(("x", len(atoms)), "lex")

    def of(self, factor: Fraction | int, atoms: Sequence[Term] = ()) -> Ratio:
        """The factor times the atoms."""
        unknowns = [self.polynomials.gen(self.atoms.index(atom)) for atom in atoms]
        scale = self.polynomials.constant(fmpq(factor.numerator, factor.denominator))
        return Ratio(self, math.prod(unknowns, start=scale), self.polynomials.constant(1))

    def term(self, polynomial: Any) -> Term:
        def product(degrees: Sequence[int]) -> Term:
            powers = zip(self.atoms, degrees, strict=True)
            return reduce(tm.mul, [atom for atom, degree in powers for _ in range(degree)], ONE)

        return tm.combine(
            (Fraction(int(factor.p), int(factor.q)), product(degrees))
            for degrees, factor in polynomial.terms()
        )


@dataclass(frozen=True)
class Ratio:
    """In lowest terms. It mixes with plain numbers, on either side."""

    field: Field
    top: Any
    bottom: Any

    def _lifted(self, other: Ratio | Fraction | int) -> Ratio:
        return other if isinstance(other, Ratio) else self.field.of(other)

    def _reduced(self, top: Any, bottom: Any) -> Ratio:
        common = top.gcd(bottom)
        common *= (bottom / common).leading_coefficient()
        top, bottom = top / common, bottom / common
        if len(top) + len(bottom) > _MOST_TERMS:
            raise Unsupported("the table's values have too many terms")
        return Ratio(self.field, top, bottom)

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __add__(self, other: Ratio | Fraction | int) -> Ratio:
        it = self._lifted(other)
        return self._reduced(self.top * it.bottom + it.top * self.bottom, self.bottom * it.bottom)

    def __mul__(self, other: Ratio | Fraction | int) -> Ratio:
        it = self._lifted(other)
        return self._reduced(self.top * it.top, self.bottom * it.bottom)

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: Fraction | int) -> Ratio:
        return self * -1 + other

    def __truediv__(self, other: Ratio | Fraction | int) -> Ratio:
        it = self._lifted(other)
        return self._reduced(self.top * it.bottom, self.bottom * it.top)

    def __rtruediv__(self, other: Fraction | int) -> Ratio:
        return self._lifted(other) / self

    def times(self, term: Term) -> Term:
        # The last term has the least degree: `1 - p` reads better than `p - 1`.
        last = self.bottom.coeffs()[-1]
        top, bottom = self.field.term(self.top / last), self.field.term(self.bottom / last)
        return tm.mul(tm.mul(top, term), tm.inverse(bottom))
