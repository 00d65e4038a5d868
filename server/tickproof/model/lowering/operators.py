"""C's operators, on constants."""

import operator
from collections.abc import Callable

from tickproof.syntax import limits

TOO_LARGE = 10**limits.DIGITS
# Each comparison, as it reads with its sides swapped.
MIRRORED = {"<": ">", "<=": ">=", "==": "==", "!=": "!=", ">=": "<=", ">": "<"}


def quotient(left: int, right: int) -> int:
    """C's: toward zero."""
    return left // right if (left < 0) == (right < 0) else -(-left // right)


BINARY: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": quotient,
    "%": lambda left, right: left - right * quotient(left, right),
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
    "&&": lambda left, right: bool(left and right),
    "||": lambda left, right: bool(left or right),
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": lambda left, right: left << min(right, TOO_LARGE.bit_length()),
    ">>": operator.rshift,
}
UNARY: dict[str, Callable[[int], int]] = {
    "-": operator.neg,
    "+": operator.pos,
    "!": operator.not_,
    "~": operator.invert,
}
