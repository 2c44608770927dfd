"""Tells a weight file's layout from its text."""

from __future__ import annotations

import json
import re

from pgcl.sampling.files.bare import read_bare, weigh_cells
from pgcl.sampling.files.from_json import read_json
from pgcl.sampling.files.reading import Reading, Row, WeightFile, is_numeral
from pgcl.sampling.files.splitting import content_lines, find_separator, join_words, split
from pgcl.sampling.files.table import read_table
from pgcl.sampling.numerals import BadNumber, quoted, read_number
from pgcl.syntax.diagnostics import InputError, Source
from pgcl.syntax.source import decode, from_text, read_bytes

MAX_BYTES = 100_000_000

_NOT_DATA = re.compile(r"^ *(```\w* *|// .*)$", re.MULTILINE)  # a pasted fence, or a comment
_COUNTED = re.compile(r"( *\d+)(?: (.*))?")
_COUNT_WIDTHS = ({7}, {4})  # of `uniq -c`, in GNU and in BSD


def read_file(
    path: str, column: str | None = None, decimal: str | None = None, encoding: str | None = None
) -> WeightFile:
    """Reads a file, or standard input for `-`. Raises InputError."""
    name, data = read_bytes(path, MAX_BYTES)
    if encoding is not None and len(data) <= MAX_BYTES:
        return read_weights(_decode_as(encoding, data, name), column, decimal)
    source = decode(data, name, MAX_BYTES)
    found = read_weights(source, column, decimal)
    foreign = next((label for label in found.labels or () if not label.isascii()), None)
    if foreign and not _is_unicode(data):
        before = source.text[: max(source.text.find(foreign), 0)].split("\n")
        line, start = len(before), len(before[-1]) + 1
        message = "the file is not in Unicode, and is read as Windows-1252"
        advice = "if this label looks wrong, name the encoding, as in --encoding cp1251"
        span = (line, start, line, start + len(foreign))
        found.warnings.append(source.diagnostic(span, message, advice))
    return found


def _is_unicode(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return b"\0" in data  # UTF-16 or UTF-32
    return True


def _decode_as(encoding: str, data: bytes, name: str) -> Source:
    try:
        return from_text(data.decode(encoding), name, MAX_BYTES)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise Source(name, "").error((line, 1, line, 2), f"this is not valid {encoding}") from None


def read_weights(
    source: Source, column: str | None = None, decimal: str | None = None
) -> WeightFile:
    """`column` names the weights' column, and `decimal` is "." or ",". Raises InputError."""
    source = Source(source.path, _NOT_DATA.sub("", source.text))
    reading = Reading(source, column, decimal)
    text = source.text.strip()
    if text[:1] not in ("[", "{"):
        return _read_text(reading)
    try:
        return read_json(reading)
    except json.JSONDecodeError as error:
        place = (error.lineno, error.colno, error.lineno, error.colno + 1)
        cause = error.msg[0].lower() + error.msg[1:].removesuffix(" at").removesuffix(" starting")
        broken = source.error(place, f"this is not valid JSON: {cause}")
    if re.fullmatch(r"\[[^\[\]{}\"']*\]", text):  # a list as NumPy prints it, or with 1/3 in it
        lines = enumerate(re.sub(r"[\[\],;]", " ", source.text).split("\n"), 1)
        reading.refuse_column()
        return weigh_cells(reading, [Row(number, line.split()) for number, line in lines])
    if re.match(r"\[[^\[\]{}\",\n]*\]|\{[^\[\]{}\":\n]*\}|.[,;\t]", text):  # only a label
        return _read_text(reading)
    raise broken


def _read_text(reading: Reading) -> WeightFile:
    if (counted := _read_counted(reading)) is not None:
        return counted
    lines = content_lines(reading)
    reading.separator = find_separator(reading, lines)
    rows = [row for row in split(reading, lines) if any(row.cells)]
    if not rows:
        raise InputError.about(reading.source.path, "there are no weights")
    if (bare := read_bare(reading, lines, rows)) is not None:
        return bare
    return read_table(reading, join_words(rows) if reading.separator == " " else rows)


def _read_counted(reading: Reading) -> WeightFile | None:
    """The output of `uniq -c`. Its labels may be anything, numbers included."""
    rows, widths = [], set()
    for number, text in enumerate(reading.source.lines, 1):
        if found := _COUNTED.fullmatch(text):
            rows.append(Row(number, [found[1].strip(), found[2] or ""]))
            widths |= {len(found[1])} if text[0] == " " else set()
        elif text.strip():
            return None
    labels = [row.cells[1].rstrip() for row in rows]
    aligned = all(all(map(is_numeral, label.split())) for label in labels) and any(
        label[:1] in ("", " ") for label in labels[1:]
    )
    if widths not in _COUNT_WIDTHS or aligned or not any(labels) or reading.column is not None:
        return None
    return reading.weigh(
        [row.cells[0] for row in rows], lambda at: reading.span(rows[at], 0), labels
    )


def read_appendix(source: Source) -> tuple[int, WeightFile]:
    """The input of the program in the paper's appendix: the number of runs, then the weights."""
    reading = Reading(source)
    lines = content_lines(reading)
    rows = [Row(number, text.split()) for number, text in lines] or [Row(1, [""])]
    first = rows[0]
    advice = "give the number of runs on the first line, and the weights below; or pass --file -"
    try:
        runs = read_number(first.cells[0])
    except BadNumber:
        runs = None
    if runs is None or runs < 1 or runs != int(runs):
        raise reading.error(first, 0, f"{quoted(first.cells[0])} is not a number of runs", advice)
    if len(first.cells) > 1:
        reading.warn(reading.span(first, 0), "this is read as the number of runs", advice)
    elif len(rows) == 1:
        raise reading.error(first, 1, "there are no weights after the number of runs", advice)
    places = [(row, column) for row in rows for column in range(len(row.cells))][1:]
    numerals = [row.cells[column] for row, column in places]
    return int(runs), reading.weigh(numerals, lambda at: reading.span(*places[at]), None)
