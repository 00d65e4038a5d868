"""A part of an assertion as linear comparisons, and what a prefix of a schedule settles of it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from tickproof.model.properties import (
    And,
    Before,
    Comparison,
    DataPath,
    Implies,
    Not,
    Property,
    Reference,
    Term,
)


class Point(NamedTuple):
    slot: int  # into Claim.references
    edge: Literal["start", "end", "release"]


Terms = tuple[tuple[int, Point], ...]  # each point with its factor
EDGES: tuple[Literal["start", "end"], ...] = ("start", "end")
PREFIX_END = Point(-1, "end")


@dataclass(frozen=True, slots=True)
class AtMost:
    """The sum of each factor times its point is at most `limit`."""

    terms: Terms
    limit: int


@dataclass(frozen=True, slots=True)
class All:
    operands: tuple[Formula, ...]


@dataclass(frozen=True, slots=True)
class Some:
    operands: tuple[Formula, ...]


Formula = AtMost | All | Some
NEVER = Some(())


class Claim:
    def __init__(self, part: Property) -> None:
        self._slots: dict[Reference, int] = {}
        self.holds = self._translate(part)
        self.broken = negate(self.holds)
        self.references = tuple(self._slots)
        # The sum whose least and greatest value are worth showing.
        self.measure = self._terms(part.terms) if isinstance(part, Comparison) else None

    def _terms(self, terms: tuple[Term, ...]) -> Terms:
        return tuple(
            (term.factor, Point(self._slots.setdefault(term.reference, len(self._slots)), term.edge))
            for term in terms
        )

    def _translate(self, part: Property) -> Formula:
        if isinstance(part, Before):
            return AtMost(self._terms((Term(1, "end", part.first), Term(-1, "start", part.second))), 0)
        if isinstance(part, Comparison):
            terms = self._terms(part.terms)
            at_most, below = AtMost(terms, part.constant), AtMost(terms, part.constant - 1)
            by_operator: dict[str, Formula] = {
                "<=": at_most,
                "<": below,
                ">": negate(at_most),
                ">=": negate(below),
                "==": All((at_most, negate(below))),
                "!=": Some((below, negate(at_most))),
            }
            return by_operator[part.operator]
        if isinstance(part, Not):
            return negate(self._translate(part.operand))
        if isinstance(part, Implies):
            return Some((negate(self._translate(part.premise)), self._translate(part.conclusion)))
        assert not isinstance(part, DataPath), "a chain names no instances"
        operands = tuple(self._translate(operand) for operand in part.operands)
        return All(operands) if isinstance(part, And) else Some(operands)


def negate(formula: Formula) -> Formula:
    if isinstance(formula, AtMost):
        return AtMost(tuple((-factor, point) for factor, point in formula.terms), -formula.limit - 1)
    operands = tuple(negate(operand) for operand in formula.operands)
    return Some(operands) if isinstance(formula, All) else All(operands)


def atoms(formula: Formula) -> Iterator[AtMost]:
    if isinstance(formula, AtMost):
        yield formula
    else:
        for operand in formula.operands:
            yield from atoms(operand)


def settled(formula: Formula, pending: Mapping[int, int]) -> Formula:
    """When `formula` is true whatever comes after the prefix.

    `pending` gives the least duration of each slot still to come, which starts at PREFIX_END or later.
    """
    if not isinstance(formula, AtMost):
        return type(formula)(tuple(settled(operand, pending) for operand in formula.operands))
    terms = []
    limit = formula.limit
    for factor, point in formula.terms:
        if point.slot not in pending:
            terms.append((factor, point))
        elif factor > 0 or (factor and point.edge == "release"):  # a release may lie in the past
            return NEVER
        else:
            terms.append((factor, PREFIX_END))
            limit -= factor * pending[point.slot] if point.edge == "end" else 0
    return AtMost(tuple(terms), limit)


def evaluate(formula: Formula, times: Mapping[Point, int]) -> bool:
    if isinstance(formula, AtMost):
        return sum(factor * times[point] for factor, point in formula.terms) <= formula.limit
    results = (evaluate(operand, times) for operand in formula.operands)
    return all(results) if isinstance(formula, All) else any(results)
