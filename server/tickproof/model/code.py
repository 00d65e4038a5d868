"""What a timed statement computes. Constants are folded, and `j[2]` is a variable named "j[2]"."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Variable:
    name: str


@dataclass(frozen=True, slots=True)
class Unary:
    operator: str  # - ! ~
    operand: Expression


@dataclass(frozen=True, slots=True)
class Chain:
    """Binary operators applied from left to right. It is flat so that a long sum is not a deep tree."""

    first: Expression
    rest: tuple[tuple[str, Expression], ...]  # + - * / % < <= == != >= > && || & | ^ << >>


@dataclass(frozen=True, slots=True)
class Conditional:
    condition: Expression
    then: Expression
    otherwise: Expression


@dataclass(frozen=True, slots=True)
class Call:
    """Opaque: evaluates `arguments`, gives each of `outputs` (the `&y`) any value, and returns any value."""

    function: str
    arguments: tuple[Expression, ...]
    outputs: tuple[str, ...]


# A Call's function, where it stands for a value that is not followed, such as that of a cast.
UNKNOWN = ""
# Two more, which a Program never holds.
UNKNOWN_FLOAT = "."  # it need not be an integer
UNKNOWN_ELEMENT = "["  # its arguments are a variable such as "buf[…]", and the indexes

Expression = int | Variable | Unary | Chain | Conditional | Call


@dataclass(frozen=True, slots=True)
class Assign:
    """`x += e` and `x++` are spelled out as `x = x + e` and `x = x + 1`."""

    variable: str
    value: Expression


@dataclass(frozen=True, slots=True)
class PlainIf:
    condition: Expression
    then: tuple[Code, ...]
    otherwise: tuple[Code, ...]


Code = Assign | Call | PlainIf
