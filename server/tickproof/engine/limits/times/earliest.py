"""Walks through a thread's code to the earliest time of each statement: that with no other thread there."""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

from tickproof.engine.limits.code.stretches import Body, arms, least_repeats, length, reachable, times, totals
from tickproof.model.paths import takes_time
from tickproof.model.program import Block, Branch, Ensure, Every, Loop, Sleep, SleepUntil, Timed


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
        if isinstance(statement, Timed) and statement.duration.low:
            at = Earliest(now + statement.duration.low, now + statement.duration.low)
        elif isinstance(statement, Sleep):
            at = at._replace(now=now + length(statement).low)
        elif isinstance(statement, SleepUntil) and enter:
            at = at._replace(now=max(now, statement.time.low))
        elif isinstance(statement, Block):
            at = earliest(statement.body, at, found)
        elif isinstance(statement, Branch):
            at = Earliest(*map(min, *(earliest(arm, at, found, enter) for arm in arms(statement))))
        elif isinstance(statement, Loop | Every) and enter:
            at = at._replace(now=enter(statement, now))
        elif isinstance(statement, Loop | Every):
            at = _loop(statement, at, found)
        if not isinstance(statement, Branch | Loop | Every | Ensure):
            found[statement.id] = now, at.now
    return at


def _loop(loop: Loop | Every, at: Earliest, found: dict[int, tuple[float, float]]) -> Earliest:
    first = earliest(loop.body, at, found)
    if not least_repeats(loop):
        return Earliest(*map(min, at, first))
    later = times(least_repeats(loop) - 1, totals(loop.body).least_time)
    return Earliest(first.now + later, first.worked + (later if takes_time(loop.body) else 0))
