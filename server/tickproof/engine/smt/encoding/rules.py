"""What the parts of the encoding have in common."""

import re
from collections.abc import Container
from functools import reduce
from typing import NamedTuple

from tickproof.engine.smt.plan.events import Time, constant, numbered
from tickproof.engine.smt.text import times, total
from tickproof.engine.unrolled.threads import Node
from tickproof.model.program import Every, Sleep, SleepUntil, Statement, Timed, is_unlimited

_SYMBOL = re.compile(r"(?<![^\s(])[a-z]+\.[^\s()]+")
_BOOLEAN = ("reached.", "ran.", "then.", "bool.", "asked.", "is.")

PREFIX_END = Time("prefix.end")
DEADLOCK = "is.deadlock"


class Rule(NamedTuple):
    sentence: str
    formula: str


class Numbers:
    """The times that the program gives, as terms."""

    def instance(self, node: Node) -> str:
        return numbered(node)

    def named(self, kind: str, node: Node, statement: Statement, value: int) -> Time:
        return constant(value)

    def range(self, node: Node) -> tuple[Time, Time]:
        statement = node.statement
        if isinstance(statement, Every):
            release = self.release(node)
            return release, plus(release, self.named("jitter", node, statement, statement.jitter))
        kind = {Timed: "duration", Sleep: "sleep", SleepUntil: "until"}[type(statement)]
        low, high = node.time
        least = self.named(kind if low == high else f"min{kind}", node, statement, low)
        return least, least if low == high or is_unlimited(high) else self.named(
            f"max{kind}", node, statement, high
        )

    def release(self, node: Node) -> Time:
        """Of an instance of an `every`."""
        every = _every(node)
        is_free = every.sporadic or (every.late != "catch_up" and node.instance.iteration[-1] > 1)
        return Time(f"release.{self.instance(node)}") if is_free else self.on_grid(node)

    def on_grid(self, node: Node, periods: int | None = None) -> Time:
        """So many periods after the loop's first release; by default one for each earlier iteration."""
        every = _every(node)
        assert isinstance(every.offset, int), "holes are filled before a program is encoded"
        periods = node.instance.iteration[-1] - 1 if periods is None else periods
        period = self.named("period", node, every, every.period)
        whole = (
            Time(times(periods, period.text))
            if periods and period.low != period.high
            else constant(periods * every.period)
        )
        spare = constant(every.span(periods) - periods * every.period)
        phase = self.phase(node) if every.spread else constant(0)
        return reduce(plus, (self.named("offset", node, every, every.offset), whole, spare, phase))

    def gap(self, node: Node) -> Time:
        """From the release before it on the grid."""
        every, periods = _every(node), node.instance.iteration[-1] - 1
        spare = every.span(periods) - every.span(periods - 1) - every.period
        return plus(self.named("period", node, every, every.period), constant(spare))

    def phase(self, node: Node) -> Time:
        return Time(f"phase.{node.thread.index}.{node.statement.id}")

    def due(self, release: Node) -> Time:
        """When the iteration must be done."""
        every = _every(release)
        assert every.deadline is not None
        return plus(self.release(release), self.named("deadline", release, every, every.deadline))


def _every(node: Node) -> Every:
    assert isinstance(node.statement, Every)
    return node.statement


def plus(one: Time, other: Time) -> Time:
    low, high = one.low + other.low, one.high + other.high
    return constant(int(low)) if low == high else Time(total([one.text, other.text]), low, high)


def count_of(event: int) -> str:
    """At the end of the prefix."""
    return f"count.{event}"


def loss_of(event: int) -> str:
    return f"is.lost.{event}"


def symbols_in(text: str) -> dict[str, list[str]]:
    """By sort. A symbol is a word that says what it is, a dot, and what it is of."""
    by_sort: dict[str, list[str]] = {"Bool": [], "Int": []}
    for symbol in dict.fromkeys(_SYMBOL.findall(text)):
        by_sort["Bool" if symbol.startswith(_BOOLEAN) else "Int"].append(symbol)
    return by_sort


def in_second_schedule(formula: str, constants: Container[str]) -> str:
    """The same, said of another copy of every unknown."""
    return _SYMBOL.sub(lambda symbol: symbol[0] if symbol[0] in constants else f"{symbol[0]}^2", formula)
