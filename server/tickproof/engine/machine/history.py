"""What a machine has done. A stretch that repeats is written down once, with how often."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeVar

from tickproof.engine.findings import Blocking, Call, Instance, Pause, Step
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


class Release(NamedTuple):
    """The wait for one, as in a Pause."""

    instance: Instance
    start: int
    end: int
    time: int
    sooner: int  # how much it could have been
    later: int


Rest = Pause | Release
Event = Step | Rest  # what an assertion can name
Entry = Event | Call | Blocking
_EVENTS = Step, Pause, Release
_E = TypeVar("_E", bound=Entry)
_Shifts = dict[int, dict[int, int]]  # by thread and depth: what to add to a loop's count


class History:
    def __init__(self, layout: Layout) -> None:
        self.log: list[Entry | Repeat | Leap] = []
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
        """Its start and end. None if it has not ended, or was leapt over."""
        found = self.find(instance)
        return found and (found[0].start + found[1], found[0].end + found[1])

    def find(self, instance: Instance) -> tuple[Event, int] | None:
        """The event that it repeats, which may be itself, and how much later it comes."""
        history, end = self, len(self.log)
        while True:
            if (found := history._find(instance)) and found[2] < end:
                return found[:2]
            if history._before is None:
                return None
            history, end = history._before

    def events(self, since: int = 0) -> list[Event]:
        """Those that were run and not skipped, from that place in the log on."""
        return [entry for entry in self.log[since:] if isinstance(entry, _EVENTS)]

    def backwards(self) -> Iterator[tuple[int, Entry]]:
        """Each entry since the last leap, with the place in the log of the one that it repeats."""
        return self._backwards(0, len(self.log), 0, {})

    def _backwards(self, begin: int, end: int, time: int, shifts: _Shifts) -> Iterator[tuple[int, Entry]]:
        for place in range(end - 1, begin - 1, -1):
            entry = self.log[place]
            if isinstance(entry, Leap):
                return
            if not isinstance(entry, Repeat):
                yield place, shifted(entry, time, shifts.get(entry[0][0], {})) if time else entry
                continue
            for lap in range(entry.laps, 0, -1):
                inner = {}
                for thread, gain in entry.gains.items():
                    added = inner[thread] = dict(shifts.get(thread, ()))
                    added[len(gain.outer)] = added.get(len(gain.outer), 0) + lap * gain.iterations
                yield from self._backwards(entry.since, place, time + lap * entry.time, inner)

    def _find(self, instance: Instance) -> tuple[Event, int, int] | None:
        """Likewise, with the place in the log of the entry that holds it."""
        if self._indexed < len(self.log):
            self._index()
        if (place := self._places.get(instance)) is not None:
            event = self.log[place]
            assert isinstance(event, _EVENTS)
            return event, 0, place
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

    def _find_in(self, place: int, instance: Instance, depth: int) -> tuple[Event, int, int] | None:
        repeat = self.log[place]
        assert isinstance(repeat, Repeat)
        gain = repeat.gains[instance.thread]
        laps, rest = divmod(instance.iteration[depth] - gain.first, gain.iterations)
        for lap in (laps,) if rest else (laps, laps - 1):
            if 1 <= lap <= repeat.laps:
                found = self._find(moved(instance, {depth: -lap * gain.iterations}))
                if found and repeat.since <= found[2] < place:
                    return found[0], found[1] + lap * repeat.time, place
        return None

    def _index(self) -> None:
        for place, entry in enumerate(self.log[self._indexed :], self._indexed):
            if isinstance(entry, Repeat):
                for thread, gain in entry.gains.items():
                    repeats = self._repeats.setdefault((thread, gain.loop, gain.outer), [])
                    repeats.append((gain.first + gain.iterations, place))
            elif isinstance(entry, _EVENTS):
                self._places[entry.instance] = place
        self._indexed = len(self.log)


def moved(instance: Instance, added: dict[int, int]) -> Instance:
    thread, statement, iteration = instance
    if len(iteration) == 1:
        return _new(Instance, (thread, statement, (iteration[0] + added.get(0, 0),)))
    counts = tuple([count + added.get(depth, 0) for depth, count in enumerate(iteration)])
    return _new(Instance, (thread, statement, counts))


def shifted(entry: _E, time: int, added: dict[int, int]) -> _E:
    instance, kind = moved(entry[0], added), type(entry)
    if isinstance(entry, Step):
        _, ready, start, end, values, returned, pieces, _ = entry
        pieces = pieces and tuple([(got + time, lost + time) for got, lost in pieces])
        return _new(kind, (instance, ready + time, start + time, end + time, values, returned, pieces, True))
    if isinstance(entry, Release):
        return _new(kind, (instance, entry[1] + time, entry[2] + time, entry[3] + time, *entry[4:]))
    if isinstance(entry, Call):
        return _new(kind, (instance, entry[1] + time, entry[2]))
    return _new(kind, (instance, entry[1] + time, entry[2] + time, *entry[3:]))
