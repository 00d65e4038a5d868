"""From a fault back to time 0: one concrete schedule that shows it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tickproof.engine.explore.sets.exploration import Exploration, Fault, State
from tickproof.engine.explore.sets.moments import Happening, Moment
from tickproof.engine.explore.sets.times import NO_VARIABLE, NOW, Time
from tickproof.engine.findings import Call, CheckKind, Instance
from tickproof.engine.machine.simulation import Trace
from tickproof.engine.options import InternalError
from tickproof.engine.unrolled.threads import Node
from tickproof.model.code import Expression


class _Move(NamedTuple):
    log: tuple[Happening, ...]
    point: Sequence[int]  # at its end. It also has the point at its start, and the time of that.
    size: int  # of the point at its start

    @property
    def before(self) -> Sequence[int]:
        return self.point[self.size : 2 * self.size]

    @property
    def length(self) -> int:
        return -self.point[2 * self.size]

    def value(self, time: Time) -> int:
        return time[1] + (0 if time[0] == NO_VARIABLE else self.point[time[0]])


class BadValues(NamedTuple):
    """What a fault in a check of values is about."""

    kind: CheckKind
    condition: Expression | None  # None for a division in the last of the statements
    later_ends: int  # how many statements end at the same time, but after it


def trace_to(exploration: Exploration, fault: Fault) -> Trace:
    stepper, state = exploration.stepper, fault.origin
    exploration.watcher.found.discard(fault.name)
    last = next(each for each in _following(exploration, state) if (each.fault, each.note) == fault[:2])
    exploration.watcher.found.add(fault.name)
    moves = [_Move(last.log, last.times.some_point() or (), _size(state))]
    while state:
        stepper.budget.check()
        state, move = _undo(exploration, state, moves[-1].before)
        moves.append(move)
    trace, ends = _written(moves[::-1])
    if stepper.valuation and isinstance(bad := fault.about, BadValues):
        stepper.valuation.choose_inputs(trace, ends[: len(ends) - bad.later_ends], bad[:2])
    elif stepper.valuation:
        stepper.valuation.choose_inputs(trace, ends)
    cores = [thread.core for thread in stepper.program.threads]
    trace.free_cores = frozenset(cores).difference(cores[thread] for thread in stepper.among)
    return trace


def _size(state: State | None) -> int:
    return state.moment.times.size if state else 1


def _following(exploration: Exploration, state: State | None) -> Iterator[Moment]:
    """With a copy of each variable as it was, and one more for the time that it was then."""
    start = state.moment if state else exploration.stepper.blank()
    size = start.times.size
    moment = start.within(start.times.kept((*range(size), *range(size))))
    moment.copies = frozenset(range(size, 2 * size))
    moment.new(NOW)
    return exploration.following(moment, is_blank=state is None)


def _undo(exploration: Exploration, state: State, point: Sequence[int]) -> tuple[State | None, _Move]:
    for origin in state.origins:
        for after in _following(exploration, origin):
            compact, kept = after.compact()
            is_there = not after.fault and compact.identity == state.moment.identity
            if is_there and (whole := after.times.some_point(zip(kept, point, strict=True))):
                return origin, _Move(after.log, whole, _size(origin))
    raise InternalError("a state has a point that none of its origins reaches")


def _written(moves: list[_Move]) -> tuple[Trace, list[tuple[Node, int]]]:
    """Also the statements that ended, each with the exit that it took."""
    trace = Trace()
    ends = []
    pieces: dict[Instance, list[tuple[int, int]]] = {}
    now = 0
    for move in moves:
        start, now = now, now + move.length
        _lay_out(move, start, pieces)
        for kind, node, times, arm, _ in move.log:
            instance = node.instance
            if kind == "end":
                own = pieces[instance] if len(pieces[instance]) > 1 else pieces.pop(instance)
                trace.steps.append((instance, own[0][0], now))
                ends.append((node, arm))
            elif kind == "call":
                trace.calls.append(Call(instance, now, node.site.closing))
            elif kind == "choice":
                trace.choices[instance] = arm == 0
            elif kind in ("pause", "release"):
                trace.sleep_ends[instance] = now + move.value(times[1])
            if kind == "release":
                trace.releases[instance] = now + move.value(times[0])
    trace.pieces = {instance: tuple(own) for instance, own in pieces.items()}
    trace.until = now
    return trace, ends


def _lay_out(move: _Move, start: int, pieces: dict[Instance, list[tuple[int, int]]]) -> None:
    """Those that share a core follow each other, and one that ends goes last."""
    runs = [
        (each, move.value(each.times[0]), move.value(each.times[1]))
        for each in move.log
        if each.kind == "run"
    ]
    free: dict[int, int] = {}
    for (_, node, _, core, _), before, after in sorted(runs, key=lambda run: not run[2]):
        begin = free.get(core, start)
        end = free[core] = begin + before - after
        own = pieces.setdefault(node.instance, [])
        if end > begin:
            own.append((own.pop()[0] if own and own[-1][1] == begin else begin, end))
