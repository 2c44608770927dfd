"""The helpers that generated Python may need. Each is copied, less its types, where it is used."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from itertools import accumulate, combinations, count, product
from math import inf
from typing import Any


class Fault(ArithmeticError):
    """The program has no meaning from here. Dividing by 0 raises ZeroDivisionError instead."""


class Abort(RuntimeError):
    """The program will never end."""


class Array(dict[Any, Any]):
    """Indices and their elements."""

    def __missing__(self, index: Any) -> Any:
        raise Fault(f"the index {index} is out of range")

    def __setitem__(self, index: Any, element: Any) -> None:
        if index not in self:
            self.__missing__(index)
        super().__setitem__(index, element)

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


class Dist(dict[Any, Any]):
    """Values and their probabilities. Equal values add up, and zeros are dropped."""

    def __init__(self, pairs: Iterable[tuple[Any, Any]] = ()) -> None:
        sums: dict[Any, Any] = {}
        for value, mass in pairs:
            sums[value] = sums.get(value, 0) + Fraction(mass)
        super().__init__((value, mass) for value, mass in sums.items() if mass)

    def __missing__(self, value: Any) -> int:
        return 0

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __add__(self, other: Dist) -> Dist:
        return Dist([*self.items(), *other.items()])

    def __mul__(self, factor: Any) -> Dist:
        return Dist((value, mass * factor) for value, mass in self.items())

    def __rmul__(self, factor: Any) -> Dist:
        return self.__mul__(factor)

    def __truediv__(self, divisor: Any) -> Dist:
        return self * Fraction(1, divisor)

    def __neg__(self) -> Dist:
        return self * -1

    def __sub__(self, other: Dist) -> Dist:
        return self + -other


def require(condition: bool, message: str) -> None:
    if not condition:
        raise Fault(message)


def real(value: Any, low: Any = None, high: Any = None) -> Any:
    """The value, exactly, if it is within the bounds."""
    if abs(value) == inf or low is not None and value < low or high is not None and value > high:
        raise Fault(f"{value} is out of range")
    value = Fraction(value)
    return int(value) if value.denominator == 1 else value


def whole(value: Any, low: Any = None, high: Any = None) -> int:
    """The value, if it is a whole number within the bounds."""
    value = real(value, low, high)
    if not isinstance(value, int):
        raise Fault(f"{value} is not a whole number")
    return value


def one_of(value: Any, members: tuple[Any, ...]) -> Any:
    if value not in members:
        raise Fault(f"{value!r} is not one of {members}")
    return members[members.index(value)]


def array_of(elements: Any, low: int, high: int, fit: Callable[[Any], Any]) -> Array:
    """A copy of an array or a list, if it has these indices and each element fits."""
    elements = elements if isinstance(elements, dict) else dict(enumerate(elements, low))
    require(sorted(elements) == list(range(low, high + 1)), "an array has the wrong indices")
    return Array({index: fit(elements[index]) for index in range(low, high + 1)})


def set_of(members: Iterable[Any], fit: Callable[[Any], Any]) -> frozenset[Any]:
    return frozenset(map(fit, members))


def dist_of(masses: dict[Any, Any], fit: Callable[[Any], Any] = lambda value: value) -> Dist:
    """A copy of a distribution, if it is one and each of its values fits."""
    dist = Dist((fit(value), mass) for value, mass in masses.items() if mass)
    require(sum(dist.values()) == 1 and min(dist.values()) > 0, "this is not a distribution")
    return dist


def updated(array: Array, index: Any, element: Any) -> Array:
    copy = Array(array)
    copy[index] = element
    return copy


def uniform(members: Any) -> Dist:
    require(len(members) > 0, "uniform of an empty set")
    return Dist((member, Fraction(1, len(members))) for member in members)


def power(base: Any, exponent: Any) -> Any:
    return real(Fraction(base) ** whole(exponent))


def extended(left: Any, operator: str, right: Any) -> Any:
    """Arithmetic in which either operand may be infinite."""
    if operator == "-":
        operator, right = "+", -right
    if inf not in (abs(left), abs(right)):
        exact = Fraction(left)
        return (
            exact + right
            if operator == "+"
            else exact * right
            if operator == "*"
            else exact / right
        )
    if operator == "+":
        require(left != -right, "infinity less infinity")
        return left if abs(left) == inf else right
    if operator == "/":
        require(right != 0 and abs(left) != abs(right), "this quotient is not defined")
    if left == 0 or right == 0 or (operator == "/" and abs(right) == inf):
        return 0
    return inf if (left > 0) == (right > 0) else -inf


def order(value: Any) -> Any:
    """Sorts values the same way in every process."""
    if isinstance(value, dict):
        return sorted((order(key), order(item)) for key, item in value.items())
    return (len(value), sorted(map(order, value))) if isinstance(value, frozenset) else value


def first(options: Iterable[Any]) -> Any:
    """The demon's choice."""
    for option in options:
        return option
    raise Fault("a choice from nothing")


def fitting(fit: Callable[[Any], Any], candidates: Iterable[Any]) -> Iterator[Any]:
    for candidate in candidates:
        try:
            value = fit(candidate)
        except Fault:
            continue
        yield value


def all_integers() -> Iterator[int]:
    yield 0
    for size in count(1):
        yield from (size, -size)


def all_arrays(low: int, high: int, elements: Iterable[Any]) -> Iterator[Array]:
    for row in product(elements, repeat=max(0, high - low + 1)):
        yield Array(enumerate(row, low))


def all_sets(members: Iterable[Any]) -> Iterator[frozenset[Any]]:
    listed = list(members)
    for size in range(len(listed) + 1):
        yield from map(frozenset, combinations(listed, size))


def biased(flip: Callable[[], int], chance: Any) -> bool:
    """True with exactly this probability, after at most two flips on average."""
    chance = real(chance, 0, 1)
    while 0 < chance < 1:
        chance = max(0, 2 * chance - 1) if flip() else min(1, 2 * chance)
    return bool(chance)


def draw(flip: Callable[[], int], dist: Dist) -> Any:
    """A value with exactly its probability. Each flip keeps half the mass, and doubles it."""
    values = sorted(dist_of(dist), key=order)
    totals = list(accumulate(dist[value] for value in values[:-1]))
    low = 0
    while totals:
        if flip():
            upper = [2 * total - 1 for total in totals if 2 * total > 1]
            low += len(totals) - len(upper)
            totals = upper
        else:
            totals = [2 * total for total in totals if 2 * total < 1]
    return values[low]
