"""The paper's Program 14, in integers.

Each flip keeps one half of what is left of [0, 1], 0 the lower and 1 the upper, and drops the
boundaries between outcomes that are not in that half. When none is left, one outcome is. The
program doubles the boundaries in `dL[low:high]`; here they stand still and the interval shrinks,
which makes the same comparisons and leaves nothing to copy for the next draw.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from itertools import accumulate

import numpy as np

from pgcl.sampling.method import Flip, Tables, guide, guide_bits
from pgcl.sampling.shares import words

_LAST_WORD = 2**64 - 1


class Halving:
    def __init__(self, weights: list[int]) -> None:
        self._boundaries = list(accumulate(weights))
        self._total = self._boundaries.pop()

    def walk(self, flip: Flip) -> int:
        boundaries, total = self._boundaries, self._total
        low, high = 0, len(boundaries)
        start, flips = 0, 0  # the interval begins at start / 2**flips, and is total / 2**flips long
        while low < high:
            start, flips = 2 * start, flips + 1
            middle = start + total
            if flip():
                low = bisect_right(boundaries, middle >> flips, low, high)
                start = middle
            else:
                high = bisect_left(boundaries, -(-middle >> flips), low, high)
        return low

    def tables(self) -> Tables:
        boundaries, total = self._boundaries, self._total
        if not boundaries:
            return Tables("knuth-yao", words([1]), words(()), np.zeros(1, np.uint32), 0)
        # Only zero weights put a boundary at 0 or 1. No run of equal bits ever drops that one.
        zeros, ones = bisect_right(boundaries, 0), bisect_left(boundaries, total)
        above = np.full(len(boundaries), _LAST_WORD, np.uint64)
        above[:ones] = words((boundary << 64) // total for boundary in boundaries[:ones])
        below = above.copy()
        odd_part = total >> min((total & -total).bit_length() - 1, 64)
        below[zeros:ones] -= words(each % odd_part == 0 for each in boundaries[zeros:ones])
        bits = guide_bits(len(boundaries))
        cells = guide(below >> np.uint64(64 - bits), bits)
        return Tables("halving", below, above, cells, depth=64, shift=64 - bits)
