"""Follows an analysis's account of a schedule on the machine."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from tickproof.engine.budget import Budget
from tickproof.engine.findings import Call, Instance, Witness
from tickproof.engine.machine.habits import Chooser, Habit
from tickproof.engine.machine.instructions import Layout
from tickproof.engine.machine.rules import Machine, refuse
from tickproof.engine.machine.runner import Runner
from tickproof.engine.machine.witnesses import witness_of
from tickproof.model.program import Program

_WORK_AT_ONCE = 20_000


@dataclass
class Trace:
    """An analysis's account of a schedule. What it leaves out is as its `habit` has it."""

    steps: list[tuple[Instance, int, int]] = field(default_factory=list)  # with start and end, by their ends
    sleep_ends: dict[Instance, int] = field(default_factory=dict)  # also of the releases of an `every`
    choices: dict[Instance, bool] = field(default_factory=dict)  # of each `if (*)`; True is `then`
    initial_values: dict[str, int] = field(default_factory=dict)
    inputs: dict[tuple[Instance, int], int] = field(default_factory=dict)  # numbered as in values.execute
    # Of each timed statement that is preempted. One that is still under way is here, and not in `steps`.
    pieces: dict[Instance, tuple[tuple[int, int], ...]] = field(default_factory=dict)
    calls: list[Call] = field(default_factory=list)  # all of them, in order
    releases: dict[Instance, int] = field(default_factory=dict)  # by the instance of the `every`
    until: int = 0  # how far it goes, if that is past its last action
    habit: Habit = field(default_factory=Habit)
    lead_in: int = 0  # `steps` leaves out those that start before this time
    budget: Budget | None = None  # for a lead-in that may be long


class _Told(Chooser):
    def __init__(self, trace: Trace) -> None:
        super().__init__(trace.habit)
        self.on_departure: Callable[[], None] = lambda: None
        self._trace = trace

    def wake(self, instance: Instance, earliest: int, latest: int) -> int:
        usual = super().wake(instance, earliest, latest)
        told = self._trace.sleep_ends.get(instance, usual)
        if told != usual:
            self.on_departure()
        return told

    def takes_then(self, instance: Instance) -> bool:
        usual = super().takes_then(instance)
        told = self._trace.choices.get(instance, usual)
        if told != usual:
            self.on_departure()
        return told

    def input(self, instance: Instance, number: int) -> int:
        told = self._trace.inputs.get((instance, number), self.habit.value)
        if told != self.habit.value:
            self.on_departure()
        return told

    def initial_value(self, variable: str) -> int:
        return self._trace.initial_values.get(variable, self.habit.value)


class Simulation:
    def __init__(self, program: Program, trace: Trace) -> None:
        self._trace = trace
        self._chooser = _Told(trace)
        self.machine = Machine(Layout(program), self._chooser)

    def lead_in(self, stops: Iterable[Instance], leaps: bool, is_done: Callable[[], object]) -> bool:
        """Follows the habit up to the trace's first step, and tells whether it leapt on the way."""
        trace = self._trace
        told = [*trace.sleep_ends, *trace.choices, *(instance for instance, _ in trace.inputs)]
        runner = Runner(self.machine, [*stops, *told])
        self._chooser.on_departure = runner.repeats.forget
        while not runner.run(trace.lead_in, self.machine.work + _WORK_AT_ONCE, leaps, is_done):
            if trace.budget:
                trace.budget.check()
        return runner.has_leapt

    def step(self, instance: Instance, start: int, end: int) -> None:
        machine = self.machine
        task = machine.tasks[instance.thread]
        if task not in machine.candidates() or start != machine.now:
            refuse(f"{instance} may not start at {start}")
        if task.instance != instance:
            refuse(f"{instance} is not its thread's next statement")
        machine.run(task, end - start)

    def witness(self, focus: tuple[Instance, ...]) -> Witness:
        return witness_of(self.machine, focus)
