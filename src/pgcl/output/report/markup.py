"""The templates' environment. Users' text reaches a page only through its escaping."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from pgcl.syntax.native import words

_TOKEN = re.compile(r"(?:--|//|#).*|\s+|\w+'?|:=|:∈|:\||\.\.|.", re.DOTALL)
_KEYWORDS = words.RESERVED | words.DECLARING | {"where", "observing", "given", "by", "of"}
_CHOICES = {"⊕", "⊓", "□", ":∈", ":|", "⊑"}


def tokens(line: str) -> list[str]:
    return _TOKEN.findall(line)


def _kind(token: str) -> str | None:
    lower = token.lower()
    if lower in _KEYWORDS or (token.isupper() and lower in words.CONTEXTUAL):
        return "keyword"
    if token.startswith(("--", "//", "#")):
        return "comment"
    return "choice" if token in _CHOICES else None


def _coloured(text: str) -> Iterator[Markup]:
    for line in text.splitlines(keepends=True):
        for token in tokens(line):
            kind = _kind(token)
            yield (
                Markup('<span class="{}">{}</span>').format(kind, token) if kind else escape(token)
            )


def highlighted(text: str) -> Markup:
    """Text in the language."""
    return Markup().join(_coloured(text))


def prose(text: str) -> Markup:
    """A message, whose backticks mark code."""
    pieces = enumerate(re.split(r"`([^`\n]*)`", text))
    return Markup().join(Markup("<code>{}</code>").format(p) if n % 2 else p for n, p in pieces)


def sentence(text: str) -> Markup:
    """A message as a sentence of its own. One that opens with a name keeps that name's case."""
    if re.match(
        r"(the|if|time|an?|it|its|by|every|no|there|this|from|in|at|with|neither) [^=∈:]", text
    ):
        text = text[0].upper() + text[1:]
    return prose(text if text.endswith((".", "?")) else text + ".")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(code=highlighted, prose=prose, sentence=sentence, counted=counted)
    return environment


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)
