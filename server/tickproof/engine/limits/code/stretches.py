"""What a stretch of one thread's code can take, on any path and whatever the other threads do.

A *stint* is the work that a thread does between two sleeps.
"""

from collections.abc import Iterator
from functools import reduce
from math import inf
from typing import NamedTuple

from tickproof.model.paths import never_ends
from tickproof.model.program import Block, Branch, Every, Loop, Range, Signal, Sleep, Statement, Timed

Body = tuple[Statement, ...]


def times(count: float, each: float) -> float:
    """None of something that has no limit is still nothing."""
    return count * each if count and each else 0


def length(sleep: Sleep) -> Range:
    assert isinstance(sleep.length, Range), "holes are filled before a program is checked"
    return sleep.length


def repeats(loop: Loop | Every) -> float:
    return inf if loop.count is None else loop.count


def least_repeats(loop: Loop | Every) -> float:
    return 0 if isinstance(loop, Loop) and loop.may_stop else repeats(loop)


def call(statement: int) -> Signal:
    """Something that needs the processor for an instant, and never waits for anything else."""
    return Signal(statement, None, -1)


def reachable(body: Body) -> Iterator[Statement]:
    """Its own statements up to the first that never ends, without the loops that are never entered."""
    for statement in body:
        if not (isinstance(statement, Loop | Every) and statement.count == 0):
            yield statement
            if never_ends(statement):
                return


class Totals(NamedTuple):
    """Of one pass. Each is the extreme over all paths, so they need not belong to the same one."""

    least_time: float = 0  # work and relative sleeps
    least_work: float = 0
    least_sleep: float = 0
    most_work: float = 0


def totals(body: Body) -> Totals:
    parts = [Totals()]
    for statement in reachable(body):
        if isinstance(statement, Timed):
            low, high = statement.duration
            parts.append(Totals(low, low, 0, high))
        elif isinstance(statement, Sleep):
            parts.append(Totals(length(statement).low, 0, length(statement).low, 0))
        elif isinstance(statement, Loop | Every):
            lap = totals(statement.body)
            least = Totals(*(times(least_repeats(statement), each) for each in lap))
            parts.append(least._replace(most_work=times(repeats(statement), lap.most_work)))
        elif isinstance(statement, Block):
            parts.append(totals(statement.body))
        elif isinstance(statement, Branch):
            one, other = (totals(arm) for arm in arms(statement))
            parts.append(
                Totals(*map(min, one, other))._replace(most_work=max(one.most_work, other.most_work))
            )
    return Totals(*map(sum, zip(*parts, strict=True)))


def arms(branch: Branch) -> tuple[Body, Body]:
    """The two ways through it, each with the test."""
    test = (branch.test,) if branch.test else ()
    return (*test, *branch.then), (*test, *branch.otherwise)


class _Stints(NamedTuple):
    """The most work; minus infinity where no path has such a stint."""

    through: float = 0  # on a path with no sleep
    first: float = -inf  # up to the first sleep
    last: float = -inf  # after the last
    inner: float = -inf  # between two


def longest_stint(body: Body, least_sleep: int) -> float:
    """The most work between two sleeps that last at least `least_sleep`."""
    return max(_stints(body, least_sleep))


def _stints(body: Body, least_sleep: int) -> _Stints:
    parts = []
    for statement in reachable(body):
        if isinstance(statement, Timed):
            parts.append(_Stints(statement.duration.high))
        elif isinstance(statement, Sleep) and length(statement).low >= least_sleep:
            parts.append(_Stints(-inf, 0, 0))
        elif isinstance(statement, Branch):
            parts.append(_Stints(*map(max, *(_stints(arm, least_sleep) for arm in arms(statement)))))
        elif isinstance(statement, Loop | Every):
            laps = _repeated(_stints(statement.body, least_sleep), repeats(statement))
            parts.append(laps if least_repeats(statement) else laps._replace(through=max(0, laps.through)))
        elif isinstance(statement, Block):
            parts.append(_stints(statement.body, least_sleep))
    return reduce(_then, parts, _Stints())


def _repeated(lap: _Stints, count: float) -> _Stints:
    if count == 1:
        return lap
    # A stint runs through all the laps in which it neither begins nor ends.
    between = times(count - 2, max(0, lap.through))
    return _then(_then(lap, _Stints(between)), lap)._replace(
        through=times(count, lap.through),
        first=_sum(lap.first, times(count - 1, max(0, lap.through))),
        last=_sum(lap.last, times(count - 1, max(0, lap.through))),
    )


def _then(one: _Stints, other: _Stints) -> _Stints:
    return _Stints(
        _sum(one.through, other.through),
        max(one.first, _sum(one.through, other.first)),
        max(other.last, _sum(one.last, other.through)),
        max(one.inner, other.inner, _sum(one.last, other.first)),
    )


def _sum(one: float, other: float) -> float:
    return -inf if -inf in (one, other) else one + other
