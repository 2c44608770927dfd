"""Exact numbers, rounded for a reader."""

from __future__ import annotations

from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from fractions import Fraction

_DIGITS = 6


def approximately(number: int | Fraction, digits: int = _DIGITS) -> str:
    """A few significant digits, however far the number lies outside the range of a float."""
    context = Context(prec=digits, Emin=MIN_EMIN, Emax=MAX_EMAX)
    rounded = context.divide(Decimal(number.numerator), Decimal(number.denominator))
    if rounded == number:
        rounded = context.normalize(rounded)
    return format(rounded, "f" if -5 <= rounded.adjusted() < digits else "e")
