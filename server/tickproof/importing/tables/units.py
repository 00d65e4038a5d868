"""The units of time and of rate, as people spell them."""

import unicodedata
from fractions import Fraction
from typing import Literal, NamedTuple


class Unit(NamedTuple):
    name: str  # in the language
    kind: Literal["time", "rate", "ticks", "cycles"]
    size: Fraction = Fraction(1)  # in nanoseconds, or in hertz


NS, US, MS, S = (Unit(name, "time", Fraction(1000**n)) for n, name in enumerate(("ns", "us", "ms", "s")))
HZ = Unit("Hz", "rate")
TICKS = Unit("", "ticks")

# `Â` is what `µ` gains where UTF-8 was read as Windows-1252.
_SPELLINGS = {
    NS: "ns nsec nsecs nanosecond nanoseconds nanos нс 纳秒",
    US: "us μs âμs usec usecs μsec μsecs microsecond microseconds microsec micros мкс 微秒",
    MS: "ms msec msecs millisecond milliseconds millisec millis мс 毫秒",
    S: "s sec secs second seconds с 秒",
    Unit("min", "time", 60 * S.size): "min mins minute minutes",
    Unit("h", "time", 3600 * S.size): "h hr hrs hour hours",
    HZ: "hz hertz fps 1/s /s гц",
    Unit("kHz", "rate", Fraction(1000)): "khz кгц",
    Unit("kHz", "rate", Fraction(10**6)): "mhz",
    TICKS: "tick ticks",
    Unit("", "cycles"): "cycle cycles cyc clk clks clocks",
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
SIZES = {unit.name: unit.size for unit in _SPELLINGS} | {"kHz": Fraction(1000)}


def unit_named(word: str) -> Unit | None:
    if word == "mHz":
        return Unit("Hz", "rate", Fraction(1, 1000))
    return _UNITS.get(unicodedata.normalize("NFKC", word).casefold().removesuffix("."))
