"""A moment: where each thread is, and the set of times with which schedules get there."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from tickproof.engine.explore.sets.times import NO_VARIABLE, NOW, Time, Times
from tickproof.engine.unrolled.threads import Node
from tickproof.engine.values.memory import Memory

NO_TURN, IN_TURN, HAS_RUN = range(3)  # the last is a turn in which a timed statement has ended


class Release(NamedTuple):
    """Of the iteration that a thread is in, and of the next once a late start has moved it."""

    time: Time
    number: int  # on the grid, from 0; modulo the periods after which a rate comes to whole ticks
    following: tuple[Time, int] | None = None


class Place(NamedTuple):
    node: Node | None  # the thread's next step: a timed statement or a call. None once it has ended.
    wakes: Time | None = None  # after now; None if it is awake
    work: Time | None = None  # that is left, once the statement has started
    turn: int = NO_TURN
    releases: tuple[Release, ...] = ()  # one for each `every` around the step; none once it is stuck
    phases: tuple[tuple[int, Time], ...] = ()  # the first release of each `every` that it may enter again

    def with_times(self, change: Callable[[Time], Time]) -> Place:
        return Place(
            self.node,
            self.wakes and change(self.wakes),
            self.work and change(self.work),
            self.turn,
            tuple(
                [
                    Release(change(time), number, following and (change(following[0]), following[1]))
                    for time, number, following in self.releases
                ]
            ),
            self.phases and tuple([(every, change(time)) for every, time in self.phases]),
        )


class Happening(NamedTuple):
    """`times` are the two ends of a pause, or a release and the thread's ready time after it.

    An end has the releases of its iterations. A run has its work before and after, and its core as `arm`.
    """

    kind: Literal["start", "run", "end", "pause", "release", "call", "loss", "choice", "ensure"]
    node: Node
    times: tuple[Time, ...] = ()
    arm: int = 0
    memory: Memory | None = None  # before it


@dataclass(slots=True, eq=False)
class Moment:
    places: tuple[Place, ...]
    counts: tuple[int, ...]  # of the events
    times: Times
    zero: Time | None  # time 0, for as long as anything depends on it
    memory: Memory | None = None
    depth: int = 0  # how many timed statements have ended
    note: Hashable = None  # the watcher's
    marks: tuple[Time | None, ...] = ()  # the watcher's; one that is NOW stays so
    fault: Hashable = None  # a moment that has one is only there to show it, as its note tells
    log: tuple[Happening, ...] = ()  # since the moment that this one follows
    copies: frozenset[int] | None = None  # in tracing a schedule: the variables that keep earlier values

    def within(self, times: Times) -> Moment:
        """A copy, to change further."""
        return Moment(
            self.places,
            self.counts,
            times,
            self.zero,
            self.memory,
            self.depth,
            self.note,
            self.marks,
            self.fault,
            self.log,
            self.copies,
        )

    def showing(self, fault: Hashable, times: Times | None = None, about: Hashable = None) -> Moment:
        shown = self.within(times or self.times)
        shown.fault, shown.note = fault, about
        return shown

    def cases(self, time: Time, other: Time = NOW) -> Iterator[tuple[Moment, bool]]:
        """Copies in which `time` is after `other`, and is not."""
        if times := self.times.by(time, other):
            yield self.within(times), False
        if times := self.times.after(time, other):
            yield self.within(times), True

    def put(self, thread: int, place: Place) -> None:
        self.places = (*self.places[:thread], place, *self.places[thread + 1 :])

    def add(self, happening: Happening) -> None:
        self.log += (happening,)

    def between(self, since: Time, low: int, high: int) -> Time:
        """Any one time from `low` to `high` after `since`."""
        return (since[0], since[1] + low) if low == high else self.new(since, low, high)

    def new(self, since: Time, low: int = 0, high: int = 0) -> Time:
        self.times, time = self.times.with_new(since, low, high)
        return time

    def lasting(self, time: Time) -> Time:
        """The same time, in a form that stays true when now moves on."""
        return self.new(time) if time[0] == NO_VARIABLE else time

    def with_times(
        self, change: Callable[[Time], Time]
    ) -> tuple[Time | None, tuple[Place, ...], tuple[Time | None, ...]]:
        return (
            self.zero and change(self.zero),
            tuple([place.with_times(change) for place in self.places]),
            tuple([mark if mark in (None, NOW) else mark and change(mark) for mark in self.marks]),
        )

    def compact(self) -> tuple[Moment, tuple[int, ...]]:
        """With only the variables that it still names, in that order. Also which those were."""
        numbers: dict[int, int] = {}
        zero, places, marks = self.with_times(
            lambda time: (numbers.setdefault(time[0], len(numbers)), time[1])
        )
        kept = tuple(numbers)
        times = self.times if kept == tuple(range(self.times.size)) else self.times.kept(kept)
        return Moment(places, self.counts, times, zero, self.memory, self.depth, self.note, marks), kept

    @property
    def identity(self) -> Hashable:
        """All but its times."""
        return self.places, self.counts, self.zero, self.memory, self.depth, self.note, self.marks

    def position(self, node: Node) -> int:
        """Of its thread: each instance of a lower rank has happened, or never will."""
        step = self.places[node.thread.index].node
        return step.rank if step else node.thread.size

    def is_to_come(self, node: Node) -> bool:
        place = self.places[node.thread.index]
        return node.rank >= self.position(node) and not (place.node is node and place.work)
