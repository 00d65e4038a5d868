"""Cuts each thread into tasks, and limits the work that each can do in a window of time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import NamedTuple, cast

from tickproof.engine.limits.code.ranks import Ranks
from tickproof.engine.limits.code.stretches import (
    Body,
    least_repeats,
    length,
    longest_stint,
    reachable,
    repeats,
    times,
    totals,
)
from tickproof.engine.unrolled.threads import UnrolledThread, release_time
from tickproof.model.program import Branch, Every, Loop, Sleep, SleepUntil, Statement, Wait, walk

_MOST_CURVES = 6


class Curve(NamedTuple):
    """Up to `most` jobs of at most `work`, which come `period` apart, each up to `jitter` late."""

    work: float
    period: float
    jitter: float = 0
    most: float = inf


class Demand(NamedTuple):
    """Each curve limits the task's work. With none, it can keep the processor forever."""

    curves: tuple[Curve, ...]
    # Those of a periodic task hold only from an instant at which it has no work left over.
    periodic: bool

    def rbf(self, delta: float) -> float:
        """The request-bound function: the most work in a window of `delta` ticks."""
        least = inf
        for work, period, jitter, count in self.curves:
            jobs = -(-(delta + jitter) // period)
            total = work * (count if jobs > count else jobs if jobs > 0 else 0)
            if total < least:
                least = total
        return least

    def done_or_pending(self, delta: float) -> float:
        """A curve that comes from sleeps limits only the work done, so it is asked for a tick more."""
        return self.rbf(delta if self.periodic and len(self.curves) == 1 else delta + 1)

    def from_time_zero(self, first: float) -> Demand:
        """For a window that begins at time 0, of a task whose jobs do not come before `first`."""
        curves = (each._replace(jitter=each.jitter - first) for each in self.curves)
        return Demand(tuple(curves), self.periodic)


NO_DEMAND = Demand((Curve(0, 1, 0, 1),), True)


@dataclass(eq=False)
class Task:
    """One outermost loop of a thread or, with no `loop`, all of the thread that lies outside those."""

    thread: UnrolledThread
    ranks: Ranks
    loop: Loop | Every | None
    body: Body  # one iteration

    def __post_init__(self) -> None:
        index, self._inside = self.thread.index, list(walk(self.body))
        self.rank, self.core = self.ranks.own[index], self.ranks.cores[index]
        self.count = repeats(self.loop) if self.loop else 1
        self.totals = totals(self.body)
        self.holds = list(self.ranks.holds(index, self.body))
        self.sleeps = [length(each) for each in self._inside if isinstance(each, Sleep) and length(each).high]
        self.waits = any(isinstance(each, Every | SleepUntil | Wait) for each in self._inside)
        regular = not self.waits and self.totals.most_work < inf
        self.every = self.loop if isinstance(self.loop, Every) and regular else None
        self.offset = release_time(self.every, 1) if self.every else 0
        self.period: float = 0  # it may be a Fraction
        if self.every:
            self.period = self.every.period + cast(float, self.every.fraction or 0)
        self._paced = tuple(self._paced_curves())

    @cached_property
    def never_pauses(self) -> bool:
        """It surely comes to run forever, and stops for nothing but releases that come on time."""
        loop = self.loop
        if loop is None or least_repeats(loop) < inf or self.sleeps or self.waits:
            return False
        if isinstance(loop, Every) and (loop.sporadic or loop.late != "catch_up" or not self.every):
            return False
        sites = (site for site in self.thread.sites.values() if site.loops)
        first = next(site for site in sites if site.loops[0].statement.id == loop.id)
        locks = any(each.thread == self.thread.index for each in self.ranks.mutexes.all)
        return not (first.optional or locks or type(first.loops[0].statement) is not type(loop))

    def demand(self, jitter: float) -> Demand:
        """`jitter` is how long after a release the thread can wake with work of that iteration to do."""
        if self.every and jitter < inf:
            released = Curve(self.totals.most_work, self.period, jitter, self.count)
            return Demand((released, *(self._paced if self.sleeps else ())), True)
        return Demand(self._paced, False)

    def _paced_curves(self) -> Iterator[Curve]:
        """These hold from any instant. A task that sleeps S after each C of work needs C + S to do more."""
        whole: Body = (self.loop,) if self.loop else self.body
        work = self.totals.most_work
        if (total := times(self.count, work)) < inf:
            yield Curve(total, 1, 0, 1)
        for sleep in sorted({each.low for each in self.sleeps if each.low})[-_MOST_CURVES:]:
            if 0 < (stint := longest_stint(whole, sleep)) < inf:
                yield Curve(stint, stint + sleep)
        if self.count > 1 and 0 < work < inf and self.totals.least_sleep and len(self.sleeps) > 1:
            # A lap may be counted from any point, unless a branch decides what lies on each side of a sleep.
            lap = work + self.totals.least_sleep
            yield Curve(work, lap, lap if _branch_sleeps(self.body) else 0)


def tasks_of(thread: UnrolledThread, ranks: Ranks, body: Body) -> list[Task]:
    """The first is the rest of the thread, and the loops follow in the order of the text."""
    loops: list[Task] = []

    def without_loops(body: Body) -> Iterator[Statement]:
        for statement in reachable(body):
            if isinstance(statement, Loop | Every):
                loops.append(Task(thread, ranks, statement, statement.body))
            elif isinstance(statement, Branch):
                then, otherwise = (tuple(without_loops(arm)) for arm in (statement.then, statement.otherwise))
                yield replace(statement, then=then, otherwise=otherwise)
            else:
                yield statement

    rest = Task(thread, ranks, None, tuple(without_loops(body)))
    return [rest, *loops]


def _branch_sleeps(body: Body) -> bool:
    branches = (each for each in walk(body) if isinstance(each, Branch) or getattr(each, "may_stop", False))
    return any(isinstance(inner, Sleep) for branch in branches for inner in walk((branch,)))
