"""Walks through a thread's code, to the earliest and to the latest time of each statement."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from math import inf
from typing import NamedTuple

from tickproof.engine.limits.busy_windows import Allowance, Origin
from tickproof.engine.limits.stretches import Body, arms, length, reachable, repeats, times, totals
from tickproof.engine.limits.waits import Waits
from tickproof.model.paths import takes_time
from tickproof.model.program import Branch, Every, Loop, Sleep, SleepUntil, Timed, walk


class Earliest(NamedTuple):
    now: float = 0
    worked: float = inf  # the end of the last timed statement, on the paths that have one


def earliest(
    body: Body,
    at: Earliest,
    found: dict[int, tuple[float, float]],
    enter: Callable[[Loop | Every, float], float] | None = None,
) -> Earliest:
    """Notes each statement's start and end, in the first iteration of the loops around it.

    With `enter`, which takes over the outermost loops, the times are counted from time 0.
    """
    for statement in reachable(body):
        now = at.now
        if isinstance(statement, Timed):
            at = Earliest(now + statement.duration.low, now + statement.duration.low)
        elif isinstance(statement, Sleep):
            at = at._replace(now=now + length(statement).low)
        elif isinstance(statement, SleepUntil) and enter:
            at = at._replace(now=max(now, statement.time.low))
        elif isinstance(statement, Branch):
            at = Earliest(*map(min, *(earliest(arm, at, found, enter) for arm in arms(statement))))
        elif isinstance(statement, Loop | Every) and enter:
            at = at._replace(now=enter(statement, now))
        elif isinstance(statement, Loop | Every):
            at = earliest(statement.body, at, found)
            later = times(repeats(statement) - 1, totals(statement.body).least_time)
            at = Earliest(at.now + later, at.worked + (later if takes_time(statement.body) else 0))
        if isinstance(statement, Timed | Sleep | SleepUntil):
            found[statement.id] = now, at.now
    return at


class Latest(NamedTuple):
    """How late a thread can be at a point of its code."""

    now: float
    due: float  # from then on it does not sleep before the point
    stint: float  # when the stint that it is in began
    origin: Origin  # what is known of that instant
    work: float = 0  # in the stint so far
    waits: Waits | None = None  # of the task that did that work
    cost: float = 0  # of the periodic job so far, with each sleep and the blocking that it lets in as work

    def anew(self, now: float, rested: float = 0) -> Latest:
        return Latest(now, now, now, Origin(rested), cost=self.cost)


def ready_at(now: float, origin: Origin) -> Latest:
    return Latest(now, now, now, origin)


class Walk:
    """`in_job` limits a start by the cost before it. Only with `enter` are times counted from time 0."""

    def __init__(
        self,
        waits: Mapping[int, Waits],
        effort: Allowance,
        in_job: Callable[[float], float] = lambda _: inf,
        enter: Callable[[Loop | Every, Latest], Latest] | None = None,
    ) -> None:
        self._waits, self._effort, self._in_job, self._enter = waits, effort, in_job, enter
        # By id: the start, the end and the `due`, in the last iteration of the loops around it.
        self.found: dict[int, tuple[float, float, float]] = {}

    def through(self, body: Body, at: Latest) -> Latest:
        self._effort.spend(1 + len(body))
        for statement in reachable(body):
            start = at.now
            if isinstance(statement, Timed):
                at = self._worked(at, statement.id, 0)
                start, longest = at.now, statement.duration.high
                at = at._replace(now=start + longest, work=at.work + longest, cost=at.cost + longest)
            elif isinstance(statement, Sleep) and length(statement).high:
                low, high = length(statement)
                blocking = self._waits[statement.id].level.blocking_bound
                at = at.anew(start + high, low + _rested(at))._replace(cost=at.cost + high + blocking)
            elif isinstance(statement, SleepUntil):
                at = at.anew(max(start, statement.time.high) if self._enter else inf, _rested(at))
            elif isinstance(statement, Branch):
                at = _either(*(self.through(arm, at) for arm in arms(statement)))
            elif isinstance(statement, Loop | Every):
                at = self._enter(statement, at) if self._enter else self._loop(statement, at)
            if isinstance(statement, Timed | Sleep | SleepUntil):
                self.found[statement.id] = start, at.now, at.due
        return at

    def _worked(self, at: Latest, statement: int, work: float) -> Latest:
        """After that much more work, at the latest start of what comes next."""
        waits = self._waits[statement]
        if at.work and at.waits is not waits and at.origin.rested >= 0:
            at = at.anew(at.now)._replace(due=at.due)
        at = at._replace(work=at.work + work, cost=at.cost + work, waits=waits)
        latest = at.stint + waits.latest_start(at.origin, at.work) if at.stint < inf else inf
        return at._replace(now=min(latest, self._in_job(at.cost)))

    def _loop(self, loop: Loop | Every, at: Latest) -> Latest:
        laps = repeats(loop) - 1
        if isinstance(loop, Every):
            at = at.anew(inf)
        elif laps and not _pauses(loop.body):
            if work := times(laps, totals(loop.body).most_work):
                at = self._worked(at, loop.id, work)
        elif laps:
            lap = Walk(self._waits, self._effort).through(loop.body, ready_at(0, Origin()))
            cost = at.cost + times(laps, lap.cost)
            at = at._replace(cost=cost).anew(min(at.now + times(laps, lap.now), self._in_job(cost)))
        return self.through(loop.body, at)


def _rested(at: Latest) -> float:
    """At time 0 a thread has never run."""
    return 0 if at.work else inf if at.origin.rested < 0 else at.origin.rested


def _pauses(body: Body) -> bool:
    return any(
        isinstance(each, Every | SleepUntil) or (isinstance(each, Sleep) and length(each).high)
        for each in walk(body)
    )


def _either(one: Latest, other: Latest) -> Latest:
    now, due, cost = max(one.now, other.now), max(one.due, other.due), max(one.cost, other.cost)
    one, other = sorted((one, other), key=lambda each: each.work)
    if one.origin == other.origin and one.stint == other.stint and (one.waits is other.waits or not one.work):
        return other._replace(now=now, due=due, cost=cost)
    rested = min(_rested(one), _rested(other))
    return Latest(now, due, now, Origin(rested), cost=cost)
