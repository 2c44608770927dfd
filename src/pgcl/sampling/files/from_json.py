"""Weights in JSON: a list, an object from labels to weights, pairs, records, or columns."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice
from typing import Any

from pgcl.sampling.files.reading import Reading, Row, Span, WeightFile, is_numeral
from pgcl.sampling.files.table import choose_columns
from pgcl.syntax.diagnostics import InputError

_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"|[\[{]|[^\s,:\]}]+')
_SPACE = re.compile(r"\s*")
_SHAPES = 'write [5, 2], {"apple": 5, "pear": 2} or [{"item": "apple", "weight": 5}, ...]'


@dataclass(slots=True)
class _Node:
    """A value, and which of the text's tokens begins it. Numbers stay as they were written."""

    token: int
    text: str = ""
    items: list[_Node] | None = None
    keys: list[_Node] | None = None


class _Members(list[tuple[str, Any]]):
    """An object's members, repeated keys included."""


class _JsonReading(Reading):
    """Its rows have tokens where a table's have lines."""

    def span(self, row: Row, column: int) -> Span:
        text = self.source.text
        token = next(islice(_TOKEN.finditer(text), row.line, None))
        line, start = text.count("\n", 0, token.start()) + 1, token.start()
        start -= text.rfind("\n", 0, start)
        return line, start, line, start + len(token[0])

    def at(self, node: _Node) -> Span:
        return self.span(Row(node.token, []), 0)

    def scalars(self, nodes: list[_Node]) -> list[str]:
        for node in nodes:
            if node.items is not None:
                raise self.source.error(self.at(node), "this is not a label or a weight", _SHAPES)
        return [node.text for node in nodes]

    def weigh_nodes(self, weights: list[_Node], labels: list[_Node] | None) -> WeightFile:
        numerals = [text.strip() for text in self.scalars(weights)]
        return self.weigh(
            numerals, lambda at: self.at(weights[at]), self.scalars(labels) if labels else None
        )


def read_json(plain: Reading) -> WeightFile:
    """Raises JSONDecodeError if the text is not JSON at all."""
    reading = _JsonReading(plain.source, plain.column, plain.decimal, ",")
    try:
        tokens = count()
        documents = [_numbered(each, tokens) for each in _documents(plain.source.text)]
    except RecursionError:
        raise InputError.about(plain.source.path, "this is nested too deeply", _SHAPES) from None
    return _read(reading, documents[0] if len(documents) == 1 else _Node(0, items=documents))


def _documents(text: str) -> Iterator[Any]:
    """One document, or one to a line."""
    decoder = json.JSONDecoder(
        parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_Members
    )
    at = 0
    while (space := _SPACE.match(text, at)) and space.end() < len(text):
        document, at = decoder.raw_decode(text, space.end())
        yield document


def _numbered(value: Any, tokens: Iterator[int]) -> _Node:
    token = next(tokens)
    if isinstance(value, _Members):
        flat = [_numbered(part, tokens) for member in value for part in member]
        return _Node(token, items=flat[1::2], keys=flat[::2])
    if isinstance(value, list):
        return _Node(token, items=[_numbered(item, tokens) for item in value])
    return _Node(token, value if isinstance(value, str) else json.dumps(value))


def _read(reading: _JsonReading, node: _Node) -> WeightFile:
    items = node.items or []
    nested = [at for at, item in enumerate(items) if item.items is not None]
    if not nested:
        reading.refuse_column()
        return reading.weigh_nodes(items, node.keys)
    if node.keys is None:
        return _read_rows(reading, items, None)
    if len(nested) == 1 and not any(is_numeral(item.text) for item in items):
        if reading.column == node.keys[nested[0]].text:
            reading.column = None
        return _read(reading, items[nested[0]])  # {"title": "...", "weights": ...}
    if all(item.keys is not None for item in items):
        return _read_rows(reading, items, node.keys)
    if len(nested) == 1 or any(items[at].keys is not None for at in nested):
        return reading.weigh_nodes(items, node.keys)  # which says what is out of place
    names = [node.keys[at].text for at in nested]
    columns = [items[at].items or [] for at in nested]
    for at, column in zip(nested, columns, strict=True):
        if len(column) != len(columns[0]) or not column:
            message = "the lists must be equally long, and not empty"
            raise reading.source.error(reading.at(items[at]), message)
    return _read_columns(reading, Row(node.token, names), columns)


def _read_rows(reading: _JsonReading, rows: list[_Node], labels: list[_Node] | None) -> WeightFile:
    first = rows[0]
    names = [key.text for key in first.keys or []]
    table = []
    for row in rows:
        cells = row.items or []
        if row.keys is not None:
            by_name = {key.text: cell for key, cell in zip(row.keys, cells, strict=True)}
            cells = [by_name[name] for name in names if name in by_name]
        if not cells or not len(cells) == len(row.items or []) == len(first.items or []):
            message = "this entry is empty, or has other parts than the first"
            raise reading.source.error(reading.at(row), message, _SHAPES)
        table.append(cells)
    columns = [list(column) for column in zip(*table, strict=True)]
    if labels:
        names, columns = ["", *names], [labels, *columns]
    return _read_columns(reading, Row(first.token, names) if names else None, columns)


def _read_columns(
    reading: _JsonReading, header: Row | None, columns: list[list[_Node]]
) -> WeightFile:
    texts = [[node.text for node in column] for column in columns]
    numeric = [
        at for at, column in enumerate(texts) if 2 * sum(map(is_numeral, column)) >= len(column)
    ]
    numeric = numeric or [len(columns) - 1]
    textual = [at for at in range(len(columns)) if at not in numeric]
    first = Row(columns[0][0].token, [column[0] for column in texts])
    weights, labels = choose_columns(reading, header, [first], numeric, textual)
    return reading.weigh_nodes(columns[weights], None if labels is None else columns[labels])
