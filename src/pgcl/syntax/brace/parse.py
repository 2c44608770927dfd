"""Parses the brace dialect."""

from __future__ import annotations

import re

from pgcl.syntax.diagnostics import Diagnostic, InputError, Source
from pgcl.syntax.limits import TOO_DEEP
from pgcl.syntax.parsing.nodes import Syntax, Token
from pgcl.syntax.parsing.parser import Parser
from pgcl.syntax.parsing.scan import NAME, NUMBER, STRAY, any_of, scan
from pgcl.syntax.parsing.tables import END, tables_for

_DECLARING = ("nat", "int", "real", "bool", "nparam", "rparam", "const")
_KEYWORDS = (*_DECLARING, "skip", "if", "else", "while", "loop", "tick", "not")
_SYMBOLS = {
    **{symbol: symbol for symbol in (":=", "||", *"()[]{},;:=<>+-*/^&≠≤≥∞")},
    **{"<=": "≤", ">=": "≥", "!=": "≠", "==": "=", "&&": "&", "!": "not", "%": "MOD", "–": "-"},
    "\\infty": "∞",
}
_KINDS = {**_SYMBOLS, **{word: word for word in _KEYWORDS}, "true": "TRUE", "false": "FALSE"}
_PATTERN = re.compile(
    rf"#.*|//.*|(?P<NAME>{NAME})|(?P<NUMBER>{NUMBER})|(?P<symbol>{any_of(_SYMBOLS)}|\\\w+|\S)"
)
_UNSUPPORTED = {
    "observe": "conditioning has no meaning in the calculus of wp",
    "query": "ask the question by --post and --pre",
    "fun": "write its body where it is called",
}


def parse(
    source: Source, start: str = "unit", text: str | None = None, line: int = 1, column: int = 1
) -> Syntax:
    """The parse tree of the source, or of a `text` that stands in it at this line and column."""
    tokens = scan(source.text if text is None else text, _PATTERN, _kind, line, column)
    parser = Parser(tables_for("brace"), start)
    choices = _left_branches(tokens)
    for position, token in enumerate(tokens):
        if position in choices and parser.accepts(";"):  # so it is not taken for an `else`
            parser.feed(Token(";", "", token.line, token.column, token.column))
        if token.kind in ("loop", "tick") and tokens[position + 1].kind != "(":
            token.kind = "NAME"
        if not parser.feed(token):
            raise InputError([_explain(source, parser, tokens, position)])
        if parser.too_deep:
            raise source.error(token.span, TOO_DEEP)
    return parser.stack[0]


def _left_branches(tokens: list[Token]) -> set[int]:
    """The positions of the blocks that a `[` follows."""
    found, opened = set(), []
    for position, token in enumerate(tokens):
        if token.kind == "{":
            opened.append(position)
        elif token.kind == "}" and opened:
            start = opened.pop()
            if tokens[position + 1].kind == "[":
                found.add(start)
    return found


def _kind(group: str, text: str) -> str:
    return _KINDS.get(text, STRAY if group == "symbol" else group)


def _explain(source: Source, parser: Parser, tokens: list[Token], position: int) -> Diagnostic:
    token, previous = tokens[position], tokens[max(position - 1, 0)]
    if previous.text in _UNSUPPORTED:
        message = f"`{previous.text}` is not supported"
        return source.diagnostic(previous.span, message, _UNSUPPORTED[previous.text])
    if token.text in ("?", "!") and position + 1 < len(tokens) and not parser.accepts("NUMBER"):
        query = token.text + tokens[position + 1].text
        if tokens[position + 1].kind == "NAME" and token.touches(tokens[position + 1]):
            message = f"the query `{query}` is not supported"
            return source.diagnostic(token.span, message, _UNSUPPORTED["query"])
    closers = {"{": "}", "(": ")", "[": "]"}
    opening = next((part.first for part in reversed(parser.stack) if part.kind in closers), None)
    if opening and token.kind in (END, *closers.values()) and parser.accepts(closers[opening.kind]):
        message = f"the `{opening.kind}` on line {opening.line} is not closed"
        return source.diagnostic(token.span, message, f"add `{closers[opening.kind]}`")
    found = "the end of the text" if token.kind == END else f"`{token.text}`"
    message = f"expected {_expected(parser)}, but found {found}"
    return source.diagnostic(token.span, message, _advice(parser, previous, token))


def _expected(parser: Parser) -> str:
    options = {
        "while": "a statement",
        "NUMBER": "an expression",
        ":=": "`:=`",
        "NAME": "a name",
        **{kind: f"`{kind}`" for kind in ")]{(,:["},
    }
    return next((words for kind, words in options.items() if parser.accepts(kind)), "its end")


def _advice(parser: Parser, previous: Token, token: Token) -> str | None:
    if parser.accepts(":=") and token.kind == "=":
        return "an assignment is written `:=`"
    if token.kind in _DECLARING:
        return "declarations stand outside every block"
    if previous.text in ("and", "or") or token.text in ("and", "or", "∧", "∨", "|"):
        return "in the brace dialect, write `&` for and, and `||` for or"
    if previous.kind == "}" and parser.accepts("[") and not parser.accepts("while"):
        return "a block by itself is one side of a choice: `{A} [p] {B}`"
    if previous.text in ("claim", "var", "param", "program") or token.text in ("⊕", "⊓"):
        return "this file is in the brace dialect, which does not mix with the native language"
    return None
