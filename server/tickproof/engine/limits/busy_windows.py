"""Safe limits on the response times of periodic tasks, whatever their phases, and so forever.

This is the classic busy-window analysis. It serves where the hyperperiod is too long to go through.
"""

from fractions import Fraction
from typing import NamedTuple

from tickproof.engine.budget import Budget
from tickproof.engine.findings import Response
from tickproof.engine.unrolled.calendar import periodic_tasks
from tickproof.model.paths import longest_time, takes_time
from tickproof.model.program import Every, Program, Sleep, Timed, walk


class _Task(NamedTuple):
    every: Every
    priority: int
    work: int
    longest_statement: int
    last_statement: int  # its longest time, if every path ends with it; else 1

    def work_released_by(self, time: int) -> int:
        """At most, from the beginning of a window up to and including `time`."""
        return ((time + self.every.jitter) // self.every.period + 1) * self.work


def response_limits(program: Program, budget: Budget) -> list[Response]:
    """For the tasks that have one. The lower limit is the shortest time that a statement takes."""
    everys = periodic_tasks(program)
    # A task that sleeps lets any other in, so then priorities are left aside and sleeps count as work.
    sleeps = any(isinstance(statement, Sleep) for every in everys.values() for statement in walk(every.body))
    ranked = program.scheduler == "priority" and not sleeps
    tasks = {}
    for thread, every in everys.items():
        last = every.body[-1] if every.body and not sleeps else None
        tasks[thread] = _Task(
            every,
            program.threads[thread].priority if ranked else 0,
            longest_time(every.body, with_sleeps=True),
            max((each.duration.high for each in walk(every.body) if isinstance(each, Timed)), default=1),
            last.duration.high if isinstance(last, Timed) else 1,
        )
    rows = []
    for thread, task in tasks.items():
        others = [other for index, other in tasks.items() if index != thread]
        if takes_time(task.every.body) and (worst := _worst(task, others, budget)) is not None:
            best = min(each.duration.low for each in walk(task.every.body) if isinstance(each, Timed))
            rows.append(Response(thread, task.every.id, best, worst, False))
    return rows


def _worst(task: _Task, others: list[_Task], budget: Budget) -> int | None:
    rivals = [other for other in others if other.priority >= task.priority]
    if sum(Fraction(each.work, each.every.period) for each in (task, *rivals)) >= 1:
        return None
    blocking = max(
        (other.longest_statement - 1 for other in others if other.priority < task.priority), default=0
    )

    def first_gap(own_work: int, among: list[_Task]) -> int:
        time = 0
        while (busy := blocking + own_work + sum(each.work_released_by(time) for each in among)) > time:
            budget.check()
            time = busy
        return time

    jobs = task.work_released_by(first_gap(0, [task, *rivals])) // task.work
    return max(
        first_gap((job + 1) * task.work - task.last_statement, rivals)
        + task.last_statement
        + task.every.jitter
        - job * task.every.period
        for job in range(jobs)
    )
