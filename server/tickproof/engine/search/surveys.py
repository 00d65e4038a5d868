"""One habit, followed from time 0 for as long as there is effort to spare."""

from __future__ import annotations

from bisect import bisect_left, insort
from collections.abc import Collection, Sequence
from math import inf
from typing import NamedTuple

from tickproof.engine.budget import Budget
from tickproof.engine.findings import Instance
from tickproof.engine.machine.habits import Chooser, Habit
from tickproof.engine.machine.instructions import Layout
from tickproof.engine.machine.rules import Machine
from tickproof.engine.machine.runner import Runner
from tickproof.engine.machine.simulation import Trace

_MOST_VISITS = 8


class Meter:
    """The work done so far, in the machine's measure. Unlike time, it is the same in every run."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.spent = 0

    def spend(self, work: int) -> None:
        self.spent += work
        self.budget.check()


class Sights(NamedTuple):
    stops: Sequence[Instance]  # to get to
    kept: Collection[int]  # threads of which no instance may be skipped
    values: Sequence[int]  # worth trying as inputs


class Survey:
    def __init__(self, layout: Layout, habit: Habit, sights: Sights, meter: Meter) -> None:
        self.layout = layout
        self.habit = habit
        self.values = sights.values
        self.machine = Machine(layout, Chooser(habit))
        self.is_over = False
        self._sights = sights
        self._meter = meter
        self._runner = Runner(self.machine, sights.stops, sights.kept)
        self._saved = [self.machine.fork(self.machine.chooser)]  # in the order of time
        self._at: dict[int, tuple[Machine, int]] = {}
        meter.spend(2 * self.machine.work)

    @property
    def is_endless(self) -> bool:
        return self._runner.repeats.is_endless

    def trace(self, until: int) -> Trace:
        lead_in, budget = max(1, until), self._meter.budget
        return Trace(
            until=self.machine.now, habit=self.habit, lead_in=lead_in, layout=self.layout, budget=budget
        )

    def go_on(self, work: int) -> None:
        self.is_over = self._run(self._runner, inf, work, leaps=False)
        if self.is_over and not (
            self.machine.is_over() or self.is_endless or self.machine.memory.lost_a_value
        ):
            self.machine.step(self.machine.now + self.habit.plenty)  # all are blocked, but time goes on

    def visit_rare_moments(self, work: int) -> None:
        """Leaps to each statement that has yet to run for the first time, and then to the stops."""
        machine = self.machine
        run = {event.instance[:2] for event in machine.history.events()}
        rare = sorted({task.ready for task in machine.tasks if task.at and task.instance[:2] not in run})
        for moment in rare[-_MOST_VISITS:]:
            if not self._run(self._runner, moment, work // 2, leaps=True):
                return
            self.go_on(work // 2)
        if any(not machine.history.times(stop) for stop in self._sights.stops):
            self.is_over = self._run(self._runner, inf, work, leaps=True)

    def machine_at(self, time: int) -> tuple[Machine, int]:
        """Once all is done that begins before the time given with it: this one, unless that is too far."""
        if time not in self._at:
            place = bisect_left(self._saved, time, key=lambda saved: saved.now)
            machine = self._saved[place - 1].fork(self.machine.chooser)
            runner, reached = Runner(machine, *self._sights[:2]), time
            if not self._run(runner, time, 4 * self._stride, leaps=True) or machine.memory.lost_a_value:
                runner.run(reached := min(time, machine.now + 1))
            self._at[time] = machine, reached
        return self._at[time]

    @property
    def _stride(self) -> int:
        return 400 + 16 * len(self.machine.tasks)

    def _run(self, runner: Runner, until: float, work: int, leaps: bool) -> bool:
        machine = runner.machine
        last = machine.work + work
        while True:
            before = machine.work
            has_arrived = runner.run(until, min(last, before + self._stride), leaps)
            self._meter.spend(machine.work - before)
            if has_arrived or machine.work >= last or machine.memory.lost_a_value:
                return has_arrived or machine.memory.lost_a_value
            insort(self._saved, machine.fork(machine.chooser), key=lambda saved: saved.now)
