"""From text to the core tree. Every function here raises InputError for bad input."""

from __future__ import annotations

from typing import Literal

from pgcl.syntax.claims import Unit
from pgcl.syntax.diagnostics import Source
from pgcl.syntax.limits import make_room
from pgcl.syntax.lowering.declarations import Declarations
from pgcl.syntax.lowering.expressions import Expressions
from pgcl.syntax.lowering.scope import Scope
from pgcl.syntax.lowering.statements import Statements
from pgcl.syntax.native.parse import parse
from pgcl.syntax.source import from_text, tidy
from pgcl.syntax.tree import BOOL, REAL, Expr, Type


def read_unit(source: Source) -> Unit:
    make_room()
    return Declarations(Statements(Expressions(Scope(source)))).lower(parse(source))


def parse_unit(text: str, path: str = "<text>") -> Unit:
    return read_unit(from_text(text, path))


def parse_expression(
    unit: Unit,
    text: str,
    path: str = "<expression>",
    expect: Literal["number", "condition"] | Type | None = None,
) -> Expr:
    """An expression over the unit's names. Errors call the text `path`."""
    make_room()
    source = Source(path, tidy(text))
    typer = Expressions(Scope.of(unit, source))
    node = parse(source, "expression").children[0]
    kind = (REAL if expect == "number" else BOOL) if isinstance(expect, str) else expect
    expr = typer.typed(node, kind, "this value") if kind else typer.value(node)
    Declarations(Statements(typer)).measure(expr, node.span)
    if typer.scope.errors:
        raise typer.scope.failure()
    return expr
