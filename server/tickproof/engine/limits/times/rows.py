"""The safe limits of one task."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from math import inf
from typing import NamedTuple, cast

from tickproof.engine.limits.code.stretches import times
from tickproof.engine.limits.code.tasks import Curve, Task
from tickproof.engine.limits.times.waits import Waits
from tickproof.model.program import Timed, walk


class Slot(NamedTuple):
    """The times of a statement in the first iteration of its task, and in every one of any inner loop.

    In a periodic task they are those for a release at the offset.
    """

    earliest_start: float
    earliest_end: float
    latest_start: float
    latest_end: float
    due: float  # from then on its thread is ready until it has run

    def later(self, early: float, late: float) -> Slot:
        return Slot(self[0] + early, self[1] + early, self[2] + late, self[3] + late, self[4] + late)


ANY_TIME = Slot(-inf, -inf, inf, inf, inf)


def hull(slots: Sequence[Slot]) -> Slot:
    columns = list(zip(*slots, strict=True))
    return Slot(*map(min, columns[:2]), *map(max, columns[2:]))


class Row:
    """Each iteration is at least `least_lap`, and at most `most_lap`, later than the last."""

    def __init__(self, task: Task) -> None:
        self.task, every = task, task.every
        timed = (each for each in walk(task.body) if isinstance(each, Timed))
        self.timed = [each for each in timed if each.id >= 0 and each.id in task.thread.sites]
        self.first: float = 0  # it is not ready before
        self.least_lap = self.most_lap = task.period or (task.totals.least_time if task.loop else 0)
        self.earliest: dict[int, tuple[float, float]] = {}
        # By statement. Where there are several, the iterations take them in turn.
        self.slots: dict[int, list[Slot]] = {}
        self.waits: Waits
        self._hulls: dict[int, Slot] = {}
        self._turns: dict[int, list[tuple[int, Slot]]] = {}

        # The rest is for a periodic task.
        self.best: float = inf  # the least response time
        self.jitter: float = 0  # how long after a release its thread can wake
        self.jobs = Curve(inf, 1)  # with sleeps as work
        self.spread: float = (inf if every.sporadic else every.spread) if every else 0  # of the first release
        self.most_lap = inf if self.spread == inf else self.most_lap
        self.clock = self  # iteration n is released a fixed time after iteration n of this one
        self.is_virtual = False  # its releases stand for signals that may never come

    @property
    def is_regular(self) -> bool:
        """Whether its releases lie a period apart."""
        return self.task.every is not None and self.most_lap == self.task.period

    @property
    def is_on_grid(self) -> bool:
        """Whether each of its releases is known to the tick."""
        return self.is_regular and not self.spread and isinstance(self.task.period, int)

    def shift(self, laps: float) -> tuple[float, float]:
        """The least and the most by which it is later after so many iterations. Either may be a Fraction."""
        period = cast(Fraction, self.task.period)
        rounding = 1 - Fraction(1, period.denominator) if period.denominator > 1 else 0
        return times(laps, self.least_lap) - rounding, self.spread + times(laps, self.most_lap)

    def slot(self, statement: int) -> Slot:
        return self._hulls.get(statement, ANY_TIME)

    def whole(self, statement: int) -> Slot:
        """Over all iterations."""
        return self.slot(statement).later(0, self.shift(self.task.count - 1)[1])

    def responses(self) -> tuple[float, float]:
        """Of a periodic task: the least and the greatest."""
        slots = {each.id: self.slot(each.id) for each in self.timed}
        last = slots.get(self.task.body[-1].id) if isinstance(self.task.body[-1], Timed) else None
        best = (last or hull(list(slots.values()))).earliest_end - self.task.offset
        return max(self.best, best), max(slot.latest_end for slot in slots.values()) - self.task.offset

    def turns(self, statement: int) -> list[tuple[int, Slot]]:
        """Of a task on a grid: the release and the slot of each iteration, until they repeat."""
        if statement not in self._turns:
            shifts = range(0, self.cycle(statement), int(self.task.period))
            turns = zip(shifts, self.slots[statement], strict=True)
            self._turns[statement] = [(self.task.offset + by, slot.later(by, by)) for by, slot in turns]
        return self._turns[statement]

    def cycle(self, statement: int) -> int:
        return len(self.slots[statement]) * int(self.task.period)

    def put(self, statement: int, slots: list[Slot]) -> None:
        self.slots[statement], self._hulls[statement] = slots, hull(slots)
        self._turns.pop(statement, None)

    def note(self, latest: dict[int, tuple[float, float, float]]) -> None:
        offset = self.task.offset
        for statement, early in self.earliest.items():
            self.put(statement, [Slot(*early, *latest[statement]).later(offset, offset)])
        if self.task.every:
            self.put(self.task.every.id, [Slot(*[offset] * 5)])
