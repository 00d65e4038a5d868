"""The least and greatest age and reaction of a chain.

The timetable gives safe limits, which with one schedule are the true values. For monotonic tasks they are
narrowed by how each job's end hangs on its start. Then a schedule is built to reach each, and mostly does.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from tickproof.engine.budget import Effort
from tickproof.engine.explore.single_run.levels import Cuts, Level, is_whole_job
from tickproof.engine.explore.single_run.runs import NotSingle
from tickproof.engine.explore.single_run.timetable import Timetable
from tickproof.model.properties import DataPath

Ends = tuple[int, int]
_Route = list[tuple[int, int]]  # for each statement an instance, counted from 0, and its start

_TRIES = 12  # schedules that are built for each end


class Sighting(NamedTuple):
    value: int
    time: int  # by which it is seen
    cuts: Cuts | None  # from the schedule in which all take their longest; None for that of all shortest


class Chain:
    def __init__(self, timetable: Timetable, path: DataPath, effort: Effort) -> None:
        self._timetable = timetable
        self._effort = effort
        self._series, horizon = series, _ = timetable.series(path.statements)
        self._first, self._last = series[0], series[-1]
        if self._last.is_endless and not all(each.is_endless for each in series):
            raise NotSingle  # its data grows ever older
        self._lag = int(path.kind == "reaction")
        starts = self._last.early.starts
        self._count = bisect_right(starts, horizon) if self._last.is_endless else len(starts)
        # As each instance starts: the last of the statement before it that has surely, and possibly, ended.
        self._sure = [timetable.last_before(*pair, surely=True) for pair in pairwise(series)]
        self._possible = [timetable.last_before(*pair, surely=False) for pair in pairwise(series)]
        self._levels: list[Level] = []
        self.sightings = [each for late in (False, True) for each in self._extremes_of_a_run(late)]
        self._oldest, self._newest = self._sources()
        self._sourced = [z for z in range(self._lag, self._count) if self._newest[-1][z - self._lag] >= 0]
        self.limit = self._limit()

    def narrow(self) -> None:
        program, runs = self._timetable.program, self._timetable.runs
        threads = {each.place[0] for each in self._series}
        is_monotonic = any(runs[thread].early is not runs[thread].late for thread in threads)
        if not (self.limit and is_monotonic and len(threads) == len(self._series)):
            return
        if all(is_whole_job(program, each) for each in self._series):
            self._levels = [Level(program, each, self._effort) for each in self._series]
            self.limit = self.limit[0], self._greatest()
            self.limit = self._least(), self.limit[1]

    def _limit(self) -> Ends | None:
        if not self._sourced:
            return None
        lag, places = self._lag, [each.place for each in (*self._series, *[self._last] * self._lag)]
        least = min(
            self._last.early.ends[z] - self._first.late.starts[self._newest[-1][z - lag]]
            for z in self._sourced
        )
        return max(least, sum(map(self._timetable.shortest, places))), max(map(self._at_most, self._sourced))

    def _at_most(self, z: int) -> int:
        return self._last.late.ends[z] - self._first.early.starts[self._oldest[-1][z - self._lag]]

    def _sources(self) -> tuple[list[list[int]], list[list[int]]]:
        """The oldest and newest source of each instance of each statement. The newest is -1 for none."""
        oldest = [list(range(len(self._first.early.starts)))]
        newest = oldest[:]
        for sure, possible in zip(self._sure, self._possible, strict=True):
            first = bisect_right(newest[-1], -1)  # that may have a source
            oldest.append([oldest[-1][max(read, first)] if first < len(newest[-1]) else -1 for read in sure])
            newest.append([newest[-1][read] if read >= 0 else -1 for read in possible])
        return oldest, newest

    def _extremes_of_a_run(self, late: bool) -> list[Sighting]:
        times = [each.late if late else each.early for each in self._series]
        sources: list[int | None] = list(times[0].starts)
        for earlier, later in pairwise(times):
            reads = (bisect_right(earlier.ends, start) for start in later.starts)
            sources = [sources[read - 1] if read else None for read in reads]
        ends = times[-1].ends[self._lag : self._count]
        values = [
            (end - source, end) for source, end in zip(sources, ends, strict=False) if source is not None
        ]
        return [Sighting(*extreme(values), {} if late else None) for extreme in (min, max) if values]

    def _greatest(self) -> int:
        found: list[tuple[int, int, int, int]] = []  # the value, the instance, what it reads, and its start
        most = 0
        for z in sorted(self._sourced, key=self._at_most, reverse=True):
            if self._at_most(z) < most or (self._at_most(z) == most and len(found) >= _TRIES):
                break
            for read, start, end in self._readings(z):
                found.append((end - self._first.early.starts[self._oldest[-2][read]], z, read, start))
                most = max(most, found[-1][0])
        for _, z, read, start in sorted(found, key=lambda each: (-each[0], each[1]))[:_TRIES]:
            route = [(z - self._lag, start)]
            for place in reversed(range(len(self._series) - 1)):
                route.append((read, self._series[place].early.starts[read]))
                read = (
                    max(self._sure[place - 1][read], bisect_right(self._newest[place - 1], -1))
                    if place
                    else 0
                )
            if self._build(route[::-1], hurries=False) == most:
                break
        return most

    def _readings(self, z: int) -> Iterator[tuple[int, int, int]]:
        """Each instance that may be read for z, with the reader's latest start, and the latest end of z."""
        reader, last, level = z - self._lag, self._last, self._levels[-1]
        ends, starts = self._timetable.order_of(self._series[-2], last, surely=True)
        first = max(self._sure[-1][reader], bisect_right(self._newest[-2], -1))
        for read in range(first, self._possible[-1][reader] + 1):
            if self._lag:
                yield read, last.early.starts[reader], last.late.ends[z]
                return
            # It must start before the next has ended, unless its release alone decides that.
            is_free = starts is last.early.releases or read + 1 == len(ends)
            if (
                start := level.last_start(z, last.late.starts[z] if is_free else ends[read + 1] - 1)
            ) is not None:
                yield read, start, level.end_from(start, longest=True)

    def _least(self) -> int:
        """Data is passed on as soon as can be, from each start of a source at which something changes."""
        level, lag = self._levels[0], self._lag
        least = min([each.value for each in self.sightings], default=self.limit[1] if self.limit else 0)
        found: list[tuple[int, _Route]] = []
        for source in range(self._newest[-1][self._count - 1 - lag] + 1):
            time = 0
            while (start := level.next_start(source, time)) is not None and (
                way := self._forward(source, start)
            ):
                end, room, route = way
                if end - start < least or (end - start == least and len(found) < _TRIES):
                    found = [*found, (end - start, route)] if end - start == least else [(end - start, route)]
                    least = end - start
                time = max(start + max(1, room), end - least)
        for _, route in found:
            if self._build(route, hurries=True) == least:
                break
        return least

    def _forward(self, job: int, time: int) -> tuple[int, int, _Route] | None:
        """The earliest end, and how much later the source could start for that to stay or to move as far."""
        route, room, has_waited = [], self._first.late.starts[job] - time, False
        for place, level in enumerate(self._levels):
            if place:
                _, starts = self._timetable.order_of(self._series[place - 1], level.series, surely=False)
                job = bisect_left(starts, time)
            if job + self._lag * (level.series is self._last) >= len(level.series.early.starts):
                return None
            start = level.next_start(job, time)
            assert start is not None
            end = level.end_from(start, longest=False)
            if not has_waited:
                room = min(room, start - time if start > time else level.room(job, start, end))
                room = min(room, starts[job] - time) if place else room
            route.append((job, start))
            time, has_waited = end, has_waited or start > time
        return self._last.early.ends[job + 1] if self._lag else time, room, route

    def _build(self, route: _Route, hurries: bool) -> int | None:
        """Makes each instance start as the route has it, and gives the value that then comes out."""
        cuts: Cuts = {}
        z = route[-1][0] + self._lag
        wishes = list(zip(self._levels, route, strict=True))
        if hurries and self._lag:
            wishes.append((self._levels[-1], (z, self._last.early.starts[z])))
        for place, (level, (job, start)) in enumerate(wishes):
            is_read_from = not (self._lag and place == len(route) - 1)
            if not hurries or place == 0 or is_read_from:
                level.start_by(job, start, cuts)
            if hurries and is_read_from:
                level.end_soon(job, start, cuts)
        job = route[-1][0]
        start = self._levels[-1].times(job, cuts)[0]
        for place in reversed(range(len(route) - 1)):
            reads = range(self._possible[place][job], max(self._sure[place][job], 0) - 1, -1)
            job = next((read for read in reads if self._levels[place].times(read, cuts)[1] <= start), -1)
            if job < 0:
                return None
            start = self._levels[place].times(job, cuts)[0]
        end = self._levels[-1].times(z, cuts)[1]
        self.sightings.append(Sighting(end - start, end, cuts))
        return end - start
