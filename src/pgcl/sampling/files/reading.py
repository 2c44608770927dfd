"""What every layout of a file comes down to: a column of numerals, and perhaps their labels."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple, TypeVar

from pgcl.sampling.numerals import BadNumber, Number, is_percentage, quoted, read_number
from pgcl.sampling.weights import BadWeight, integer_weights
from pgcl.syntax.diagnostics import Diagnostic, InputError, Source

Span = tuple[int, int, int, int]
T = TypeVar("T")

_MAX_BITS = 1 << 30  # since 1e9999 is short to write, and long to hold
_TOTAL = re.compile(r"((grand |sub-?)?totals?|totale|totaal|sum|summe|gesamt|all):?", re.IGNORECASE)
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class WeightFile(NamedTuple):
    weights: list[int]
    """In lowest terms."""
    labels: list[str] | None
    total: Number
    """Of the weights as they were written."""
    warnings: list[Diagnostic]


@dataclass
class Reading:
    """One file being read, with what the user has said about it."""

    source: Source
    column: str | None = None
    decimal: str | None = None
    separator: str = " "
    warnings: list[Diagnostic] = field(default_factory=list)

    def span(self, row: Row, column: int) -> Span:
        """Where a cell stands. It is looked for only when there is something to say about it."""
        text, start, end = self.source.line(row.line), 0, 0
        for at, cell in enumerate(row.cells[: column + 1]):
            if at and (after := text.find(self.separator, end)) >= 0:
                end = after + len(self.separator)
            found = text.find(cell, end)
            start = found if found >= 0 else end
            end = start + len(cell) if found >= 0 else end
        if column >= len(row.cells):
            start = end = len(text.rstrip())
        return row.line, start + 1, row.line, max(end, start + 1) + 1

    def error(self, row: Row, column: int, message: str, help: str | None = None) -> InputError:
        return self.source.error(self.span(row, column), message, help)

    def warn(self, span: Span, message: str, help: str | None = None) -> None:
        self.warnings.append(self.source.diagnostic(span, message, help))

    def refuse_column(self) -> None:
        if self.column is not None:
            message = f"there is no column {quoted(self.column)}: the file has no named columns"
            raise InputError.about(self.source.path, message, "leave out --column")

    def weigh(
        self, numerals: Sequence[str], place: Callable[[int], Span], labels: list[str] | None
    ) -> WeightFile:
        """The weights that the numerals stand for. `place` says where each is written."""
        values = self._values(numerals, place)
        self._require_one_unit(numerals, values, place)
        if labels and len(labels) > 2 and _TOTAL.fullmatch(labels[-1]):
            rest = Fraction(sum(values[:-1]))
            if abs(rest - values[-1]) * 50 <= rest:  # the parts may have been rounded
                self.warn(place(len(labels) - 1), "the last row is the total, and is left out")
                values, labels = values[:-1], labels[:-1]
        try:
            weights = integer_weights(values)
        except BadWeight as error:
            at = error.position
            if at is None:
                whole = place(0) if numerals else (1, 1, 1, 1)
                raise self.source.error(whole, error.problem) from None
            message = f"the weight {quoted(numerals[at])} {error.problem}"
            raise self.source.error(place(at), message) from None
        largest = weights.index(max(weights))
        total = Fraction(values[largest] * sum(weights), weights[largest])
        return WeightFile(weights, labels and _one_line_each(labels), total, self.warnings)

    def _values(self, numerals: Sequence[str], place: Callable[[int], Span]) -> list[Number]:
        marks = self.decimal or ".,"
        if len(marks) == 2 and not re.search("[.,]", "".join(numerals)):
            marks = "."
        readings = {mark: self._read_while_possible(numerals, mark, place) for mark in marks}
        whole = [values for values in readings.values() if len(values) == len(numerals)]
        if not whole:
            at = max(map(len, readings.values()))
            raise self._not_a_number(numerals[at], place(at))
        if len(whole) == 2 and not _in_proportion(*whole):
            at = next(
                at for at, (one, other) in enumerate(zip(*whole, strict=True)) if one != other
            )
            self._doubt_mark(numerals, at, place(at))
        return whole[0]

    def _read_while_possible(
        self, numerals: Sequence[str], mark: str, place: Callable[[int], Span]
    ) -> list[Number]:
        values: list[Number] = []
        bits = 0
        for numeral in numerals:
            try:
                value = read_number(numeral, mark)
            except BadNumber as error:
                message = f"the weight {quoted(numeral)} {error}"
                raise self.source.error(place(len(values)), message) from None
            if value is None:
                break
            values.append(value)
            bits += value.numerator.bit_length() + value.denominator.bit_length()
            if bits > _MAX_BITS:
                message = (
                    f"the weights up to here are beyond the limit of {_MAX_BITS:,} bits in all"
                )
                raise self.source.error(place(len(values) - 1), message)
        return values

    def _not_a_number(self, text: str, span: Span) -> InputError:
        if not text:
            return self.source.error(span, "a weight is missing", "write 0 for no weight")
        if not is_numeral(text):
            advice = "write a weight like 3, 0.25, 1/3 or 20%"
            return self.source.error(span, f"{quoted(text)} is not a number", advice)
        other = "that --decimal names" if self.decimal else "of the weights before it"
        message = f"{quoted(text)} does not use the decimal mark {other}"
        return self.source.error(span, message, "write all the weights in the same way")

    def _doubt_mark(self, numerals: Sequence[str], at: int, span: Span) -> None:
        """For 1,234 or 1.234, where nothing else in the column shows which mark is which."""
        advice = "say which with --decimal point or --decimal comma"
        numeral = numerals[at]
        # Whoever writes 1.250 for five quarters does not write a plain 25 beside it.
        padded = any("." in each and each.endswith("0") for each in numerals)
        if self.separator == ";" or (self.separator != "," and ("," in numeral or padded)):
            cause = "its mark may set off decimals or thousands"
            raise self.source.error(span, f"{quoted(numeral)} is ambiguous: {cause}", advice)
        if "," in numeral or self.separator == "\t":
            self.warn(span, f"{quoted(numeral)} is read as {numeral.replace(',', '')}", advice)

    def _require_one_unit(
        self, numerals: Sequence[str], values: list[Number], place: Callable[[int], Span]
    ) -> None:
        if any(map(is_percentage, numerals)):
            for at, (numeral, value) in enumerate(zip(numerals, values, strict=True)):
                if value > 1 and not is_percentage(numeral):
                    message = f"{quoted(numeral)} is ambiguous: other weights are percentages"
                    raise self.source.error(
                        place(at), message, "give all of them a % sign, or none"
                    )


def is_numeral(text: str, marks: str = ".,") -> bool:
    """Whether it is written as a number, even one that no weight can be."""
    try:
        return text.isdecimal() or any(read_number(text, mark) is not None for mark in marks)
    except BadNumber:
        return True


def ends(rows: list[T]) -> list[T]:
    """Enough of a long file to show its layout. Every row is still checked against that."""
    return rows if len(rows) <= 400 else rows[:200] + rows[-200:]


def _in_proportion(these: list[Number], those: list[Number]) -> bool:
    pairs = list(zip(these, those, strict=True))
    this_unit, that_unit = next((pair for pair in pairs if pair[0]), (0, 0))
    return all(this * that_unit == that * this_unit for this, that in pairs)


def _one_line_each(labels: list[str]) -> list[str]:
    if "".join(labels).isprintable():
        return labels
    return [_UNPRINTABLE.sub("\ufffd", " ".join(label.splitlines())) for label in labels]
