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
    factor: int
    edge: Literal["start", "end"]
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


Property = Comparison | Before | Not | And | Or | Implies


@dataclass(frozen=True, slots=True)
class Assertion:
    """`parts` are the links of its outermost chains and `&&`s. Each is bound and checked on its own."""

    name: str | None
    parts: tuple[Property, ...]


def references_in(part: Property) -> Iterator[Reference]:
    match part:
        case Comparison(terms):
            yield from (term.reference for term in terms)
        case Before(first, second):
            yield from (first, second)
        case Not(operand):
            yield from references_in(operand)
        case And(operands) | Or(operands):
            for operand in operands:
                yield from references_in(operand)
        case Implies(premise, conclusion):
            yield from (*references_in(premise), *references_in(conclusion))
