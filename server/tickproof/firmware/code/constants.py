"""C's integer constants."""

import operator
import re
from collections.abc import Callable
from functools import lru_cache

from tree_sitter import Node

_INTEGER = re.compile(r"(-?)(0x[\da-f]+|0b[01]+|\d+)[ulz]*")
_MOST_BITS = 64
_ESCAPES = {"n": 10, "r": 13, "t": 9, "0": 0, "\\": 92, "'": 39}

_BINARY: dict[str, Callable[[int, int], int | None]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda a, b: abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1) if b else None,
    "%": lambda a, b: abs(a) % abs(b) * (-1 if a < 0 else 1) if b else None,
    "<<": lambda a, b: a << b if 0 <= b < _MOST_BITS else None,
    ">>": lambda a, b: a >> b if 0 <= b < _MOST_BITS else None,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "&&": lambda a, b: bool(a and b),
    "||": lambda a, b: bool(a or b),
}
_UNARY: dict[str, Callable[[int], int]] = {
    "-": operator.neg,
    "+": operator.pos,
    "~": operator.inv,
    "!": operator.not_,
}
SPELLED = {"and": "&&", "or": "||", "not": "!"}


def text_of(node: Node | None) -> str:
    return (node.text or b"").decode("utf-8", "replace") if node else ""


def sign_of(node: Node) -> str:
    sign = node.child_by_field_name("operator")
    return SPELLED.get(sign.type, sign.type) if sign else ""


def literal(node: Node) -> int | None:
    return _literal(node.type, node.text or b"")


@lru_cache(maxsize=4096)
def _literal(kind: str, spelling: bytes) -> int | None:
    if kind in ("true", "false", "null", "nullptr"):
        return int(kind == "true")
    text = spelling.decode(errors="replace")
    if kind == "char_literal":
        inner = text[1:-1]
        return ord(inner) if len(inner) == 1 else _ESCAPES.get(inner[1:])
    match = _INTEGER.fullmatch(text.lower().replace("'", "")) if len(text) < 80 else None
    if not match:
        return None
    digits = match[2]
    is_octal = digits[0] == "0" and digits.isdigit()
    if is_octal and set(digits) & {"8", "9"}:
        return None
    return int(match[1] + digits, 8 if is_octal else 0)


def binary(sign: str, left: int, right: int) -> int | None:
    result = _BINARY[sign](left, right) if sign in _BINARY else None
    return int(result) if result is not None and result.bit_length() <= _MOST_BITS else None


def unary(sign: str, operand: int) -> int | None:
    return int(_UNARY[sign](operand)) if sign in _UNARY else None


def fold(node: Node | None, name: Callable[[str], int | None]) -> int | None:
    """The value of an expression that has no effects. `name` gives that of a name or of a call."""
    if node is None:
        return None
    part = node.child_by_field_name
    match node.type:
        case "number_literal" | "char_literal" | "true" | "false" | "null":
            return literal(node)
        case "identifier" | "qualified_identifier" | "call_expression":
            return name(text_of(node))
        case "parenthesized_expression":
            return fold(node.named_child(0), name) if node.named_child_count else None
        case "cast_expression":
            return fold(part("value"), name)
        case "unary_expression":
            operand = fold(part("argument"), name)
            return None if operand is None else unary(sign_of(node), operand)
        case "conditional_expression":
            test = fold(part("condition"), name)
            return None if test is None else fold(part("consequence" if test else "alternative"), name)
        case "binary_expression":
            left, sign = fold(part("left"), name), sign_of(node)
            if left is not None and sign == ("||" if left else "&&"):
                return int(bool(left))
            right = fold(part("right"), name)
            return None if left is None or right is None else binary(sign, left, right)
    return None
