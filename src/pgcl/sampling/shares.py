"""Each outcome's share of the total weight, and the binary digits of that share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pgcl.sampling.weights import Weight, as_list, integer_weights

Words = NDArray[np.uint64]

DIGITS = 52
"""How many binary digits of every share are worked out at a time."""

_GUARD_DIGITS = 62 - DIGITS
_ESTIMATE_ERROR = 5
_HALF = np.uint64(32)
_LOW_HALF = np.uint64(2**32 - 1)


class Shares:
    """Whole-number weights and their total. Raises BadWeight.

    Floats and machine integers stay in arrays, each as `mantissa << shift`: a million Python
    integers would take most of the set-up's time and memory.
    """

    def __init__(self, weights: Iterable[Weight]) -> None:
        given = weights if _is_plain_array(weights) else as_list(weights)
        array = given if isinstance(given, np.ndarray) else _as_array(given)
        self._large: list[int] | None = None
        if array is None or not (array.any() and array.min() >= 0 and np.isfinite(array.max())):
            self._large = integer_weights(given)  # which also names what is wrong
            self.total = sum(self._large)
        else:
            self._mantissas, self._shifts = _split(array)
            self.total = _total(self._mantissas, self._shifts)

    def lowest_terms(self) -> list[int]:
        return self._large or integer_weights(self._exact())

    def digits(self) -> Iterator[Words]:
        """The first DIGITS binary digits of each share, then the next DIGITS, for ever.

        A share of 1 has the first block 2**DIGITS.
        """
        yield self._first_digits()
        rests = [(weight << DIGITS) % self.total for weight in self._exact()]
        while True:
            yield words((rest << DIGITS) // self.total for rest in rests)
            rests = [(rest << DIGITS) % self.total for rest in rests]

    def _first_digits(self) -> Words:
        # If the total has 64 - s bits, share * 2**62 = (w * 2**s) * (2**(126-s) / total) / 2**64.
        # Rounding down both factors, and the three low parts of their product, loses less than
        # _ESTIMATE_ERROR. Where that could carry into the digits, they are divided out in full.
        size = self.total.bit_length()
        scaled = self._scaled(64 - size)
        high, low = map(np.uint64, divmod((1 << (size + 62)) // self.total, 2**32))
        estimates = (scaled & _LOW_HALF) * high >> _HALF
        scaled >>= _HALF
        estimates += scaled * high + (scaled * low >> _HALF)
        digits: Words = estimates >> np.uint64(_GUARD_DIGITS)
        estimates += np.uint64(_ESTIMATE_ERROR)
        doubtful = np.flatnonzero(estimates >> np.uint64(_GUARD_DIGITS) != digits)
        digits[doubtful] = words((each << DIGITS) // self.total for each in self._exact(doubtful))
        return digits

    def _scaled(self, shift: int) -> Words:
        """Each weight times 2**shift, rounded down."""
        if self._large is not None:
            up, down = max(shift, 0), max(-shift, 0)
            return words(weight << up >> down for weight in self._large)
        shifts = self._shifts + shift
        scaled: Words = self._mantissas << shifts.clip(0, 63).astype(np.uint8)
        scaled >>= (-shifts).clip(0, 63).astype(np.uint8)
        return scaled

    def _exact(self, outcomes: NDArray[np.intp] | None = None) -> Iterable[int]:
        if self._large is not None:
            large = self._large
            return large if outcomes is None else map(large.__getitem__, outcomes.tolist())
        chosen = slice(None) if outcomes is None else outcomes
        return map(int.__lshift__, self._mantissas[chosen].tolist(), self._shifts[chosen].tolist())


def words(numbers: Iterable[int]) -> Words:
    return np.fromiter(numbers, np.uint64)


def _is_plain_array(weights: Any) -> bool:
    """Whether they are a row of machine numbers. A masked array and long doubles are not."""
    return (
        type(weights) is np.ndarray
        and weights.ndim == 1
        and weights.dtype.kind in "biuf"
        and weights.itemsize <= 8
    )


def _as_array(weights: Any) -> NDArray[Any] | None:
    """A list as an array, if that changes no value."""
    kinds = set(map(type, weights))
    try:
        if kinds <= {int, np.int64}:
            return np.array(weights, np.int64)
        if kinds <= {int, float, np.float64}:
            array = np.array(weights, np.float64)
            return array if int not in kinds or array.max() < 2**53 else None
    except OverflowError:
        pass
    return None


def _split(array: NDArray[Any]) -> tuple[Words, NDArray[np.int32]]:
    if array.dtype.kind != "f":
        return array.astype(np.uint64), np.zeros(len(array), np.int32)
    fractions, exponents = np.frexp(array.astype(np.float64, copy=False))
    exponents -= exponents[fractions != 0].min()
    fractions *= 2.0**53
    return fractions.astype(np.uint64), exponents.clip(0, None).astype(np.int32, copy=False)


def _total(mantissas: Words, shifts: NDArray[np.int32]) -> int:
    total = 0
    for place, halves in ((0, mantissas & _LOW_HALF), (32, mantissas >> _HALF)):
        sums = np.zeros(shifts.max() + 1, np.uint64)
        np.add.at(sums, shifts, halves)
        total += sum(part << shift for shift, part in enumerate(sums.tolist())) << place
    return total
