"""Skips the laps of a stretch that repeats.

A stretch repeats if each thread either took no part in it, or is where it was, some iterations of one loop
further on and with its times moved as the clock has. The rules only compare times with one another, and a
habit chooses alike in each iteration. So the next lap is the same again, until a thread that took no part
wakes or a loop ends. A lap may itself hold laps that were skipped.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf

from tickproof.engine.findings import Instance
from tickproof.engine.machine.arithmetic import Value
from tickproof.engine.machine.history import Gain, Repeat
from tickproof.engine.machine.instructions import Instruction, last_fixed_time
from tickproof.engine.machine.rules import Machine, Task
from tickproof.model.program import Every

_ENDLESS = 1 << 31  # iterations that stand for "forever"

_Place = tuple[Instruction | None, tuple[int, ...], int]  # a task's `at`, `iteration` and `ready`


@dataclass(slots=True)
class _Mark:
    """The machine as one loop began an iteration, to compare later ones with (Brent's cycle search)."""

    now: int
    steps: int
    logged: int
    places: list[_Place]
    store: dict[str, Value]
    patience: int  # how many iterations it is kept for
    age: int = 0
    culprit: int = 0  # the thread that differed last time, and so is looked at first


class Repeats:
    def __init__(self, machine: Machine, stops: Mapping[int, Sequence[Instance]]) -> None:
        """The instances in `stops`, by thread, are never skipped."""
        self.is_endless = False  # all that is to come repeats what has been
        self._machine = machine
        self._stops = stops
        self._marks: dict[Instruction, _Mark] = {}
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
            self._spent += len(machine.tasks) + len(machine.store)
            places = [(task.at, task.iteration, task.ready) for task in machine.tasks]
            logged = len(machine.history.log)
            self._marks[loop] = _Mark(
                machine.now, machine.steps, logged, places, dict(machine.store), patience
            )

    def _gains(self, mark: _Mark) -> dict[int, Gain] | None:
        """Of the threads that took part since the mark, if that stretch repeats."""
        machine = self._machine
        time = machine.now - mark.now
        task = machine.tasks[mark.culprit]
        at, iteration, ready = mark.places[task.index]
        if task.at is not at or (task.ready != ready + time and task.iteration != iteration):
            return None
        if machine.store != mark.store:
            return None
        machine.work += len(machine.tasks) >> 2
        gains = {}
        for task, (at, iteration, ready) in zip(machine.tasks, mark.places, strict=True):
            if task.at is at and task.iteration == iteration:
                continue
            gain = task.at is at and task.ready == ready + time and self._gain(task, iteration, mark)
            if not gain:
                mark.culprit = task.index
                return None
            gains[task.index] = gain
        return gains

    def _gain(self, task: Task, before: tuple[int, ...], mark: _Mark) -> Gain | None:
        depth = 0
        while task.iteration[depth] == before[depth]:
            depth += 1
        if task.at is None or task.iteration[depth + 1 :] != before[depth + 1 :]:
            return None
        loop, iterations = task.at.loops[depth], task.iteration[depth] - before[depth]
        if isinstance(loop, Every) and iterations * loop.period != self._machine.now - mark.now:
            return None
        if (task.index, loop.id) not in self._fixed:
            self._fixed[task.index, loop.id] = last_fixed_time(loop)
        if self._fixed[task.index, loop.id] > mark.now:
            return None
        return Gain(loop.id, before[:depth], before[depth], iterations)

    def _laps(self, mark: _Mark, gains: dict[int, Gain], until: float) -> int:
        machine = self._machine
        now, bound = machine.now, machine.layout.program.bound
        laps = inf if bound is None else (bound - machine.steps) // (machine.steps - mark.steps)
        longest_wait = min(mark.places[thread][2] for thread in gains)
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
            for every, release in task.releases:
                stays = gain is None or gain.loop != every.id
                if stays and every.deadline is not None and release + every.deadline >= now:
                    until = min(until, release + every.deadline)
        if until < inf:
            laps = min(laps, (int(until) - now) // (now - mark.now))
        self.is_endless = laps == inf
        return _ENDLESS // max(gain.iterations for gain in gains.values()) if self.is_endless else int(laps)

    def _room(self, task: Task, gain: Gain) -> float:
        """How many laps the thread can take before its loop ends or it comes to a stop."""
        assert task.at
        depth = len(gain.outer)
        count, last = task.iteration[depth], task.at.loops[depth].count
        for _, _, iteration in self._stops.get(task.index, ()):
            if len(iteration) > depth and iteration[:depth] == gain.outer and iteration[depth] >= count:
                last = iteration[depth] - 1 if last is None else min(last, iteration[depth] - 1)
        return inf if last is None else (last - count) // gain.iterations

    def _go_round(self, mark: _Mark, gains: dict[int, Gain], laps: int) -> None:
        machine = self._machine
        lap = machine.now - mark.now
        machine.history.log.append(Repeat(mark.logged, laps, lap, gains))
        machine.now += laps * lap
        machine.steps += laps * (machine.steps - mark.steps)
        machine.work += 4 + len(machine.tasks)
        for thread, gain in gains.items():
            machine.tasks[thread].move_on(gain, laps, lap)
        machine.requeue()
