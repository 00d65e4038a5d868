"""What a stretch of one thread's code can take, on any path and whatever the other threads do.

A *stint* is the work that a thread does between two sleeps.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from math import inf
from typing import NamedTuple

from tickproof.engine.unrolled.threads import Node
from tickproof.model.paths import never_ends
from tickproof.model.program import Branch, Every, Loop, Range, Sleep, Statement, Timed

Body = tuple[Statement, ...]


def times(count: float, each: float) -> float:
    """None of something that has no limit is still nothing."""
    return count * each if count and each else 0


def length(sleep: Sleep) -> Range:
    assert isinstance(sleep.length, Range), "holes are filled before a program is checked"
    return sleep.length


def repeats(loop: Loop | Every) -> float:
    return inf if loop.count is None else loop.count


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
            parts.append(Totals(*(times(repeats(statement), each) for each in totals(statement.body))))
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
            parts.append(_repeated(_stints(statement.body, least_sleep), repeats(statement)))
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


def code_between(body: Body, first: Node, second: Node) -> Body | None:
    """What a thread passes after one instance, up to and including a later one. None if no path has both.

    A loop that stands for some iterations of an `every` is an `every`, though its releases are wrong.
    """
    return _between(body, _Place(first), _Place(second), 0)


class _Place:
    def __init__(self, node: Node) -> None:
        self.id, self.iteration = node.statement.id, node.instance.iteration

    def index(self, body: Body) -> int | None:
        """Of the statement that is it or holds it."""
        return next((at for at, statement in enumerate(body) if self._is_in(statement)), None)

    def _is_in(self, statement: Statement) -> bool:
        if isinstance(statement, Branch):
            return any(self.index(arm) is not None for arm in arms(statement))
        if isinstance(statement, Loop | Every):
            return self.index(statement.body) is not None
        return statement.id == self.id

    def arm(self, branch: Branch) -> Body:
        return next(arm for arm in arms(branch) if self.index(arm) is not None)


def _between(body: Body, first: _Place, second: _Place, depth: int) -> Body | None:
    begin, end = first.index(body), second.index(body)
    if begin is None or end is None:
        return None
    if begin != end:
        middle = body[begin + 1 : end]
        return (*_after(body[begin : begin + 1], first, depth), *middle, *_up_to(body[end:], second, depth))
    shared = body[begin]
    if isinstance(shared, Branch):
        return _between(second.arm(shared), first, second, depth)
    if not isinstance(shared, Loop | Every):
        return ()
    laps = second.iteration[depth] - first.iteration[depth]
    if laps == 0:
        return _between(shared.body, first, second, depth + 1)
    rest, start = _after(shared.body, first, depth + 1), _up_to(shared.body, second, depth + 1)
    return (*rest, *_laps(shared, laps - 1), *_release(shared), *start)


def _after(body: Body, place: _Place, depth: int) -> Body:
    at = place.index(body)
    assert at is not None
    statement, rest = body[at], body[at + 1 :]
    if isinstance(statement, Branch):
        if statement.id == place.id:
            return (Branch(statement.id, None, None, None, statement.then, statement.otherwise), *rest)
        return (*_after(place.arm(statement), place, depth), *rest)
    if isinstance(statement, Loop | Every):
        left = None if statement.count is None else statement.count - place.iteration[depth]
        return (*_after(statement.body, place, depth + 1), *_laps(statement, left), *rest)
    return rest


def _up_to(body: Body, place: _Place, depth: int) -> Body:
    at = place.index(body)
    assert at is not None
    statement = body[at]
    if isinstance(statement, Branch):
        return (*body[:at], *_up_to(place.arm(statement), place, depth))
    if isinstance(statement, Loop | Every):
        laps = _laps(statement, place.iteration[depth] - 1)
        return (*body[:at], *laps, *_release(statement), *_up_to(statement.body, place, depth + 1))
    return body[: at + 1]


def _laps(loop: Loop | Every, count: int | None) -> Body:
    return (replace(loop, count=count),)


def _release(loop: Loop | Every) -> Body:
    return (replace(loop, count=1, body=()),) if isinstance(loop, Every) else ()
