"""The execution rules. A machine runs one schedule, and refuses any choice that they do not allow."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from heapq import heapify, heappop, heappush
from typing import NamedTuple

from tickproof.engine.findings import Check, Instance, Pause, Step
from tickproof.engine.machine.arithmetic import Run, Value
from tickproof.engine.machine.habits import Chooser
from tickproof.engine.machine.history import Gain, History, shifted
from tickproof.engine.machine.instructions import Instruction, Layout
from tickproof.engine.options import InternalError
from tickproof.model.code import Expression
from tickproof.model.program import Every

_new = tuple.__new__  # makes a named tuple in a third of the time


class Response(NamedTuple):
    """Of one iteration of an `every`."""

    every: int
    time: int
    last: Step


@dataclass(eq=False, slots=True)
class Task:
    """How far a thread has come."""

    index: int
    priority: int
    at: Instruction | None = None  # its next timed statement; None once it has ended
    iteration: tuple[int, ...] = ()
    ready: int = 0
    releases: tuple[tuple[Every, int], ...] = ()  # of the iterations that it is in, outermost first
    worked: int = 0  # how many of those have run a timed statement
    last: Step | None = None
    pause: Pause | None = None  # the last that it has passed since then
    leeway: tuple[int, int] = (0, 0)  # how much sooner and later that could have ended
    lapped: Instruction | None = None  # the `repeat` by which it last went back

    @property
    def instance(self) -> Instance:
        assert self.at
        return Instance(self.index, self.at.statement.id, self.iteration)

    def move_on(self, gain: Gain, laps: int, lap: int) -> None:
        """To where it is after so many more laps of that length."""
        depth, time = len(gain.outer), laps * lap
        count = self.iteration[depth] + laps * gain.iterations
        self.iteration = (*gain.outer, count, *self.iteration[depth + 1 :])
        self.ready += time
        self.releases = tuple([(every, at + time * (every.id == gain.loop)) for every, at in self.releases])
        added = {depth: laps * gain.iterations}
        self.last = self.last and shifted(self.last, time, added)
        self.pause = self.pause and shifted(self.pause, time, added)


class Machine:
    def __init__(self, layout: Layout, chooser: Chooser) -> None:
        program = layout.program
        by_priority = program.scheduler == "priority"
        self.layout = layout
        self.chooser = chooser
        self.history = History(layout)
        self.now = 0
        self.steps = 0  # timed statements run, with those that were skipped
        self.work = len(program.threads)  # a measure of the effort spent
        self.has_idled = False
        self.lost_a_value = False  # it grew too large, so branches may have gone the wrong way
        self.tasks = [
            Task(index, thread.priority if by_priority else 0) for index, thread in enumerate(program.threads)
        ]
        self.store: dict[str, Value] = {}
        self.initial_values: dict[str, int] = {}  # those that were read
        self.broken: dict[Check, tuple[int, tuple[Instance, ...]]] = {}  # since when, and who is to blame
        self.reached: set[tuple[int | None, int]] = set()  # each `ensure`, by thread and id
        self.responses: list[Response] = []
        self._given = dict(program.initial_values)
        self._asleep: list[tuple[int, int]] = []  # a heap of ready times and threads
        self._awake: list[Task] = []
        for task, entry in zip(self.tasks, layout.entries, strict=True):
            self.go_on(task, entry)
        if not self._asleep:
            self._check_postconditions()

    def fork(self, chooser: Chooser) -> Machine:
        """A machine that goes on from here by itself."""
        twin = copy(self)
        twin.chooser, twin.history = chooser, self.history.fork()
        twin.tasks = [Task(*[getattr(task, name) for name in Task.__slots__]) for task in self.tasks]
        twin.store, twin.initial_values = dict(self.store), dict(self.initial_values)
        twin.broken, twin.reached, twin.responses = {}, set(), []
        twin.work = len(self.tasks)
        twin.requeue()
        return twin

    def requeue(self) -> None:
        """After tasks have been moved from outside."""
        self._awake = []
        self._asleep = [(task.ready, task.index) for task in self.tasks if task.at]
        heapify(self._asleep)

    def next_start(self) -> int | None:
        """When the next timed statement starts. None if all threads have ended."""
        if self._awake:
            return self.now
        return max(self.now, self._asleep[0][0]) if self._asleep else None

    def candidates(self) -> list[Task]:
        """Lets time pass until some thread is ready, and gives those that may start then."""
        asleep, awake = self._asleep, self._awake
        if not awake and asleep and asleep[0][0] > self.now:
            self.now, self.has_idled = asleep[0][0], True
        while asleep and asleep[0][0] <= self.now:
            awake.append(self.tasks[heappop(asleep)[1]])
        if len(awake) < 2:
            return awake
        self.work += len(awake) >> 3
        top = max([task.priority for task in awake])
        return [task for task in awake if task.priority == top]

    def step(self) -> Task | None:
        """Runs the timed statement that the chooser picks, unless all threads have ended."""
        candidates = self.candidates()
        if not candidates:
            return None
        task = candidates[0] if len(candidates) == 1 else self.chooser.pick(candidates)
        self.run(task)
        return task

    def run(self, task: Task, duration: int | None = None) -> None:
        """`task` is one of the candidates."""
        at, start = task.at, self.now
        assert at
        shortest, longest = at.statement.duration
        instance = _new(Instance, (task.index, at.statement.id, task.iteration))
        if duration is None:
            duration = self.chooser.duration(instance, shortest, longest)
        if not shortest <= duration <= longest:
            refuse(f"{instance} cannot take {duration}")
        self.now = end = start + duration
        step, after = _new(Step, (instance, task.ready, start, end, (), (), (), True)), at.next
        if self.layout.with_values:
            step, after = self._execute(step, at)
        for every, release in task.releases:
            if every.deadline is not None and end > release + every.deadline:
                self._break(Check("deadline", task.index, every.id), instance)
        self.history.log.append(step)
        self.steps += 1
        self.work += 1
        task.ready, task.last, task.worked = end, step, len(task.releases)
        task.pause = task.lapped = None
        self._awake.remove(task)
        self.go_on(task, after)
        if not self._awake and not self._asleep:
            self._check_postconditions()

    def overdue(self, task: Task) -> list[Check]:
        """The deadlines that its next statement would miss even if it started now and took its shortest."""
        end = self.now + task.at.statement.duration.low if task.at else 0
        return [
            Check("deadline", task.index, every.id)
            for every, release in task.releases
            if every.deadline is not None and end > release + every.deadline
        ]

    def go_on(self, task: Task, at: Instruction | None) -> None:
        """Passes all that takes no processor, up to the thread's next timed statement."""
        while at and at.kind != "timed":
            at = _PASSES[at.kind](self, task, at)
            self.work += 1
        task.at = at
        if at:
            heappush(self._asleep, (task.ready, task.index))

    def _enter(self, task: Task, at: Instruction) -> Instruction | None:
        task.iteration += (1,)
        return at.next

    def _repeat(self, task: Task, at: Instruction) -> Instruction | None:
        loop, iteration = at.statement, task.iteration
        if type(loop) is Every:
            release, task.releases = task.releases[-1][1], task.releases[:-1]
            if task.worked > len(task.releases) and task.last:
                task.worked -= 1
                self.responses.append(_new(Response, (loop.id, task.last.end - release, task.last)))
        if iteration[-1] == loop.count:
            task.iteration = iteration[:-1]
            return at.next
        task.iteration, task.lapped = (*iteration[:-1], iteration[-1] + 1), at
        return at.other

    def _release(self, task: Task, at: Instruction) -> Instruction | None:
        every = at.statement
        release = release_of(every, task.iteration[-1])
        task.releases += ((every, release),)
        return self._pause(task, at, release, release + every.jitter)

    def _sleep(self, task: Task, at: Instruction) -> Instruction | None:
        shortest, longest = at.statement.length
        return self._pause(task, at, task.ready + shortest, task.ready + longest)

    def _sleep_until(self, task: Task, at: Instruction) -> Instruction | None:
        return self._pause(task, at, *at.statement.time)

    def _pause(self, task: Task, at: Instruction, earliest: int, latest: int) -> Instruction | None:
        start = task.ready
        if earliest < start:
            earliest, latest = start, max(start, latest)
        instance = _new(Instance, (task.index, at.statement.id, task.iteration))
        task.ready = end = self.chooser.wake(instance, earliest, latest)
        if not earliest <= end <= latest:
            refuse(f"{instance} cannot end at {end}")
        task.pause, task.leeway = _new(Pause, (instance, start, end)), (end - earliest, latest - end)
        self.history.log.append(task.pause)
        return at.next

    def _either(self, task: Task, at: Instruction) -> Instruction | None:
        taken = self.chooser.takes_then(Instance(task.index, at.statement.id, task.iteration))
        return at.next if taken else at.other

    def _ensure(self, task: Task, at: Instruction) -> Instruction | None:
        instance = Instance(task.index, at.statement.id, task.iteration)
        self._test(at.statement.condition, task.index, instance.statement, instance)
        return at.next

    def _check_postconditions(self) -> None:
        for index, postcondition in enumerate(self.layout.program.postconditions):
            self._test(postcondition.condition, None, index)

    def _test(self, condition: Expression, thread: int | None, id: int, *blame: Instance) -> None:
        run = Run(self._read, lambda number: 0)
        self.reached.add((thread, id))
        is_false = run.value(condition) == 0
        self.lost_a_value |= run.lost_a_value
        if is_false:
            self._break(Check("ensure", thread, id), *blame)
        if run.divided_by_zero:
            self._break(Check("division", thread, id), *blame)

    def _execute(self, step: Step, at: Instruction) -> tuple[Step, Instruction | None]:
        instance = step.instance
        run = Run(self._read, lambda number: self.chooser.input(instance, number))
        run.run(at.statement.code)
        taken = at.branch is None or at.branch.condition is None or run.value(at.branch.condition)
        self.store.update(run.written)
        self.work += 3
        self.lost_a_value |= run.lost_a_value
        if run.divided_by_zero:
            self._break(Check("division", instance.thread, instance.statement), instance)
        values = tuple((name, value) for name, value in run.written.items() if value is not None)
        return step._replace(values=values, returned=tuple(run.returned)), at.next if taken else at.other

    def _read(self, variable: str) -> Value:
        if variable in self.store:
            return self.store[variable]
        if variable not in self.initial_values:
            given = self._given.get(variable)
            self.initial_values[variable] = self.chooser.initial_value(variable) if given is None else given
        return self.initial_values[variable]

    def _break(self, check: Check, *blame: Instance) -> None:
        self.broken.setdefault(check, (self.now, blame))


_PASSES: dict[str, Callable[[Machine, Task, Instruction], Instruction | None]] = {
    "enter": Machine._enter,
    "repeat": Machine._repeat,
    "release": Machine._release,
    "sleep": Machine._sleep,
    "sleep_until": Machine._sleep_until,
    "either": Machine._either,
    "ensure": Machine._ensure,
}


def release_of(every: Every, iteration: int) -> int:
    assert isinstance(every.offset, int), "holes are filled before a program is run"
    return every.offset + (iteration - 1) * every.period


def refuse(complaint: str) -> None:
    raise InternalError(f"a witness failed its replay: {complaint}")
