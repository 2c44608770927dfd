"""Parses the native language, settling what only a token's context can settle."""

from __future__ import annotations

from pgcl.syntax.diagnostics import Diagnostic, InputError, Source
from pgcl.syntax.limits import MAX_ERRORS, TOO_DEEP
from pgcl.syntax.native.lexer import tokenise
from pgcl.syntax.native.words import CONTEXTUAL, DECLARING, RESERVED
from pgcl.syntax.parsing.nodes import Syntax, Token
from pgcl.syntax.parsing.parser import Parser
from pgcl.syntax.parsing.tables import END, tables_for

_INFIX = frozenset(
    [*"⊕⊓□→⊑⇒∨∧=≠<≤>≥∈∉+-*/^,;:", "..", "DIV", "MOD", ":=", ":∈", ":|"],
)
_CLAUSES = frozenset({"given", "observing", "by", "where", "witness"})
_AFTER_A_STATEMENTS_NAME = frozenset({":=", ":∈", ":|", ",", ";", "⊕", "⊓"})
_TOUCHING = {"(": "_CALL", "[": "_INDEX"}
_BRACKET_AFTER = {"tick": "(", "coupling": "(", "via": "(", "array": "["}


def parse(source: Source, start: str = "unit") -> Syntax:
    """The parse tree. After an error it reads on from the next declaration, to find more."""
    tokens = tokenise(source.text)
    errors: list[Diagnostic] = []
    begin: int | None = 0
    while begin is not None and len(errors) < MAX_ERRORS:
        parser = Parser(tables_for("native"), start)
        stuck = _run(parser, tokens, begin)
        if stuck is None:
            if errors:
                break
            return parser.stack[0]
        if parser.too_deep:
            errors.append(source.diagnostic(tokens[stuck].span, TOO_DEEP))
            break
        from pgcl.syntax.native.explain import explain

        errors.append(explain(source, parser, tokens, stuck))
        rest = range(max(stuck, begin + 1), len(tokens) if start == "unit" else 0)
        begin = next((i for i in rest if tokens[i].column == 1 and _declares(tokens, i)), None)
    raise InputError(errors)


def _run(parser: Parser, tokens: list[Token], begin: int) -> int | None:
    """Feeds the tokens, and gives the position of the first that does not fit."""
    previous = tokens[begin]
    position = begin
    while position < len(tokens):
        token = tokens[position]
        if token.line > previous.line and not _runs_on(parser, tokens, position):
            end = previous.end_column
            parser.feed(Token(";", "\n", previous.line, end, end))
        kind = token.kind
        if kind == "NAME":
            if token.text.lower() in CONTEXTUAL and _is_keyword(parser, tokens, position):
                token.kind = token.text.upper()
        elif kind in _TOUCHING:
            if previous.touches(token) and parser.accepts(_TOUCHING[kind]):
                token.kind = _TOUCHING[kind]
        elif kind == ":|" and not parser.accepts(kind) and parser.accepts(":"):
            # As in `{1:|s|/2}`: a colon, and then a bar.
            parser.feed(Token(":", ":", token.line, token.column, token.column + 1))
            token = Token("|", "|", token.line, token.column + 1, token.end_column)
        elif previous.kind in ("CLAIM", "LEMMA", "DERIVATION") and token.text.lower() in RESERVED:
            token.kind = "NAME"
        repeated = kind == ";" == previous.kind
        if not repeated and (not parser.feed(token) or parser.too_deep):
            return position
        previous = token
        position += 1
    return None


def _runs_on(parser: Parser, tokens: list[Token], position: int) -> bool:
    """Whether the line that starts with this token continues the one before."""
    token = tokens[position]
    if token.kind in _INFIX or not parser.accepts(";"):
        return True
    if token.kind != "NAME" or token.text.lower() not in _CLAUSES:
        return False
    following = tokens[position + 1]
    indexed = following.kind == "[" and token.touches(following)
    if indexed or following.kind in _AFTER_A_STATEMENTS_NAME:
        return False
    if token.text.lower() == "witness" and (following.line > token.line or following.kind == END):
        return False
    return parser.accepts(token.text.upper())


def _is_keyword(parser: Parser, tokens: list[Token], position: int) -> bool:
    token, following = tokens[position], tokens[position + 1]
    word = token.text.lower()
    if word in DECLARING and token.column == 1 and _declares(tokens, position):
        return True
    if not parser.accepts(word.upper()):
        return False
    if not parser.accepts("NAME"):
        return True
    if word in _BRACKET_AFTER:
        return following.kind == _BRACKET_AFTER[word]
    if following.kind in ("NAME", "NUMBER") or word in DECLARING and following.text.isalpha():
        return following.line == token.line
    return word not in DECLARING and following.kind not in ("=", "⊑")


def _declares(tokens: list[Token], position: int) -> bool:
    token = tokens[position]
    if token.text.lower() not in DECLARING:
        return False
    following = tokens[position + 1]
    is_name = following.kind == "NAME" and following.text.lower() not in CONTEXTUAL
    return is_name and following.line == token.line
