"""A grammar's LALR tables: built by lark once, then read from the user's cache.

The cache holds JSON, so reading it runs no code, and a start from it does not import lark.
A cache that is missing, damaged, unwritable or somebody else's costs only time.
"""

from __future__ import annotations

import contextlib
import json
import os
import zlib
from functools import cache
from typing import Any, NamedTuple

END = "$END"
_FORMAT = 1


class Rule(NamedTuple):
    symbol: str
    length: int
    label: str
    """The kind of the node that it makes; empty when its children go to its parent."""
    kept: list[int]
    """The positions that become children."""
    collapses: bool
    """Whether a single child stands for the whole."""


class Tables(NamedTuple):
    actions: list[dict[str, int]]
    """For each state and symbol: the next state, or `~n` to reduce by rule n."""
    rules: list[Rule]
    starts: dict[str, list[int]]
    """For each start symbol: the first state and the last."""


@cache
def tables_for(dialect: str) -> Tables:
    """The tables of `<dialect>/grammar.lark`."""
    grammar = grammar_of(dialect)
    key = f"{_FORMAT}-{len(grammar)}-{zlib.crc32(grammar.encode()):08x}"
    path = os.path.join(_cache_folder(), f"{dialect}-{key}.json")
    data = _read(path)
    if data is None:
        data = _build(grammar)
        _write(path, data)
    return Tables(data["actions"], [Rule(*rule) for rule in data["rules"]], data["starts"])


def grammar_of(dialect: str) -> str:
    syntax = os.path.dirname(os.path.dirname(__file__))
    with open(os.path.join(syntax, dialect, "grammar.lark"), encoding="utf-8") as file:
        return file.read()


def _build(grammar: str) -> dict[str, Any]:
    from lark import Lark
    from lark.parsers.lalr_analysis import Shift

    lark = Lark(grammar, parser="lalr", lexer="basic", start=["unit", "expression"])
    table: Any = lark.parse_interactive("", "unit").parser_state.parse_conf.parse_table
    # A token's kind is its text in the grammar, not the name that lark makes up for it.
    kinds = {terminal.name: terminal.pattern.value for terminal in lark.terminals}
    numbers = {rule: number for number, rule in enumerate(lark.rules)}
    actions = [
        {
            kinds.get(symbol, str(symbol)): target if action is Shift else ~numbers[target]
            for symbol, (action, target) in table.states[state].items()
        }
        for state in range(len(table.states))
    ]
    starts = {name: [state, table.end_states[name]] for name, state in table.start_states.items()}
    return {"actions": actions, "rules": [_rule(rule) for rule in lark.rules], "starts": starts}


def _rule(rule: Any) -> Rule:
    name = str(rule.origin.name)
    kept = [
        position
        for position, symbol in enumerate(rule.expansion)
        if rule.options.keep_all_tokens or not (symbol.is_term and symbol.filter_out)
    ]
    label = "" if name.startswith("_") else str(rule.alias or name)
    return Rule(name, len(rule.expansion), label, kept, rule.options.expand1 and not rule.alias)


def _cache_folder() -> str:
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or ""
    return os.path.join(base if os.path.isabs(base) else os.path.expanduser("~/.cache"), "pgcl")


def _read(path: str) -> dict[str, Any] | None:
    if not os.path.isabs(path):  # the user has no home
        return None
    try:
        with open(path, "rb") as file:
            status = os.fstat(file.fileno())
            if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022):
                return None
            checksum, body = json.loads(file.readline()), file.read()
        data: dict[str, Any] | None = json.loads(body) if checksum == zlib.crc32(body) else None
    except (OSError, ValueError):
        return None
    return data


def _write(path: str, data: dict[str, Any]) -> None:
    import tempfile

    if not os.path.isabs(path):
        return
    body = json.dumps(data, separators=(",", ":")).encode()
    with contextlib.suppress(OSError):
        os.makedirs(os.path.dirname(path), mode=0o700, exist_ok=True)
        handle, draft = tempfile.mkstemp(dir=os.path.dirname(path))
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(b"%d\n%s" % (zlib.crc32(body), body))
            os.replace(draft, path)
        except OSError:
            os.unlink(draft)
