"""Walks through a thread's code to the latest time of each statement."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from math import inf
from typing import NamedTuple

from tickproof.engine.limits.code.ranks import CRITICAL, EXCLUSIVE
from tickproof.engine.limits.code.stretches import Body, arms, length, reachable, repeats, times, totals
from tickproof.engine.limits.times.busy_windows import Goal, Origin
from tickproof.engine.limits.times.waits import Waits
from tickproof.model.program import (
    Block,
    Branch,
    Ensure,
    Every,
    Loop,
    Signal,
    Sleep,
    SleepUntil,
    Statement,
    Timed,
    Wait,
    walk,
)


class Latest(NamedTuple):
    """How late a thread can be at a point of its code."""

    now: float
    due: float  # from then on it does not sleep before the point
    stint: float  # when the stint that it is in began
    origin: Origin  # what is known of that instant
    work: float = 0  # in the stint so far
    waits: Waits | None = None  # of the task that did that work
    cost: float = 0  # of the periodic job so far, with each sleep and the blocking that it lets in as work
    direct: bool = False  # a timed statement has just ended, so a call needs no wait

    def anew(self, now: float, rested: float = 0) -> Latest:
        return Latest(now, now, now, Origin(rested), cost=self.cost)


def ready_at(now: float, origin: Origin) -> Latest:
    return Latest(now, now, now, origin)


class Walk:
    """`in_job` limits a goal by the cost before it. Only with `enter` are times counted from time 0."""

    def __init__(
        self,
        waits: Mapping[int, Waits],
        in_job: Callable[[Goal], float] = lambda _: inf,
        enter: Callable[[Loop | Every, Latest], Latest] | None = None,
    ) -> None:
        self._waits, self._in_job, self._enter = waits, in_job, enter
        self._kinds: list[str] = []  # of the blocks that it is in
        self._section: Latest | None = None  # where it entered the outermost one that shields it
        # By id: the start, the end and the `due`, in the last iteration of the loops around it.
        self.found: dict[int, tuple[float, float, float]] = {}

    def through(self, body: Body, at: Latest) -> Latest:
        for statement in reachable(body):
            self._waits[statement.id].rivals.effort.spend(10)
            if isinstance(statement, Branch):
                at = _either(*(self.through(arm, at) for arm in arms(statement)))
            elif isinstance(statement, Loop | Every):
                at = (self._enter if self._enter and not self._kinds else self._loop)(statement, at)
            elif isinstance(statement, Ensure):
                at = at._replace(direct=False)
            else:
                start, at = self._step(statement, at)
                self.found[statement.id] = start, at.now, at.due
        return at

    def _step(self, statement: Statement, at: Latest) -> tuple[float, Latest]:
        """Its start, and the point after it."""
        waits = self._waits[statement.id]
        if isinstance(statement, Timed):
            return self._timed(statement, self._in_task(at, waits), waits)
        if isinstance(statement, Block):
            return self._block(statement, self._call(at._replace(direct=False), waits), waits)
        if isinstance(statement, Signal):
            at = self._call(at, waits)
            return at.now, at
        if isinstance(statement, Sleep):
            task = waits.task
            if task.ranks.program.is_preemptive and not task.rank.is_handler and statement.id >= 0:
                at = self._call(at, waits)
            low, high = length(statement)
            if not high:
                return at.now, at._replace(direct=False)
            cost = at.cost + high + waits.level.blocking_bound
            return at.now, at.anew(at.now + high, low + _rested(at))._replace(cost=cost)
        if isinstance(statement, SleepUntil) and self._enter and not self._kinds:
            return at.now, at.anew(max(at.now, statement.time.high), _rested(at))
        return at.now, at.anew(inf, _rested(at))

    def _timed(self, statement: Timed, at: Latest, waits: Waits) -> tuple[float, Latest]:
        longest, task = statement.duration.high, waits.task
        start = self._reach(at, waits, 1) - 1
        shield = task.ranks.shield(task.thread.index, self._kinds)
        end = start + longest if shield == CRITICAL or longest == 1 else self._reach(at, waits, longest)
        work, cost = at.work + longest, at.cost + longest
        return start, at._replace(now=end, work=work, cost=cost, direct=statement.id >= 0)

    def _call(self, at: Latest, waits: Waits) -> Latest:
        at = self._in_task(at, waits)
        return at._replace(now=at.now if at.direct else self._reach(at, waits, 1) - 1, direct=False)

    def _block(self, block: Block, at: Latest, waits: Waits) -> tuple[float, Latest]:
        outer, is_handler = self._section, waits.task.rank.is_handler
        if outer is None and (block.kind == "critical" or (block.kind == "exclusive" and not is_handler)):
            self._section = at
        self._kinds.append(block.kind)
        after = self._call(self.through(block.body, at), waits)
        self._kinds.pop()
        self._section = outer
        return at.now, after

    def _reach(self, at: Latest, waits: Waits, ticks: float) -> float:
        """When it has run for so many more ticks, all of one statement."""
        task, since = waits.task, self._section or at
        if at.work + ticks == inf:
            return inf
        # Of nested sections only the outermost counts, as the tail begins with that.
        kinds = [kind for kind in self._kinds if kind == "critical" or not task.rank.is_handler]
        shield = task.ranks.shield(task.thread.index, [kind for kind in kinds if kind != "lock"][:1])
        tail = at.work - since.work + ticks if shield else 1
        ahead = at.work - since.work + ticks - tail
        goal = Goal(since.work + ahead, tail, shield == EXCLUSIVE)
        in_stint = at.stint + waits.latest(at.origin, goal) if at.stint < inf else inf
        return min(in_stint, self._in_job(goal._replace(work=since.cost + ahead)) if at.cost < inf else inf)

    def _in_task(self, at: Latest, waits: Waits) -> Latest:
        if at.work and at.waits is not waits and at.origin.rested >= 0:
            at = at.anew(at.now)._replace(due=at.due, direct=at.direct)
        return at._replace(waits=waits)

    def _loop(self, loop: Loop | Every, at: Latest) -> Latest:
        laps, waits = repeats(loop) - 1, self._waits[loop.id]
        if isinstance(loop, Every):
            at = at.anew(inf)
        elif laps and not _pauses(loop.body):
            at, work = self._in_task(at, waits), times(laps, totals(loop.body).most_work)
            at = self._call(at._replace(work=at.work + work, cost=at.cost + work, direct=False), waits)
        elif laps:
            lap = Walk(self._waits).through(loop.body, ready_at(0, Origin()))
            cost = at.cost + times(laps, lap.cost)
            in_job = self._in_job(Goal(cost)) - 1 if cost < inf else inf
            at = at._replace(cost=cost).anew(min(at.now + times(laps, lap.now), in_job))
        return self.through(loop.body, at)


def _rested(at: Latest) -> float:
    """At time 0 a thread has never run."""
    return 0 if at.work else inf if at.origin.rested < 0 else at.origin.rested


def _pauses(body: Body) -> bool:
    return any(
        isinstance(each, Every | SleepUntil | Wait) or (isinstance(each, Sleep) and length(each).high)
        for each in walk(body)
    )


def _either(one: Latest, other: Latest) -> Latest:
    now, due, cost = max(one.now, other.now), max(one.due, other.due), max(one.cost, other.cost)
    direct = one.direct and other.direct
    one, other = sorted((one, other), key=lambda each: each.work)
    if one.origin == other.origin and one.stint == other.stint and (one.waits is other.waits or not one.work):
        return other._replace(now=now, due=due, cost=cost, direct=direct)
    return Latest(now, due, now, Origin(min(_rested(one), _rested(other))), cost=cost, direct=direct)
