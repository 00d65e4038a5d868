"""Numbers as they are written. Nothing here is a float."""

import re
from typing import NamedTuple

NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "\u00b5s": 10**3, "\u03bcs": 10**3, "ns": 1}

_DECIMAL = re.compile(r"([0-9]+)(?:\.([0-9]+))?(.*)")
_BASED = re.compile(r"0[xX][0-9a-fA-F]+|0[bB][01]+")


class Number(NamedTuple):
    """`1.5ms` is 15 over 10, in "ms". `unit` is whatever follows the digits, known or not."""

    numerator: int
    denominator: int
    unit: str


def read_number(text: str) -> Number:
    """`text` starts with a digit."""
    if _BASED.fullmatch(text):
        return Number(int(text, 0), 1, "")
    match = _DECIMAL.match(text)
    assert match
    whole, fraction, unit = match.groups("")
    return Number(int(whole + fraction), 10 ** len(fraction), unit)


def has_unit(text: str) -> bool:
    """Of a well-formed number: every unit ends in `s`, and no hexadecimal digit does."""
    return text[-1] == "s"
