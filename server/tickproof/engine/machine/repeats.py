"""Skips the laps of a stretch that repeats.

A stretch repeats if each thread either took no part in it, or is where it was, some iterations of one loop
further on and with its times moved as the clock has. The rules only compare times with one another, and a
habit chooses alike in each iteration. So the next lap is the same again, until a thread that took no part
wakes or a loop ends. A lap may itself hold laps that were skipped.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from math import inf

from tickproof.engine.findings import Instance
from tickproof.engine.machine.arithmetic import Value
from tickproof.engine.machine.history import Gain, Repeat
from tickproof.engine.machine.instructions import Instruction, last_fixed_time
from tickproof.engine.machine.releases import repeats_after
from tickproof.engine.machine.rules import Machine
from tickproof.engine.machine.tasks import Task
from tickproof.model.program import Every, Loop

_ENDLESS = 1 << 31  # iterations that stand for "forever"


@dataclass(slots=True)
class Mark:
    """The machine as one loop began an iteration, to compare later ones with (Brent's cycle search)."""

    now: int
    steps: int
    logged: int
    tasks: list[Task]
    shared: tuple[dict[str, Value], list[int]]  # the variables, and the counts of events
    patience: int  # how many iterations it is kept for
    age: int = 0
    culprit: int = 0  # the thread that differed last time, and so is looked at first


class Repeats:
    def __init__(
        self,
        machine: Machine,
        stops: Mapping[int, Sequence[Instance]] | None = None,
        kept: Collection[int] = (),
    ) -> None:
        """The instances in `stops`, by thread, are never skipped, nor is any of a thread in `kept`."""
        self.is_endless = False  # all that is to come repeats what has been
        self._machine = machine
        self._stops = stops or {}
        self._kept = kept
        self._marks: dict[Instruction, Mark] = {}
        self._patience: dict[Instruction, int] = {}
        self._fixed: dict[tuple[int, int], float] = {}
        self._spent = 0

    def forget(self) -> None:
        """After a choice that departs from the habit."""
        self._marks.clear()

    def skip(self, loop: Instruction, until: float) -> None:
        """To be called when a thread has gone back by this `repeat`. It goes no further than `until`."""
        machine = self._machine
        mark = self._marks.get(loop)
        patience = self._patience.get(loop, 1)
        if mark:
            mark.age += 1
            gains = self._gains(mark)
            if gains and (laps := self._laps(mark, gains, until)) > 0:
                self._go_round(mark, gains, laps)
                self._patience[loop] = mark.age
                del self._marks[loop]
                return
            if mark.age < mark.patience:
                return
            patience = 2 * mark.patience
        # With many threads, marks must not cost more than the steps do.
        if self._spent <= 4 * machine.work:
            self._spent += 2 * len(machine.tasks) + len(machine.memory.store)
            self._marks[loop] = self.mark(patience)

    def mark(self, patience: int = 0) -> Mark:
        machine = self._machine
        shared, tasks = (
            (dict(machine.memory.store), machine.counts[:]),
            [task.copy() for task in machine.tasks],
        )
        return Mark(machine.now, machine.steps, len(machine.history.log), tasks, shared, patience)

    def recurs(self, mark: Mark) -> bool:
        """Whether the stretch since then repeats forever."""
        gains = self._gains(mark)
        return bool(gains and self._laps(mark, gains, inf) > 0 and self.is_endless)

    def go_on_forever(self, mark: Mark) -> None:
        gains = self._gains(mark)
        assert gains
        self._go_round(mark, gains, self._laps(mark, gains, inf))

    def _gains(self, mark: Mark) -> dict[int, Gain] | None:
        """Of the threads that took part since the mark, if that stretch repeats."""
        machine = self._machine
        time = machine.now - mark.now
        task, was = machine.tasks[mark.culprit], mark.tasks[mark.culprit]
        if (
            task.at is not was.at
            or task.spent != was.spent
            or task.ready not in (was.ready, was.ready + time)
        ):
            return None
        if machine.steps == mark.steps or (machine.memory.store, machine.counts) != mark.shared:
            return None
        machine.work += len(machine.tasks) >> 2
        gains = {}
        for task, was in zip(machine.tasks, mark.tasks, strict=True):
            if task.is_like(was):
                continue
            gain = task.at is was.at and task.ready == was.ready + time and self._gain(task, was, mark)
            if not gain:
                mark.culprit = task.index
                return None
            gains[task.index] = gain
        return gains

    def _gain(self, task: Task, was: Task, mark: Mark) -> Gain | None:
        if task.at is None or task.iteration == was.iteration or task.index in self._kept:
            return None
        depth, time = 0, self._machine.now - mark.now
        while task.iteration[depth] == was.iteration[depth]:
            depth += 1
        loop, iterations = task.at.loops[depth], task.iteration[depth] - was.iteration[depth]
        if isinstance(loop, Every) and not repeats_after(loop, iterations, time):
            return None
        if (task.index, loop.id) not in self._fixed:
            self._fixed[task.index, loop.id] = last_fixed_time(loop)
        gain, moved = Gain(loop.id, was.iteration[:depth], was.iteration[depth], iterations), was.copy()
        if task.worked and task.last and was.last and task.last.end != was.last.end + time:
            return None  # the response that is still to be noted differs
        moved.last = moved.pause = None
        moved.move_on(gain, 1, time)
        self._machine.work += 1
        return gain if self._fixed[task.index, loop.id] <= mark.now and moved.is_like(task) else None

    def _laps(self, mark: Mark, gains: dict[int, Gain], until: float) -> int:
        machine = self._machine
        now, bound = machine.now, machine.layout.program.bound
        # The last statement within a bound is run, since nothing may happen after it.
        laps = inf if bound is None else (bound - 1 - machine.steps) // (machine.steps - mark.steps)
        longest_wait = min(mark.tasks[thread].ready for thread in gains)
        for task in machine.tasks:
            gain = gains.get(task.index)
            if task.at is None:
                continue
            if gain:
                laps = min(laps, self._room(task, gain))
            elif task.ready >= now:
                until = min(until, task.ready)
            elif task.ready > mark.now or task.ready >= longest_wait:
                return 0  # it has not waited all along, and longer than the others
            for every, release, _ in task.rounds:
                stays = gain is None or gain.loop != every.id
                if stays and every.deadline is not None and release + every.deadline >= now:
                    until = min(until, release + every.deadline)
        if until < inf:
            # A lap may end among the calls of an instant, which must then come before `until`.
            laps = min(laps, (int(until) - now - (not machine.layout.is_plain)) // (now - mark.now))
        self.is_endless = laps == inf
        return _ENDLESS // max(gain.iterations for gain in gains.values()) if self.is_endless else int(laps)

    def _room(self, task: Task, gain: Gain) -> float:
        """How many laps the thread can take before its loop ends or it comes to a stop."""
        assert task.at
        depth = len(gain.outer)
        count, loop = task.iteration[depth], task.at.loops[depth]
        last = self._machine.chooser.habit.rounds if isinstance(loop, Loop) and loop.may_stop else loop.count
        for _, _, iteration in self._stops.get(task.index, ()):
            if len(iteration) > depth and iteration[:depth] == gain.outer and iteration[depth] >= count:
                last = iteration[depth] - 1 if last is None else min(last, iteration[depth] - 1)
        return inf if last is None else (last - count) // gain.iterations

    def _go_round(self, mark: Mark, gains: dict[int, Gain], laps: int) -> None:
        machine = self._machine
        lap = machine.now - mark.now
        machine.history.log.append(Repeat(mark.logged, laps, lap, gains))
        machine.now += laps * lap
        machine.steps += laps * (machine.steps - mark.steps)
        machine.work += 4 + len(machine.tasks)
        for thread, gain in gains.items():
            machine.tasks[thread].move_on(gain, laps, lap)
        machine.requeue()
