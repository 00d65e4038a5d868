"""Tightens the limits of periodic tasks by their offsets and common releases.

Each task's iterations are looked at in turn, over a cycle that the periods of its neighbours divide.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, partial
from math import inf, lcm

from tickproof.engine.limits.times.blockers import Blockers
from tickproof.engine.limits.times.busy_windows import Goal, Origin
from tickproof.engine.limits.times.grids import Grid, grid_of
from tickproof.engine.limits.times.latest import Latest, Walk
from tickproof.engine.limits.times.rows import Row, Slot
from tickproof.engine.limits.times.timetable import Timetable

_MOST_TURNS, _TURNS_IN_ALL = 24, 400
_MOST_POINTS = 32  # of one task's grid in one busy window; with more, its phase is taken to be any

_Opening = tuple[float, float]  # when a busy window begins, and the work in it that the rivals do not bring


def use_phases(timetable: Timetable) -> None:
    """Each limit rests only on limits that are already known to be safe, so it can stop at any point."""
    plain = []
    for rows in map(timetable.on_core, dict.fromkeys(timetable.ranks.cores)):
        on_grid = [row for row in rows if row.is_on_grid]
        periods = sorted({int(row.task.period) for row in on_grid})
        for row in on_grid:
            if row.timed and not row.task.sleeps and row.responses()[1] < inf:
                _split_into_turns(row, periods, min(_MOST_TURNS, _TURNS_IN_ALL // len(rows), row.task.count))
                plain.append(row)
    # Those below go first, as they are the ones that block. The second pass knows when those above end.
    plain.sort(key=lambda row: row.task.rank)
    for row in plain * (1 + timetable.ranks.is_classic):
        if not timetable.effort.spent:
            _Phased(timetable, row).tighten()


def _split_into_turns(row: Row, periods: list[int], most: float) -> None:
    cycle = period = int(row.task.period)
    for other in periods:
        if lcm(cycle, other) <= period * most:
            cycle = lcm(cycle, other)
    for statement, slots in row.slots.items():
        row.put(statement, slots * (cycle // period))


class _Phased:
    def __init__(self, timetable: Timetable, row: Row) -> None:
        self._timetable, self._row, self._effort = timetable, row, timetable.effort
        task, waits, rows = row.task, row.waits, timetable.on_core(row.task.core)
        self._period, self._cycle = int(task.period), row.cycle(row.timed[0].id)
        self._window = waits.level.busy_window_bound(task.demand(row.jitter))
        self._blockers = Blockers(row, [each for each in rows if each.task not in waits.over], self._cycle)
        self._effort.spend(4 * len(rows))
        rivals = [each for each in rows if each.task.rank >= task.rank and each.task not in waits.left_out]
        on_grid = [each for each in rivals if each.is_on_grid and each.jitter < inf]
        above = (each for each in on_grid if each.task.rank > task.rank and each.task.never_pauses)
        self._above = [
            (grid_of(each, self._cycle), each.jitter, each.task.totals.least_work) for each in above
        ]
        on_grid = [each for each in on_grid if self._points(each) <= _MOST_POINTS]
        self._rivals = _Rivals(rivals, on_grid, self._cycle)
        handlers = [each for each in rivals if each.task.rank.is_handler]
        self._handlers = _Rivals(handlers, [each for each in on_grid if each in handlers], self._cycle)

    def _points(self, row: Row) -> float:
        return (self._window + self._row.jitter) / grid_of(row, self._cycle).step

    def tighten(self) -> None:
        row, task = self._row, self._row.task
        if self._window == inf or self._points(row) * len(self._rivals.gridded) > 100 * _MOST_POINTS:
            return
        waits = self._timetable.waits(task.thread.index)
        slots = {statement: [*each] for statement, each in row.slots.items()}
        for turn in range(self._cycle // self._period):
            if self._effort.spent:
                break
            release = task.offset + turn * self._period
            in_job = cache(partial(self._after_release, release, list(self._openings(release))))
            job = Walk(waits, in_job)
            job.through(task.body, Latest(in_job(Goal(0)) - 1, row.jitter, inf, Origin()))
            for statement, (start, end, _) in job.found.items():
                slots[statement][turn] = self._slot(statement, release, slots[statement][turn], start, end)
        for statement, tighter in slots.items():
            row.put(statement, tighter)

    def _slot(self, statement: int, release: int, slot: Slot, start: float, end: float) -> Slot:
        task, (first_start, first_end) = self._row.task, self._row.earliest[statement]
        start, end = min(slot.latest_start - task.offset, start), min(slot.latest_end - task.offset, end)
        site = task.thread.sites[statement]
        if site.timed and task.ranks.competes(task.thread.index, site):
            shortest = first_end - first_start
            first_start, work = self._earliest(release, first_start, start), first_end - 1
            is_shielded = task.ranks.shield(task.thread.index) is not None
            first_end = max(
                first_start + shortest, 0 if is_shielded else self._earliest(release, work, end - 1) + 1
            )
        return Slot(first_start, first_end, start, end, slot.due - task.offset).later(
            task.offset, task.offset
        )

    def _openings(self, release: int) -> Iterator[_Opening]:
        """When the busy window of a job can begin, with the blocking and the task's earlier jobs in it.

        Moving a window later does not shorten it until a release drops out. So only the last instant before
        each of those matters, or the last at which something that blocks can have just begun.
        """
        low, high = int(release - self._window), int(release + self._row.jitter)
        own = Grid(release, self._period, self._period), self._row.jitter, 0
        lasts = {
            last
            for grid, jitter, _ in (own, *self._rivals.gridded)
            for last in range(low + int(grid.point + jitter - low) % grid.step, high + 1, grid.step)
        }
        for last in sorted(lasts):
            earlier = (high - last) // self._period * self._row.task.totals.most_work
            yield from ((begin, ticks + earlier) for begin, ticks in self._blockers.by(last) if begin >= low)
            low = last + 1

    def _after_release(self, release: int, openings: list[_Opening], goal: Goal) -> float:
        return max(self._reached(begin, before, goal) for begin, before in openings) - release

    def _reached(self, begin: float, before: float, goal: Goal) -> float:
        """As `Level.reached`, for a window that begins at a known point of the cycle."""
        start = self._first_free(self._rivals, begin, begin + before + goal.work)
        if not goal.interruptible or start == inf:
            return start + goal.tail
        earlier = self._handlers.work(begin, start)
        return self._first_free(self._handlers, begin, start + goal.tail - 1 - earlier, start) + 1

    def _first_free(self, rivals: _Rivals, begin: float, otherwise: float, time: float = -inf) -> float:
        """The first tick that the rivals leave, if it would be `otherwise` without them."""
        time = max(time, otherwise)
        while not self._effort.spent:
            self._effort.spend(rivals.size)
            if (busy := otherwise + rivals.work(begin, time)) <= time:
                return time
            if busy > begin + 2 * self._window:
                break  # the limit for any phase is better
            time = busy
        return inf

    def _earliest(self, release: int, work: float, latest: float) -> float:
        """The first tick after that much work. Jobs of a higher rank that are released and due go first."""
        time = work
        while time < latest and not self._effort.spent:
            self._effort.spend(1 + len(self._above))
            ahead = sum(
                grid.least_in(release, release + time - jitter) * each for grid, jitter, each in self._above
            )
            if work + ahead <= time:
                break
            time = min(latest, work + ahead)
        return time


class _Rivals:
    def __init__(self, rows: list[Row], on_grid: list[Row], cycle: int) -> None:
        self.size = 1 + len(rows)
        self.gridded = [(grid_of(row, cycle), row.jitter, row.task.totals.most_work) for row in on_grid]
        self._free = [row.task.demand(row.jitter) for row in set(rows).difference(on_grid)]

    def work(self, begin: float, time: float) -> float:
        """In a window from `begin`, up to and including the tick at `time`."""
        gridded = sum([grid.most_in(begin - jitter, time) * each for grid, jitter, each in self.gridded])
        return gridded + sum([each.rbf(time - begin + 1) for each in self._free])
