"""Runs one schedule, and refuses any step that the execution rules do not allow."""

from collections.abc import Collection, Generator
from dataclasses import dataclass, field, replace
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from tickproof.engine.claims.checks import uses_values
from tickproof.engine.findings import Check, Instance, Pause, Step, Witness
from tickproof.engine.machine.arithmetic import Run, Value
from tickproof.engine.options import InternalError
from tickproof.model.code import Expression
from tickproof.model.program import (
    Branch,
    Ensure,
    Every,
    Loop,
    Program,
    Range,
    Sleep,
    SleepUntil,
    Statement,
    Timed,
)


@dataclass
class Trace:
    """An engine's account of a schedule. What it leaves out is as early as can be, `then`, or 0."""

    steps: list[tuple[Instance, int, int]] = field(default_factory=list)  # with start and end, in order
    sleep_ends: dict[Instance, int] = field(
        default_factory=dict
    )  # of sleeps and of the releases of an `every`
    choices: dict[Instance, bool] = field(default_factory=dict)  # of each `if (*)`; True is `then`
    initial_values: dict[str, int] = field(default_factory=dict)
    inputs: dict[tuple[Instance, int], int] = field(default_factory=dict)  # numbered as in values.execute


class Upcoming(NamedTuple):
    instance: Instance
    statement: Timed
    condition: Expression | None
    deadlines: tuple[tuple[int, int], ...]  # the id of each `every` around it, and when the iteration is due


# Yields each timed statement, and is sent whether its condition held.
_Thread = Generator[Upcoming, bool, None]


class Simulation:
    def __init__(self, program: Program, trace: Trace) -> None:
        self._program = program
        self._trace = trace
        self._with_values = uses_values(program)
        self._initial = {**trace.initial_values, **dict(program.initial_values)}
        self._initial_read: dict[str, int] = {}
        self._store: dict[str, Value] = {}
        self._ready = [0] * len(program.threads)
        self._asleep: list[tuple[int, int]] = []  # a heap of ready times and threads
        self._awake: set[int] = set()
        self._pauses: list[Pause] = []
        self.now = 0
        self.steps: list[Step] = []
        self.times: dict[Instance, tuple[int, int]] = {}
        self.upcoming: dict[int, Upcoming] = {}
        self.broken: dict[Check, tuple[Instance, ...]] = {}  # with the instances to blame
        self._threads = [
            self._body(index, thread.body, (), ()) for index, thread in enumerate(program.threads)
        ]
        for index in range(len(program.threads)):
            self._go_on(index, None)
        self._check_postconditions()

    def startable(self) -> tuple[int, list[int]]:
        """When the next statement starts, and the threads that may start it."""
        start = self.now if self._awake or not self._asleep else max(self.now, self._asleep[0][0])
        while self._asleep and self._asleep[0][0] <= start:
            self._awake.add(heappop(self._asleep)[1])
        self.now = start
        threads = sorted(self._awake)
        if self._program.scheduler == "priority" and threads:
            top = max(self._program.threads[thread].priority for thread in threads)
            threads = [thread for thread in threads if self._program.threads[thread].priority == top]
        return start, threads

    def step(self, instance: Instance, start: int, end: int) -> None:
        thread = instance.thread
        due_start, threads = self.startable()
        _require(start == due_start and thread in threads, f"{instance} may not start at {start}")
        upcoming = self.upcoming.pop(thread)
        low, high = upcoming.statement.duration
        _require(upcoming.instance == instance, f"{instance} is not its thread's next statement")
        _require(low <= end - start <= high, f"{instance} cannot take {end - start}")
        step = Step(instance, self._ready[thread], start, end)
        taken = False
        if self._with_values:
            run = self._run(instance)
            run.run(upcoming.statement.code)
            taken = upcoming.condition is not None and bool(run.value(upcoming.condition))
            self._store.update(run.written)
            values = tuple((name, value) for name, value in run.written.items() if value is not None)
            step = step._replace(values=values, returned=tuple(run.returned))
            if run.divided_by_zero:
                self.broken.setdefault(Check("division", thread, instance.statement), (instance,))
        for every, due in upcoming.deadlines:
            if end > due:
                self.broken.setdefault(Check("deadline", thread, every), (instance,))
        self.steps.append(step)
        self.times[instance] = start, end
        self.now = self._ready[thread] = end
        self._awake.remove(thread)
        self._go_on(thread, taken)
        self._check_postconditions()

    def step_freely(
        self, preferred: Collection[int] = (), longest: bool = False, postponed: Instance | None = None
    ) -> bool:
        """Takes some legal step, unless all threads have ended."""
        start, threads = self.startable()
        if not threads:
            return False
        if postponed and len(threads) > 1:
            threads = [thread for thread in threads if self.upcoming[thread].instance != postponed]
        thread = min(threads, key=lambda thread: (thread not in preferred, self._ready[thread]))
        upcoming = self.upcoming[thread]
        self.step(upcoming.instance, start, start + upcoming.statement.duration[longest])
        return True

    def trace(self) -> Trace:
        """Of the steps so far."""
        return replace(self._trace, steps=[(step.instance, step.start, step.end) for step in self.steps])

    def witness(self, focus: tuple[Instance, ...]) -> Witness:
        waiting = tuple(
            (upcoming.instance, self._ready[thread]) for thread, upcoming in self.upcoming.items()
        )
        initial = tuple(sorted(self._initial_read.items()))
        return Witness(tuple(self.steps), tuple(self._pauses), tuple(sorted(waiting)), focus, initial)

    def _go_on(self, thread: int, taken: bool | None) -> None:
        try:
            body = self._threads[thread]
            self.upcoming[thread] = next(body) if taken is None else body.send(taken)
        except StopIteration:
            return
        heappush(self._asleep, (self._ready[thread], thread))

    def _body(
        self,
        thread: int,
        body: tuple[Statement, ...],
        iteration: tuple[int, ...],
        deadlines: tuple[tuple[int, int], ...],
    ) -> _Thread:
        for statement in body:
            instance = Instance(thread, statement.id, iteration)
            match statement:
                case Timed():
                    yield Upcoming(instance, statement, None, deadlines)
                case Sleep():
                    assert isinstance(statement.length, Range)
                    ready = self._ready[thread]
                    self._sleep(instance, ready + statement.length.low, ready + statement.length.high)
                case SleepUntil():
                    self._sleep(instance, *statement.time)
                case Ensure():
                    self._ensure(statement.condition, thread, statement.id, (instance,))
                case Branch():
                    if statement.test:
                        taken = yield Upcoming(instance, statement.test, statement.condition, deadlines)
                    else:
                        taken = self._trace.choices.get(instance, True)
                    arm = statement.then if taken else statement.otherwise
                    yield from self._body(thread, arm, iteration, deadlines)
                case Loop() | Every():
                    for number in count(1) if statement.count is None else range(1, statement.count + 1):
                        inner, due = (*iteration, number), deadlines
                        if isinstance(statement, Every):
                            assert isinstance(statement.offset, int)
                            release = statement.offset + (number - 1) * statement.period
                            self._sleep(
                                Instance(thread, statement.id, inner), release, release + statement.jitter
                            )
                            if statement.deadline is not None:
                                due += ((statement.id, release + statement.deadline),)
                        yield from self._body(thread, statement.body, inner, due)

    def _sleep(self, instance: Instance, earliest: int, latest: int) -> None:
        start = self._ready[instance.thread]
        earliest, latest = max(start, earliest), max(start, latest)
        end = self._trace.sleep_ends.get(instance, earliest)
        _require(earliest <= end <= latest, f"{instance} cannot end at {end}")
        self._ready[instance.thread] = end
        self._pauses.append(Pause(instance, start, end))
        self.times[instance] = start, end

    def _check_postconditions(self) -> None:
        if not self.upcoming:
            for index, postcondition in enumerate(self._program.postconditions):
                self._ensure(postcondition.condition, None, index, ())

    def _ensure(
        self, condition: Expression, thread: int | None, id: int, blame: tuple[Instance, ...]
    ) -> None:
        run = self._run(None)
        if run.value(condition) == 0:
            self.broken.setdefault(Check("ensure", thread, id), blame)
        if run.divided_by_zero:
            self.broken.setdefault(Check("division", thread, id), blame)

    def _run(self, instance: Instance | None) -> Run:
        return Run(
            self._read, lambda number: self._trace.inputs.get((instance, number), 0) if instance else 0
        )

    def _read(self, variable: str) -> Value:
        if variable in self._store:
            return self._store[variable]
        return self._initial_read.setdefault(variable, self._initial.get(variable, 0))


def _require(condition: bool, complaint: str) -> None:
    if not condition:
        raise InternalError(f"a witness failed its replay: {complaint}")
