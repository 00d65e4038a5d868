"""What a machine has done. A stretch that repeats is written down once, with how often."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeVar

from tickproof.engine.findings import Instance, Pause, Step
from tickproof.engine.machine.instructions import Layout

_new = tuple.__new__


class Gain(NamedTuple):
    """What one lap of a repeat adds to a thread's count in one of its loops."""

    loop: int
    outer: tuple[int, ...]  # the counts of the loops around that
    first: int  # the count as the lap that was run began
    iterations: int


class Repeat(NamedTuple):
    """The log from `since` up to here happens `laps` times more."""

    since: int
    laps: int
    time: int  # of one lap
    gains: Mapping[int, Gain]  # by thread


class Leap(NamedTuple):
    """What happened up to this idle moment is not written down."""

    to: int


Event = Step | Pause
_E = TypeVar("_E", bound=Event)
_Shifts = dict[int, dict[int, int]]  # by thread and depth: what to add to a loop's count


class History:
    def __init__(self, layout: Layout) -> None:
        self.log: list[Event | Repeat | Leap] = []
        self._layout = layout
        self._before: tuple[History, int] | None = None
        self._indexed = 0
        self._places: dict[Instance, int] = {}  # in the log
        self._repeats: dict[tuple[int, int, tuple[int, ...]], list[tuple[int, int]]] = {}

    def fork(self) -> History:
        """Its log is empty, but it knows the times of all that has happened so far."""
        twin = History(self._layout)
        twin._before = self, len(self.log)
        return twin

    def times(self, instance: Instance) -> tuple[int, int] | None:
        """Its start and end. None if it has not happened, or was leapt over."""
        history, end = self, len(self.log)
        while True:
            if (found := history._find(instance)) and found[2] < end:
                return found[:2]
            if history._before is None:
                return None
            history, end = history._before

    def events(self, since: int = 0) -> list[Event]:
        """Those that were run and not skipped, from that place in the log on."""
        return [entry for entry in self.log[since:] if isinstance(entry, (Step, Pause))]

    def backwards(self) -> Iterator[tuple[int, Event]]:
        """Each event since the last leap, with the place in the log of the one that it repeats."""
        return self._backwards(0, len(self.log), 0, {})

    def _backwards(self, begin: int, end: int, time: int, shifts: _Shifts) -> Iterator[tuple[int, Event]]:
        for place in range(end - 1, begin - 1, -1):
            entry = self.log[place]
            if isinstance(entry, Leap):
                return
            if not isinstance(entry, Repeat):
                yield place, shifted(entry, time, shifts[entry[0][0]]) if time else entry
                continue
            for lap in range(entry.laps, 0, -1):
                inner = {}
                for thread, gain in entry.gains.items():
                    added = inner[thread] = dict(shifts.get(thread, ()))
                    added[len(gain.outer)] = added.get(len(gain.outer), 0) + lap * gain.iterations
                yield from self._backwards(entry.since, place, time + lap * entry.time, inner)

    def _find(self, instance: Instance) -> tuple[int, int, int] | None:
        """Its start and end, and the place in the log of the entry that holds it."""
        if self._indexed < len(self.log):
            self._index()
        if (place := self._places.get(instance)) is not None:
            event = self.log[place]
            assert isinstance(event, Step | Pause)
            return event.start, event.end, place
        if not self._repeats:
            return None
        thread, statement, iteration = instance
        at = self._layout.instructions[thread].get(statement)
        for depth, loop in enumerate(at.loops if at else ()):
            repeats = self._repeats.get((thread, loop.id, iteration[:depth]), ())
            after = bisect_right(repeats, iteration[depth], key=lambda repeat: repeat[0])
            # An iteration can lie partly in one repeat and partly in the next.
            for _, place in repeats[max(after - 2, 0) : after]:
                if found := self._find_in(place, instance, depth):
                    return found
        return None

    def _find_in(self, place: int, instance: Instance, depth: int) -> tuple[int, int, int] | None:
        repeat = self.log[place]
        assert isinstance(repeat, Repeat)
        gain = repeat.gains[instance.thread]
        laps, rest = divmod(instance.iteration[depth] - gain.first, gain.iterations)
        for lap in (laps,) if rest else (laps, laps - 1):
            if 1 <= lap <= repeat.laps:
                found = self._find(_moved(instance, {depth: -lap * gain.iterations}))
                if found and repeat.since <= found[2] < place:
                    return found[0] + lap * repeat.time, found[1] + lap * repeat.time, place
        return None

    def _index(self) -> None:
        for place, entry in enumerate(self.log[self._indexed :], self._indexed):
            if isinstance(entry, Repeat):
                for thread, gain in entry.gains.items():
                    repeats = self._repeats.setdefault((thread, gain.loop, gain.outer), [])
                    repeats.append((gain.first + gain.iterations, place))
            elif not isinstance(entry, Leap):
                self._places[entry.instance] = place
        self._indexed = len(self.log)


def _moved(instance: Instance, added: dict[int, int]) -> Instance:
    thread, statement, iteration = instance
    if len(iteration) == 1:
        return _new(Instance, (thread, statement, (iteration[0] + added[0],)))
    counts = tuple([count + added.get(depth, 0) for depth, count in enumerate(iteration)])
    return _new(Instance, (thread, statement, counts))


def shifted(event: _E, time: int, added: dict[int, int]) -> _E:
    instance = _moved(event[0], added)
    if isinstance(event, Step):
        return _new(type(event), (instance, event[1] + time, event[2] + time, event[3] + time, *event[4:]))
    return _new(type(event), (instance, event[1] + time, event[2] + time))
