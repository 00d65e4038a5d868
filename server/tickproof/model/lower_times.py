"""Lowers the numbers in a thread's statements: ranges, holes, counts and the clauses of `every`."""

from typing import NamedTuple

from tickproof.model.constants import Constants
from tickproof.model.program import Hole, Range
from tickproof.model.times import format_time
from tickproof.syntax import tree
from tickproof.syntax.diagnostic import Edit, Fix, Span
from tickproof.syntax.numbers import has_unit
from tickproof.syntax.spelling import replacement
from tickproof.syntax.tree import Token, span_of

# Stands in for a count that an error keeps from being known. A Program never holds it.
UNKNOWN_COUNT = -1


class Periodic(NamedTuple):
    repeats: int | None
    period: int
    offset: int | Hole
    jitter: int
    deadline: int | None


class TimeLowering:
    """After an error each method gives a harmless value, so that lowering can go on."""

    def __init__(self, constants: Constants) -> None:
        self._constants = constants
        self._notes = constants.notes

    def duration(self, node: tree.Interval | tree.Hole) -> Range:
        found = self._range(node, "an annotation")
        if found and found.high == 0 and isinstance(node, tree.Interval):
            message = f"a timed statement takes at least one tick{self._where(node, ', but this is 0')}"
            fix = replacement(span_of(node), format_time(1, self._constants.tick_ns))
            self._notes.error("zero-time", message, span_of(node), fix)
        if found and found.low > 0:
            return found
        return Range(1, max(found.high, 1) if found else 1)

    def sleep(self, node: tree.Interval | tree.Hole) -> Range | Hole:
        return (
            self._hole(node) if isinstance(node, tree.Hole) else self._range(node, "a sleep") or Range(0, 0)
        )

    def moment(self, node: tree.Interval | tree.Hole) -> Range:
        return self._range(node, "`sleep_until`") or Range(0, 0)

    def count(self, node: tree.Expression, what: str, least: int = 0) -> int:
        inner = tree.ungrouped(node)
        if isinstance(inner, Token) and inner.kind == "NUMBER" and has_unit(inner.text):
            self._notes.error("misplaced", f"{what} is a number, not a time", span_of(node))
            return UNKNOWN_COUNT
        value = self._at_least(least, node, what, None)
        return UNKNOWN_COUNT if value is None else value

    def repeats(self, node: tree.Loop) -> int | None:
        word = node.repeats
        if isinstance(word, Token) and word.text == "forever" and word.text not in self._constants:
            fix = replacement(Span(node.start, word.end), "loop")
            self._notes.error("near-miss", "an endless loop is written `loop { … }`", span_of(word), fix)
            return None
        return self.count(word, "a loop's count") if word else None

    def periodic(self, node: tree.Every) -> Periodic:
        period = self._time(1, node.period, "a period")
        found = Periodic(None, period, 0, 0, period)
        seen: dict[str, Token] = {}
        for keyword, time in node.clauses:
            word = keyword.text
            if word in seen:
                self._notes.duplicate(f"`{word}` is given twice", span_of(keyword), span_of(seen[word]))
            seen[word] = keyword
            if word == "offset" and isinstance(time, tree.Hole):
                found = found._replace(offset=self._hole(time))
            elif (value := self._single(word, time)) is None:
                found = found._replace(repeats=UNKNOWN_COUNT)
            elif word == "times":
                found = found._replace(repeats=self.count(value, "`times`"))
            elif word == "offset":
                found = found._replace(offset=self._time(0, value, "an offset"))
            elif word == "jitter":
                found = found._replace(jitter=self._time(0, value, "jitter"))
            elif isinstance(value, Token) and value.text == "none":
                found = found._replace(deadline=None)
            else:
                found = found._replace(deadline=self._time(0, value, "a deadline"))
        return found

    def _single(self, word: str, node: tree.Interval | tree.Hole) -> tree.Expression | None:
        if isinstance(node, tree.Hole):
            self._misplaced_hole(node, f"`{word}`")
            return None
        if node.high:
            hint = (
                "`jitter J` lets each release come from 0 to J late" if word in ("offset", "jitter") else None
            )
            self._notes.error("misplaced", f"`{word}` takes one value, not a range", span_of(node), hint=hint)
        return node.low

    def _hole(self, node: tree.Hole) -> Hole:
        if node.within is None:
            return Hole(None)
        uses = self._constants.family_uses
        within = self._range(node.within, "a hole")
        if self._constants.family_uses != uses:
            message = "a hole is one constant for the whole family, so its range cannot depend on the index"
            self._notes.error("misplaced", message, span_of(node.within))
        return Hole(within)

    def _misplaced_hole(self, node: tree.Hole, what: str) -> None:
        hint = "holes stand in `sleep(?)` and `offset ?`"
        self._notes.error("misplaced", f"{what} cannot be a hole", span_of(node), hint=hint)

    def _range(self, node: tree.Interval | tree.Hole, what: str) -> Range | None:
        if isinstance(node, tree.Hole):
            self._misplaced_hole(node, what)
            return None
        tick_ns = self._constants.tick_ns
        low = self._at_least(0, node.low, "a time", tick_ns)
        high = low if node.high is None else self._at_least(0, node.high, "a time", tick_ns)
        if low is None or high is None:
            return None
        if node.high is not None and low > high:
            self._empty_range(node, node.high, Range(low, high))
            return None
        return Range(low, high)

    def _empty_range(self, node: tree.Interval, last: tree.Expression, found: Range) -> None:
        low, high = (format_time(ticks, self._constants.tick_ns) for ticks in found)
        text = self._notes.text
        swap = Fix(
            "Swap the two ends",
            (
                Edit(span_of(node.low), text[last.start : last.end]),
                Edit(span_of(last), text[node.low.start : node.low.end]),
            ),
        )
        message = f"this range is empty{self._where(node)}: {low} is more than {high}"
        self._notes.error("empty-range", message, span_of(node), swap)

    def _where(self, node: tree.Interval, lead: str = "") -> str:
        where = self._constants.where(node.low, node.high)
        return where and lead + where

    def _time(self, least: int, node: tree.Expression, what: str) -> int:
        value = self._at_least(least, node, what, self._constants.tick_ns)
        return least if value is None else value

    def _at_least(self, least: int, node: tree.Expression, what: str, tick_ns: int | None) -> int | None:
        value = self._constants.evaluate(node)
        if value is None or value >= least:
            return value
        rule = f"must be at least {format_time(least, tick_ns)}" if least else "cannot be negative"
        message = f"{what} {rule}, but this is {format_time(value, tick_ns)}{self._constants.where(node)}"
        fixes = []
        if what == "a time" and isinstance(node, tree.Operation) and len(node.operators) == 1:
            sign = node.operators[0]
            fixes = [replacement(span_of(sign), "..", "Make it a range")] if sign.text == "-" else []
        self._notes.error("out-of-range", message, span_of(node), *fixes)
        return None
