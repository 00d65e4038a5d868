"""Numbers as they are written. Nothing here is a float."""

import re
from fractions import Fraction
from typing import NamedTuple

NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "\u00b5s": 10**3, "\u03bcs": 10**3, "ns": 1}
NANOSECONDS |= {"min": 60 * 10**9, "h": 3600 * 10**9}
HERTZ = {"Hz": 1, "kHz": 10**3, "MHz": 10**6}
UNITS = frozenset({*NANOSECONDS, *HERTZ})

_DECIMAL = re.compile(r"([0-9]+)(?:\.([0-9]+))?(.*)")
_BASED = re.compile(r"0[xX][0-9a-fA-F]+|0[bB][01]+")
_UNIT_NAMES = {
    prefix + suffix: unit
    for unit, prefixes in (
        ("s", ("",)),
        ("ms", ("m", "milli")),
        ("us", ("u", "\u03bc", "micro")),
        ("ns", ("n", "nano")),
    )
    for prefix in prefixes
    for suffix in ("s", "sec", "secs", "second", "seconds")
} | {
    name: unit
    for unit, names in {
        "min": "min mins minute minutes",
        "h": "h hr hrs hour hours",
        "Hz": "hz hertz",
        "kHz": "khz",
    }.items()
    for name in names.split()
}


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
    """Of a well-formed number: no hexadecimal digit is the last letter of a unit."""
    return text[-1] in "snhz"


def is_rate(text: str) -> bool:
    return text.endswith("z")


def nanoseconds(text: str) -> Fraction:
    """Of a well-formed number with a unit. A rate gives its period."""
    numerator, denominator, unit = read_number(text)
    if unit in HERTZ:
        return Fraction(10**9 * denominator, numerator * HERTZ[unit])
    return Fraction(numerator * NANOSECONDS[unit], denominator)


def unit_meant(word: str) -> str | None:
    """The unit that `word` is, or is a longer or capitalised spelling of."""
    return word if word in UNITS else _UNIT_NAMES.get(word.casefold())


def is_less(left: str, right: str) -> bool:
    """Of two numbers, where one with no unit shares the other's."""
    low, high = read_number(left), read_number(right)
    low_unit, high_unit = (
        NANOSECONDS.get(unit, 1) for unit in (low.unit or high.unit, high.unit or low.unit)
    )
    return low.numerator * low_unit * high.denominator < high.numerator * high_unit * low.denominator
