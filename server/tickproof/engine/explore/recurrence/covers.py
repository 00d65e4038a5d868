"""Spots a state that is an earlier one moved on in time. docs/forever.md has the argument."""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from tickproof.engine.explore.graph.jobs import Waiter
from tickproof.engine.explore.graph.moves import Moves
from tickproof.engine.explore.graph.scheduler import Start
from tickproof.engine.explore.graph.states import State
from tickproof.engine.explore.recurrence.symmetry import Symmetry
from tickproof.engine.explore.zones import zones
from tickproof.engine.explore.zones.zones import Zone
from tickproof.engine.unrolled.threads import NEVER, LoopSite, Node, Site, UnrolledThread, release_time
from tickproof.model.program import Every, SleepUntil

# No state is taken for a repeat before one of these is reached, so that there are some iterations to show.
_FIRST_DEPTH, _FIRST_MOVES = 40, 1000
_MOST_RIVALS = 200


class _Shape(NamedTuple):
    """A waiter, but for the iteration of its endless loop."""

    number: int
    release: int | None  # of that iteration, in a periodic loop
    steady_from: int  # no absolute time but those releases matters after this


class Recurrence:
    def __init__(self, threads: Sequence[UnrolledThread], symmetry: Symmetry) -> None:
        self._symmetry = symmetry
        self._shapes: dict[Waiter, _Shape] = {}
        self._numbers: dict[Hashable, int] = {}
        self._steady: dict[tuple[int, LoopSite | None], int] = {}
        self._earlier: dict[Hashable, deque[tuple[State, Zone]]] = {}
        # A recurring schedule runs each periodic thread again and again, so it is enough to look then.
        periodic = [
            (site.statement.period, thread.index)
            for thread in threads
            for site in thread.sites.values()
            if isinstance(site.statement, Every) and site.loops[-1].count is None and not site.optional
        ]
        self._pacemaker = min(periodic)[1] if periodic else None

    def covering(self, state: State, starts: list[Start], moves: Moves) -> State | None:
        """An earlier state that can do all that this one can, but for a shift. If none, this one is kept."""
        if state.depth < _FIRST_DEPTH and moves.count < _FIRST_MOVES:
            return None
        if self._pacemaker is not None and all(start[0].thread != self._pacemaker for start in starts):
            return None
        described = self._describe(state, moves) if self._symmetry.has_passed(moves.space, state) else None
        if described is None:
            return None
        signature, zone = described
        rivals = self._earlier.setdefault(signature, deque(maxlen=_MOST_RIVALS))
        moves.count += 1 + len(rivals) // 4
        for old, old_zone in rivals:
            is_earlier = old.level < state.level and old.depth <= state.depth
            if (
                is_earlier
                and zones.includes(old_zone, zone)
                and self._symmetry.accepts(moves.space, old, state)
            ):
                return old
        rivals.append((state, zone))
        return None

    def _describe(self, state: State, moves: Moves) -> tuple[Hashable, Zone] | None:
        waiting, sleeping, admitted, memory, _ = state.key
        if admitted < len(moves.queue):
            return None
        now = state.low
        shapes = [self._shapes.get(waiter) or self._shape(waiter) for waiter in waiting + sleeping]
        if max([shape.steady_from for shape in shapes]) > now:
            return None
        pending = [at for at, waiter in enumerate(waiting) if waiter.high > now]
        times = [shape.release for shape in shapes if shape.release is not None]
        times += [time for at in pending for time in (waiting[at].low, waiting[at].high)]
        if times:
            zone = zones.moved(state.whole_zone, state.size, -times[0])
        else:
            zone = zones.rearranged(state.whole_zone, state.size, tuple(range(1, state.size)))
        numbers = [shape.number for shape in shapes]
        relative = [time - times[0] for time in times]
        return (len(waiting), tuple(numbers), tuple(pending), tuple(relative), memory), zone

    def _shape(self, waiter: Waiter) -> _Shape:
        node = waiter.jobs[0].node
        loop, iteration = _innermost_endless(node)
        if any(_innermost_endless(job.node)[0] is not loop for job in waiter.jobs):
            loop, iteration = None, 0
        gone = iteration * loop.stride if loop else 0
        periodic = loop.statement if loop and isinstance(loop.statement, Every) else None
        beat = iteration % periodic.fraction.denominator if periodic else 0  # a rate has gaps of two lengths
        name = waiter.thread, loop, beat, tuple(job.rank - gone for job in waiter.jobs)
        if (waiter.thread, loop) not in self._steady:
            self._steady[waiter.thread, loop] = _steady_from(node.thread.sites.values(), loop)
        shape = self._shapes[waiter] = _Shape(
            self._numbers.setdefault(name, len(self._numbers)),
            release_time(periodic, iteration) if periodic else None,
            self._steady[waiter.thread, loop],
        )
        return shape


def _innermost_endless(node: Node) -> tuple[LoopSite | None, int]:
    loops = zip(node.site.loops[::-1], node.instance.iteration[::-1], strict=True)
    return next(((loop, iteration) for loop, iteration in loops if loop.count is None), (None, 0))


def _steady_from(sites: Iterable[Site], loop: LoopSite | None) -> int:
    """For a thread that stays in `loop`, or if that is None, can go anywhere."""
    time = 0
    for site in sites:
        if loop is None or loop in site.loops:
            if any(isinstance(other.statement, Every) and other is not loop for other in site.loops):
                return NEVER  # its deadlines do not move on with the loop
            if isinstance(site.statement, SleepUntil):
                time = max(time, site.statement.time.high)
    return time
