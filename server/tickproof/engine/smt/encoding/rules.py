"""What the parts of the encoding have in common."""

import re
from collections.abc import Container
from typing import NamedTuple

from tickproof.engine.smt.plan.events import Time, constant
from tickproof.engine.unrolled.threads import Node
from tickproof.model.program import Every

_SYMBOL = re.compile(r"(?<![^\s(])[a-z]+\.[^\s()]+")
_BOOLEAN = ("reached.", "ran.", "then.", "bool.", "asked.")

PREFIX_END = Time("prefix.end")


class Rule(NamedTuple):
    sentence: str
    formula: str


class Numbers:
    """The times that the program gives, as terms."""

    def range(self, node: Node) -> tuple[Time, Time]:
        low, high = node.time
        return constant(low), constant(high)

    def due(self, node: Node, every: Every) -> Time:
        """When the iteration of that loop, which the instance is in, must be done."""
        assert every.deadline is not None
        return constant(next(time for each, time in node.releases() if each is every) + every.deadline)


def symbols_in(text: str) -> dict[str, list[str]]:
    """By sort. A symbol is a word that says what it is, a dot, and what it is of."""
    by_sort: dict[str, list[str]] = {"Bool": [], "Int": []}
    for symbol in dict.fromkeys(_SYMBOL.findall(text)):
        by_sort["Bool" if symbol.startswith(_BOOLEAN) else "Int"].append(symbol)
    return by_sort


def in_second_schedule(formula: str, constants: Container[str]) -> str:
    """The same, said of another copy of every unknown."""
    return _SYMBOL.sub(lambda symbol: symbol[0] if symbol[0] in constants else f"{symbol[0]}^2", formula)
