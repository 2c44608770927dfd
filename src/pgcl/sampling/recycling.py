"""Randomness recycling, after Draper and Saad (arXiv 2505.18879).

A pool holds a value that is uniform below a bound, and independent of every outcome so far. A draw
tops the pool up with fresh bits, cuts it into parts in proportion to the weights, and returns the
part that the value is in. The value's place within that part is still uniform, and is the new
pool. The scrap left over by the cutting is a pool too, for another try.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable
from itertools import accumulate

from pgcl.sampling.method import Tables, guide, guide_bits
from pgcl.sampling.shares import words

Pool = tuple[int, int]
EMPTY_POOL: Pool = (0, 1)

_HEADROOM = (
    24  # bits; the scrap is hit in under 2**(1 - this) of draws, and only that loses entropy
)


class Recycling:
    def __init__(self, weights: list[int], precision: int | None = None) -> None:
        self._starts = [0, *accumulate(weights)]
        self._total = self._starts[-1]
        needed = self._total.bit_length() + _HEADROOM
        self.precision = precision or -(-needed // 64) * 64
        """The number of bits in the bound of a full pool."""

    def draw(self, pool: Pool, take: Callable[[int], int]) -> tuple[int, Pool]:
        """An outcome and the next pool. `take(k)` gives k fresh bits."""
        value, bound = pool
        while True:
            missing = self.precision - bound.bit_length()
            value, bound = value << missing | take(missing), bound << missing
            unit, scrap = divmod(bound, self._total)
            if value < bound - scrap:
                break
            value, bound = value - (bound - scrap), scrap
        outcome = bisect_right(self._starts, value // unit) - 1
        start, end = self._starts[outcome : outcome + 2]
        return outcome, (value - unit * start, unit * (end - start))

    def tables(self) -> Tables:
        starts = self._starts
        low, high = words(each & (2**64 - 1) for each in starts), words(s >> 64 for s in starts)
        bits = guide_bits(len(starts))
        shift = max(self._total.bit_length() - bits, 0)
        cells = guide(words(end >> shift for end in starts[1:]), bits)
        return Tables("recycling", low, high, cells, self.precision, shift)
