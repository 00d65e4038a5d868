"""One habit, followed from time 0 for as long as there is effort to spare."""

from __future__ import annotations

from bisect import bisect_right, insort
from collections.abc import Sequence
from math import inf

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


class Survey:
    def __init__(
        self, layout: Layout, habit: Habit, stops: Sequence[Instance], values: Sequence[int], meter: Meter
    ) -> None:
        """`stops` are instances to get to, and `values` are worth trying as inputs."""
        self.layout = layout
        self.habit = habit
        self.values = values
        self.machine = Machine(layout, Chooser(habit))
        self.is_over = False
        self._stops = stops
        self._meter = meter
        self._runner = Runner(self.machine, stops)
        self._saved = [self.machine.fork(self.machine.chooser)]  # in the order of time
        self._at: dict[int, Machine] = {}
        meter.spend(2 * self.machine.work)

    @property
    def is_endless(self) -> bool:
        return self._runner.repeats.is_endless

    def trace(self, until: int) -> Trace:
        return Trace(habit=self.habit, lead_in=until, budget=self._meter.budget)

    def go_on(self, work: int) -> None:
        self.is_over = self._run(self._runner, inf, work, leaps=False)

    def visit_rare_moments(self, work: int) -> None:
        """Leaps to each statement that has yet to run for the first time, and then to the stops."""
        machine = self.machine
        run = {event.instance[:2] for event in machine.history.events()}
        rare = sorted({task.ready for task in machine.tasks if task.at and task.instance[:2] not in run})
        for moment in rare[-_MOST_VISITS:]:
            if not self._run(self._runner, moment, work // 2, leaps=True):
                return
            self.go_on(work // 2)
        if any(not machine.history.times(stop) for stop in self._stops):
            self.is_over = self._run(self._runner, inf, work, leaps=True)

    def machine_at(self, time: int) -> Machine:
        """Once all that starts before then has run, or sooner if that is hard to get to."""
        if time not in self._at:
            place = bisect_right(self._saved, time, key=lambda saved: saved.now)
            machine = self._saved[place - 1].fork(self.machine.chooser)
            self._run(Runner(machine, self._stops), time, 4 * self._stride, leaps=True)
            self._at[time] = machine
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
