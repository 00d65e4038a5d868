"""Timing properties."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, slots=True)
class Index:
    """`scale * name + offset`. A constant has no name and scale 0.

    An index that the text leaves out gets the name "#1" for the outermost loop, "#2" for the next.
    """

    name: str | None
    scale: int
    offset: int


@dataclass(frozen=True, slots=True)
class Reference:
    """Names instances of a timed statement, a `sleep` or a `sleep_until`."""

    statement: int
    thread: Index  # into Program.threads; a family's threads are consecutive there
    iteration: tuple[Index, ...]  # one for each loop around the statement, outermost first


@dataclass(frozen=True, slots=True)
class Term:
    """`release(a)` names the `every` around `a`, and comes with a term for `a` whose factor is 0."""

    factor: int
    edge: Literal["start", "end", "release"]
    reference: Reference


@dataclass(frozen=True, slots=True)
class Comparison:
    """The sum of `terms` against `constant`. Terms never cancel: each names an instance that must exist."""

    terms: tuple[Term, ...]
    operator: str  # < <= == != >= >
    constant: int


@dataclass(frozen=True, slots=True)
class Before:
    first: Reference
    second: Reference


@dataclass(frozen=True, slots=True)
class Not:
    operand: Property


@dataclass(frozen=True, slots=True)
class And:
    operands: tuple[Property, ...]


@dataclass(frozen=True, slots=True)
class Or:
    operands: tuple[Property, ...]


@dataclass(frozen=True, slots=True)
class Implies:
    premise: Property
    conclusion: Property


@dataclass(frozen=True, slots=True)
class DataPath:
    """`age(a, b, c) <= 20`. It is always a whole part of its assertion."""

    kind: Literal["age", "reaction"]
    statements: tuple[tuple[int, int], ...]  # each a thread and a timed statement's id; two or more
    operator: str  # as in a Comparison
    constant: int


Property = Comparison | Before | DataPath | Not | And | Or | Implies


@dataclass(frozen=True, slots=True)
class Assertion:
    """`parts` are the links of its outermost chains and `&&`s. Each is bound and checked on its own."""

    name: str | None
    parts: tuple[Property, ...]


def terms_in(part: Property) -> Iterator[Term]:
    match part:
        case Comparison(terms):
            yield from terms
        case Before(first, second):
            yield from (Term(1, "end", first), Term(-1, "start", second))
        case Not(operand):
            yield from terms_in(operand)
        case And(operands) | Or(operands):
            for operand in operands:
                yield from terms_in(operand)
        case Implies(premise, conclusion):
            yield from (*terms_in(premise), *terms_in(conclusion))
