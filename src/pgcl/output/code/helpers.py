"""Copies into generated Python the helpers that it uses."""

from __future__ import annotations

import ast
from functools import cache
from importlib.resources import files

_IMPORTS = {
    "fractions": ["Fraction"],
    "itertools": ["accumulate", "combinations", "count", "product"],
    "math": ["ceil", "floor", "inf"],
}


class _WithoutTypes(ast.NodeTransformer):
    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.returns = None
        return self.generic_visit(node)

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        node.bases = [
            base.value if isinstance(base, ast.Subscript) else base for base in node.bases
        ]
        return self.generic_visit(node)

    def visit_arg(self, node: ast.arg) -> ast.AST:
        return ast.arg(node.arg)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        return node.value and ast.copy_location(ast.Assign([node.target], node.value), node)


@cache
def _helpers() -> dict[str, ast.AST]:
    source = files("pgcl.output.code").joinpath("runtime.py").read_text(encoding="utf-8")
    return {
        node.name: _WithoutTypes().visit(node)
        for node in ast.parse(source).body
        if isinstance(node, ast.FunctionDef | ast.ClassDef)
    }


def helper_names() -> set[str]:
    return {*_helpers(), *(name for names in _IMPORTS.values() for name in names)}


def imports_and_helpers(code: str) -> tuple[str, list[str]]:
    """The import lines and the definitions that the code needs. `Fault` and `Abort` always come."""
    helpers, used = _helpers(), {"Fault", "Abort"}
    pending: list[ast.AST] = [ast.parse(code)]
    while pending:
        names = {node.id for node in ast.walk(pending.pop()) if isinstance(node, ast.Name)}
        pending += [helpers[name] for name in names - used if name in helpers]
        used |= names
    wanted = {module: [n for n in names if n in used] for module, names in _IMPORTS.items()}
    lines = [
        f"from {module} import {', '.join(names)}" for module, names in wanted.items() if names
    ]
    return "\n".join(lines), [ast.unparse(node) for name, node in helpers.items() if name in used]
