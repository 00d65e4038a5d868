"""Runs one statement's code on terms."""

from collections.abc import Callable

from tickproof.engine.values.terms import Term, Terms
from tickproof.model.code import Assign, Call, Chain, Code, Conditional, Expression, PlainIf, Unary, Variable


class Execution:
    """`read` gives a variable's value before the statement, and `opaque(n)` its n-th unknown input.

    Inputs are numbered from 0 as if every arm were run: for each call, its outputs and then its result.
    """

    def __init__(self, terms: Terms, read: Callable[[str], Term], opaque: Callable[[int], Term]) -> None:
        self._terms = terms
        self._read = read
        self._opaque = opaque
        self._inputs = 0
        self.written: dict[str, Term] = {}
        self.divides_by_zero: Term = 0

    def run(self, code: tuple[Code, ...], guard: Term = 1) -> None:
        terms = self._terms
        for part in code:
            if isinstance(part, Assign):
                self._write(part.variable, self.value(part.value, guard), guard)
            elif isinstance(part, PlainIf):
                condition = self.value(part.condition, guard)
                self.run(part.then, terms.both(guard, condition))
                self.run(part.otherwise, terms.both(guard, terms.negation(condition)))
            else:
                self.value(part, guard)

    def value(self, expression: Expression, guard: Term = 1) -> Term:
        terms = self._terms
        match expression:
            case Variable():
                return self._current(expression.name)
            case Unary():
                return terms.unary(expression.operator, self.value(expression.operand, guard))
            case Chain():
                return self._chain(expression, guard)
            case Conditional():
                condition = self.value(expression.condition, guard)
                then = self.value(expression.then, terms.both(guard, condition))
                otherwise = self.value(expression.otherwise, terms.both(guard, terms.negation(condition)))
                return terms.choose(condition, then, otherwise)
            case Call():
                for argument in expression.arguments:
                    self.value(argument, guard)
                for variable in expression.outputs:
                    self._write(variable, self._next_input(), guard)
                return self._next_input()
        return expression

    def _chain(self, chain: Chain, guard: Term) -> Term:
        terms = self._terms
        result = self.value(chain.first, guard)
        for operator, operand in chain.rest:
            if operator == "&&":
                result = terms.both(result, self.value(operand, terms.both(guard, result)))
            elif operator == "||":
                result = terms.either(result, self.value(operand, terms.both(guard, terms.negation(result))))
            else:
                right = self.value(operand, guard)
                if operator in ("/", "%"):
                    here = terms.both(guard, terms.negation(right))
                    self.divides_by_zero = terms.either(self.divides_by_zero, here)
                result = terms.binary(operator, result, right)
        return result

    def _current(self, variable: str) -> Term:
        return self.written[variable] if variable in self.written else self._read(variable)

    def _write(self, variable: str, value: Term, guard: Term) -> None:
        if guard == 1:
            self.written[variable] = value
        elif guard != 0:
            self.written[variable] = self._terms.choose(guard, value, self._current(variable))

    def _next_input(self) -> Term:
        self._inputs += 1
        return self._opaque(self._inputs - 1)
