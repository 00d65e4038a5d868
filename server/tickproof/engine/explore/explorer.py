"""Keeps the graphs of one set of threads, and what was read from them, while only assertions change."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from functools import cached_property
from math import inf
from typing import Literal, NamedTuple, TypeVar, cast

from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.explore import timing
from tickproof.engine.explore.assertions import judge_assertion, measure_assertion
from tickproof.engine.explore.conflicts import Sharing, find_conflicts
from tickproof.engine.explore.deadlines import judge_deadlines
from tickproof.engine.explore.ensures import judge_values
from tickproof.engine.explore.graph import Graph
from tickproof.engine.explore.recurrence import Recurrence
from tickproof.engine.explore.search import Effort
from tickproof.engine.explore.symmetry import Symmetry
from tickproof.engine.findings import Check, Conflict, Response, Verdict, Window
from tickproof.engine.options import Counters
from tickproof.engine.unroll import unroll
from tickproof.engine.values.memory import Solver, Valuation
from tickproof.engine.values.terms import UndecidableValue
from tickproof.model.program import Program

_Result = TypeVar("_Result")
_MOST_WINDOWS_OF_A_SEARCH = 20_000


class Plan(NamedTuple):
    """`values` says what they are followed for. A `symmetry` stops the exploration at states that recur."""

    values: Literal["nothing", "branches", "checks"]
    work: float = inf
    symmetry: Symmetry | None = None
    shortcut: Literal["none", "hull", "beam"] = "none"


def system_of(program: Program) -> Program:
    return replace(program, assertions=(), allowed_conflicts=frozenset())


class Explorer:
    """Nothing that the clock cut short is kept, so an answer does not depend on what was asked before."""

    def __init__(self, system: Program, counters: Counters, solver: Callable[[], Solver]) -> None:
        self.system = system
        self.threads = unroll(system)
        self._counters = counters
        self._solver = solver
        self._graphs: dict[Plan, Graph] = {}
        self._results: dict[tuple[Graph | None, Hashable], object] = {}
        self._used: set[object] = set()

    @cached_property
    def endless(self) -> bool:
        return any(thread.endless for thread in self.threads)

    @cached_property
    def has_timed_if(self) -> bool:
        sites = (site for thread in self.threads for site in thread.sites.values())
        return any(site.branch and site.branch.test for site in sites)

    def forget_unused(self) -> None:
        """Drops all that has not been asked for since the last call."""
        self._graphs = {plan: graph for plan, graph in self._graphs.items() if graph in self._used}
        self._results = {key: result for key, result in self._results.items() if key in self._used}
        self._used = set()

    def graph(self, plan: Plan, budget: Budget) -> Graph:
        graph = self._graphs.get(plan)
        if graph is None:
            valuation = None
            if plan.values != "nothing":
                valuation = Valuation(self.system, plan.values == "checks", self._solver(), budget)
            exact = plan.shortcut != "hull" and (valuation is not None or not self.has_timed_if)
            graph = Graph(self.threads, self.system.bound, valuation, budget, exact)
            recurrence = Recurrence(self.threads, plan.symmetry) if plan.symmetry else None
            graph.explore(plan.work, recurrence, plan.shortcut)
            self._counters.explorations += 1
            self._counters.states += graph.states
            if not graph.out_of_time and not graph.out_of_memory:
                self._graphs[plan] = graph
        self._used.add(graph)
        return graph

    def remembered(
        self, graph: Graph | None, question: Hashable, budget: Budget, answer: Callable[[], _Result]
    ) -> _Result:
        key = graph, question
        if key in self._results:
            result = cast(_Result, self._results[key])
        else:
            result = answer()
            if budget.spent or (graph and (graph.out_of_time or graph.out_of_memory)):
                return result
            self._results[key] = result
        self._used.add(key)
        return result

    def assertion(
        self, program: Program, index: int, graph: Graph, cut: str | None, effort: Effort
    ) -> Verdict:
        check = Check("assert", None, index)

        def answer() -> Verdict:
            try:
                return judge_assertion(program, index, graph, cut, effort)
            except (OutOfBudget, UndecidableValue) as cause:
                return Verdict(check, "unknown", str(cause))

        question = "verdict", program.assertions[index].parts, cut, effort.left
        verdict = self.remembered(graph, question, effort.budget, answer)
        return verdict if verdict.check == check else replace(verdict, check=check)

    def measured(self, program: Program, verdict: Verdict, graph: Graph, budget: Budget) -> Verdict:
        effort = Effort(100_000 + 10 * graph.work, budget)
        assertion = program.assertions[verdict.check.id]
        question = "extent", assertion.parts
        extent = self.remembered(graph, question, budget, lambda: measure_assertion(assertion, graph, effort))
        return replace(verdict, extent=extent) if extent else verdict

    def local_checks(
        self, checks: Iterable[Check], graph: Graph, cut: str | None, effort: Effort
    ) -> list[Verdict]:
        """Deadlines, or else `ensure`s and divisions: each is about one moment of a schedule."""
        checks = tuple(checks)

        def answer() -> list[Verdict]:
            if checks and checks[0].kind != "deadline":
                return list(judge_values(self.system, checks, graph, cut, effort.budget))
            return list(judge_deadlines(self.system, checks, graph, cut, effort))

        return self.remembered(graph, (checks, cut, effort.left), effort.budget, answer)

    def sharing(self, program: Program, budget: Budget) -> Sharing:
        question = "sharing", program.allowed_conflicts
        return self.remembered(None, question, budget, lambda: Sharing(program, self.threads))

    def conflicts(
        self, program: Program, graph: Graph, effort: Effort, first_only: bool
    ) -> tuple[tuple[Conflict, ...], str | None]:
        sharing = self.sharing(program, effort.budget)
        question = "conflicts", program.allowed_conflicts, first_only, effort.left
        return self.remembered(
            graph,
            question,
            effort.budget,
            lambda: find_conflicts(program, graph, sharing, effort, first_only),
        )

    def windows(self, graph: Graph, budget: Budget) -> tuple[Window, ...]:
        only_complete = bool(graph.stopped or graph.covers)
        most = _MOST_WINDOWS_OF_A_SEARCH if self.endless and self.system.bound is None else None
        return self.remembered(graph, "windows", budget, lambda: timing.windows(graph, only_complete, most))

    def responses(self, graph: Graph, budget: Budget) -> tuple[Response, ...]:
        return self.remembered(graph, "responses", budget, lambda: timing.responses(self.system, graph))

    def unreachable(self, graph: Graph, budget: Budget) -> tuple[tuple[int, int], ...]:
        return self.remembered(graph, "unreachable", budget, lambda: timing.unreachable(self.system, graph))
