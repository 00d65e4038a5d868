"""Keeps the graphs of one set of threads while only assertions change."""

from __future__ import annotations

import gc
from collections.abc import Callable
from functools import cached_property
from math import inf
from typing import NamedTuple

from tickproof.engine.analysis import Case
from tickproof.engine.budget import OUT_OF_WORK, Budget
from tickproof.engine.explore.episodes.schedules import Episodes
from tickproof.engine.explore.episodes.skipping import Skipping
from tickproof.engine.explore.graph.graph import MOST_BYTES, Graph
from tickproof.engine.explore.recurrence.covers import Recurrence
from tickproof.engine.explore.recurrence.symmetry import Symmetry
from tickproof.engine.options import Counters
from tickproof.engine.unrolled.calendar import Calendar
from tickproof.engine.unrolled.threads import UnrolledThread
from tickproof.engine.values.memory import Purpose, Solver, Valuation
from tickproof.model.program import Program

_WORTH_COLLECTING = 50_000_000  # bytes


class Plan(NamedTuple):
    """A `symmetry` stops the exploration at states that recur."""

    values: Purpose | None
    work: float = inf
    symmetry: Symmetry | None = None
    as_hulls: bool = False


def explorer_of(case: Case) -> Explorer:
    return case.memo.resident(
        Explorer, lambda: Explorer(case.program, case.threads, case.counters, case.value_solver)
    )


class Explorer:
    def __init__(
        self, system: Program, threads: list[UnrolledThread], counters: Counters, solver: Callable[[], Solver]
    ) -> None:
        self._system = system
        self._threads = threads
        self._counters = counters
        self._solver = solver
        self._graphs: dict[Plan, Graph] = {}
        self._used: set[Plan] = set()
        self._episodes: tuple[float, Episodes] | None = None
        self._litter = 0  # an estimate of the bytes that it has dropped
        self.episodes_so_far: Episodes | None = None  # in this check
        self.has_given_up = False  # on a graph, in this check
        self.had_zones = False  # in the last such graph

    @cached_property
    def has_timed_if(self) -> bool:
        sites = (site for thread in self._threads for site in thread.sites.values())
        return any(site.branch and site.branch.test for site in sites)

    @property
    def timing_values(self) -> Purpose | None:
        """Those without which the times would not be exact."""
        return "branches" if self.has_timed_if else None

    def graph(self, plan: Plan, budget: Budget, pause_at: float = inf) -> Graph | None:
        """None if it needs more work than `pause_at`. The next call then goes on from there."""
        graph = self._graphs.get(plan)
        is_new = graph is None
        if graph is None:
            graph = self._graphs[plan] = self._new_graph(plan, budget)
        if is_new or (_is_paused(plan, graph) and graph.work <= pause_at):
            room = MOST_BYTES - sum(self._graphs[kept].bytes for kept in self._used - {plan})
            states = graph.states
            del self._graphs[plan]  # in case it is cancelled halfway through a move
            graph.explore(min(plan.work, pause_at), max(room, MOST_BYTES // 4), budget)
            self._graphs[plan] = graph
            self._counters.states += graph.states - states
        self._used.add(plan)
        return None if _is_paused(plan, graph) else graph

    def whole_graph(self, plan: Plan, budget: Budget) -> Graph:
        graph = self.graph(plan, budget)
        assert graph is not None
        return graph

    def episodes(
        self, calendar: Calendar, most_work: float, pause_at: float, skipping: Skipping | None, budget: Budget
    ) -> Episodes:
        kept, self._episodes = self._episodes, None
        if kept is None or kept[0] != most_work or kept[1].calendar is not calendar:
            self._counters.explorations += 1
            kept = most_work, Episodes(self._system, calendar, self._counters)
        kept[1].explore(most_work, pause_at, skipping, budget)
        self._episodes, self.episodes_so_far = kept, kept[1]
        return kept[1]

    def give_up(self, plan: Plan) -> None:
        self.has_given_up, self.had_zones = True, any(state.zone for state in self._graphs[plan].open)
        self._forget(plan)

    def _forget(self, plan: Plan) -> None:
        self._litter += self._graphs.pop(plan).bytes
        self._used.discard(plan)

    def end_check(self, was_cancelled: bool) -> None:
        for plan, graph in list(self._graphs.items()):
            if not graph.lasts or not (plan in self._used or was_cancelled):
                self._forget(plan)
        if self._episodes and not self._episodes[1].lasts:
            self._episodes = None
        self._used, self.episodes_so_far, self.has_given_up, self.had_zones = set(), None, False, False

    def _new_graph(self, plan: Plan, budget: Budget) -> Graph:
        if self._litter > _WORTH_COLLECTING:
            self._litter = 0
            gc.collect()
        self._counters.explorations += 1
        valuation = Valuation(self._system, plan.values, self._solver(), budget) if plan.values else None
        coverer = Recurrence(self._threads, plan.symmetry) if plan.symmetry else None
        graph = Graph(self._system, self._threads, valuation, budget, None, coverer, plan.as_hulls)
        graph.exact &= plan.values in ("branches", "checks") or not self.has_timed_if
        return graph


def _is_paused(plan: Plan, graph: Graph) -> bool:
    return graph.stopped == OUT_OF_WORK and graph.work <= plan.work
