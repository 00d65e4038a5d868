"""Busy-window analysis for fixed priorities, with the names that pyRTA gives its terms.

A busy window begins at a *quiet* instant, at which no periodic task of the level has work left over. In it
the processor runs one statement of a lower priority that had begun before, and then only work of the level.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import count
from math import inf
from typing import NamedTuple

from tickproof.engine.budget import Budget, Effort
from tickproof.engine.limits.tasks import Curve, Demand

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
    running: bool = False  # one of its statements starts


class Level:
    """What can delay one task: `rivals` are of its priority or above, and `blocking_bound` from below."""

    def __init__(self, rivals: Counter[Demand], blocking_bound: int, effort: Allowance) -> None:
        self.blocking_bound = blocking_bound
        self._rivals = [(demand, number) for demand, number in rivals.items() if number > 0]
        self._effort = effort
        self._rate = sum(number * _rate(demand) for demand, number in self._rivals)
        self._served: dict[float, float] = {}
        self._works: list[float] = []  # its keys, sorted
        self._busy: dict[Demand, float] = {}
        effort.spend(len(rivals))

    def served(self, work: float) -> float:
        """When, at the latest, a window has had room for `work` and has a tick free for what comes next."""
        if work not in self._served:
            # More work is served no sooner than less, plus the difference.
            at = bisect_left(self._works, work)
            less = self._works[at - 1] if at else work
            time = self._served.get(less, less) + work - less if self._rate < 1 - 1e-9 and work < inf else inf
            while time < inf and (busy := work + self._total(Demand.rbf, time + 1)) > time:
                time = busy
            self._served[work] = time
            self._works.insert(at, work)
        return self._served[work]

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
            busy = self.blocking_bound + own.done_or_pending(time) + self._total(Demand.done_or_pending, time)
            if busy <= time:
                return time
            if busy == inf or rounds > (200 if rate > 1 - 1e-9 else _MOST_JOBS):
                break
            time = busy
        return inf

    def _total(self, work: Callable[[Demand, float], float], delta: float) -> float:
        if self._effort.spent:
            return inf
        self._effort.spend(1 + len(self._rivals))
        return sum([number * work(demand, delta) for demand, number in self._rivals])

    def start_after_release(self, jobs: Curve, work: float) -> float:
        """The latest start of a statement of a periodic job, which has `work` before it.

        The window's first job was released at most `jitter` before it began, and each later one a period on.
        """
        numbers = self._job_numbers(jobs, Demand((jobs,), True))
        starts = (self.served(self.blocking_bound + q * jobs.work + work) - q * jobs.period for q in numbers)
        return max(starts, default=inf) + jobs.jitter

    def start_after(self, origin: Origin, own: Demand, work: float) -> float:
        """The latest start of a statement, from an origin with `work` and no sleep between the two.

        The task may have run earlier in the window, but only as fast as its curves let it.
        """

        def starts(curve: Curve) -> Iterator[float]:
            blocking = self.blocking_bound
            yield self.served(blocking + work) - blocking * origin.running
            numbers = self._job_numbers(curve, own)
            for q in numbers:
                earlier, began = (q + 1) * curve.work, q * curve.period - curve.jitter
                if began + origin.rested < self.busy_window_bound(own):
                    since = max(blocking + earlier, began + curve.work) + origin.rested
                    yield self.served(blocking + earlier + work) - since
            if not numbers:
                yield inf

        if self.served(work) == inf:
            return inf
        return min((max(starts(curve)) for curve in own.curves), default=inf)

    def _job_numbers(self, curve: Curve, own: Demand) -> range:
        """From 0, of the jobs that one busy window can hold. Empty if there is no limit."""
        window = self.busy_window_bound(own)
        jobs = inf if window == inf else min(curve.most, -(-(window + curve.jitter) // curve.period))
        return range(int(jobs) if jobs <= _MOST_JOBS else 0)


def _rate(demand: Demand) -> float:
    """Its share of the processor in the long run."""
    return min((each.work / each.period if each.most == inf else 0 for each in demand.curves), default=inf)
