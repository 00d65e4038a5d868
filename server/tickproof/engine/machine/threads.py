"""What threads do by themselves: all that they pass between two steps, and what a step does when it is made.

Who may make a step is left to `rules.py`.
"""

from __future__ import annotations

from collections.abc import Callable
from heapq import heappush
from typing import NamedTuple, NoReturn

from tickproof.engine.findings import Blocking, Call, Check, Instance, Pause, Step
from tickproof.engine.machine.habits import Chooser
from tickproof.engine.machine.history import History, Release
from tickproof.engine.machine.instructions import Instruction, Layout
from tickproof.engine.machine.memory import Memory
from tickproof.engine.machine.ranks import ranking
from tickproof.engine.machine.releases import release_range
from tickproof.engine.machine.tasks import Round, Task
from tickproof.engine.options import InternalError
from tickproof.model.code import Expression
from tickproof.model.program import Every

_new = tuple.__new__  # makes a named tuple in a third of the time

_KEEP_A_CALL_DIRECT = frozenset(["enter", "repeat", "either", "may_stop"])
_MAY_BE_DIRECT = frozenset(["sleep", "signal", "close"])


class Response(NamedTuple):
    """Of one iteration of an `every`."""

    every: int
    time: int
    last: Step


class Threads:
    def __init__(self, layout: Layout, chooser: Chooser) -> None:
        program = layout.program
        self.layout = layout
        self.chooser = chooser
        self.history = History(layout)
        self.memory = Memory(program)
        self.now = 0
        self.steps = 0  # timed statements that have ended, with those that were skipped
        self.work = len(program.threads)  # a measure of the effort spent
        self.tasks = [
            Task(index, layout.cores[thread.core], layout.levels[thread.priority], thread.is_handler)
            for index, thread in enumerate(program.threads)
        ]
        self.alive = len(self.tasks)
        self.counts = [0] * len(program.events)
        self.peaks = [0] * len(program.events)
        self.holders: dict[int, int] = {}  # the thread that has each mutex
        self.broken: dict[Check, tuple[int, tuple[Instance, ...]]] = {}  # since when, and who is to blame
        self.reached: set[tuple[int | None, int]] = set()  # each `ensure`, by thread and id
        self.responses: list[Response] = []
        self.laps: list[
            Instruction
        ] = []  # each `repeat` by which a thread has gone back; for the reader to clear
        self.asleep: list[tuple[int, int]] = []  # a heap of ready times and threads
        self.rank_of = ranking(layout)
        self._yields = not program.is_preemptive
        for task, entry in zip(self.tasks, layout.entries, strict=True):
            self.go_on(task, entry)

    def go_on(self, task: Task, at: Instruction | None, is_direct: bool = False) -> None:
        """Passes all that takes no processor, up to the thread's next step."""
        while at:
            kind = at.kind
            if not at.is_step:
                is_direct = is_direct and kind in _KEEP_A_CALL_DIRECT
                at = _EFFECTS[kind](self, task, at)
            elif is_direct and kind in _MAY_BE_DIRECT:
                is_direct, at = False, self._call(task, at)
            else:
                yields = task.has_run and self._yields and not task.is_handler and kind in ("timed", "open")
                if yields or kind == "wait":
                    task.in_turn = task.has_run = False
                task.at, task.rank = at, self.rank_of(task, task.level)
                heappush(self.asleep, (task.ready, task.index))
                return
            self.work += 1
        task.at = None
        self.alive -= 1
        for index, postcondition in enumerate(() if self.alive else self.layout.program.postconditions):
            self._test(postcondition.condition, None, index)

    def _end_statement(self, task: Task) -> None:
        at, pieces, end = task.at, task.pieces, self.now
        assert at
        instance = _new(Instance, (task.index, at.statement.id, task.iteration))
        stretches = tuple(zip(pieces[::2], pieces[1::2], strict=True)) if len(pieces) > 2 else ()
        step, after = _new(Step, (instance, task.ready, pieces[0], end, (), (), stretches, True)), at.next
        if self.layout.with_values:
            step, after = self._execute(step, at)
        for every, release, _ in task.rounds:
            if every.deadline is not None and end > release + every.deadline:
                self.note_fault(Check("deadline", task.index, every.id), instance)
            if every.late != "catch_up":
                task.rounds = tuple([_started(round, pieces[0]) for round in task.rounds])
        self.history.log.append(step)
        self.steps += 1
        task.ready, task.last, task.worked, task.pause = end, step, len(task.rounds), None
        task.spent = task.need = 0
        pieces.clear()
        self.go_on(task, after, is_direct=True)

    def _call(self, task: Task, at: Instruction) -> Instruction | None:
        self.note_unblocked(task)
        instance = Instance(task.index, at.statement.id, task.iteration)
        self.history.log.append(Call(instance, self.now, at.kind == "close"))
        task.ready, task.in_turn, task.pause = self.now, True, None
        return _EFFECTS[at.kind](self, task, at)

    def note_fault(self, check: Check, *blame: Instance) -> None:
        self.broken.setdefault(check, (self.now, blame))

    def note_unblocked(self, task: Task) -> None:
        if task.blocked:
            self.history.log.append(Blocking(task.instance, task.blocked[0], self.now, task.blocked[1]))
            task.blocked = None

    def _signal(self, task: Task, at: Instruction) -> Instruction | None:
        event = at.statement.event
        capacity = self.layout.program.events[event].capacity
        if self.counts[event] == capacity:
            self.note_fault(
                Check("overflow", None, event), Instance(task.index, at.statement.id, task.iteration)
            )
        self.counts[event] = min(self.counts[event] + 1, 1 if capacity is None else capacity)
        self.peaks[event] = max(self.peaks[event], self.counts[event])
        return at.next

    def _wait(self, task: Task, at: Instruction) -> Instruction | None:
        self.counts[at.statement.event] -= 1
        return at.next

    def _open_or_close(self, task: Task, at: Instruction) -> Instruction | None:
        block, change = at.statement, 1 if at.kind == "open" else -1
        if block.kind == "critical":
            task.critical += change
        elif block.kind == "exclusive":
            task.exclusive += change
        elif change > 0:
            self.holders[block.mutex], task.held = task.index, (*task.held, block.mutex)
        else:
            del self.holders[block.mutex]
            task.held = task.held[:-1]
        return at.next

    def _enter(self, task: Task, at: Instruction) -> Instruction | None:
        task.iteration += (1,)
        return at.next

    def _may_stop(self, task: Task, at: Instruction) -> Instruction | None:
        if self.chooser.goes_round(Instance(task.index, at.statement.id, task.iteration)):
            return at.next
        task.iteration = task.iteration[:-1]
        return at.other

    def _repeat(self, task: Task, at: Instruction) -> Instruction | None:
        loop, iteration = at.statement, task.iteration
        if type(loop) is Every:
            task.last_round = round = task.rounds[-1]
            task.rounds = task.rounds[:-1]
            if task.worked > len(task.rounds) and task.last:
                task.worked -= 1
                self.responses.append(_new(Response, (loop.id, task.last.end - round.release, task.last)))
        if iteration[-1] == loop.count:
            task.iteration = iteration[:-1]
            return at.next
        task.iteration = (*iteration[:-1], iteration[-1] + 1)
        self.laps.append(at)
        return at.other

    def _release(self, task: Task, at: Instruction) -> Instruction | None:
        every, instance = at.statement, _new(Instance, (task.index, at.statement.id, task.iteration))
        earliest, latest = release_range(every, task)
        release = self.chooser.release(instance, every, earliest, latest)
        is_free = every.late != "skip" or task.iteration[-1] == 1
        if release != earliest and release != latest and not (is_free and earliest < release < latest):
            refuse(f"{instance} cannot be released at {release}")
        if every.spread and every.id not in dict(task.phases):
            task.phases += ((every.id, release - earliest),)
        task.rounds += (_new(Round, (every, release, None)),)
        start, end = self._pause(task, instance, release, release + every.jitter)
        task.pause = _new(
            Release, (instance, start, end, release, release - earliest, (latest - release) * is_free)
        )
        self.history.log.append(task.pause)
        return at.next

    def _sleep(self, task: Task, at: Instruction) -> Instruction | None:
        instance = _new(Instance, (task.index, at.statement.id, task.iteration))
        since, (least, most) = (
            (task.ready, at.statement.length) if at.kind == "sleep" else (0, at.statement.time)
        )
        task.pause = _new(Pause, (instance, *self._pause(task, instance, since + least, since + most)))
        self.history.log.append(task.pause)
        return at.next

    def _pause(self, task: Task, instance: Instance, earliest: int, latest: int) -> tuple[int, int]:
        start = task.ready
        if earliest < start:
            earliest, latest = start, max(start, latest)
        task.ready = end = self.chooser.wake(instance, earliest, latest)
        if not earliest <= end <= latest:
            refuse(f"{instance} cannot end at {end}")
        task.leeway = end - earliest, latest - end
        task.in_turn = task.has_run = False
        return start, end

    def _either(self, task: Task, at: Instruction) -> Instruction | None:
        taken = self.chooser.takes_then(Instance(task.index, at.statement.id, task.iteration))
        return at.next if taken else at.other

    def _ensure(self, task: Task, at: Instruction) -> Instruction | None:
        instance = Instance(task.index, at.statement.id, task.iteration)
        self._test(at.statement.condition, task.index, instance.statement, instance)
        return at.next

    def _test(self, condition: Expression, thread: int | None, id: int, *blame: Instance) -> None:
        run, value = self.memory.run((), condition, None, self.chooser)
        self.reached.add((thread, id))
        if value == 0:
            self.note_fault(Check("ensure", thread, id), *blame)
        if run.divided_by_zero:
            self.note_fault(Check("division", thread, id), *blame)

    def _execute(self, step: Step, at: Instruction) -> tuple[Step, Instruction | None]:
        instance = step.instance
        condition = at.branch.condition if at.branch else None
        run, taken = self.memory.run(at.statement.code, condition, instance, self.chooser)
        self.work += 3
        if run.divided_by_zero:
            self.note_fault(Check("division", instance.thread, instance.statement), instance)
        values = tuple((name, value) for name, value in run.written.items() if value is not None)
        return step._replace(values=values, returned=tuple(run.returned)), at.next if taken else at.other


_EFFECTS: dict[str, Callable[[Threads, Task, Instruction], Instruction | None]] = {
    "signal": Threads._signal,
    "wait": Threads._wait,
    "open": Threads._open_or_close,
    "close": Threads._open_or_close,
    "enter": Threads._enter,
    "may_stop": Threads._may_stop,
    "repeat": Threads._repeat,
    "release": Threads._release,
    "sleep": Threads._sleep,
    "sleep_until": Threads._sleep,
    "either": Threads._either,
    "ensure": Threads._ensure,
}


def _started(round: Round, time: int) -> Round:
    return round._replace(start=time) if round.start is None and round.every.late != "catch_up" else round


def refuse(complaint: str) -> NoReturn:
    raise InternalError(f"a witness failed its replay: {complaint}")
