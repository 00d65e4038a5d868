"""Tightens the limits of periodic tasks by their offsets and common releases.

Seen from a release that is known modulo M, the releases of a task with period T lie on a grid whose step is
gcd(M, T). So each task's iterations are looked at in turn, over a cycle that its neighbours' periods divide.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from math import gcd, inf, lcm
from typing import NamedTuple

from tickproof.engine.limits.busy_windows import Origin
from tickproof.engine.limits.timetable import Row, Slot, Timetable
from tickproof.engine.limits.walks import Latest, Walk
from tickproof.model.program import Timed

_MOST_TURNS, _TURNS_IN_ALL = 24, 400
_MOST_POINTS = 32  # of one task's grid in one busy window; with more, its phase is taken to be any


class Grid(NamedTuple):
    """Where the releases of a task can lie."""

    point: int
    step: int
    period: int

    def most_in(self, low: float, high: float) -> float:
        first = low + (self.point - low) % self.step
        return (high - first) // self.period + 1 if high >= first else 0

    def least_in(self, low: int, high: float) -> float:
        """Of a task that goes on forever. `point` is its first release."""
        first = max(self.point, low + (self.point - low) % self.step + self.period - self.step)
        return (high - first) // self.period + 1 if high >= first else 0


def grid_of(row: Row, modulus: int) -> Grid:
    return Grid(row.task.offset, gcd(modulus, row.task.period), row.task.period)


def last_by(time: float, low: float, high: float, step: int) -> float:
    """The last instant up to `time` that lies from `low` to `high`, give or take whole steps."""
    return time if high == inf else min(time, high + (time - low) // step * step)


def use_phases(timetable: Timetable) -> None:
    """Each limit rests only on limits that are already known to be safe, so it can stop at any point."""
    rows = [row for row in timetable.rows.values() if row.timed]
    rows.sort(key=lambda row: row.task.priority)
    periods = sorted({row.task.period for row in rows} - {0})
    plain = [row for row in rows if row.task.every and not row.task.sleeps and row.responses()[1] < inf]
    for row in plain:
        cycle = period = row.task.period
        for other in periods:
            if lcm(cycle, other) <= period * min(_MOST_TURNS, _TURNS_IN_ALL // len(rows), row.task.count):
                cycle = lcm(cycle, other)
        for statement, slots in row.slots.items():
            row.put(statement, slots * (cycle // period))
    # Those below go first, as they are the ones that block. The second pass knows when those above end.
    for _ in range(2):
        for row in plain:
            if timetable.effort.spent:
                return
            _Phased(timetable, row, rows).tighten()


class _Phased:
    def __init__(self, timetable: Timetable, row: Row, rows: list[Row]) -> None:
        self._timetable, self._row, self._effort = timetable, row, timetable.effort
        task, waits = row.task, row.waits
        self._cycle = row.cycle(row.timed[0].id)
        self._window = waits.level.busy_window_bound(task.demand(row.jitter))
        self._rows = [each for each in rows if each.task not in waits.over]
        self._effort.spend(4 * len(rows))
        rivals = [each for each in rows if each.task.priority >= task.priority]
        rivals = [each for each in rivals if each.task not in waits.left_out]
        on_grid = [each for each in rivals if each.task.every and each.jitter < inf]
        self._above = [(each, grid_of(each, self._cycle)) for each in on_grid if _always_outranks(each, row)]
        on_grid = [each for each in on_grid if self._points(each) <= _MOST_POINTS]
        self._gridded = [
            (grid_of(each, self._cycle), each.jitter, each.task.totals.most_work) for each in on_grid
        ]
        self._free = [each.task.demand(each.jitter) for each in set(rivals).difference(on_grid)]

    def _points(self, row: Row) -> float:
        return (self._window + self._row.jitter) / grid_of(row, self._cycle).step

    def tighten(self) -> None:
        row, task = self._row, self._row.task
        if self._window == inf or self._points(row) * len(self._gridded) > 100 * _MOST_POINTS:
            return
        waits = self._timetable.waits(task.thread.index)
        slots = {statement: [*each] for statement, each in row.slots.items()}
        for turn in range(self._cycle // task.period):
            if self._effort.spent:
                break
            release = task.offset + turn * task.period
            openings = list(self._openings(release))

            def in_job(work: float, release: int = release, openings: list[_Opening] = openings) -> float:
                return max(self._served(begin, before + work) for begin, before in openings) - release

            job = Walk(waits, self._effort, in_job)
            job.through(task.body, Latest(in_job(0), row.jitter, inf, Origin()))
            for statement, (start, end, _) in job.found.items():
                slot = row.slots[statement][turn]
                start, end = (
                    min(slot.latest_start, task.offset + start),
                    min(slot.latest_end, task.offset + end),
                )
                first_start, first_end = row.earliest[statement]
                if task.thread.sites[statement].timed:
                    delay = self._earliest_start(release, first_start, start - task.offset) - first_start
                    first_start, first_end = first_start + delay, first_end + delay
                slots[statement][turn] = Slot(
                    task.offset + first_start, task.offset + first_end, start, end, slot.due
                )
        for statement, tighter in slots.items():
            row.put(statement, tighter)

    def _openings(self, release: int) -> Iterator[_Opening]:
        """When the busy window of a job can begin, with the blocking and the task's earlier jobs in it.

        Moving a window later does not shorten it until a release drops out. So only the last instant before
        each of those matters, or the last at which a statement that blocks can have just begun.
        """
        row, task = self._row, self._row.task
        low, high = int(release - self._window), int(release + row.jitter)
        own = Grid(release, task.period, task.period), row.jitter, 0
        lasts = {
            last
            for grid, jitter, _ in (own, *self._gridded)
            for last in range(low + int(grid.point + jitter - low) % grid.step, high + 1, grid.step)
        }
        for last in sorted(lasts):
            earlier = (high - last) // task.period * task.totals.most_work
            yield last, earlier
            for begin, blocking in self._blocking_by(last):
                if begin >= low:
                    yield begin, blocking + earlier
            low = last + 1

    def _served(self, begin: float, work: float) -> float:
        """As `Level.served`, for a window that begins at a known point of the cycle."""
        time = begin + work
        while not self._effort.spent:
            self._effort.spend(1 + len(self._gridded) + len(self._free))
            busy = begin + work + sum([each.rbf(time - begin + 1) for each in self._free])
            busy += sum([grid.most_in(begin - jitter, time) * each for grid, jitter, each in self._gridded])
            if busy <= time:
                return time
            if busy >= begin + self._window:
                return begin + self._window
            time = busy
        return inf

    @cached_property
    def _below(self) -> list[tuple[Row, Timed]]:
        rows = (row for row in self._rows if row.task.priority < self._row.task.priority)
        return sorted(
            ((row, each) for row in rows for each in row.timed), key=lambda pair: -pair[1].duration.high
        )

    def _blocking_by(self, last: float) -> Iterator[tuple[float, int]]:
        """The tick after a start before `last`, and what is then left. Each is later than all longer ones."""
        latest = -inf
        for row, statement in self._below:
            start = self._last_start(row, statement, last - 1, latest)
            if start > latest:
                latest = start
                yield start + 1, statement.duration.high - 1
            if latest == last - 1:
                return

    def _last_start(self, row: Row, statement: Timed, time: float, at_least: float) -> float:
        if not row.task.every:
            return time
        step, turns = gcd(self._cycle, row.cycle(statement.id)), row.turns(statement.id)
        self._effort.spend(len(turns))
        start = max(last_by(time, slot.earliest_start, slot.latest_start, step) for _, slot in turns)
        if start <= at_least or statement is not row.task.body[0] or row.task.sleeps:
            return start
        # The first statement of a job starts as it is released, or as some other ends.
        woken = max(last_by(start, release, slot.due, step) for release, slot in turns)
        return start if woken == start else max(woken, self._last_end(start, row))

    def _last_end(self, time: float, starter: Row) -> float:
        last = -inf
        for row in self._rows:
            if not row.task.every:
                return time
            if row is starter and row.responses()[1] <= row.task.period:
                continue
            for statement in row.timed:
                step = gcd(self._cycle, row.cycle(statement.id))
                self._effort.spend(len(row.slots[statement.id]))
                ends = (slot[1::2] for _, slot in row.turns(statement.id))
                last = max(last, *[last_by(time, low, high, step) for low, high in ends])
            if last == time:
                break
        return last

    def _earliest_start(self, release: int, work: float, latest: float) -> float:
        """From the release. The jobs of a higher priority that are released since then, and due, go first."""
        time = work
        while time < latest and not self._effort.spent:
            self._effort.spend(1 + len(self._above))
            ahead = sum(
                grid.least_in(release, release + time - row.jitter) * row.task.totals.least_work
                for row, grid in self._above
            )
            if work + ahead <= time:
                break
            time = min(latest, work + ahead)
        return time


_Opening = tuple[float, float]


def _always_outranks(one: Row, other: Row) -> bool:
    return one.task.priority > other.task.priority and one.task.never_pauses
