"""Finds what separates a file's cells, and cuts its lines into them."""

from __future__ import annotations

import csv
import re
from collections import Counter
from functools import cache
from itertools import dropwhile

from pgcl.sampling.files.reading import Reading, Row, ends, is_numeral
from pgcl.sampling.numerals import quoted

Line = tuple[int, str]

# Where two explain the file equally well, the earlier wins: `a;0,5` has a decimal comma.
_SEPARATORS = ("\t", ";", "|", ": ", "=", ",", " ", ":")
_COMMENT = re.compile(r"\s*#+( |$)")
_RULE = re.compile(r"[\s,;|\"]*|[\s|+:]*[-=─]{3}[-=─\s|+:]*")
_DECLARED = re.compile(r'"?sep=(.)"?')  # Excel's first line
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+(?: 0\d\d\b\S*)*(?: [%‰](?!\S))?)')


def content_lines(reading: Reading) -> list[Line]:
    """The numbered lines, without blank rows, comments and ruled lines."""
    lines = []
    for number, text in enumerate(reading.source.lines, 1):
        if _COMMENT.match(text):
            if re.fullmatch(r"# +\d+ *", text):
                message = "this line is ambiguous: it may be a comment, or the label `#`"
                raise reading.error(Row(number, ["#"]), 0, message, 'remove it, or write "#"')
        elif not _RULE.fullmatch(text):
            lines.append((number, text))
    return lines


def find_separator(reading: Reading, lines: list[Line]) -> str:
    """The separator that leaves a number in most lines, and if possible nothing else."""
    if lines and (declared := _DECLARED.fullmatch(lines[0][1].rstrip(" "))):
        del lines[0]
        if declared[1] in _SEPARATORS:
            return declared[1]
    sample = [text[:2000] for _, text in ends(lines)]

    @cache
    def merit(separator: str) -> tuple[int, bool, bool]:
        rows = [_cells(text, separator) for text in sample]
        numeric = [[is_numeral(cell) for cell in row if cell] for row in rows]
        cut = any(len(row) > 1 and any(kinds) for row, kinds in zip(rows, numeric, strict=True))
        bare = separator != ":" and all(map(all, filter(any, numeric)))  # 12:30 is a label
        return sum(map(any, numeric)), cut, bare

    present = [each for each in _SEPARATORS if each == " " or any(each in text for text in sample)]
    if reading.decimal == "," and not any('"' in text for text in sample):
        present = [each for each in present if each != ","]
    best = max(present, key=merit)
    if best == " " and not merit(" ")[2]:  # spaces also find the numbers in titles and slips
        marked = max(present[: present.index(" ")], key=merit, default=" ")
        best = marked if merit(marked)[1] and 2 * merit(marked)[0] > merit(" ")[0] else best
    if best == "," and _commas_are_decimal(reading, lines):
        return " "
    return best


def _commas_are_decimal(reading: Reading, lines: list[Line]) -> bool:
    """`pear 0,5` has a decimal comma, `room 1,5` over `room 2,3` has not, and others may have."""
    lines = ends(list(dropwhile(lambda line: not re.search(r"[\d,]", line[1]), lines)))
    found = [re.fullmatch(r"([^,]*[^\d\s,]) +(\d+)(,\d+)? *%? *", text) for _, text in lines]
    rows = [row for row in found if row]
    if reading.decimal or len(rows) < len(lines) or len({row[1] for row in rows}) < len(rows):
        return False
    if all(row[2] == "0" for row in rows) or not all(row[3] for row in rows):
        return True
    numeral = rows[0][2] + rows[0][3]
    raise reading.error(
        Row(lines[0][0], [numeral]),
        0,
        f"the comma in {quoted(numeral)} is ambiguous: it may end a label, or be in a number",
        "pass --decimal comma, or --decimal point if commas separate the columns",
    )


def split(reading: Reading, lines: list[Line]) -> list[Row]:
    separator = reading.separator
    if separator == " " or len(separator) > 1 or '"' not in reading.source.text:
        return [Row(number, _cells(text, separator)) for number, text in lines]
    # A quoted cell may run over several lines.
    texts = (text.strip(" ") + "\n" for _, text in lines)
    reader = csv.reader(texts, delimiter=separator, skipinitialspace=True)
    rows, start = [], 0
    try:
        for cells in reader:
            if reader.line_num > start + 1 and not _closes_quotes(lines[start : reader.line_num]):
                raise csv.Error
            rows.append(Row(lines[start][0], [cell.strip() for cell in cells]))
            start = reader.line_num
    except csv.Error:
        message = "a quotation mark on this line is not closed, or a cell is too long"
        raise reading.error(Row(lines[start][0], ['"']), 0, message) from None
    return rows


def _closes_quotes(lines: list[Line]) -> bool:
    """Whether a record's quotes pair up, and its last line does not open a cell of its own."""
    last = lines[-1][1].lstrip()
    return sum(text.count('"') for _, text in lines) % 2 == 0 and not re.match(r'"\w', last)


def _cells(text: str, separator: str) -> list[str]:
    if separator == " ":
        return [inside or word for inside, word in _WORD.findall(text)]
    if '"' not in text:
        return [cell.strip() for cell in text.split(separator)]
    if len(separator) > 1:
        return [cell.strip().strip('"') for cell in text.split(separator)]
    return [c.strip() for c in next(csv.reader([text], delimiter=separator, skipinitialspace=True))]


def join_words(rows: list[Row]) -> list[Row]:
    """Rows cut at every space, with each label of several words made one cell again."""
    sample = (row.cells for row in ends(rows))
    labelled = [cells for cells in sample if len(set(map(is_numeral, cells))) == 2]
    if not labelled:
        return rows
    before = _usual([_numerals_at_start(cells) for cells in labelled])
    after = _usual([_numerals_at_start(cells[::-1]) for cells in labelled])
    joined = []
    for line, cells in rows:
        end = len(cells) - after
        if end > before:
            cells = [*cells[:before], " ".join(cells[before:end]), *cells[end:]]
        joined.append(Row(line, cells))
    return joined


def _numerals_at_start(cells: list[str]) -> int:
    return next(at for at, cell in enumerate(cells) if not is_numeral(cell))


def _usual(counts: list[int]) -> int:
    """The number of columns that most rows have: the rest have more in their labels, or a slip."""
    seen = 0
    for count, rows in sorted(Counter(counts).items(), reverse=True):
        seen += rows
        if seen * 3 >= len(counts) * 2:
            return count
    return 0
