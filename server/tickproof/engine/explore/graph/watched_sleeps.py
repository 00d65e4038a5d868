"""Keeps the start and end of a sleep that an assertion names, which a gap would blend with others."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NamedTuple

from tickproof.engine.explore.graph.jobs import ORDER, Passage, Way
from tickproof.engine.explore.graph.moves import Moves, with_ready_time
from tickproof.engine.explore.graph.states import Frontier, State
from tickproof.engine.explore.zones import zones
from tickproof.engine.explore.zones.zones import NOW, Zone
from tickproof.engine.unrolled.pauses import NO_GAP, Gap, Path, paths_from
from tickproof.engine.unrolled.threads import Node


class Leg(NamedTuple):
    """A part of a path, up to the start (0) or the end (1) of a watched sleep."""

    path: Path | None
    gap: Gap
    mark: tuple[Node, int]


class SplitWay(Way):
    """Its `gap` and its one path are those after the last of the `legs`."""

    __slots__ = ("legs",)
    legs: tuple[Leg, ...]


class SleepWatch(Frontier):
    """Takes a thread that has just passed a watched sleep back to its beginning, and on with marks."""

    def __init__(self, moves: Moves, sleeps: Collection[Node]) -> None:
        super().__init__()
        self._moves = moves
        self._sleeps = sleeps
        self._ways: dict[Passage, list[SplitWay]] = {}

    def add(self, new: State) -> None:
        before, ways, started = new.origins[0]
        job = ways[0].passage.job
        split = self._split(ways[0].passage, job.thread) if job and len(ways) == 1 else []
        if not split:
            super().add(new)
        elif job and ways[0] is ways[0].passage.ways[0]:
            for way in split:
                for state in self._rerouted(new, job.thread, ways[0], way):
                    state.origins.append((before, (way,), started))
                    super().add(state)

    def add_root(self, root: State) -> None:
        waiting, _, admitted, memory, _ = root.key
        queue = self._moves.queue
        key = tuple(sorted((*waiting, *queue[admitted:]), key=ORDER)), (), len(queue), memory, ()
        begun = [(State(key, 0, 0, 0, root.level, root.positions), root.origins[0][1])]
        for thread in {sleep.thread.index for sleep in self._sleeps}:
            if split := self._split(self._moves.space.beginnings[thread], thread):
                begun = [
                    (after, (*ways[:thread], way, *ways[thread + 1 :]))
                    for state, ways in begun
                    for way in split
                    for after in self._rerouted(state, thread, ways[thread], way)
                ]
        for state, ways in begun:
            state.origins.append((None, ways, root.whole_zone))
            super().add(state)

    def _split(self, passage: Passage, thread: int) -> list[SplitWay]:
        if passage not in self._ways:
            is_watched = any(path.node in self._sleeps for path in passage.passed)
            self._ways[passage] = (
                list(self._onward(passage, thread, passage.passed[0].node, ())) if is_watched else []
            )
        return self._ways[passage]

    def _onward(
        self, passage: Passage, thread: int, start: Node | None, legs: tuple[Leg, ...]
    ) -> Iterator[SplitWay]:
        space = self._moves.space
        for node, gap, path in paths_from(start, [], space.budget, space.ends[thread], self._sleeps):
            if node in self._sleeps and node is not None:
                own = NO_GAP.then(node)
                through = Leg(path, gap, (node, 0)), Leg(Path(None, node, 0, own), own, (node, 1))
                yield from self._onward(passage, thread, node.after[0], legs + through)
            else:
                job = space.job(node) if node else None
                waiter = space.waiter((job,)) if job else None
                way = SplitWay(passage, gap, {job: path}, waiter, space.threads[thread].size)
                way.legs = legs
                yield way

    def _rerouted(self, state: State, thread: int, taken: Way, way: SplitWay) -> Iterator[State]:
        waiting, sleeping, admitted, memory, seen = state.key
        size = state.size
        parts: list[Zone] = [state.whole_zone]
        last = NOW
        for gap in (*(leg.gap for leg in way.legs), way.gap):
            copies = (zones.rearranged(part, size, (*range(size), last)) for part in parts)
            parts = [part for copy in copies for part in with_ready_time(copy, size + 1, size, gap) if part]
            last, size = size, size + 1

        clocks = {sleeper.thread: (sleeper, variable) for variable, sleeper in enumerate(sleeping, 2)}
        clocks.pop(thread, None)
        if way.waiter:
            clocks[thread] = way.waiter, last
        ordered = [clocks[each] for each in sorted(clocks)]
        variables = (0, 1, *(variable for _, variable in ordered), *range(2 + len(sleeping), last))
        key = (
            tuple(waiter for waiter in waiting if waiter.thread != thread),
            tuple(sleeper for sleeper, _ in ordered),
            admitted,
            memory,
            (*seen, *(leg.mark[0] for leg in way.legs[::2])),
        )
        positions = state.positions + ((way.position - taken.position) << self._moves.space.shifts[thread])
        for part in parts:
            after = State(key, *zones.limits(part, size, NOW), state.depth, state.level, positions)
            if len(variables) > 2:
                after.zone, after.size = zones.rearranged(part, size, variables), len(variables)
            yield after
