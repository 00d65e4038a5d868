"""A program's events in the order of time, and the part of them that a question needs."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, reduce
from math import inf
from typing import NamedTuple

from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.findings import Window
from tickproof.engine.smt.plan.events import TOO_LARGE, Event, Frontier, numbered
from tickproof.engine.smt.plan.stretches import stretches
from tickproof.engine.unrolled.sweep import Sweep
from tickproof.engine.unrolled.threads import LoopSite, Node, UnrolledThread, unroll
from tickproof.model.paths import may_be_cut, most_statements
from tickproof.model.program import Program, Sleep, Timed

MOST_EVENTS = 400_000


class Scope(NamedTuple):
    """A slice of Plan.events. It begins where a stretch does."""

    begin: int
    end: int

    @property
    def size(self) -> int:
        return self.end - self.begin

    def join(self, other: "Scope") -> "Scope":
        return Scope(min(self.begin, other.begin), max(self.end, other.end))


class Plan:
    """`bound` is None if no schedule can be cut."""

    may_block = False

    def __init__(
        self,
        program: Program,
        bound: int | None,
        threads: Sequence[UnrolledThread],
        by_thread: Sequence[Sequence[Event]],
        timeless: bool = False,
    ) -> None:
        self.program = program
        self.bound = bound
        self.has_prefixes = bound is not None  # else each model is a whole schedule
        self.threads = threads
        self.by_thread = by_thread
        self.event_of = {event.node: event for events in by_thread for event in events}
        self.has_conditions = any(event.timed and event.node.site.branch for event in self.event_of.values())
        # Values tie all times together.
        self._undivided = timeless or self.has_conditions
        # Each thread's events stay in their order, so a slice holds all that lead to those in it.
        entry: dict[Event, float] = {}
        for events in by_thread:
            soonest = inf
            for event in reversed(events):
                entry[event] = soonest = min(soonest, event.ready.low)
        self.events: list[Event] = []
        self._stretch: list[Scope] = []
        for stretch in [list(self.event_of.values())] if self._undivided else stretches(by_thread):
            self._stretch += [Scope(len(self.events), len(self.events) + len(stretch))] * len(stretch)
            self.events += sorted(stretch, key=lambda event: (entry[event], event.node.rank, event.thread))
        self._entry = [entry[event] for event in self.events]
        self.position = {event: position for position, event in enumerate(self.events)}
        self.whole = Scope(0, len(self.events))

    def scope_of(self, event: Event | None) -> Scope:
        """All that bears on whether and when it happens. None stands for one beyond the bound."""
        if self._undivided or not self.events:
            return self.whole
        if event is None:
            return self._stretch[-1]
        position = self.position[event]
        begin, end = self._stretch[position]
        if not event.certain:
            return Scope(begin, len(self.events))
        end = bisect_right(self._entry, event.start.high, position + 1, end)
        if not event.timed and event.ready.low != event.ready.high:
            sources = [self.position[source] for source, _ in event.edges if source]
            begin = min([begin, *(self._stretch[source].begin for source in sources)])
        return Scope(begin, end)

    def scope_of_all(self, events: Iterable[Event | None]) -> Scope:
        scopes = [self.scope_of(event) for event in events]
        return reduce(Scope.join, scopes) if scopes else Scope(0, 0)

    def stretch_at(self, position: int) -> Scope:
        return self._stretch[position]

    def stretches(self, scope: Scope) -> Iterator[Scope]:
        """The last is cut off where the scope ends."""
        begin = scope.begin
        while begin < scope.end:
            yield Scope(begin, begin := min(self._stretch[begin].end, scope.end))

    def horizon(self, scope: Scope) -> int | None:
        """The last time at which nothing outside the scope can be ready; None if it ends with a stretch."""
        if scope.end == len(self.events) or self._stretch[scope.end].begin == scope.end:
            return None
        # A stretch holds the sleeps that lead up to it, which may begin while an earlier one still runs.
        return (
            int(max(self._entry[scope.end], min(self._first_ready[self._stretch[scope.end]], self.last_time)))
            - 1
        )

    @cached_property
    def _first_ready(self) -> dict[Scope, float]:
        """Of the timed statements in each stretch."""
        return {
            stretch: min((each.ready.low for each in self.events[slice(*stretch)] if each.timed), default=inf)
            for stretch in set(self._stretch)
        }

    def last_iteration(self, loop: LoopSite) -> int:
        return self._last_iterations.get(loop, 0)

    @cached_property
    def _last_iterations(self) -> dict[LoopSite, int]:
        last: dict[LoopSite, int] = {}
        for node in self.event_of:
            for loop, count in zip(node.site.loops, node.instance.iteration, strict=True):
                last[loop] = max(last.get(loop, 0), count)
        return last

    @cached_property
    def last_time(self) -> float:
        """Nothing ends later than this."""
        lengths, wakings = [], [0]
        for event in self.events:
            if isinstance(event.node.statement, Timed | Sleep):
                lengths.append(event.node.time.high)
            elif event.sleeps:
                wakings.append(event.node.time.high)
        return max(wakings) + sum(lengths)

    @cached_property
    def least_end(self) -> int:
        """A prefix that the bound has cut lasts at least so long."""
        return int(max((event.end.low for event in self.events if event.timed and event.always), default=0))

    @cached_property
    def always_run(self) -> int:
        return sum(event.timed and event.always for event in self.events)


def plan_with_limits(
    program: Program,
    bound: int | None,
    windows: Iterable[Window],
    budget: Budget,
    most_events: int = MOST_EVENTS,
) -> Plan:
    bound = cutting(program, bound)
    threads = unroll(program)
    frontiers = [
        Frontier(thread, lambda node, edges: Event(node, edges, numbered(node))) for thread in threads
    ]
    spans = Sweep(threads, bound, windows).run(budget, most_events, TOO_LARGE)
    for frontier in frontiers:
        while frontier.open:
            budget.check()
            frontier.head.limit(spans[frontier.head.node])
            frontier.advance()
    return Plan(program, bound, threads, [frontier.events for frontier in frontiers])


def timeless_plan(program: Program, bound: int | None, name: Callable[[Node], str]) -> Plan:
    """It knows nothing of times, so what is made from it stays right when they are changed."""
    bound = cutting(program, bound)
    threads = unroll(program)
    frontiers = [Frontier(thread, lambda node, edges: Event(node, edges, name(node))) for thread in threads]
    events = 0
    for frontier in frontiers:
        while frontier.open:
            if (events := events + 1) > MOST_EVENTS:
                raise OutOfBudget(TOO_LARGE)
            event = frontier.head
            event.certain = bound is None
            event.dead = event.timed and event.least_before == bound
            frontier.advance()
    return Plan(program, bound, threads, [frontier.events for frontier in frontiers], timeless=True)


def longest_schedule(program: Program) -> float:
    return sum(most_statements(thread.body) for thread in program.threads)


def cutting(program: Program, bound: int | None) -> int | None:
    return bound if bound is not None and may_be_cut(program, bound) else None
