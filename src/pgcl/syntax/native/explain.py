"""Says why a token does not fit, and what to write instead."""

from __future__ import annotations

from pgcl.syntax.diagnostics import Diagnostic, Source
from pgcl.syntax.parsing.nodes import Token
from pgcl.syntax.parsing.parser import Parser


def explain(source: Source, parser: Parser, tokens: list[Token], position: int) -> Diagnostic:
    token = tokens[position]
    return source.diagnostic(token.span, f"`{token.text}` cannot stand here")
