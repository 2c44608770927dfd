"""Knuth and Yao's tree, which takes the fewest flips that a draw can.

Level k has a leaf for each outcome whose probability has a 1 as its k-th binary digit. The leaves
come first on their level, in the outcomes' order. The tree may be infinite, so a level is made
only when a walk reaches it.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count, islice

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
                leaves = levels[depth] = self._level(depth).data
            else:
                deep = deep or self._deep_levels()
                leaves = next(deep).data
            if node < len(leaves):
                break
            node = 2 * (node - len(leaves)) + flip()
        return leaves[node]

    def tables(self, past_the_table: int = _PAST_THE_TABLE) -> Tables:
        levels = [self._level(0)]
        inner = 1 - len(levels[0])
        while inner << past_the_table > 1 << (len(levels) - 1) and len(levels) <= DIGITS:
            levels.append(self._level(len(levels)))
            inner = 2 * inner - len(levels[-1])
        sizes, leaves = words(map(len, levels)), np.concatenate(levels)
        start = 0
        for depth, size in enumerate(sizes.tolist()):
            self._levels[depth] = leaves[start : start + size].data
            start += size
        return Tables("knuth-yao", sizes, words(()), leaves, len(levels) - 1)

    def _level(self, depth: int) -> NDArray[np.uint32]:
        if self._largest >> (DIGITS - depth) == 0:
            return np.empty(0, np.uint32)
        return _with_digit(self._digits, depth)

    def _deep_levels(self) -> Iterator[NDArray[np.uint32]]:
        """The levels past the first DIGITS. Hardly any walk gets there, so none is kept."""
        for block in islice(self._shares.digits(), 1, None):
            for depth in range(1, DIGITS + 1):
                yield _with_digit(block, depth)


def _with_digit(block: Words, depth: int) -> NDArray[np.uint32]:
    return np.flatnonzero(block & np.uint64(1 << (DIGITS - depth)) != 0).astype(np.uint32)
