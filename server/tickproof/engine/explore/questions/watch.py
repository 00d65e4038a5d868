"""Follows the schedules in which a few instances run, with their times kept in the zones.

The graph forgets how earlier times relate to later ones. A search starts again from the states in which the
first of its instances can start, so it only covers the stretch that they span.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

from tickproof.engine.budget import Effort, OutOfBudget
from tickproof.engine.claims.bindings import least_duration, order_of
from tickproof.engine.claims.formula import (
    EDGES,
    PREFIX_END,
    All,
    AtMost,
    Formula,
    Point,
    Terms,
    atoms,
    evaluate,
    negate,
    settled,
)
from tickproof.engine.explore.graph.graph import MOST_BYTES, OUT_OF_MEMORY, Graph
from tickproof.engine.explore.graph.jobs import Job
from tickproof.engine.explore.graph.states import Frontier, State, Successors
from tickproof.engine.explore.graph.traces import Schedule, schedule_to, variable_names
from tickproof.engine.explore.graph.watched_sleeps import SleepWatch
from tickproof.engine.explore.zones import linear
from tickproof.engine.explore.zones.zones import NOW, Zone
from tickproof.engine.unrolled.threads import Node

_LONGEST_DIVE = 5000


class _Stage(NamedTuple):
    """What is known of a formula once certain instances have happened."""

    is_last: bool
    met: Formula | None  # None while an instance that must run is pending
    hopeful: Formula


class Search:
    def __init__(
        self, graph: Graph, nodes: Sequence[Node], effort: Effort, source: State | None = None
    ) -> None:
        """With a `source`, only the schedules through that state are followed."""
        self._source = source
        self._graph = graph
        self._effort = effort
        self._nodes = nodes
        self._sleeps = {node for node in nodes if not node.timed}
        self._marks: dict[Node, tuple[bool, bool]] = {}
        self._lumps = True
        # The jobs with which an instance happens. None stands for the start of a thread.
        self._triggers: dict[Job | None, None] = {}
        for node in nodes:
            if node.timed:
                self._triggers[graph.space.job(node)] = None
            else:
                self._triggers.update(
                    (each.job, None) for each, _ in graph.passed(node.thread.index).get(node, ())
                )
        graph.use(effort.budget)

    def find(self, formula: Formula, must_run: Collection[int]) -> Schedule | None:
        """A prefix that runs the slots `must_run` and settles the formula as true."""
        for atom in atoms(formula):
            linear.require_small(atom.terms)
        by_order = all(order_of(atom, self._nodes) for atom in atoms(formula))
        self._watch([] if by_order else [point for atom in atoms(formula) for _, point in atom.terms])
        # A linear sum is at its extreme when all that is not watched in a burst runs in one piece.
        self._lumps = by_order or not _has_conjunction(formula)
        stages: dict[tuple[Node, ...], _Stage] = {}
        found: list[tuple[State, Zone]] = []

        def part(state: State, wanted: Formula) -> Zone | None:
            if by_order:
                return state.whole_zone if evaluate(wanted, self._order(state)) else None
            return linear.satisfying(
                state.whole_zone, state.size, wanted, self._variables(state), self._spend
            )

        def goes_on(state: State) -> bool:
            seen = state.key[4]
            if seen not in stages:
                stages[seen] = self._stage(seen, formula, must_run)
            stage = stages[seen]
            if stage.met and (zone := part(state, stage.met)):
                if isinstance(stage.met, AtMost) and not by_order:
                    # The worst case is easier to recognise than one that is a tick too late.
                    least, _ = linear.extent(
                        state.whole_zone, state.size, stage.met.terms, self._variables(state)
                    )
                    zone = part(state, AtMost(stage.met.terms, least)) or zone
                found.append((state, zone))
                return False
            return not stage.is_last and part(state, stage.hopeful) is not None

        for walk in (self._dive, self._sweep) if by_order else (self._sweep,):
            for _ in walk(goes_on):
                if found:
                    return schedule_to(*found[0], self._marks)
        return None

    def extent(self, terms: Terms) -> tuple[int, int] | None:
        """Of the sum, over the schedules in which all the instances run."""
        linear.require_small(terms)
        self._watch([point for _, point in terms])
        self._lumps = True
        extents = []

        def goes_on(state: State) -> bool:
            if len(state.key[4]) < len(self._marks):
                return True
            extents.append(linear.extent(state.whole_zone, state.size, terms, self._variables(state)))
            return False

        for _ in self._sweep(goes_on):
            pass
        return (min(low for low, _ in extents), max(high for _, high in extents)) if extents else None

    def _watch(self, points: list[Point]) -> None:
        kept = {(self._nodes[point.slot], point.edge) for point in points}
        kept |= {(sleep, edge) for sleep in self._sleeps for edge in EDGES}
        self._marks = {node: ((node, "start") in kept, (node, "end") in kept) for node in self._nodes}

    def _stage(self, seen: tuple[Node, ...], formula: Formula, must_run: Collection[int]) -> _Stage:
        pending = {slot: least_duration(node) for slot, node in enumerate(self._nodes) if node not in seen}
        met = None if any(slot in pending for slot in must_run) else settled(formula, pending)
        return _Stage(not pending, met, negate(settled(negate(formula), pending)))

    def _variables(self, state: State) -> dict[Point, int]:
        named = {name: variable for variable, name in enumerate(variable_names(state, self._marks), 2)}
        variables = {PREFIX_END: NOW}
        for slot, node in enumerate(self._nodes):
            for edge, point in enumerate((Point(slot, "start"), Point(slot, "end"))):
                if (node, edge) in named:
                    variables[point] = named[node, edge]
        return variables

    def _order(self, state: State) -> dict[Point, int]:
        """Made-up times that keep the order."""
        seen = state.key[4]
        times = {PREFIX_END: len(seen)}
        for slot, node in enumerate(self._nodes):
            if node in seen:
                start = seen.index(node)
                times[Point(slot, "start")], times[Point(slot, "end")] = start, start + 1
        return times

    def _alive(self, state: State) -> bool:
        """Whether each watched instance has happened or still can."""
        seen, position = state.key[4], self._graph.space.position
        return all(
            node in seen or position(state.positions, node.thread.index) <= node.rank for node in self._marks
        )

    def _sweep(self, goes_on: Callable[[State], bool]) -> Iterator[None]:
        graph = self._graph
        frontier = SleepWatch(graph.moves, self._sleeps) if self._sleeps else Frontier()
        if isinstance(frontier, SleepWatch) and None in self._triggers:
            for root in graph.roots:
                frontier.add_root(root)
        burst_level = -1
        sources = (source for job in self._triggers if job for source in job.sources)
        for source in [self._source] if self._source else dict.fromkeys(sources):
            if self._alive(source):
                if source in graph.burst_ends:
                    burst_level = max(burst_level, graph.burst_ends[source].level)
                self._expand(source, frontier, only_watched=source not in graph.burst_ends)
        while frontier:
            for state in frontier.pop():
                if self._alive(state):
                    wanted = goes_on(state) if state.key[4] else state.level < burst_level
                    yield
                    if wanted:
                        self._expand(state, frontier, only_watched=False)
            if frontier.bytes > MOST_BYTES // 3:
                raise OutOfBudget(OUT_OF_MEMORY)

    def _dive(self, goes_on: Callable[[State], bool]) -> Iterator[None]:
        """Tries single schedules that favour the watched instances, which settles most questions of order."""
        for node in self._marks:
            state = next(filter(self._alive, self._graph.sources(node)), None)
            for _ in range(_LONGEST_DIVE):
                if state is None or self._is_cut(state):
                    break
                state = self._step_towards(
                    state, [each for each in (node, *self._marks) if each not in state.key[4]]
                )
                if state and state.key[4] and not goes_on(state):
                    yield
                    break

    def _step_towards(self, state: State, goals: list[Node]) -> State | None:
        self._spend()
        moves = self._graph.moves
        options = [(start, job) for start in moves.starts(state) for job in start[0].jobs]
        for goal in goals:
            if helpful := [
                each for each in options if each[1].node.thread is goal.thread and each[1].rank <= goal.rank
            ]:
                options = [max(helpful, key=lambda option: option[1].rank)]
                break
        after = Successors()
        for start, job in options[:1]:
            moves.run(state, start, job, after, self._marks)
        return next(filter(self._alive, after.found), None)

    def _is_cut(self, state: State) -> bool:
        return self._graph.depth is not None and state.depth >= self._graph.depth

    def _expand(self, state: State, frontier: Frontier, only_watched: bool) -> None:
        if self._is_cut(state):
            return
        moves = self._graph.moves
        before = moves.count + frontier.comparisons // 4
        starts = moves.starts(state)
        if self._lumps and not only_watched and (burst := moves.burst(state, starts)):
            watched = {node.thread.index for node in self._marks if node not in state.key[4]}
            for piece in burst.pieces_without(watched):
                frontier.add(moves.run_together(state, piece, burst.start))
            starts = [start for start in starts if start[0].thread in watched]
        for start in starts:
            for job in start[0].jobs:
                if not only_watched or job in self._triggers:
                    moves.run(state, start, job, frontier, self._marks)
        self._effort.spend(1 + moves.count + frontier.comparisons // 4 - before)

    def _spend(self) -> None:
        self._effort.spend()


def _has_conjunction(formula: Formula) -> bool:
    if isinstance(formula, AtMost):
        return False
    return (isinstance(formula, All) and len(formula.operands) > 1) or any(
        map(_has_conjunction, formula.operands)
    )
