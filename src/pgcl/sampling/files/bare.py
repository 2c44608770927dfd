"""Files with nothing but numbers in them, below any title."""

from __future__ import annotations

import re

from pgcl.sampling.files.reading import Reading, Row, WeightFile, ends, is_numeral
from pgcl.sampling.files.splitting import Line
from pgcl.sampling.numerals import quoted


def read_bare(reading: Reading, lines: list[Line], rows: list[Row]) -> WeightFile | None:
    """The weights in the order written; None if the file is a table."""
    filled = [Row(line, [cell for cell in cells if cell]) for line, cells in ends(rows)]
    start = next((at for at, row in enumerate(filled) if _is_bare(row, len(rows))), len(rows))
    if start >= min(len(rows), 100) or not all(_is_bare(row, len(rows)) for row in filled[start:]):
        return None
    titles, body = filled[:start], rows[start:]
    widths = {len(row.cells) for row in filled[start:]}
    if titles and not _are_titles(titles, widths, body, reading.separator):
        return None
    if reading.column is not None or (titles and _heads_an_index(rows[start - 1], widths)):
        return None
    texts = dict(lines)
    whole = [Row(row.line, [texts[row.line].strip()]) for row in body]
    if max(widths) > 1 and len(body) > 1 and _one_to_a_line(reading, whole):
        body = whole
    elif len(body) > 1 and len(widths) == 1:
        _refuse_columns(reading, body, max(widths), texts)
    return weigh_cells(reading, body)


def weigh_cells(reading: Reading, rows: list[Row]) -> WeightFile:
    """Every cell is a weight. Empty ones after a row, or before several rows, are only padding."""
    places = []
    for row in rows:
        used = [column for column, cell in enumerate(row.cells) if cell]
        if used:
            places += [(row, at) for at in range(used[0] if len(rows) > 1 else 0, used[-1] + 1)]
    numerals = [row.cells[column] for row, column in places]
    return reading.weigh(numerals, lambda at: reading.span(*places[at]), None)


def _is_bare(row: Row, rows: int) -> bool:
    numerals = sum(map(is_numeral, row.cells))
    # A long line of numbers with a slip in it is no table, and the slip is the thing to report.
    slip = rows == 1 and numerals > 1
    return numerals == len(row.cells) or slip


def _heads_an_index(row: Row, widths: set[int]) -> bool:
    """Whether it is a header that leaves its first column unnamed, as pandas and R write one."""
    return widths == {len(row.cells)} and not row.cells[0] and all(row.cells[1:])


def _are_titles(above: list[Row], widths: set[int], body: list[Row], separator: str) -> bool:
    """Whether the rows above the numbers are neither a header of columns nor data."""
    if max(widths) > 1 and any(len(row.cells) == max(widths) for row in above):
        return separator == " " and len(widths) > 1
    if separator != " " and len(above[-1].cells) > 1 and any(len(row.cells) > 1 for row in body):
        return False
    with_numbers = [row for row in above if any(map(is_numeral, row.cells))]
    return len(with_numbers) < len(body) and not any(is_numeral(row.cells[0]) for row in above)


def _one_to_a_line(reading: Reading, rows: list[Row]) -> bool:
    """Whether what seemed to separate numbers is inside them, as in `0,25` and `5 000`."""
    numerals = [row.cells[0] for row in rows]
    if not all(is_numeral(numeral, reading.decimal or ".,") for numeral in numerals):
        return False
    if reading.separator != ",":
        return any(re.search(r" (0\d\d|\d+/)", numeral) for numeral in numerals)
    if reading.decimal or any(re.search(r",0\d", numeral) for numeral in numerals):
        return True
    if all(re.match(r"0\b|1$", numeral) for numeral in numerals):  # no labels would all be 0
        return True
    first = next(row for row in rows if "," in row.cells[0])
    raise reading.error(
        first,
        0,
        f"the comma in {quoted(first.cells[0])} is ambiguous: "
        "it may be a decimal comma, set off thousands, or separate two numbers",
        "pass --decimal comma or --decimal point; if the first column holds labels, add a header "
        "such as `label,weight` or pass --column B",
    )


def _refuse_columns(reading: Reading, rows: list[Row], width: int, texts: dict[int, str]) -> None:
    """Rows of equal length may be a table without its header."""
    firsts = [next(filter(None, row.cells), "") for row in rows]
    wrapped = all(texts[row.line].rstrip().endswith(",") for row in rows[:-1])
    if width == 1 or wrapped or len(set(firsts)) < len(firsts):
        return
    counting = all(first.isdecimal() and len(first) < 10 for first in firsts) and all(
        int(first) == int(firsts[0]) + at for at, first in enumerate(firsts)
    )
    if width == 2 or counting or reading.separator != " ":
        raise reading.error(
            rows[0],
            0,
            f"these {width} columns of numbers are ambiguous: all may be weights, or only one",
            "add a header, or pick a column by its letter, as in --column B; "
            "if all are weights, put them on one line",
        )
