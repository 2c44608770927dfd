"""Cuts text into tokens, with the patterns that both dialects share."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable

from pgcl.syntax.parsing.nodes import Token
from pgcl.syntax.parsing.tables import END

STRAY = "STRAY"
"""The kind of a token that has no place in any rule."""

_FRACTIONS = "¼-¾⅐-⅞"
_NOT_LETTERS = _FRACTIONS + "²³¹⁰-⁹"  # Python counts these as word characters
NAME = rf"[^\W\d{_NOT_LETTERS}](?:[^\W{_NOT_LETTERS}]|[\u0300-\u0337])*"
NUMBER = rf"[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?|[{_FRACTIONS}]"


def any_of(symbols: Iterable[str]) -> str:
    return "|".join(map(re.escape, sorted(symbols, key=len, reverse=True)))


def scan(
    text: str,
    pattern: re.Pattern[str],
    kind_of: Callable[[str, str], str],
    line: int = 1,
    column: int = 1,
) -> list[Token]:
    """The tokens of a text that starts at this place, and then an END token.

    `kind_of` is given the name of the pattern's group and its text. Unnamed groups are skipped.
    """
    tokens = []
    kinds: dict[str, str] = {}
    end = line, column
    for number, content in enumerate(text.split("\n"), line):
        for match in pattern.finditer(content):
            if group := match.lastgroup:
                word = match[0] if match[0].isascii() else unicodedata.normalize("NFC", match[0])
                kind = kinds.get(word) or kinds.setdefault(word, kind_of(group, word))
                end = number, column + match.end()
                tokens.append(Token(kind, word, number, column + match.start(), end[1]))
        column = 1
    tokens.append(Token(END, "", *end, end[1] + 1))
    return tokens
