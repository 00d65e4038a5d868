"""Busy-window analysis for fixed priorities, with the names that pyRTA gives its terms.

A busy window begins at a *quiet* instant, at which no periodic task of the level has work left over. In it
the processor runs the holds that threads of a lower rank had begun, and otherwise only work of the level.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import count
from math import inf
from typing import NamedTuple

from tickproof.engine.budget import Budget, Effort
from tickproof.engine.limits.code.tasks import Curve, Demand

_MOST_JOBS = 20_000  # of one task in one busy window


class Allowance(Effort):
    """Once it is spent, windows get no limit. As much again is held back, to put together those found."""

    def __init__(self, steps: float, budget: Budget) -> None:
        self.renew(steps, budget)

    def renew(self, steps: float, budget: Budget) -> None:
        self.left, self.budget, self._steps = 2 * steps, budget, steps

    @property
    def spent(self) -> bool:
        return self.left < self._steps

    @property
    def half_spent(self) -> bool:
        return self.left < 1.5 * self._steps


class Origin(NamedTuple):
    """What is known of an instant at which a thread is ready."""

    rested: float = 0  # it has not run for this long
    running: bool = False  # it has the processor, and no thread of a higher rank has work left over


class Goal(NamedTuple):
    """A thread is to do `work`, get the processor once more, and then do `tail` ticks of work."""

    work: float
    tail: float = 1
    interruptible: bool = False  # handlers can cut into the tail; nothing else can


class Level:
    """What can delay one task: `rivals` are of its rank or above, and `blocking_bound` comes from below."""

    def __init__(
        self, rivals: Counter[Demand], blocking_bound: float, effort: Allowance, handlers: Level | None = None
    ) -> None:
        self.blocking_bound, self.handlers = blocking_bound, handlers
        self._effort = effort
        self._rate = sum(number * _rate(demand) for demand, number in rivals.items())
        # Most rivals are plain periodic tasks, whose sum is worth making quick.
        self._plain: list[tuple[float, float, float]] = []
        self._others: list[tuple[Demand, int]] = []
        for demand, number in rivals.items():
            match demand:
                case ((Curve(work, int(period), jitter, most),), True) if most == inf and jitter >= 0:
                    self._plain.append((number * work, period, jitter - 1 + period))
                case _:
                    self._others.append((demand, number))
        self._served: dict[float, float] = {}
        self._works: list[float] = []  # its keys, sorted
        self._busy: dict[Demand, float] = {}
        effort.spend(len(rivals))

    def rbf(self, delta: float, of: Callable[[Demand, float], float] = Demand.rbf) -> float:
        """Of all the rivals."""
        if self._effort.spent:
            return inf
        self._effort.spend(1 + len(self._plain) // 8 + len(self._others))
        plain = sum([(delta + ahead) // period * work for work, period, ahead in self._plain])
        return plain + sum([number * of(demand, delta) for demand, number in self._others])

    def served(self, work: float) -> float:
        """When, at the latest, a window has had room for `work` and has a tick free for what comes next."""
        if work not in self._served:
            # More work is served no sooner than less, plus the difference.
            at = bisect_left(self._works, work)
            less = self._works[at - 1] if at else work
            time = self._served.get(less, less) + work - less if self._rate < 1 - 1e-9 and work < inf else inf
            while time < inf and (busy := work + self.rbf(time + 1)) > time:
                time = busy
            self._served[work] = time
            self._works.insert(at, work)
        return self._served[work]

    def reached(self, goal: Goal, before: float = 0) -> float:
        """When a window has had room for the goal, after that much other work."""
        start = self.served(before + goal.work)
        time = end = start + goal.tail
        if goal.interruptible and self.handlers and end < inf:
            earlier = self.handlers.rbf(start + 1)
            while time < inf and (busy := end + self.handlers.rbf(time) - earlier) > time:
                time = busy
            return inf if self._effort.spent else time
        return time

    def busy_window_bound(self, own: Demand) -> float:
        """The longest time from one quiet instant to the next."""
        if own not in self._busy:
            self._busy[own] = self._busy_window_bound(own)
        return self._busy[own]

    def _busy_window_bound(self, own: Demand) -> float:
        rate = self._rate + _rate(own)
        if rate > 1 + 1e-9:
            return inf
        time: float = 1
        for rounds in count():
            busy = self.blocking_bound + own.done_or_pending(time) + self.rbf(time, Demand.done_or_pending)
            if busy <= time:
                return time
            if busy == inf or rounds > (200 if rate > 1 - 1e-9 else _MOST_JOBS):
                break
            time = busy
        return inf

    def after_release(self, jobs: Curve, goal: Goal) -> float:
        """When a periodic job has reached the goal, at the latest.

        The window's first job was released at most `jitter` before it began, and each later one a period on.
        """
        numbers = self._job_numbers(jobs, Demand((jobs,), True))
        ends = (
            self.reached(goal, self.blocking_bound + q * jobs.work) - q * jobs.period // 1 for q in numbers
        )
        return max(ends, default=inf) + jobs.jitter

    def most_waiting(self, jobs: Curve) -> float:
        """How many jobs can have been released and not begun: those by a start, less those begun before."""
        numbers = self._job_numbers(jobs, Demand((jobs,), True))
        starts = [self.served(self.blocking_bound + q * jobs.work) for q in numbers]
        if not starts or starts[-1] == inf:
            return inf
        return max(-(-(start + 1 + jobs.jitter) // jobs.period) - q for q, start in enumerate(starts))

    def after_origin(self, origin: Origin, own: Demand, goal: Goal) -> float:
        """When a task has reached the goal, at the latest, from an origin after which it does not sleep.

        It may have run earlier in the window, but only as fast as its curves let it.
        """

        def ends(curve: Curve) -> Iterator[float]:
            blocking = self.blocking_bound
            yield self.reached(goal, blocking) - blocking * origin.running
            numbers = self._job_numbers(curve, own)
            for q in numbers:
                earlier, began = (q + 1) * curve.work, q * curve.period // 1 - curve.jitter
                if began + origin.rested < self.busy_window_bound(own):
                    since = max(blocking + earlier, began + curve.work) + origin.rested
                    yield self.reached(goal, blocking + earlier) - since
            if not numbers:
                yield inf

        if self.reached(goal, self.blocking_bound) == inf:
            return inf
        return min((max(ends(curve)) for curve in own.curves), default=inf)

    def _job_numbers(self, curve: Curve, own: Demand) -> range:
        """From 0, of the jobs that one busy window can hold. Empty if there is no limit."""
        window = self.busy_window_bound(own) if curve.jitter < inf else inf
        jobs = inf if window == inf else min(curve.most, -(-(window + curve.jitter) // curve.period))
        self._effort.spend(int(jobs) if jobs <= _MOST_JOBS and not self._effort.spent else 0)
        return range(int(jobs) if jobs <= _MOST_JOBS and not self._effort.spent else 0)


def _rate(demand: Demand) -> float:
    """Its share of the processor in the long run."""
    return min((each.work / each.period if each.most == inf else 0 for each in demand.curves), default=inf)
