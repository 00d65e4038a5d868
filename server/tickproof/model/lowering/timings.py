"""Lowers the numbers in a thread's statements: ranges, holes, counts and the clauses of `every`."""

from dataclasses import replace
from fractions import Fraction
from typing import Literal

from tickproof.model.lowering.constants import Constants
from tickproof.model.program import UNLIMITED, Every, Hole, Range
from tickproof.model.times import format_time
from tickproof.syntax import tree
from tickproof.syntax.diagnostic import Edit, Fix, Span
from tickproof.syntax.numbers import has_unit
from tickproof.syntax.spelling import quote, replacement
from tickproof.syntax.tree import Token, span_of

# Stands in for a count that an error keeps from being known. A Program never holds it.
UNKNOWN_COUNT = -1

_Late = Literal["catch_up", "skip", "shift"]
_POLICIES: dict[str, _Late] = {"catch_up": "catch_up", "skip": "skip", "shift": "shift"}


class TimeLowering:
    """After an error each method gives a harmless value, so that lowering can go on."""

    def __init__(self, constants: Constants) -> None:
        self._constants = constants
        self._notes = constants.notes

    def duration(self, node: tree.Interval | tree.Hole) -> Range:
        found = self._range(node, "an annotation", may_be_open=True)
        if found and found.high == 0 and isinstance(node, tree.Interval):
            message = f"a timed statement takes at least one tick{self._where(node, ', but this is 0')}"
            fix = replacement(span_of(node), format_time(1, self._constants.tick_ns))
            self._notes.error("zero-time", message, span_of(node), fix)
        if found and found.low > 0:
            return found
        return Range(1, max(found.high, 1) if found else 1)

    def sleep(self, node: tree.Interval | tree.Hole) -> Range | Hole:
        return (
            self._hole(node)
            if isinstance(node, tree.Hole)
            else self._range(node, "a sleep", may_be_open=True) or Range(0, 0)
        )

    def moment(self, node: tree.Interval | tree.Hole) -> Range:
        return self._range(node, "`sleep_until`", may_be_open=True) or Range(0, 0)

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
        return self.count(word, "a loop's count") if word and not tree.is_star(word) else None

    def periodic(self, node: tree.Every, number: int, label: str | None) -> Every:
        """With no body yet."""
        sporadic = node.keyword.text == "sporadic"
        exact = (self._constants.evaluate if sporadic else self._constants.period)(node.period)
        whole = None if exact is None else exact // 1
        period = self._checked(1, whole, node.period, "a period", self._constants.tick_ns) or 1
        found = Every(
            number, label, None, (), period, 0, 0, period, Fraction(exact or 0) % 1, sporadic=sporadic
        )
        seen: dict[str, Token] = {}
        for keyword, time in node.clauses:
            word = keyword.text
            if word in seen:
                self._notes.duplicate(f"`{word}` is given twice", span_of(keyword), span_of(seen[word]))
            seen[word] = keyword
            if sporadic and word in ("jitter", "late"):
                message = f"a `sporadic` takes `offset`, `deadline` and `times`, but not `{word}`"
                hint = "its releases may come at any time, so long as they are far enough apart"
                self._notes.error("misplaced", message, Span(keyword.start, time.end), hint=hint)
            found = self._with_clause(found, word, time)
        return found

    def _with_clause(self, loop: Every, word: str, time: tree.Interval | tree.Hole) -> Every:
        if word == "offset" and isinstance(time, tree.Hole):
            return replace(loop, offset=self._hole(time))
        if word == "offset" and isinstance(time, tree.Interval) and time.high and not loop.sporadic:
            low, high = self._range(time, "an offset") or (0, 0)
            return replace(loop, offset=low, spread=high - low)
        value = self._single(word, time)
        if value is None:
            return replace(loop, count=UNKNOWN_COUNT)
        if word == "times":
            return replace(loop, count=self.count(value, "`times`"))
        if word == "offset":
            return replace(loop, offset=self._time(0, value, "an offset"))
        if word == "jitter":
            return replace(loop, jitter=self._time(0, value, "jitter"))
        if word == "late":
            return replace(loop, late=self._policy(value))
        is_none = isinstance(value, Token) and value.text == "none"
        return replace(loop, deadline=None if is_none else self._time(0, value, "a deadline"))

    def _policy(self, word: tree.Expression) -> _Late:
        assert isinstance(word, Token)
        if word.text not in _POLICIES:
            message = f"`late` takes `catch_up`, `skip` or `shift`, not {quote(word.text)}"
            self._notes.unknown("unknown-policy", message, word, _POLICIES)
        return _POLICIES.get(word.text, "catch_up")

    def _single(self, word: str, node: tree.Interval | tree.Hole) -> tree.Expression | None:
        if isinstance(node, tree.Hole):
            self._misplaced_hole(node, f"`{word}`")
            return None
        if node.high:
            hint = "`jitter J` lets each release come from 0 to J late" if word == "jitter" else None
            if word == "offset":
                hint = "the first release of a `sporadic` comes at its offset or at any later time"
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

    def _range(self, node: tree.Interval | tree.Hole, what: str, may_be_open: bool = False) -> Range | None:
        if isinstance(node, tree.Hole):
            self._misplaced_hole(node, what)
            return None
        tick_ns = self._constants.tick_ns
        if may_be_open and node.high is None and tree.is_star(node.low):
            return Range(0, UNLIMITED)
        low = high = self._at_least(0, node.low, "a time", tick_ns)
        if may_be_open and tree.is_star(node.high):
            high = UNLIMITED
        elif node.high is not None:
            high = self._at_least(0, node.high, "a time", tick_ns)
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
        return self._checked(least, self._constants.evaluate(node), node, what, tick_ns)

    def _checked(
        self, least: int, value: int | None, node: tree.Expression, what: str, tick_ns: int | None
    ) -> int | None:
        if isinstance(node, Token) and node.kind == "NUMBER" and self._notes.text[node.end - 1] == "u":
            fix = replacement(span_of(node), f"{node.text}us")
            self._notes.error("near-miss", "the unit of microseconds is `us`", span_of(node), fix)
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
