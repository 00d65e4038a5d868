"""Instances as the solver sees them: symbols for their times, and limits on those."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

from tickproof.engine.smt.text import FALSE, TRUE, both, negation, number
from tickproof.engine.unrolled.spans import Span
from tickproof.engine.unrolled.threads import Node, UnrolledThread
from tickproof.model.program import Every, Sleep, SleepUntil, Timed

TOO_LARGE = "the formula would be too large for the solver"


@dataclass(eq=False, slots=True)
class Time:
    """A term, and limits that hold wherever the instance that it belongs to has happened."""

    text: str
    low: float = 0
    high: float = inf
    anchor: tuple[str, int] | None = None  # another term, and how long after it this always is

    @property
    def offset_form(self) -> tuple[str, int]:
        return ("0", int(self.low)) if self.low == self.high else self.anchor or (self.text, 0)

    def follow(self, earlier: Time, length: int) -> None:
        term, offset = earlier.offset_form
        self.anchor = term, offset + length


def constant(value: int) -> Time:
    return Time(number(value), value, value)


def no_later(first: Time, second: Time) -> str:
    if first.high <= second.low or first.low > second.high:
        return TRUE if first.high <= second.low else FALSE
    # Z3 sees how bounds on one difference bear on each other only if that is always written the same way.
    (left, left_offset), (right, right_offset) = first.offset_form, second.offset_form
    room = right_offset - left_offset
    if left == right:
        return TRUE if room >= 0 else FALSE
    if left > right:
        return f"(<= {_difference(left, right)} {number(room)})"
    return f"(>= {_difference(right, left)} {number(-room)})"


def _difference(left: str, right: str) -> str:
    return left if right == "0" else f"(- {left} {right})"


def earlier(first: Time, second: Time) -> str:
    return negation(no_later(second, first))


def simultaneous(first: Time, second: Time) -> str:
    return both(no_later(first, second), no_later(second, first))


# The way into an instance: from which one (None is the thread's start), and by which arm if that branches.
Edge = tuple["Event | None", bool | None]


class Event:
    """One instance. Its thread *reaches* it at `ready`. A timed one then has to *run*; others are passed."""

    __slots__ = (
        "certain", "dead", "edges", "end", "least_before", "name", "node", "optional",
        "previous", "priority", "ready", "start", "step", "thread", "timed",
    )  # fmt: skip

    def __init__(self, node: Node, edges: list[Edge], name: str, is_call: bool = False) -> None:
        self.node = node
        self.edges = edges
        self.name = name
        self.thread = node.thread.index
        self.priority = node.thread.priority
        self.timed = isinstance(node.statement, Timed)
        self.step = self.timed or is_call  # it needs the processor
        self.optional = node.optional
        self.certain = True  # the bound never cuts a schedule before it has happened or been bypassed
        self.dead = False  # the bound always does
        sources = [source for source, _ in edges]
        # The steps that can be the last before it in its thread; None if there can be none.
        self.previous: tuple[Event | None, ...] = tuple(
            dict.fromkeys(
                last
                for source in sources
                for last in ((source,) if source is None or source.step else source.previous)
            )
        )
        # Timed statements, in its thread.
        self.least_before: int = min(last.least_before + last.timed if last else 0 for last in self.previous)
        ends = [source.end if source else constant(0) for source in sources]
        self.ready: Time = ends[0]
        if len(ends) > 1:
            self.ready = Time(f"ready.{name}", min(end.low for end in ends), max(end.high for end in ends))
        self.start: Time = Time(f"start.{name}") if self.step else self.ready
        self.end: Time = Time(f"end.{name}") if self.timed or self.sleeps else self.start

    def limit(self, span: Span) -> None:
        self.certain, self.dead = span.certain, span.dead
        if self.dead or not (self.timed or self.sleeps):
            return
        self.end.low, self.end.high = span.low, span.high
        if self.timed:
            self.start.low, self.start.high = span.first_start, span.last_start
        if isinstance(self.node.statement, Timed | Sleep) and self.node.time.low == self.node.time.high:
            self.end.follow(self.start, self.node.time.low)

    def limit_by_own_thread(self) -> None:
        self.start.low = low = self.ready.low
        if self.timed or self.sleeps:
            least = self.node.time.low
            self.end.low = low + least if isinstance(self.node.statement, Timed | Sleep) else max(low, least)

    @property
    def sleeps(self) -> bool:
        return isinstance(self.node.statement, Sleep | SleepUntil | Every)

    @property
    def is_choice(self) -> bool:
        return not self.step and len(self.node.after) == 2

    @property
    def always(self) -> bool:
        return self.certain and not self.optional

    @property
    def reached(self) -> str:
        return TRUE if self.always else f"reached.{self.name}"

    @property
    def happened(self) -> str:
        if self.dead:
            return FALSE
        return f"ran.{self.name}" if self.step and not self.certain else self.reached

    @property
    def begun(self) -> str:
        return self.happened

    @property
    def is_finishing(self) -> str:
        """That it has had all its time when the prefix ends, but has not ended yet."""
        return FALSE

    @property
    def reads_at(self) -> Time:
        return self.start

    @property
    def writes_at(self) -> Time:
        return self.end

    @property
    def pending(self) -> str:
        """That the prefix ends with this as its thread's next step."""
        return both(self.reached, negation(self.happened)) if self.step and not self.certain else FALSE

    @property
    def choice(self) -> str:
        """Of a branch: that it goes into its `then` arm."""
        return f"then.{self.name}"


def numbered(node: Node) -> str:
    thread, statement, iteration = node.instance
    return ".".join(map(str, (thread, statement, *iteration)))


class Frontier:
    """Makes a thread's events in the order of their ranks, so that each comes after all that lead to it."""

    def __init__(self, thread: UnrolledThread, make: Callable[[Node, list[Edge]], Event]) -> None:
        self._make = make
        self.events: list[Event] = []
        self.open: dict[Node, list[Edge]] = {thread.first: [(None, None)]} if thread.first else {}
        self._head: Event | None = None

    @property
    def head(self) -> Event:
        if self._head is None:
            node = min(self.open, key=lambda node: node.rank)
            self._head = self._make(node, self.open[node])
        return self._head

    def advance(self) -> None:
        event, self._head = self.head, None
        del self.open[event.node]
        self.events.append(event)
        if not event.dead:
            arms = (True, False) if len(event.node.after) == 2 else (None,)
            for arm, node in zip(arms, event.node.after, strict=True):
                if node:
                    self.open.setdefault(node, []).append((event, arm))
