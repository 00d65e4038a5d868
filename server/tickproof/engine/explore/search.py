"""Follows the schedules in which a few instances run, with their times kept in the zones.

The graph forgets how earlier times relate to later ones. A search starts again from the states in which the
first of its instances can start, so it only covers the stretch that they span.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

from tickproof.engine.bindings import least_duration
from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.explore import linear
from tickproof.engine.explore.graph import MOST_BYTES, OUT_OF_MEMORY, OUT_OF_WORK, Graph
from tickproof.engine.explore.space import Job
from tickproof.engine.explore.states import Frontier, State
from tickproof.engine.explore.traces import Schedule, schedule_to, variable_names
from tickproof.engine.explore.zones import NOW, Zone
from tickproof.engine.formula import PREFIX_END, All, AtMost, Formula, Point, atoms, evaluate, negate, settled
from tickproof.engine.unroll import Node

_LONGEST_DIVE = 5000


class Effort:
    """Work is counted as well as time, so that where a search gives up is the same from run to run."""

    def __init__(self, work: float, budget: Budget) -> None:
        self.left = work
        self.budget = budget

    def spend(self, work: int = 1) -> None:
        self.left -= work
        if self.left < 0:
            raise OutOfBudget(OUT_OF_WORK)
        self.budget.check()


def order_of(atom: AtMost) -> tuple[int, int] | None:
    """The slots that run first and second, if that is all it says. With one slot twice it may be true."""
    if len(atom.terms) == 2:
        (low_factor, low), (high_factor, high) = sorted(atom.terms)
        if (low_factor, high_factor) == (-1, 1):
            if (high.edge, low.edge, atom.limit) in (("end", "start", 0), ("start", "end", -1)):
                return high.slot, low.slot
    return None


class _Stage(NamedTuple):
    """What is known of a formula once certain jobs have run."""

    pending: tuple[Job, ...]
    met: Formula | None  # None while a job that must run is pending
    hopeful: Formula


class Search:
    def __init__(self, graph: Graph, nodes: Sequence[Node], effort: Effort) -> None:
        self._graph = graph
        self._effort = effort
        self._jobs = [graph.space.job(node) for node in nodes]
        self._marks: dict[Job, tuple[bool, bool]] = {}
        self._lumps = True
        graph.space.budget = effort.budget
        if graph.moves.valuation:
            graph.moves.valuation.budget = effort.budget

    def find(self, formula: Formula, must_run: Collection[int]) -> Schedule | None:
        """A prefix that runs the slots `must_run` and settles the formula as true."""
        by_order = all(order_of(atom) for atom in atoms(formula))
        self._watch([] if by_order else [point for atom in atoms(formula) for _, point in atom.terms])
        # A linear sum is at its extreme when all that is not watched in a burst runs in one piece.
        self._lumps = by_order or not _has_conjunction(formula)
        stages: dict[tuple[Job, ...], _Stage] = {}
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
                found.append((state, zone))
                return False
            return bool(stage.pending) and part(state, stage.hopeful) is not None

        for walk in (self._dive, self._sweep) if by_order else (self._sweep,):
            for _ in walk(goes_on):
                if found:
                    return schedule_to(*found[0], self._marks)
        return None

    def extent(self, terms: linear.Terms) -> tuple[int, int] | None:
        """Of the sum, over the schedules in which all the instances run."""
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
        kept = {(self._jobs[point.slot], point.edge) for point in points}
        self._marks = {job: ((job, "start") in kept, (job, "end") in kept) for job in self._jobs}

    def _stage(self, seen: tuple[Job, ...], formula: Formula, must_run: Collection[int]) -> _Stage:
        pending = {slot: least_duration(job.node) for slot, job in enumerate(self._jobs) if job not in seen}
        met = None if any(slot in pending for slot in must_run) else settled(formula, pending)
        jobs = tuple(self._jobs[slot] for slot in pending)
        return _Stage(jobs, met, negate(settled(negate(formula), pending)))

    def _variables(self, state: State) -> dict[Point, int]:
        named = {name: variable for variable, name in enumerate(variable_names(state, self._marks), 2)}
        variables = {PREFIX_END: NOW}
        for slot, job in enumerate(self._jobs):
            for edge, point in enumerate((Point(slot, "start"), Point(slot, "end"))):
                if (job, edge) in named:
                    variables[point] = named[job, edge]
        return variables

    def _order(self, state: State) -> dict[Point, int]:
        """Made-up times that keep the order."""
        seen = state.key[4]
        times = {PREFIX_END: len(seen)}
        for slot, job in enumerate(self._jobs):
            if job in seen:
                times[Point(slot, "start")], times[Point(slot, "end")] = seen.index(job), seen.index(job) + 1
        return times

    def _sources(self) -> Iterator[State]:
        sources = dict.fromkeys(source for job in self._marks for source in job.sources)
        return (source for source in sources if self._alive(source))

    def _alive(self, state: State) -> bool:
        """Whether each watched job has run or still can."""
        seen, position = state.key[4], self._graph.space.position
        return all(job in seen or position(state.positions, job.thread) <= job.rank for job in self._marks)

    def _sweep(self, goes_on: Callable[[State], bool]) -> Iterator[None]:
        graph = self._graph
        frontier = Frontier()
        burst_level = -1
        for source in self._sources():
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
        """Tries single schedules that favour the watched jobs, which settles most questions of order."""
        for job in self._marks:
            state = next((source for source in job.sources if self._alive(source)), None)
            favoured = [job, *self._marks]
            for _ in range(_LONGEST_DIVE):
                if state is None or self._is_cut(state):
                    break
                state = self._favoured_step(state, favoured)
                if state and state.key[4] and not goes_on(state):
                    yield
                    break

    def _favoured_step(self, state: State, favoured: list[Job]) -> State | None:
        self._spend()
        moves = self._graph.moves
        options = {job: start for start in reversed(moves.starts(state)) for job in start[0].jobs}
        wanted = [job for job in favoured if job not in state.key[4]]
        on_the_way = (
            job for goal in wanted for job in options if job.thread == goal.thread and job.rank <= goal.rank
        )
        job = max(
            on_the_way, key=lambda job: -wanted.index(job) if job in wanted else -len(wanted), default=None
        )
        job = job or next(reversed(options), None)
        if job is None:
            return None
        after = Frontier()
        moves.run(state, options[job], job, after, self._marks)
        return next((each for each in after.states() if self._alive(each)), None)

    def _is_cut(self, state: State) -> bool:
        return self._graph.depth is not None and state.depth >= self._graph.depth

    def _expand(self, state: State, frontier: Frontier, only_watched: bool) -> None:
        if self._is_cut(state):
            return
        moves = self._graph.moves
        before = moves.count + frontier.comparisons // 4
        starts = moves.starts(state)
        if self._lumps and not only_watched and (burst := moves.burst(state, starts)):
            watched = {job.thread for job in self._marks if job not in state.key[4]}
            if others := [run for run in burst.runs if run.waiter.thread not in watched]:
                frontier.add(moves.run_together(state, others, burst.start))
                starts = [start for start in starts if start[0].thread in watched]
        for start in starts:
            for job in start[0].jobs:
                if not only_watched or job in self._marks:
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
