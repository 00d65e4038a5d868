"""A clock that stops while the tasks above run.

Tasks that outrank every hold, and take no part in any, matter below only by the ticks that they take. On this
clock work keeps its length, a sleep may be shorter, and a release may be sooner. That adds schedules, so it
may only prove. But the periods above drop out.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from math import inf
from typing import NamedTuple

from tickproof.model.paths import longest_time, most_statements, takes_time
from tickproof.model.program import Block, Every, Program, Range, Signal, Sleep, SleepUntil, Wait, walk


class Supply(NamedTuple):
    """Of the tasks above: each one's work, period and jitter."""

    tasks: list[tuple[int, Fraction, int]]

    def taken(self, ticks: int) -> int:
        """The most that they release in so many ticks. They leave the rest of any window of that length."""
        return sum(-(-(ticks + jitter) // period) * work for work, period, jitter in self.tasks)

    def shrunk(self, time: Range) -> Range:
        return Range(max(0, time.low - self.taken(time.low)), time.high)

    def real(self, ticks: int) -> int:
        """How long it can take for so many ticks to be left over."""
        time = ticks
        while (needed := ticks + self.taken(time)) > time:
            time = needed
        return time


class Split(NamedTuple):
    program: Program  # in which those of `tasks` that were above are ordinary threads
    supply: Supply
    tasks: dict[int, Every]  # by thread
    below: set[int]  # those of them that keep their own times


def split(program: Program) -> Split | None:
    """None unless each thread is one loop of a fitting kind.

    A task above with the period of one below stays a task, which is more exact. The order in which
    those above run is all one to the rest.
    """
    loops = [thread.body[0] for thread in program.threads if len(thread.body) == 1]
    tasks = dict(enumerate(loop for loop in loops if isinstance(loop, Every) and _is_plain(loop)))
    if program.scheduler != "preemptive" or len(tasks) < len(program.threads):
        return None
    pausing = [
        program.threads[index]
        for index, task in tasks.items()
        if any(isinstance(each, Block | Sleep) for each in walk(task.body))
    ]
    if not pausing or any(thread.is_handler for thread in pausing):
        return None
    top = max([*(thread.priority for thread in pausing), *(each.ceiling or 0 for each in program.mutexes)])
    below = {at for at, each in enumerate(program.threads) if not each.is_handler and each.priority <= top}
    periods = {tasks[at].period for at in below}
    fixed = {at: task for at, task in tasks.items() if _is_fixed(task) and task.period in periods}
    supply = Supply([_demand(task) for at, task in tasks.items() if at not in fixed])
    if not below <= fixed.keys() or sum(work / period for work, period, _ in supply.tasks) >= Fraction(9, 10):
        return None
    threads = (
        each if at in below else replace(each, is_handler=False, priority=top + 1 + at)
        for at, each in enumerate(program.threads)
    )
    return Split(replace(program, threads=tuple(threads)), supply, fixed, below)


def _is_fixed(task: Every) -> bool:
    is_free = task.sporadic or task.spread or task.fraction or task.jitter
    return not is_free and task.count is None and task.late == "catch_up"


def _is_plain(task: Every) -> bool:
    inside = list(walk(task.body))
    if any(isinstance(each, Block) and each.kind != "lock" for each in inside):
        return False
    waits = any(isinstance(each, Every | SleepUntil | Wait | Signal) for each in inside)
    return not waits and task.count != 0 and takes_time(task.body) and most_statements(task.body) < inf


def _demand(task: Every) -> tuple[int, Fraction, int]:
    return longest_time(task.body, with_sleeps=False), task.period + task.fraction, task.jitter
