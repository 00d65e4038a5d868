"""The code that lies between two instances of one thread."""

from __future__ import annotations

from dataclasses import replace

from tickproof.engine.limits.code.stretches import Body, arms, call
from tickproof.engine.unrolled.threads import Node
from tickproof.model.program import Block, Branch, Every, Loop, Statement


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
        if isinstance(statement, Loop | Every | Block):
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
    if isinstance(shared, Block):
        return _between(shared.body, first, second, depth)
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
    if isinstance(statement, Block):
        return (*_after(statement.body, place, depth), call(statement.id), *rest)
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
    if isinstance(statement, Block):
        return (*body[:at], replace(statement, body=_up_to(statement.body, place, depth)))
    return body[: at + 1]


def _laps(loop: Loop | Every, count: int | None) -> Body:
    is_counted = count is not None and isinstance(loop, Loop)
    return (Loop(loop.id, None, count, loop.body) if is_counted else replace(loop, count=count),)


def _release(loop: Loop | Every) -> Body:
    return (replace(loop, count=1, body=()),) if isinstance(loop, Every) else ()
