"""Follows an analysis's account of a schedule on the machine."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from math import inf
from typing import TypeVar

from tickproof.engine.budget import Budget
from tickproof.engine.findings import Call, Instance
from tickproof.engine.machine.habits import Chooser, Habit
from tickproof.engine.machine.instructions import Layout
from tickproof.engine.machine.rules import Machine
from tickproof.engine.machine.runner import Runner
from tickproof.engine.machine.tasks import Task
from tickproof.engine.machine.threads import refuse
from tickproof.model.program import Every, Program

_WORK_AT_ONCE = 20_000
_Choice = TypeVar("_Choice")


@dataclass
class Trace:
    """An analysis's account of a schedule. What it leaves out is as its `habit` has it."""

    steps: list[tuple[Instance, int, int]] = field(default_factory=list)  # with start and end, by their ends
    sleep_ends: dict[Instance, int] = field(default_factory=dict)  # also of the releases of an `every`
    choices: dict[Instance, bool] = field(default_factory=dict)  # True is `then`, or a `loop *` going round
    initial_values: dict[str, int] = field(default_factory=dict)
    inputs: dict[tuple[Instance, int], int] = field(default_factory=dict)  # numbered as in values.execute
    # Of each timed statement that is preempted. One that is still under way is here, and not in `steps`.
    pieces: dict[Instance, tuple[tuple[int, int], ...]] = field(default_factory=dict)
    calls: list[Call] = field(default_factory=list)  # all of them, in order
    releases: dict[Instance, int] = field(default_factory=dict)  # by the instance of the `every`
    until: int = 0  # how far it goes, if that is past its last action
    free_cores: frozenset[int] = frozenset()  # of which it says nothing; they keep to the habit
    habit: Habit = field(default_factory=Habit)
    lead_in: int = 0  # `steps` and `calls` leave out what the habit does before this time
    durations: dict[Instance, int] = field(default_factory=dict)  # where the lead-in departs from the habit
    layout: Layout | None = None  # if the program has been laid out already
    budget: Budget | None = None  # for a lead-in that may be long

    @property
    def is_all_habit(self) -> bool:
        return self.lead_in > 0 and not (self.steps or self.calls or self.pieces)


class _Told(Chooser):
    def __init__(self, trace: Trace) -> None:
        super().__init__(trace.habit)
        self.on_departure: Callable[[], None] = lambda: None
        self._trace = trace

    def duration(self, instance: Instance, shortest: int, longest: int) -> int:
        return self._told(self._trace.durations.get(instance), super().duration(instance, shortest, longest))

    def release(self, instance: Instance, every: Every, earliest: int, latest: int) -> int:
        return self._told(
            self._trace.releases.get(instance), super().release(instance, every, earliest, latest)
        )

    def wake(self, instance: Instance, earliest: int, latest: int) -> int:
        return self._told(self._trace.sleep_ends.get(instance), super().wake(instance, earliest, latest))

    def takes_then(self, instance: Instance) -> bool:
        return self._told(self._trace.choices.get(instance), super().takes_then(instance))

    def goes_round(self, instance: Instance) -> bool:
        return self._told(self._trace.choices.get(instance), super().goes_round(instance))

    def input(self, instance: Instance, number: int) -> int:
        return self._told(self._trace.inputs.get((instance, number)), self.habit.value)

    def initial_value(self, variable: str) -> int:
        return self._trace.initial_values.get(variable, self.habit.value)

    def _told(self, told: _Choice | None, usual: _Choice) -> _Choice:
        if told is None or told == usual:
            return usual
        self.on_departure()
        return told


class Simulation:
    def __init__(self, program: Program, trace: Trace) -> None:
        self._trace = trace
        self._chooser = _Told(trace)
        layout = trace.layout if trace.layout and trace.layout.program is program else Layout(program)
        self.machine = machine = Machine(layout, self._chooser)
        self._ends = deque(trace.steps)
        self._calls = deque(trace.calls)
        pieces = {instance: ((start, end),) for instance, start, end in trace.steps} | trace.pieces
        self._pieces: list[deque[tuple[int, int, Instance]]] = [deque() for _ in machine.awake]  # by core
        for piece in sorted((*piece, instance) for instance, each in pieces.items() for piece in each):
            self._pieces[machine.tasks[piece[2].thread].core].append(piece)
        self._running: list[Task] = []  # up to now
        self._free = {place for core, place in machine.layout.cores.items() if core in trace.free_cores}

    def lead_in(
        self, stops: Iterable[Instance], kept: Collection[int], leaps: bool, is_done: Callable[[], object]
    ) -> bool:
        """Follows the habit up to the trace's first action, and tells whether it leapt on the way."""
        trace, machine = self._trace, self.machine
        told = [
            *trace.sleep_ends,
            *trace.durations,
            *trace.releases,
            *trace.choices,
            *(instance for instance, _ in trace.inputs),
        ]
        runner = Runner(machine, [*stops, *told], kept)
        self._chooser.on_departure = runner.repeats.forget
        while not runner.run(trace.lead_in, machine.work + _WORK_AT_ONCE, leaps, is_done):
            if trace.budget:
                trace.budget.check()
        if self._ends or self._calls or trace.pieces:
            for task in machine.tasks:
                task.need = 0
            for pieces in self._pieces:
                while pieces and pieces[0][1] <= machine.now and machine.tasks[pieces[0][2].thread].pieces:
                    pieces.popleft()
        return runner.has_leapt

    def act(self) -> bool:
        """Makes the trace's next call, or lets time pass and ends what ends then. False if it has no more."""
        machine = self.machine
        machine.laps.clear()
        if machine.steps == machine.layout.program.bound:
            return False
        for task in self._free_picks():
            if task.at and task.at.kind != "timed" and not machine.is_blocked(task):
                machine.call(task)
                return True
        if self._calls and self._calls[0].time <= machine.now:
            self._call(self._calls[0])
            return True
        while self._advance():
            has_ended = self._end_statements()
            # With nothing but whole statements, a schedule is judged as each of them ends.
            if has_ended or not machine.layout.is_plain or machine.now == self._trace.until:
                return True
        return False

    def _free_picks(self) -> list[Task]:
        candidates = self.machine.candidates() if self._free else []
        return [self._chooser.pick(candidates[core]) for core in sorted(self._free) if candidates[core]]

    def _call(self, call: Call) -> None:
        machine = self.machine
        task = machine.tasks[call.instance.thread]
        if task not in machine.candidates()[task.core] or machine.is_blocked(task):
            refuse(f"{call} may not be made")
        if task.at is None or task.at.kind == "timed":
            refuse(f"{call} is not its thread's next step")
        self._checking_calls(machine.call, task)

    def _checking_calls(self, action: Callable[[Task], None], task: Task) -> None:
        log = self.machine.history.log
        logged = len(log)
        action(task)
        for made in () if self.machine.layout.is_plain or task.core in self._free else log[logged:]:
            if isinstance(made, Call) and self._calls and made != (told := self._calls.popleft()):
                refuse(f"{made} comes in the place of {told}")

    def _advance(self) -> bool:
        machine, now = self.machine, self.machine.now
        stops = [to if since <= now else since for since, to, _ in (each[0] for each in self._pieces if each)]
        stops += [self._calls[0].time] if self._calls else []
        to = min(stops, default=self._trace.until)
        if to <= now:
            return refuse(f"a statement cannot run up to {to}") if stops else False
        self._running = [task for task in self._free_picks() if task.at and task.at.kind == "timed"]
        to = min([to, *map(machine.end_of_stretch, self._running)])
        for core, (pieces, candidates) in enumerate(zip(self._pieces, machine.candidates(), strict=True)):
            if core in self._free:
                continue
            if pieces and pieces[0][0] <= now:
                start, _, instance = pieces[0]
                task = machine.tasks[instance.thread]
                if task not in candidates or (start < now and task.pieces[-1:] != [now]):
                    refuse(f"{instance} may not run at {max(start, now)}")
                if task.instance != instance or not task.at or task.at.kind != "timed":
                    refuse(f"{instance} is not its thread's next step")
                self._running.append(task)
            elif candidates and not any(map(machine.is_blocked, candidates)):
                refuse(f"a processor is idle at {now}, while {candidates[0].instance} is ready")
        if not (machine.layout.is_plain and self._running):
            to = int(min(to, machine.asleep[0][0] if machine.asleep else inf))
        machine.advance(self._running, to)
        for pieces in self._pieces:
            if pieces and pieces[0][1] == to:
                pieces.popleft()
        return True

    def _end_statements(self) -> bool:
        machine, steps = self.machine, self.machine.steps
        while self._ends and self._ends[0][2] <= machine.now and not machine.is_over():
            instance, start, end = self._ends.popleft()
            task = machine.tasks[instance.thread]
            if end != machine.now or task.pieces[:1] != [start] or task.instance != instance:
                refuse(f"{instance} does not run from {start} to {end}")
            self._checking_calls(machine.finish, task)
        for task in self._running:
            has_had_all = (
                task.spent and task.at and task.spent >= (task.need or task.at.statement.duration.high)
            )
            if has_had_all and not machine.is_over():
                self._checking_calls(machine.finish, task)
        return machine.steps > steps
