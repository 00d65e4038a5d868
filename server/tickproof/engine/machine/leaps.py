"""Takes periodic tasks to a late idle moment, though their schedule may never repeat.

The processor never idles while there is work, so the moments at which it does depend on the amount of work
alone. No busy period is longer than the one that begins with all tasks at once. So whether the processor is
idle at some moment follows from the releases within that length before it, and then there is no other state.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from math import inf
from typing import NamedTuple

from tickproof.engine.findings import Instance
from tickproof.engine.machine.habits import Habit
from tickproof.engine.machine.history import Leap
from tickproof.engine.machine.releases import periods_before
from tickproof.engine.machine.rules import Machine
from tickproof.engine.machine.tasks import Round, Task
from tickproof.model.program import Block, Branch, Every, Loop, Statement, Timed, is_unlimited

_MOST_ROUNDS = 1000  # of the search for the longest busy period


class _Periodic(NamedTuple):
    task: Task
    every: Every
    origin: int  # when iteration 1 would have been ready
    done: int  # iterations
    time: int  # that one iteration takes
    steps: int

    def ready(self, ahead: int) -> int:
        return self.origin + self.every.span(self.done + ahead)

    def ready_before(self, moment: int) -> int:
        """How many of the iterations to come."""
        return max(0, periods_before(self.every, moment - self.origin) - self.done)


def leap(
    machine: Machine, until: float, stops: Mapping[int, Sequence[Instance]], kept: Collection[int], least: int
) -> bool:
    """From an idle moment to the last one before `until`, the `stops`, and the waking of any other thread.

    It is made only if it saves the `least` number of steps.
    """
    if machine.layout.with_values or len(machine.awake) > 1:
        return False
    machine.work += 2 * len(machine.tasks)
    tasks = []
    for task in machine.tasks:
        if task.index not in kept and (periodic := _as_periodic(task, machine.chooser.habit)):
            tasks.append(periodic)
            ahead = [stop.iteration[0] - 1 for stop in stops.get(task.index, ()) if stop.iteration]
            lasts = [
                last for last in (*ahead, periodic.every.count) if last is not None and last >= periodic.done
            ]
            until = min([until, *(periodic.ready(max(0, last - periodic.done - 1)) for last in lasts)])
        elif task.at:
            until = min(until, task.ready)
    if until == inf:
        return False
    # A rare and long job can make the busy period too long, so it is also tried to stop short of that.
    targets = int(until), max([each.task.ready for each in tasks if each.task.ready < until], default=0)
    moments = (_last_idle_moment(machine, tasks, at) for at in targets if _steps_before(tasks, at) >= least)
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
            release = task.rounds[0].release + periodic.ready(iterations - 1) - task.ready
            task.last_round, task.rounds = Round(periodic.every, release), ()
            task.iteration, task.ready = (task.iteration[0] + iterations,), moment
            machine.go_on(task, machine.layout.instructions[task.index][periodic.every.id])
    machine.requeue()
    return True


def _as_periodic(task: Task, habit: Habit) -> _Periodic | None:
    """If it waits for a release of an `every` that holds nothing but work."""
    if not task.at or task.worked or not task.at.loops or not isinstance(every := task.at.loops[0], Every):
        return None
    is_drowsy, done = task.index in habit.drowsy, task.iteration[0] - 1
    if every.late != "catch_up" or (every.sporadic and is_drowsy) or task.held:
        return None
    work = _work(every.body, task.index, habit)
    if not work or not work[1] or task.ready != task.rounds[0].release + every.jitter * is_drowsy:
        return None
    return _Periodic(task, every, task.ready - every.span(done), done, *work)


def _work(body: tuple[Statement, ...], thread: int, habit: Habit) -> tuple[int, int] | None:
    """The time and the steps that it takes, if it never waits."""
    time = steps = 0
    for statement in body:
        part: tuple[int, int] | None = None
        if isinstance(statement, Timed) and not is_unlimited(statement.duration.high):
            part = statement.duration[thread in habit.slow], 1
        elif isinstance(statement, Branch):
            arm = statement.otherwise if (thread, statement.id) in habit.otherwise else statement.then
            part = _work(arm, thread, habit)
        elif isinstance(statement, Loop) and statement.count is not None:
            once = _work(statement.body, thread, habit)
            part = once and (once[0] * statement.count, once[1] * statement.count)
        elif isinstance(statement, Block) and statement.kind != "lock":
            part = _work(statement.body, thread, habit)
        if part is None:
            return None
        time, steps = time + part[0], steps + part[1]
    return time, steps


def _steps_before(tasks: Sequence[_Periodic], moment: int) -> int:
    return sum(task.ready_before(moment) * task.steps for task in tasks)


def _last_idle_moment(machine: Machine, tasks: Sequence[_Periodic], until: int) -> int | None:
    tasks = [each for each in tasks if each.task.ready < until]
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
        (task.ready(ahead), task.time)
        for task in tasks
        for ahead in range(task.ready_before(since), task.ready_before(until))
    ]
    machine.work += len(arrivals) >> 2
    moment, done = None, since
    for ready, time in sorted([*arrivals, (until, 0)]):
        if ready > max(done, since + busy):
            moment = ready
        done = max(done, ready) + time
    return moment
