"""What a sampling method offers: a walk in Python, and the tables that let C do the same walk."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from pgcl.sampling.shares import Words

Flip = Callable[[], int]


class Tables(NamedTuple):
    """The arguments of `_loop.Engine`. `_loop.c` says what each method keeps in them."""

    method: str
    first: Words
    second: Words
    outcomes: NDArray[np.uint32]
    depth: int
    shift: int = 0


class Tree(Protocol):
    """A method that starts every draw afresh."""

    def walk(self, flip: Flip) -> int: ...

    def tables(self) -> Tables: ...


def guide_bits(outcomes: int) -> int:
    """A guide of 2**this cells leaves about one boundary to a cell, or fewer."""
    return max(outcomes.bit_length(), 10)


def guide(cells: NDArray[Any], bits: int) -> NDArray[np.uint32]:
    """For each cell, and the end, how many boundaries lie in the cells before it."""
    counts = np.bincount(cells.astype(np.intp) + 1, minlength=(1 << bits) + 1)
    return counts.cumsum(dtype=np.uint32)
