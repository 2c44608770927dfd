"""Finds a table's header, its column of weights and its column of labels."""

from __future__ import annotations

import re
from collections import Counter
from string import ascii_uppercase

from pgcl.sampling.files.reading import Reading, Row, WeightFile, ends, is_numeral
from pgcl.sampling.numerals import quoted

_HEADING = re.compile(
    r"(weight|count|freq|frequency|prob|probability|share|percent|percentage|value|n|p|w)s?\b.*",
    re.IGNORECASE,
)
# Where a heading would stand, these are weights gone wrong.
_SLIP = re.compile(
    r"n/?a|null|none|[-–?.]+|#[A-Z/0]+[!?]?|[-+<>~$€£]* ?\d[\d.,/ ]*\S{0,2}", re.IGNORECASE
)
_YEAR = re.compile(r"(19|20)\d\d")


def read_table(reading: Reading, rows: list[Row]) -> WeightFile:
    numeric, textual = _kinds_of_column(reading, rows)
    header, body = _find_header(reading, rows, numeric, textual)
    if header is None and body[0] is not rows[0]:  # a title must not be a header that falls short
        above = rows[rows.index(body[0]) - 1]
        if reading.separator != " " and sum(map(bool, above.cells)) > 1:
            _refuse_extra_cells(reading, above, body, 0)
    _refuse_extra_cells(reading, header, body, max(numeric + textual) + 1)
    if header and len(body) == 1 and not textual and reading.column is None:
        if len(numeric) > 2:  # one row of weights, under their labels
            numerals, labels = ([row.cell(at) for at in numeric] for row in (body[0], header))
            return reading.weigh(numerals, lambda at: reading.span(body[0], numeric[at]), labels)
        if len(numeric) == 2:
            reading.warn(reading.span(body[0], numeric[0]), "this is read as the only label")
    weights, label = choose_columns(reading, header, body, numeric, textual)
    if header and reading.column is None and not _HEADING.fullmatch(header.cell(weights)):
        _doubt_heading(reading, header, body, weights, textual)
    return reading.weigh(
        [row.cell(weights) for row in body],
        lambda at: reading.span(body[at], weights),
        None if label is None else [row.cell(label) for row in body],
    )


def _kinds_of_column(reading: Reading, rows: list[Row]) -> tuple[list[int], list[int]]:
    """The columns that hold numbers, and those that hold text."""
    sample = [row for row in ends(rows) if any(map(is_numeral, row.cells))]
    if not sample:
        raise reading.error(rows[0], 0, "there are no weights: no cell holds a number")
    if len(sample) > 2:  # the first may be a title with a number in it
        width = Counter(len(row.cells) for row in sample).most_common(1)[0][0]
        sample = [row for row in sample if len(row.cells) == width]
    numerals = Counter(at for row in sample for at, c in enumerate(row.cells) if is_numeral(c))
    filled = Counter(at for row in sample for at, cell in enumerate(row.cells) if cell)
    clean = [at for at in sorted(filled) if numerals[at] == filled[at]]
    # Labels such as 1, 2, 3+ are text; but a later column with a slip in it still holds weights.
    nearly = [at for at in sorted(filled)[1:] if 2 * numerals[at] > filled[at]]
    numeric = {*clean, *nearly} or {max(filled, key=lambda at: (numerals[at], at))}
    return sorted(numeric), sorted(filled.keys() - numeric)


def _find_header(
    reading: Reading, rows: list[Row], numeric: list[int], textual: list[int]
) -> tuple[Row | None, list[Row]]:
    """The header, if there is one, and the rows below it. Titles are left out."""
    last, columns = numeric[-1], len(numeric + textual)

    def is_data(row: Row) -> bool:
        return is_numeral(row.cell(last)) or _SLIP.fullmatch(row.cell(last)) is not None

    start = next((at for at, row in enumerate(rows) if is_data(row)), 0)
    if start + 1 < len(rows) and _names_column(reading, rows[start], numeric):
        return rows[start], rows[start + 1 :]
    full = [
        at
        for at, row in enumerate(rows[:start])
        if row.cell(last) and sum(map(bool, row.cells)) >= columns - 1
    ]
    if not full:
        _doubt_first_rows(reading, rows, start, numeric)
        return None, rows[start:]
    # Of several rows of text together, the later ones are data with words for weights.
    at = full.pop()
    while full and rows[full[-1]].line + 1 == rows[at].line:
        if _HEADING.fullmatch(rows[at].cell(last)) or _names_column(reading, rows[at], numeric):
            break
        at = full.pop()
    return rows[at], rows[at + 1 :]


def _names_column(reading: Reading, row: Row, numeric: list[int]) -> bool:
    return any(row.cell(at) == reading.column for at in numeric)


def _doubt_first_rows(reading: Reading, rows: list[Row], start: int, numeric: list[int]) -> None:
    """Without a header, a title may be a row that lacks its weight, and a row may be a header."""
    first, last = rows[start], numeric[-1]
    if start and rows[start - 1].line + 1 == first.line:
        above = rows[start - 1]
        if len(above.cells) > last:
            advice = "write 0 for no weight; if this is a title, leave a blank line below it"
            raise reading.error(above, last, "a weight is missing", advice)
        reading.warn(reading.span(above, 0), "this line has no weight, and is taken for a title")
    year, below = first.cell(last), [row.cell(last) for row in ends(rows[start + 1 :])]
    alone = below and not any(re.fullmatch(r"[12]\d\d\d", cell) for cell in below)
    if _YEAR.fullmatch(year) and alone and len(numeric) == 1 and reading.column is None:
        raise reading.error(
            first,
            last,
            f"{quoted(year)} is ambiguous: it may be a weight, or the heading of the weights",
            f"pass --column {year} if it is a heading, or --column {_letter(last)} if it is not",
        )


def _doubt_heading(
    reading: Reading, header: Row, body: list[Row], weights: int, textual: list[int]
) -> None:
    """Another column's heading may say that the weights were meant to be there."""
    for at, heading in enumerate(header.cells):
        if _HEADING.fullmatch(heading) and at not in textual:
            if not any(row.cell(at) for row in body):
                raise reading.error(body[0], at, "a weight is missing", "write 0 for no weight")
            message = f"the weights are read from {quoted(header.cell(weights))}, not from here"
            reading.warn(reading.span(header, at), message, "pick the weights with --column")


def _refuse_extra_cells(reading: Reading, header: Row | None, body: list[Row], width: int) -> None:
    if header and reading.separator != " ":
        width = len(header.cells)
    for row in body:
        if len(row.cells) > width and any(row.cells[width:]):
            raise reading.error(
                row,
                width,
                f"this row has more than the table's {width} column{'s' * (width > 1)}",
                f"put quotation marks round a cell that contains `{reading.separator}`",
            )


def choose_columns(
    reading: Reading, header: Row | None, body: list[Row], numeric: list[int], textual: list[int]
) -> tuple[int, int | None]:
    """The column of weights, and that of labels."""
    first = min(numeric + textual)
    if header and not header.cell(first) and first in numeric and len(numeric + textual) > 2:
        numeric = numeric[1:] or numeric  # the row numbers that pandas and R add
    if reading.column is not None:
        weights = _named_column(reading, reading.column, header, body[0], numeric)
    else:
        candidates = numeric if textual or len(numeric) == 1 else numeric[1:]
        if len(candidates) > 1 or not (header or textual or len(numeric) == 1):
            advice = _choices(header, body[0], candidates)
            message = "more than one column could hold the weights: pick one with --column"
            raise reading.error(header or body[0], candidates[0], message, advice)
        weights = candidates[0]
    return weights, next((at for at in textual + numeric[:2] if at != weights), None)


def _named_column(
    reading: Reading, name: str, header: Row | None, first: Row, numeric: list[int]
) -> int:
    headings = header.cells if header else []
    found = [at for at, heading in enumerate(headings) if heading == name] or [
        at for at, heading in enumerate(headings) if heading.casefold() == name.strip().casefold()
    ]
    if header and len(found) > 1:
        message = f"two columns are called {quoted(name)}"
        raise reading.error(header, found[1], message, _choices(None, header, found))
    found = found or [at for at in numeric if _letter(at) == name]
    if not found:
        message = f"there is no column of weights called {quoted(name)}"
        raise reading.error(header or first, 0, message, _choices(header, first, numeric))
    return found[0]


def _choices(header: Row | None, first: Row, columns: list[int]) -> str:
    columns = columns[:8]
    if header:
        return "choose from " + ", ".join(quoted(header.cell(at) or _letter(at)) for at in columns)
    advice = "choose a column by its letter: " + ", ".join(map(_letter, columns))
    if all(_YEAR.fullmatch(first.cell(at)) for at in columns):
        years = ", ".join(quoted(first.cell(at)) for at in columns)
        return f"if this row is the header, choose from {years}; if not, {advice}"
    return advice


def _letter(column: int) -> str:
    """A column's name in a spreadsheet."""
    return (_letter(column // 26 - 1) if column >= 26 else "") + ascii_uppercase[column % 26]
