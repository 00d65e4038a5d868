"""Takes periodic tasks to a late idle moment, though their schedule may never repeat.

The processor never idles while there is work, so the moments at which it does depend on the amount of work
alone. No busy period is longer than the one that begins with all tasks at once. So whether the processor is
idle at some moment follows from the releases within that length before it, and then there is no other state.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import inf
from typing import NamedTuple

from tickproof.engine.findings import Instance
from tickproof.engine.machine.habits import Habit
from tickproof.engine.machine.history import Leap
from tickproof.engine.machine.rules import Machine, Task, release_of
from tickproof.model.program import Branch, Every, Loop, Statement, Timed

_MOST_ROUNDS = 1000  # of the search for the longest busy period


class _Periodic(NamedTuple):
    task: Task
    every: Every
    first: int  # when it is next ready
    time: int  # that one iteration takes
    steps: int

    def ready_before(self, moment: int) -> int:
        """How many iterations."""
        return max(0, -((self.first - moment) // self.every.period))


def leap(machine: Machine, until: float, stops: Mapping[int, Sequence[Instance]], least_steps: int) -> bool:
    """From an idle moment to the last one before `until`, the `stops`, and the waking of any other thread."""
    if machine.layout.with_values:
        return False
    machine.work += 2 * len(machine.tasks)
    tasks = []
    for task in machine.tasks:
        if periodic := _as_periodic(task, machine.chooser.habit):
            tasks.append(periodic)
            count, every = task.iteration[0], periodic.every
            ahead = [
                stop.iteration[0] - 1 for stop in stops.get(task.index, ()) if stop.iteration[:1] > (count,)
            ]
            last = min(*ahead, every.count or inf, inf)
            stays = any(stop.iteration[:1] == (count,) for stop in stops.get(task.index, ()))
            until = min(until, periodic.first + (0 if stays else (last - count) * every.period))
        elif task.at:
            until = min(until, task.ready)
    if until == inf:
        return False
    # A rare and long job can make the busy period too long, so it is also tried to stop short of that.
    targets = int(until), max([task.first for task in tasks if task.first < until], default=0)
    moments = (
        _last_idle_moment(machine, tasks, at) for at in targets if _steps_before(tasks, at) >= least_steps
    )
    moment = next(filter(None, moments), None)
    if moment is None or machine.steps + _steps_before(tasks, moment) >= (
        machine.layout.program.bound or inf
    ):
        return False
    machine.history.log.append(Leap(moment))
    machine.now, machine.has_idled = moment, True
    machine.steps += _steps_before(tasks, moment)
    for periodic in tasks:
        if iterations := periodic.ready_before(moment):
            task = periodic.task
            task.iteration, task.ready, task.releases = (task.iteration[0] + iterations,), moment, ()
            machine.go_on(task, machine.layout.instructions[task.index][periodic.every.id])
    machine.requeue()
    return True


def _as_periodic(task: Task, habit: Habit) -> _Periodic | None:
    """If it waits for a release of an `every` that holds nothing but work."""
    if not task.at or task.worked or not task.at.loops or not isinstance(every := task.at.loops[0], Every):
        return None
    first = release_of(every, task.iteration[0]) + every.jitter * (task.index in habit.drowsy)
    work = _work(every.body, task.index, habit)
    return _Periodic(task, every, first, *work) if work and work[1] and first == task.ready else None


def _work(body: tuple[Statement, ...], thread: int, habit: Habit) -> tuple[int, int] | None:
    """The time and the steps that it takes, if it never waits."""
    time = steps = 0
    for statement in body:
        part: tuple[int, int] | None = None
        if isinstance(statement, Timed):
            part = statement.duration[thread in habit.slow], 1
        elif isinstance(statement, Branch):
            arm = statement.otherwise if (thread, statement.id) in habit.otherwise else statement.then
            part = _work(arm, thread, habit)
        elif isinstance(statement, Loop) and statement.count is not None:
            once = _work(statement.body, thread, habit)
            part = once and (once[0] * statement.count, once[1] * statement.count)
        if part is None:
            return None
        time, steps = time + part[0], steps + part[1]
    return time, steps


def _steps_before(tasks: Sequence[_Periodic], moment: int) -> int:
    return sum(task.ready_before(moment) * task.steps for task in tasks)


def _last_idle_moment(machine: Machine, tasks: Sequence[_Periodic], until: int) -> int | None:
    tasks = [task for task in tasks if task.first < until]
    busy = 0
    for _ in range(_MOST_ROUNDS):
        machine.work += 1 + (len(tasks) >> 3)
        busy, before = sum((busy // task.every.period + 1) * task.time for task in tasks), busy
        if busy == before or 4 * busy > until - machine.now:
            break
    if busy != before or sum(busy // task.every.period for task in tasks) > 100 * _MOST_ROUNDS:
        return None
    since = until - 2 * busy - 2
    arrivals = [
        (ready, task.time)
        for task in tasks
        for ready in range(
            task.first + task.ready_before(since) * task.every.period, until, task.every.period
        )
    ]
    machine.work += len(arrivals) >> 2
    moment, done = None, since
    for ready, time in sorted([*arrivals, (until, 0)]):
        if ready > max(done, since + busy):
            moment = ready
        done = max(done, ready) + time
    return moment
