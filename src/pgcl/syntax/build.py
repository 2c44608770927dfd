"""Constructors that work out an expression's type. They expect operands that fit."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from functools import reduce

from pgcl.syntax.tree import (
    BOOL,
    INT,
    NOWHERE,
    REAL,
    ArrayType,
    Binder,
    BinderKind,
    Bound,
    DistType,
    Expr,
    Number,
    NumberType,
    Op,
    Operator,
    Seq,
    SetType,
    Skip,
    Span,
    Stmt,
    Truth,
    Type,
)

TRUE = Truth(True)
FALSE = Truth(False)
ZERO = Number(Fraction(0))
ONE = Number(Fraction(1))
NAT = NumberType(integral=True, low=ZERO)
PROB = NumberType(integral=False, low=ZERO, high=ONE)

_BOOLEAN = frozenset({"not", "and", "or", "implies", "=", "!=", "<", "<=", ">", ">=", "in"})


def number(value: int | Fraction, span: Span = NOWHERE) -> Number:
    return Number(Fraction(value), span=span)


def shape(kind: Type) -> Type:
    """The type without its bounds."""
    match kind:
        case NumberType():
            return INT if kind.integral else REAL
        case ArrayType():
            return ArrayType(None, None, shape(kind.element))
        case SetType() | DistType():
            return type(kind)(shape(kind.element))
    return kind


def join(kinds: Iterable[Type]) -> Type:
    """The shape that holds values of all these types; `int` when there are none."""
    shapes = [shape(kind) for kind in kinds]
    first = shapes[0] if shapes else INT
    match first:
        case NumberType():
            return INT if all(kind == INT for kind in shapes) else REAL
        case ArrayType():
            return ArrayType(None, None, join(map(element_of, shapes)))
        case SetType() | DistType():
            return type(first)(join(map(element_of, shapes)))
    return first


def element_of(kind: Type) -> Type:
    if not isinstance(kind, ArrayType | SetType | DistType):
        raise TypeError(f"{kind} has no elements")
    return kind.element


def op(operator: Operator, *args: Expr, span: Span = NOWHERE) -> Op:
    return Op(operator, args, _result(operator, args), span=span)


def _result(operator: Operator, args: tuple[Expr, ...]) -> Type:
    if operator in _BOOLEAN:
        return BOOL
    kinds = [arg.type for arg in args]
    match operator:
        case "neg" | "+" | "-" | "*" | "/" if any(isinstance(kind, DistType) for kind in kinds):
            return join(kind for kind in kinds if isinstance(kind, DistType))
        case "/" | "infinity" | "mass":
            return REAL
        case "iverson" | "size" | "div":
            return INT
        case "^":
            return INT if shape(kinds[0]) == INT and _is_natural(args[1]) else REAL
        case "ite":
            return join(kinds[1:])
        case "array":
            return ArrayType(None, None, join(kinds[1:]))
        case "index":
            return shape(element_of(kinds[0]))
        case "update":
            return ArrayType(None, None, join([element_of(kinds[0]), kinds[2]]))
        case "set":
            return SetType(join(kinds))
        case "range":
            return SetType(INT)
        case "dist":
            return DistType(join(kinds[::2]))
        case "uniform":
            return DistType(shape(element_of(kinds[0])))
        case "support":
            return SetType(shape(element_of(kinds[0])))
    return join(kinds)


def _is_natural(exponent: Expr) -> bool:
    if isinstance(exponent, Number):
        return exponent.value >= 0
    kind = exponent.type
    return isinstance(kind, NumberType) and isinstance(kind.low, Number) and kind.low.value >= 0


def binder(
    kind: BinderKind, variable: Bound, domain: Expr, body: Expr, span: Span = NOWHERE
) -> Binder:
    """The variable's type is `shape(element_of(domain.type))`. An array's domain is a range."""
    results: dict[BinderKind, Type] = {
        "forall": BOOL,
        "exists": BOOL,
        "sum": shape(body.type),
        "set": SetType(variable.type),
        "array": ArrayType(None, None, shape(body.type)),
        "dist": DistType(variable.type),
    }
    return Binder(kind, variable, domain, body, results[kind], span=span)


def conjunction(conditions: Iterable[Expr]) -> Expr:
    needed = [condition for condition in conditions if condition != TRUE]
    return reduce(lambda left, right: op("and", left, right), needed) if needed else TRUE


def seq(statements: Iterable[Stmt], span: Span = NOWHERE) -> Stmt:
    parts: list[Stmt] = []
    for statement in statements:
        parts.extend(statement.parts if isinstance(statement, Seq) else [statement])
    if len(parts) > 1:
        return Seq(tuple(parts), span=span)
    return parts[0] if parts else Skip(span=span)
