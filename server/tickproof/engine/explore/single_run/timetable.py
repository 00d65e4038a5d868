"""The earliest and latest times of each statement's instances, and which of them can come before which."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from math import lcm
from typing import NamedTuple

from tickproof.engine.budget import Effort
from tickproof.engine.explore.single_run.runs import NotSingle, Runs, repeat_of
from tickproof.engine.findings import Instance, Step
from tickproof.engine.machine.history import Release, moved
from tickproof.engine.machine.rules import Machine
from tickproof.model.program import Program

Place = tuple[int, int]  # a thread and a timed statement's id


class Times(NamedTuple):
    """Of a statement's instances in one run, in order."""

    releases: list[int]  # of monotonic tasks only
    starts: list[int]
    ends: list[int]


class Series(NamedTuple):
    place: Place
    early: Times
    late: Times
    is_endless: bool


class _Lap(NamedTuple):
    times: Times  # up to the end of the lap that repeats
    first: int  # the first instance in that lap
    instances: list[Instance]
    cycle: int  # 0 if there is no such lap


class Timetable:
    def __init__(self, program: Program, runs: Sequence[Runs], effort: Effort) -> None:
        self.program = program
        self.runs = {thread: each for each in runs for thread in each.threads}
        self._effort = effort
        self._laps: dict[Machine, dict[Place, _Lap]] = {}

    def series(self, places: Sequence[Place]) -> tuple[list[Series], int]:
        """With a time: all that these statements do to one another, they do in instances begun by then.

        Each list goes on far enough for the instances that bear on those.
        """
        laps = [
            [self._lap(each, place) for each in (self.runs[place[0]].early, self.runs[place[0]].late)]
            for place in places
        ]
        every = [lap for pair in laps for lap in pair if lap.times.ends]
        reach = sum(2 * max(map(_longest_gap, pair)) for pair in laps)
        steady = max(
            [lap.times.ends[-1] if not lap.cycle else lap.times.ends[lap.first] for lap in every], default=0
        )
        horizon = steady + reach + lcm(*(lap.cycle for lap in every if lap.cycle))
        found = []
        for place, pair in zip(places, laps, strict=True):
            early, late = (self._extended(lap, horizon + 2 * reach) for lap in pair)
            count = min(len(early.ends), len(late.ends))
            early, late = (Times(*(column[:count] for column in times)) for times in (early, late))
            found.append(Series(place, early, late, pair[0].cycle > 0))
        return found, horizon

    def instance(self, place: Place, number: int) -> Instance:
        runs = self.runs[place[0]]
        lap = self._lap(runs.early, place)
        if number < len(lap.instances):
            return lap.instances[number]
        assert runs.repeat
        gain, (laps, rest) = (
            runs.repeat.gains[place[0]],
            divmod(number - lap.first, len(lap.instances) - lap.first),
        )
        return moved(lap.instances[lap.first + rest], {len(gain.outer): laps * gain.iterations})

    def is_above(self, thread: int, other: int) -> bool:
        ours, theirs = self.program.threads[thread], self.program.threads[other]
        return ours.core == theirs.core and (ours.is_handler, ours.priority) > (
            theirs.is_handler,
            theirs.priority,
        )

    def shortest(self, place: Place) -> int:
        return int(self.runs[place[0]].early.layout.instructions[place[0]][place[1]].statement.duration.low)

    def last_before(self, first: Series, second: Series, surely: bool) -> list[int]:
        """As each instance of the second starts, the last of the first that surely or possibly has ended."""
        ends, starts = self.order_of(first, second, surely)
        self._effort.spend(len(starts) // 16)
        return [bisect_right(ends, start) - 1 for start in starts]

    def order_of(self, first: Series, second: Series, surely: bool) -> tuple[list[int], list[int]]:
        """Times that tell whether one ends before the other starts, at its least or most likely."""
        ends, starts = (
            (first.late.ends, second.early.starts) if surely else (first.early.ends, second.late.starts)
        )
        one, other = (self.program.threads[each.place[0]] for each in (first, second))
        runs = self.runs[first.place[0]]
        if one.core != other.core or runs.early is runs.late:
            return ends, starts
        if first.place[0] == second.place[0]:
            return first.early.ends, second.early.starts
        # From its release to its end, a task keeps all below it from running.
        if self.is_above(first.place[0], second.place[0]):
            return first.early.releases, starts
        return ends, second.early.releases

    def _lap(self, machine: Machine, place: Place) -> _Lap:
        if machine not in self._laps:
            self._laps[machine] = dict(_laps_of(machine))
        task = machine.tasks[place[0]]
        lap = self._laps[machine].get(place, _Lap(Times([], [], []), 0, [], 0))
        if not lap.cycle and task.pieces and task.instance[:2] == place:
            raise NotSingle  # it has started, and never ends
        return lap

    def _extended(self, lap: _Lap, until: int) -> Times:
        if not lap.cycle:
            return lap.times
        more = range(lap.cycle, until - lap.times.starts[lap.first] + 2 * lap.cycle, lap.cycle)
        self._effort.spend(len(more) * (len(lap.times.ends) - lap.first) // 16)
        return Times(
            *(
                column + [time + shift for shift in more for time in column[lap.first :]]
                for column in lap.times
            )
        )


def _laps_of(machine: Machine) -> Iterable[tuple[Place, _Lap]]:
    repeat, log = repeat_of(machine), machine.history.log
    times: dict[Place, Times] = {}
    instances: dict[Place, list[Instance]] = {}
    firsts: dict[Place, int] = {}
    releases: dict[int, int] = {}
    for position, entry in enumerate(log):
        if isinstance(entry, Release):
            releases[entry.instance.thread] = entry.time
        elif isinstance(entry, Step):
            place = entry.instance[:2]
            columns = times.get(place) or times.setdefault(place, Times([], [], []))
            if repeat and position >= repeat.since:
                firsts.setdefault(place, len(columns.ends))
            columns.releases.append(releases.get(place[0], 0))
            instances.setdefault(place, []).append(entry.instance)
            columns.starts.append(entry.start)
            columns.ends.append(entry.end)
    for place, columns in times.items():
        yield (
            place,
            _Lap(
                columns,
                firsts.get(place, 0),
                instances[place],
                repeat.time if repeat and place in firsts else 0,
            ),
        )


def _longest_gap(lap: _Lap) -> int:
    """From the release or start of one instance to the end of the next."""
    if not lap.cycle:
        return 0
    _, starts, ends = (column[lap.first :] for column in lap.times)
    return max(end - start for start, end in zip(starts, [*ends[1:], ends[0] + lap.cycle], strict=True))
