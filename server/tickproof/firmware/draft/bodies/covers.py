"""Gives the time of an annotation to all that its statement does."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from tickproof.firmware.draft.annotations import Duration
from tickproof.firmware.draft.bodies.parts import (
    Birth,
    Fork,
    Loop,
    Part,
    Signal,
    Step,
    leaves,
    rewritten,
    steps,
    within,
)
from tickproof.firmware.follow.effects import Timed
from tickproof.firmware.follow.values import Guards


def covered(parts: list[Part], timed: Timed, duration: Duration) -> tuple[list[Part], bool]:
    """Also says whether it is exact. How the time divides at a guard or a sleep is not known."""
    pieces = _pieces(parts, timed, duration.high)
    if not steps(pieces):
        position = next((n for n, each in enumerate(pieces) if _is_outgoing(each)), len(pieces))
        guards = pieces[position - 1].guards if position else timed.guards
        pieces.insert(position, Step(guards, timed.statement, 1, duration.high, is_given=True))
    if len(steps(pieces)) == 1 and (only := _runs_once(pieces)) and not only.label:
        only.low, only.label = duration.low, duration.label
        return pieces, True
    if duration.label is None:
        return pieces, False
    first, last = (Step(timed.guards, timed.statement, 1, 1) for _ in range(2))
    return [Loop(timed.guards, timed.statement, "loop 1", [first, *pieces, last], duration.label)], False


def with_signals_last(parts: list[Part], guards: Guards) -> list[Part]:
    """Of a handler on the only core: no task can tell when in its run it signals."""
    if _signals_in_loop(parts):
        return parts
    return [*rewritten(parts, lambda each: [each] * (not isinstance(each, Signal))), *_signals(parts, guards)]


def _signals_in_loop(parts: Sequence[Part]) -> bool:
    return any(
        any(isinstance(each, Signal) for each in leaves(part.body))
        if isinstance(part, Loop)
        else any(map(_signals_in_loop, within(part)))
        for part in parts
    )


def _signals(parts: Sequence[Part], guards: Guards) -> list[Part]:
    found: list[Part] = []
    for part in parts:
        if isinstance(part, Signal):
            found.append(replace(part, guards=guards))
        elif isinstance(part, Fork) and any(arms := [_signals(arm, guards) for arm in part.arms]):
            found.append(Fork(guards, part.place, arms))
    return found


def _pieces(parts: Sequence[Part], timed: Timed, high: int | None) -> list[Part]:
    found: list[Part] = []
    for guards, group in groupby(parts, _plain_under):
        run = list(group)
        if guards is not None and (inner := steps(run)):
            marks = list(dict.fromkeys(mark for each in inner for mark in each.marks))
            reads = {read for each in inner for read in each.reads}
            found += [each for each in leaves(run) if isinstance(each, Birth)][:1]
            found.append(Step(guards, timed.statement, 1, high, None, marks, reads, is_given=True))
            continue
        for part in run:
            if isinstance(part, Fork):
                part = replace(part, arms=[_pieces(arm, timed, high) for arm in part.arms])
            elif isinstance(part, Loop) and not part.label:
                part = replace(part, body=_pieces(part.body, timed, high))
            found.append(part)
    return found


def _plain_under(part: Part) -> Guards | None:
    """Its guards, if it only works and they never change."""
    if isinstance(part, Step | Loop) and part.label:
        return None
    if isinstance(part, Fork | Loop):
        inner = {_plain_under(each) for body in within(part) for each in body}
        is_endless = isinstance(part, Loop) and part.is_endless
        return part.guards if inner <= {part.guards} and not is_endless else None
    return part.guards if type(part) in (Step, Part) or (isinstance(part, Birth) and not part.spawn) else None


def _runs_once(parts: Sequence[Part]) -> Step | None:
    """Before a task's endless loop, a time is that of each iteration."""
    for part in parts:
        if isinstance(part, Step):
            return part
        if isinstance(part, Loop) and part.is_endless:
            return _runs_once(part.body)
    return None


def _is_outgoing(part: Part) -> bool:
    return any(isinstance(each, Birth) or getattr(each, "word", "") == "signal" for each in leaves([part]))
