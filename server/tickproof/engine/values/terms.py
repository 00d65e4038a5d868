"""Integer terms over unknown inputs. Constants fold, and equal terms are one object."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import groupby

LARGEST_BITS = 2048
HIGHEST_DEGREE = 16


class UndecidableValue(Exception):
    """A value that matters is beyond the solver. The message is a clause for the user."""


class Compound:
    """By `operator`:

    input          the unknown called `name`
    sum            `factors[0]` plus each later factor times its operand
    mul            the product of two operands
    quot, rem      C's division and remainder; 0 if the divisor is
    floor, modulo  division that rounds down, and its remainder, by a positive constant
    ite            the second operand if the first is not 0, else the third
    le, eq         1 if the operand is at most 0, or is 0; else 0
    and            1 if no operand is 0; else 0
    beyond         a value that cannot be expressed; `name` says why
    """

    __slots__ = ("degree", "factors", "inputs", "name", "operands", "operator", "serial")

    def __init__(
        self, operator: str, operands: tuple[Term, ...], factors: tuple[int, ...], name: str, serial: int
    ) -> None:
        self.operator = operator
        self.operands = operands
        self.factors = factors
        self.name = name
        self.serial = serial
        degrees = [operand.degree for operand in operands if isinstance(operand, Compound)]
        self.degree: int = sum(degrees) if operator == "mul" else max(degrees, default=1)
        self.inputs: frozenset[str] = frozenset([name]) if operator == "input" else inputs_of(operands)


Term = int | Compound


def inputs_of(terms: Iterable[Term]) -> frozenset[str]:
    return frozenset().union(*[term.inputs for term in terms if isinstance(term, Compound)])


def is_boolean(term: Term) -> bool:
    return term in (0, 1) if isinstance(term, int) else term.operator in ("le", "eq", "and")


class Terms:
    def __init__(self) -> None:
        self._made: dict[tuple[object, ...], Compound] = {}

    def __len__(self) -> int:
        return len(self._made)

    def input(self, name: str) -> Term:
        return self._make("input", name=name)

    def sum(self, *scaled: tuple[int, Term]) -> Term:
        constant = 0
        factor_of: dict[Compound, int] = {}
        for scale, term in scaled:
            if isinstance(term, int):
                constant += scale * term
            elif term.operator == "sum":
                constant += scale * term.factors[0]
                for factor, operand in zip(term.factors[1:], term.operands, strict=True):
                    assert isinstance(operand, Compound)
                    factor_of[operand] = factor_of.get(operand, 0) + scale * factor
            else:
                factor_of[term] = factor_of.get(term, 0) + scale
        operands = tuple(
            sorted((term for term in factor_of if factor_of[term]), key=lambda term: term.serial)
        )
        factors = (constant, *(factor_of[operand] for operand in operands))
        if any(factor.bit_length() > LARGEST_BITS for factor in factors):
            return self._too_large()
        if not operands:
            return constant
        return operands[0] if factors == (0, 1) else self._make("sum", operands, factors)

    def negation(self, term: Term) -> Term:
        if isinstance(term, int):
            return int(term == 0)
        if term.operator == "le":
            return self._make("le", (self.sum((1, 1), (-1, term.operands[0])),))
        if term.operator == "eq" and is_boolean(term.operands[0]):
            return term.operands[0]
        return self._make("eq", (term,))

    def truth(self, term: Term) -> Term:
        return term if is_boolean(term) else self.negation(self.negation(term))

    def both(self, left: Term, right: Term) -> Term:
        if isinstance(left, int):
            return self.truth(right) if left else 0
        if isinstance(right, int):
            return self.truth(left) if right else 0
        return self._make("and", (left, right))

    def either(self, left: Term, right: Term) -> Term:
        return self.negation(self.both(self.negation(left), self.negation(right)))

    def choose(self, condition: Term, then: Term, otherwise: Term) -> Term:
        if isinstance(condition, int):
            return then if condition else otherwise
        return then if then == otherwise else self._make("ite", (condition, then, otherwise))

    def unary(self, operator: str, term: Term) -> Term:
        return self.negation(term) if operator == "!" else self.sum((-1, term), (-1, int(operator == "~")))

    def binary(self, operator: str, left: Term, right: Term) -> Term:
        """Any of C's but `&&` and `||`."""
        match operator:
            case "+" | "-":
                return self.sum((1, left), (1 if operator == "+" else -1, right))
            case "*":
                return self._product(left, right)
            case "/" | "%":
                return self._divide(operator, left, right)
            case "==":
                return self.negation(self.binary("-", left, right))
            case "!=":
                return self.truth(self.binary("-", left, right))
            case "<" | "<=":
                excess = self.sum((1, left), (-1, right), (1, int(operator == "<")))
                return int(excess <= 0) if isinstance(excess, int) else self._make("le", (excess,))
            case ">" | ">=":
                return self.binary(operator.replace(">", "<"), right, left)
            case "<<" | ">>":
                return self._shift(left, right if operator == "<<" else self.unary("-", right))
            case "&":
                return self._common_bits(left, right)
        return self.sum(
            (1, left), (1, right), (-1 if operator == "|" else -2, self._common_bits(left, right))
        )

    def _product(self, left: Term, right: Term) -> Term:
        if isinstance(left, int):
            return self.sum((left, right))
        if isinstance(right, int):
            return self.sum((right, left))
        if "beyond" in (left.operator, right.operator):
            return self._make("beyond", name=left.name if left.operator == "beyond" else right.name)
        if left.degree + right.degree > HIGHEST_DEGREE:
            return self._make("beyond", name=f"a product has more than {HIGHEST_DEGREE} unknown factors")
        return self._make("mul", (left, right) if left.serial < right.serial else (right, left))

    def _divide(self, operator: str, left: Term, right: Term) -> Term:
        if right == 0:
            return 0
        if isinstance(left, int) and isinstance(right, int):
            quotient = abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)
            return quotient if operator == "/" else left - quotient * right
        return self._make("quot" if operator == "/" else "rem", (left, right))

    def _shift(self, term: Term, places: Term) -> Term:
        if not isinstance(places, int):
            return self._make("beyond", name="a shift by an unknown amount is beyond the solver")
        if abs(places) > LARGEST_BITS:
            return self._too_large()
        if places >= 0:
            return self.sum((1 << places, term))
        return term >> -places if isinstance(term, int) else self._make("floor", (term, 1 << -places))

    def _common_bits(self, left: Term, right: Term) -> Term:
        if isinstance(left, int):
            return left & right if isinstance(right, int) else self._common_bits(right, left)
        if is_boolean(left) and is_boolean(right):
            return self.both(left, right)
        if not isinstance(right, int):
            return self._make("beyond", name="a bit operation on two unknown values is beyond the solver")
        if right < 0:
            return self.binary("-", left, self._common_bits(left, ~right))
        runs = []
        place = 0
        for bit, run in groupby(reversed(f"{right:b}")):
            width = len(list(run))
            if bit == "1":
                runs.append((1 << place, self._make("modulo", (self._shift(left, -place), 1 << width))))
            place += width
        return self.sum(*runs)

    def _too_large(self) -> Term:
        return self._make("beyond", name=f"a value grows beyond {LARGEST_BITS} bits")

    def _make(
        self, operator: str, operands: tuple[Term, ...] = (), factors: tuple[int, ...] = (), name: str = ""
    ) -> Compound:
        # Two values that cannot be expressed need not be equal, so they are never shared.
        key = (operator, operands, factors, name, len(self._made) if operator == "beyond" else 0)
        term = self._made.get(key)
        if term is None:
            term = self._made[key] = Compound(operator, operands, factors, name, len(self._made))
        return term
