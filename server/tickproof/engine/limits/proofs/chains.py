"""Limits on the age of data along a chain, and on its reaction time.

An instance reads from one whose successor has not ended. Adding that up link by link gives the limits of
Davare, and with the ranks those of Dürr.
"""

from __future__ import annotations

from itertools import pairwise
from math import ceil, floor, inf, lcm
from typing import NamedTuple

from tickproof.engine.limits.code.stretches import totals
from tickproof.engine.limits.proofs.differences import Differences, Series, Time
from tickproof.engine.limits.proofs.orders import Precedence
from tickproof.engine.limits.times.rows import Row, Slot
from tickproof.engine.limits.times.timetable import Timetable
from tickproof.engine.unrolled.threads import Site
from tickproof.model.properties import DataPath

_MOST_INSTANCES = 4_000  # of the last statement, that are followed back one by one


class _Stage(NamedTuple):
    row: Row
    id: int

    @property
    def site(self) -> Site:
        return self.row.task.thread.sites[self.id]

    @property
    def is_once_a_lap(self) -> bool:
        return self.row.task.loop is not None and len(self.site.loops) == 1

    @property
    def recurs(self) -> bool:
        """Whether it runs in every iteration of an endless loop."""
        return self.is_once_a_lap and self.row.task.count == inf and not self.site.optional

    @property
    def keeps_coming(self) -> bool:
        """In the schedules in which sporadic releases do."""
        row = self.row
        is_on_time = row.slot(self.id).latest_end < inf and (row.task.every or row.most_lap < inf)
        return self.recurs and not row.is_virtual and bool(is_on_time)

    def time(self, iteration: int, is_end: bool) -> Time:
        """Of that iteration and, in step, of all later ones."""
        node = self.row.task.thread.find(self.id, (iteration,))
        assert node
        return Time(Series(node, ((1,),)), is_end)

    def slot(self, lap: int) -> Slot:
        """Of a task on a grid, counted from 0 and as if it had always run."""
        slots, shift = self.row.slots[self.id], lap * self.row.task.period
        return slots[lap % len(slots)].later(shift, shift)


def chain_limits(path: DataPath, timetable: Timetable) -> tuple[float, float, bool]:
    """The least and the greatest value, and whether some schedule surely has one."""
    if any(statement not in timetable.threads[thread].sites for thread, statement in path.statements):
        return 0, inf, False
    stages = [_Stage(timetable.row(*each), each[1]) for each in path.statements]
    differences, last = Differences(timetable), stages[-1]
    is_reaction = path.kind == "reaction"
    low = sum(map(_shortest, stages)) + _shortest(last) * is_reaction
    high = last.row.whole(last.id).latest_end - stages[0].row.slot(stages[0].id).earliest_start
    if last.recurs or (last.is_once_a_lap and not is_reaction):
        own = differences.most([(1, last.time(1 + is_reaction, True)), (-1, last.time(1, False))])
        high = min(high, own + sum(_link(writer, reader, differences) for writer, reader in pairwise(stages)))
    if ends := _followed_back(stages, is_reaction, timetable):
        low, high = max(low, ends[0]), min(high, ends[1])
    return low, floor(high) if high < inf else inf, all(stage.keeps_coming for stage in stages)


def _link(writer: _Stage, reader: _Stage, differences: Differences) -> float:
    """The longest time from the start of an instance to that of one that reads from it."""
    if not writer.recurs:
        return inf
    start = (-1, writer.time(1, False))
    most = differences.most([(1, writer.time(2, True)), start]) - 1
    task = reader.row.task
    if (
        writer.row.task.every
        and writer.row is not reader.row
        and task.ranks.competes(task.thread.index, reader.site)
    ):
        slot = writer.row.slot(writer.id)
        # The reader starts before the point from which the writer's next instance surely goes first.
        gap = writer.row.most_lap
        until = Precedence(writer, reader).lead(slot, Slot(0, _shortest(reader), 0, 0, 0))
        most = min(most, (ceil(gap) if gap < inf else inf) + until - 1 - slot.earliest_start)
    if writer.row.clock is reader.row.clock and reader.is_once_a_lap:
        # It reads from the writer's instance of the same iteration or the one before, if not a later one.
        for iteration in (1, 2) if reader.row.task.count > 1 else (1,):
            reading = reader.time(iteration, False)
            if differences.most([(1, writer.time(1, True)), (-1, reading)]) <= 0:
                first = differences.most([(1, reader.time(1, False)), start])
                return min(most, max(first, differences.most([(1, reading), start])))
    return most


def _shortest(stage: _Stage) -> float:
    return totals((stage.site.statement,)).least_time


def _followed_back(
    stages: list[_Stage], is_reaction: bool, timetable: Timetable
) -> tuple[float, float] | None:
    """On grids: each instance of the last statement in one cycle, to its oldest and newest source."""
    if not all(stage.recurs and stage.row.is_on_grid and _keeps_pace(stage) for stage in stages):
        return None
    last = stages[-1]
    laps = lcm(*(stage.row.cycle(stage.id) for stage in stages)) // int(last.row.task.period)
    if laps > _MOST_INSTANCES:
        return None
    links = [_Link(writer, reader) for writer, reader in pairwise(stages)][::-1]
    low, high = inf, -inf
    for lap in range(laps):
        timetable.effort.spend(10 * len(links))
        oldest = newest = lap - is_reaction
        for link in links:
            oldest, newest = link.oldest(oldest), link.newest(newest)
        low = min(low, last.slot(lap).earliest_end - stages[0].slot(newest).latest_start)
        high = max(high, last.slot(lap).latest_end - stages[0].slot(oldest).earliest_start)
    return low, high


def _keeps_pace(stage: _Stage) -> bool:
    """Whether its limits rise from each iteration to the next, as its real times do."""
    slots = [stage.slot(lap) for lap in range(len(stage.row.slots[stage.id]) + 1)]
    return all(a <= b < inf for one, other in pairwise(slots) for a, b in zip(one, other, strict=True))


class _Link:
    """Which iterations of the writer an iteration of the reader can read from."""

    def __init__(self, writer: _Stage, reader: _Stage) -> None:
        self._writer, self._reader = writer, reader
        self._in_order = writer.row is reader.row
        self._forward, self._backward = Precedence(writer, reader), Precedence(reader, writer)

    def oldest(self, lap: int) -> int:
        """The last that has surely ended."""
        if self._in_order:
            return lap - (self._writer.site.base >= self._reader.site.base)
        reading = self._reader.slot(lap)
        source = self._last_released(reading.earliest_end)
        while self._forward.lead(self._writer.slot(source), reading) > 0:
            source -= 1
        return source

    def newest(self, lap: int) -> int:
        """The last that may have ended."""
        if self._in_order:
            return self.oldest(lap)
        reading = self._reader.slot(lap)
        source = self._last_released(reading.latest_start)
        while (
            writing := self._writer.slot(source)
        ).earliest_end > reading.latest_start or self._backward.lead(reading, writing) <= 0:
            source -= 1
        return source

    def _last_released(self, time: float) -> int:
        return int(time - self._writer.row.task.offset) // int(self._writer.row.task.period)
