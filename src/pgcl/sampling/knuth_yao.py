"""Knuth and Yao's tree, which takes the fewest flips that a draw can.

Level k has a leaf for each outcome whose probability has a 1 as its k-th binary digit. The leaves
come first on their level, in the outcomes' order. The tree may be infinite, so a level is made
only when a walk reaches it.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import accumulate, count, islice, pairwise

import numpy as np
from numpy.typing import NDArray

from pgcl.sampling.method import Flip, Tables
from pgcl.sampling.shares import DIGITS, Shares, Words, words

_PAST_THE_TABLE = 16  # C hands one draw in 2**this back to Python, at most


class KnuthYao:
    def __init__(self, shares: Shares) -> None:
        self._shares = shares
        self._digits = next(shares.digits())
        self._largest = int(self._digits.max())
        self._levels: dict[int, memoryview] = {}

    def walk(self, flip: Flip) -> int:
        node = 0
        levels, deep = self._levels, None
        for depth in count():
            if depth in levels:
                leaves = levels[depth]
            elif depth <= DIGITS:
                leaves = levels[depth] = np.flatnonzero(self._has_leaf(depth)).data
            else:
                deep = deep or self._deep_levels()
                leaves = next(deep).data
            if node < len(leaves):
                break
            node = 2 * (node - len(leaves)) + flip()
        return leaves[node]

    def tables(self, past_the_table: int = _PAST_THE_TABLE) -> Tables:
        sizes: list[int] = []
        nodes = 1  # on the next level
        for depth in range(DIGITS + 1):
            sizes.append(int(np.count_nonzero(self._has_leaf(depth))))
            nodes = 2 * (nodes - sizes[-1])
            if nodes << past_the_table <= 2 << depth:
                break
        leaves = np.empty(sum(sizes), np.uint32)
        for depth, (start, end) in enumerate(pairwise(accumulate(sizes, initial=0))):
            leaves[start:end] = np.flatnonzero(self._has_leaf(depth))
            self._levels[depth] = leaves[start:end].data
        return Tables("knuth-yao", words(sizes), words(()), leaves, len(sizes) - 1)

    def _has_leaf(self, depth: int) -> NDArray[np.bool_]:
        if self._largest >> (DIGITS - depth) == 0:
            return np.zeros(0, np.bool_)
        return _has_digit(self._digits, depth)

    def _deep_levels(self) -> Iterator[NDArray[np.intp]]:
        """The levels past the first DIGITS. Hardly any walk gets there, so none is kept."""
        for block in islice(self._shares.digits(), 1, None):
            for depth in range(1, DIGITS + 1):
                yield np.flatnonzero(_has_digit(block, depth))


def _has_digit(block: Words, depth: int) -> NDArray[np.bool_]:
    has: NDArray[np.bool_] = block & np.uint64(1 << (DIGITS - depth)) != 0
    return has
