"""Runs one statement's code on plain integers."""

import operator
from collections.abc import Callable

from tickproof.model.code import Assign, Call, Chain, Code, Conditional, Expression, PlainIf, Unary, Variable

# None is a value too large to follow. No verdict may rest on one.
Value = int | None
_LARGEST_BITS = 8192


def _quotient(left: int, right: int) -> int:
    return -(-left // right) if (left < 0) != (right < 0) else left // right


def _shift(value: int, places: int) -> Value:
    if places > _LARGEST_BITS:
        return None
    return value << places if places >= 0 else value >> -places


_BINARY: dict[str, Callable[[int, int], Value]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _quotient,
    "%": lambda left, right: left - right * _quotient(left, right),
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": _shift,
    ">>": lambda value, places: _shift(value, -places),
}
_UNARY: dict[str, Callable[[int], int]] = {"-": operator.neg, "~": operator.invert, "!": operator.not_}


class Run:
    """Arms that are not taken are gone through with `live` off, to number inputs as the engines do."""

    def __init__(self, read: Callable[[str], Value], opaque: Callable[[int], int]) -> None:
        self._read = read
        self._opaque = opaque
        self._inputs = 0
        self.written: dict[str, Value] = {}
        self.returned: list[tuple[str, int]] = []
        self.divided_by_zero = False
        self.lost_a_value = False

    def run(self, code: tuple[Code, ...], live: bool = True) -> None:
        for part in code:
            if isinstance(part, Assign):
                self._write(part.variable, self.value(part.value, live), live)
            elif isinstance(part, PlainIf):
                taken = bool(self.value(part.condition, live))
                self.run(part.then, live and taken)
                self.run(part.otherwise, live and not taken)
            else:
                self.value(part, live)

    def value(self, expression: Expression, live: bool = True) -> Value:
        match expression:
            case Variable(name):
                if not live:
                    return 0
                return self.written[name] if name in self.written else self._read(name)
            case Unary():
                operand = self.value(expression.operand, live)
                return None if operand is None else int(_UNARY[expression.operator](operand))
            case Chain():
                result = self.value(expression.first, live)
                for symbol, right in expression.rest:
                    result = self._apply(symbol, result, right, live)
                return result
            case Conditional():
                taken = bool(self.value(expression.condition, live))
                then = self.value(expression.then, live and taken)
                otherwise = self.value(expression.otherwise, live and not taken)
                return then if taken else otherwise
            case Call():
                return self._call(expression, live)
        return expression

    def _apply(self, symbol: str, left: Value, operand: Expression, live: bool) -> Value:
        if symbol in ("&&", "||"):
            goes_on = bool(left) == (symbol == "&&")
            right = self.value(operand, live and goes_on)
            return int(bool(right if goes_on else left))
        right = self.value(operand, live)
        if symbol in ("/", "%") and right == 0:
            self.divided_by_zero |= live
            return 0
        result = None if left is None or right is None else _BINARY[symbol](left, right)
        if result is None or result.bit_length() > _LARGEST_BITS:
            self.lost_a_value |= live
            return None
        return int(result)

    def _call(self, call: Call, live: bool) -> int:
        for argument in call.arguments:
            self.value(argument, live)
        for variable in call.outputs:
            self._write(variable, self._next_input(), live)
        result = self._next_input()
        if live and call.function:
            self.returned.append((call.function, result))
        return result

    def _write(self, variable: str, value: Value, live: bool) -> None:
        if live:
            self.written[variable] = value

    def _next_input(self) -> int:
        self._inputs += 1
        return self._opaque(self._inputs - 1)
