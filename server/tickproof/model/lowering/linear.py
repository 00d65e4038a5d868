"""Sums of unknowns with constant factors: both an index such as `2*k + 1` and a side of a comparison."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from tickproof.model.lowering.constants import Constants
from tickproof.syntax import tree
from tickproof.syntax.tree import Token, span_of

T = TypeVar("T")


class Sum(NamedTuple, Generic[T]):
    terms: list[tuple[int, T]]
    constant: int


class SumLowering(Generic[T]):
    """`is_unknown` picks out the operands that are not constants, and `unknown` lowers one, or gives None."""

    def __init__(
        self,
        constants: Constants,
        is_unknown: Callable[[tree.Expression], bool],
        unknown: Callable[[tree.Expression], T | None],
        rule: str,
    ) -> None:
        self._constants = constants
        self._is_unknown = is_unknown
        self._unknown = unknown
        self._rule = rule

    def lower(self, node: tree.Expression) -> Sum[T] | None:
        node = tree.ungrouped(node)
        if self._is_unknown(node):
            unknown = self._unknown(node)
            return None if unknown is None else Sum([(1, unknown)], 0)
        if not self._varies(node):
            value = self._constants.evaluate(node)
            return None if value is None else Sum([], value)
        if isinstance(node, tree.Prefixed) and node.operator.text in "+-":
            inner = self.lower(node.operand)
            return negated(inner) if inner and node.operator.text == "-" else inner
        parts = [self.lower(part) for part in tree.parts_of(node)]
        known = [part for part in parts if part]
        if len(known) < len(parts):
            return None
        if isinstance(node, tree.Operation) and node.operators[0].text in ("+", "-"):
            signed = [known[0]]
            signed += [
                negated(part) if sign.text == "-" else part
                for sign, part in zip(node.operators, known[1:], strict=True)
            ]
            return Sum(
                [term for part in signed for term in part.terms], sum(part.constant for part in signed)
            )
        if isinstance(node, tree.Operation) and node.operators[0].text in ("*", "/", "%"):
            return self._product(node, known)
        return self._not_linear(node)

    def _varies(self, node: tree.Expression) -> bool:
        return self._is_unknown(node) or any(map(self._varies, tree.parts_of(node)))

    def _product(self, node: tree.Operation, parts: list[Sum[T]]) -> Sum[T] | None:
        varying = parts[0] if parts[0].terms else None
        factor: int | None = 1 if varying else parts[0].constant
        for sign, part, operand in zip(node.operators, parts[1:], node.operands[1:], strict=True):
            if (part.terms and varying) or (sign.text != "*" and (part.terms or varying)):
                return self._not_linear(node)
            if part.terms:
                varying = part
            elif factor is not None:
                factor = self._constants.apply(sign, factor, part.constant, operand)
        if varying is None or factor is None:
            return None
        times = Token("*", "*", node.start, node.start)
        largest = max(abs(varying.constant), *(abs(each) for each, _ in varying.terms))
        if self._constants.apply(times, largest, factor, node) is None:
            return None
        return Sum([(each * factor, unknown) for each, unknown in varying.terms], varying.constant * factor)

    def _not_linear(self, node: tree.Expression) -> Sum[T] | None:
        notes = self._constants.notes
        notes.error("not-linear", f"{self._rule}; {notes.quote(node)} is not", span_of(node))
        return None


def negated(value: Sum[T]) -> Sum[T]:
    return Sum([(-factor, unknown) for factor, unknown in value.terms], -value.constant)
