"""Keeps the graphs of one set of threads, and what was read from them, while only assertions change."""

from __future__ import annotations

import gc
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from functools import cached_property
from math import inf
from typing import Literal, NamedTuple, TypeVar, cast

from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.claims.judge import judge_assertion, measure_assertion
from tickproof.engine.explore.episodes.calendar import calendar_of
from tickproof.engine.explore.episodes.schedules import Episodes
from tickproof.engine.explore.graph.graph import MOST_BYTES, Graph, Shortcut
from tickproof.engine.explore.questions import times
from tickproof.engine.explore.questions.assertions import Explored, Schedules
from tickproof.engine.explore.questions.conflicts import Key, Sharing, find_conflicts
from tickproof.engine.explore.questions.deadlines import judge_deadlines
from tickproof.engine.explore.questions.ensures import judge_values
from tickproof.engine.explore.questions.watch import Effort
from tickproof.engine.explore.recurrence.covers import Recurrence
from tickproof.engine.explore.recurrence.symmetry import Symmetry, symmetry_of
from tickproof.engine.findings import Check, Conflict, Response, Verdict, Window
from tickproof.engine.limits.busy_windows import response_limits
from tickproof.engine.options import Counters
from tickproof.engine.unrolled.threads import unroll
from tickproof.engine.values.memory import Solver, Valuation
from tickproof.model.program import Program
from tickproof.model.properties import Assertion

_Result = TypeVar("_Result")
Source = Graph | Episodes
Values = Literal["nothing", "branches", "checks"]
MOST_WINDOWS = 5_000  # of a program that has no end and no bound
WORTH_COLLECTING = 50_000_000  # bytes
_WORK_OF_AN_EXTENT = 100_000
_RELEASES_PER_WORK = 8  # going through a release is that much quicker than a move


class Plan(NamedTuple):
    """`values` says what they are followed for. A `symmetry` stops the exploration at states that recur."""

    values: Values
    work: float = inf
    symmetry: Symmetry | None = None
    shortcut: Shortcut = "none"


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
        self._results: dict[tuple[Source | None, Hashable], object] = {}
        self._subjects: dict[int, tuple[Assertion, str]] = {}
        self._used: set[object] = set()
        self.bytes = 0  # an estimate, of all the graphs that it has made
        self._litter = 0  # the part of that which it did not keep

    @cached_property
    def endless(self) -> bool:
        return any(thread.endless for thread in self.threads)

    @cached_property
    def has_timed_if(self) -> bool:
        sites = (site for thread in self.threads for site in thread.sites.values())
        return any(site.branch and site.branch.test for site in sites)

    @property
    def timing_values(self) -> Values:
        """Those without which the times would not be exact."""
        return "branches" if self.has_timed_if else "nothing"

    @cached_property
    def _periodic_loops(self) -> list[list[int]]:
        return times.periodic_loops(self.system)

    def forget_unused(self) -> None:
        """Drops all that has not been asked for since the last call."""
        self._graphs = {plan: graph for plan, graph in self._graphs.items() if graph in self._used}
        self._results = {key: result for key, result in self._results.items() if key in self._used}
        self._subjects = {key: subject for key, subject in self._subjects.items() if key in self._used}
        self._used = set()
        self.forget_unfinished()

    def forget_unfinished(self) -> None:
        """Drops the graphs for which time or memory ran out."""
        for plan, graph in list(self._graphs.items()):
            if not _is_worth_keeping(graph):
                self._litter += graph.bytes
                self._used.discard(self._graphs.pop(plan))

    def graph(self, plan: Plan, budget: Budget, meanwhile: Callable[[], None] | None = None) -> Graph:
        graph = self._graphs.get(plan)
        if graph is None:
            valuation = None
            if plan.values != "nothing":
                valuation = Valuation(self.system, plan.values == "checks", self._solver(), budget)
            if self._litter > WORTH_COLLECTING:
                self._litter = 0
                gc.collect()
            graph = Graph(self.system, self.threads, valuation, budget)
            graph.exact = plan.shortcut != "hull" and (valuation is not None or not self.has_timed_if)
            recurrence = Recurrence(self.threads, plan.symmetry) if plan.symmetry else None
            room = MOST_BYTES - sum(kept.bytes for kept in self._graphs.values() if kept in self._used)
            graph.explore(plan.work, recurrence, plan.shortcut, max(room, MOST_BYTES // 4), meanwhile)
            self._counters.explorations += 1
            self._counters.states += graph.states
            self.bytes += graph.bytes
            self._graphs[plan] = graph
        self._used.add(graph)
        return graph

    def episodes(
        self, most_work: float, budget: Budget, meanwhile: Callable[[], None] | None = None
    ) -> tuple[Episodes | None, bool]:
        """Those of a task set in which they repeat enough to pay, and whether all could be explored."""

        def answer() -> tuple[Episodes | None, bool]:
            calendar = calendar_of(self.system, self.threads, _RELEASES_PER_WORK * most_work, budget)
            if calendar is None or not calendar.pays():
                return None, False
            episodes = Episodes(self.system, calendar, self._counters)
            whole = episodes.explore(most_work, budget, meanwhile)
            self.bytes += episodes.bytes
            return episodes, whole

        try:
            return self.remembered(None, ("episodes", most_work), budget, answer)
        except OutOfBudget:
            return None, False

    def remembered(
        self, source: Source | None, question: Hashable, budget: Budget, answer: Callable[[], _Result]
    ) -> _Result:
        key = source, question
        if key in self._results:
            result = cast(_Result, self._results[key])
        else:
            result = answer()
            if budget.spent or (isinstance(source, Graph) and not _is_worth_keeping(source)):
                return result
            self._results[key] = result
        self._used.add(key)
        return result

    def subject(self, assertion: Assertion) -> str:
        """Stands for it in a question: a string keeps its hash, and most assertions outlive an edit."""
        if id(assertion) not in self._subjects:
            self._subjects[id(assertion)] = assertion, repr(assertion.parts)
        self._used.add(id(assertion))
        return self._subjects[id(assertion)][1]

    def assertion(
        self, program: Program, index: int, source: Source, cut: str | None, effort: Effort
    ) -> Verdict:
        question = "verdict", self.subject(program.assertions[index]), cut, effort.left
        verdict = self.remembered(
            source,
            question,
            effort.budget,
            lambda: judge_assertion(program, index, _schedules(source), cut, effort),
        )
        return verdict if verdict.check.id == index else replace(verdict, check=Check("assert", None, index))

    def measured(self, program: Program, verdict: Verdict, source: Source, budget: Budget) -> Verdict:
        graphs = [source] if isinstance(source, Graph) else source.graphs.values()
        effort = Effort(_WORK_OF_AN_EXTENT + 10 * sum(graph.work for graph in graphs), budget)
        assertion = program.assertions[verdict.check.id]
        extent = self.remembered(
            source,
            ("extent", self.subject(assertion)),
            budget,
            lambda: measure_assertion(assertion, _schedules(source), effort),
        )
        return replace(verdict, extent=extent) if extent else verdict

    def symmetry(self, program: Program, index: int, budget: Budget) -> Symmetry | None:
        assertion = program.assertions[index]
        question = "symmetry", self.subject(assertion)
        return self.remembered(None, question, budget, lambda: symmetry_of(assertion, self.threads, budget))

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
        self,
        program: Program,
        graph: Graph,
        effort: Effort,
        first_only: bool,
        known: frozenset[Key] = frozenset(),
    ) -> tuple[tuple[Conflict, ...], str | None]:
        sharing = self.sharing(program, effort.budget)
        question = "conflicts", program.allowed_conflicts, first_only, known, effort.left
        return self.remembered(
            graph,
            question,
            effort.budget,
            lambda: find_conflicts(program, graph, sharing, effort, first_only, known),
        )

    def windows(self, graph: Graph, budget: Budget) -> tuple[Window, ...]:
        only_complete = bool(graph.stopped or graph.covers)
        most = MOST_WINDOWS if self.endless and self.system.bound is None else None
        return self.remembered(graph, "windows", budget, lambda: times.windows(graph, only_complete, most))

    def responses(self, graph: Graph, budget: Budget) -> tuple[Response, ...]:
        return self.remembered(
            graph, "responses", budget, lambda: times.responses(self._periodic_loops, graph)
        )

    def response_limits(self, budget: Budget) -> list[Response]:
        return self.remembered(None, "response limits", budget, lambda: response_limits(self.system, budget))

    def unreachable(self, graph: Graph | None, budget: Budget) -> tuple[tuple[int, int], ...]:
        return self.remembered(
            graph, "unreachable", budget, lambda: times.unreachable(self.system, self.threads, graph)
        )


def _schedules(source: Source) -> Schedules:
    return Explored(source) if isinstance(source, Graph) else source


def _is_worth_keeping(graph: Graph) -> bool:
    return not graph.out_of_time and not graph.out_of_memory
