"""Checks an endless program that has no bound: forever if its states recur, else as deep as it can."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from math import lcm

from tickproof.engine.analysis import Case
from tickproof.engine.budget import OUT_OF_WORK, Budget, Effort
from tickproof.engine.claims.checks import VALUE_KINDS
from tickproof.engine.evidence import CONFLICTS, Doubt, Evidence, NoFault, ResponseOf
from tickproof.engine.explore.explorer import Plan, explorer_of
from tickproof.engine.explore.graph.graph import Graph
from tickproof.engine.explore.questions import reading
from tickproof.engine.explore.recurrence.lasting_orders import no_later_conflict
from tickproof.engine.explore.recurrence.symmetry import ANY_SHIFT, Symmetry, symmetry_of
from tickproof.engine.findings import Check
from tickproof.engine.unrolled.threads import release_time
from tickproof.engine.utilisation import is_overloaded
from tickproof.model.program import Every

# Each round starts afresh with more work, so that early faults and short recurrences are seen at once.
FIRST_WORK, _GROWTH = 4_000, 8
WORK_PER_SECOND = 30_000
ENOUGH = 32_000  # to look for more, where the answer is already a fault or is wanted quickly
_ENOUGH_TO_CLOSE = 256_000

_NO_RECURRENCE = "no recurrence of the program's states was found"
_OUT_OF_STEP = "the states recur, but not with the iterations that it names in step"
_UNCOVERED_FORM = "an assertion of this form cannot be carried over from one recurrence to the next"
_ORDER_MAY_CHANGE = (
    "the states recur, but that does not fix the order of the statements that share a variable"
)


def symmetry_for(case: Case, check: Check, budget: Budget) -> Symmetry | None:
    assertion = case.program.assertions[check.id]
    key = "symmetry", case.memo.subject(assertion)
    return case.memo.get(key, budget, lambda: symmetry_of(assertion, case.threads, budget))


class Rounds:
    def __init__(self, case: Case, most_work: float, budget: Budget) -> None:
        self._case = case
        self._known = case.known
        self._explorer = explorer_of(case)
        self._values = self._explorer.timing_values
        self._most_work = min(most_work, max(FIRST_WORK, case.timeout * WORK_PER_SECOND))
        self._budget = budget
        self._work: float = FIRST_WORK

    def timing(self) -> Iterator[Evidence]:
        base: Graph | None = None
        while True:
            # The first round is asked even what is known: it has the earliest faults.
            checks = self._known.open if base else self._known.of_kind
            if base is None or (base.stopped == OUT_OF_WORK and self._wants_timing()):
                base = self._graph(Plan(self._values, self._work, ANY_SHIFT))
                yield from self._moments(checks("deadline"), base)
                yield from reading.timing(self._case, base, self._budget)
            for check in checks("assert"):
                yield from self._assertion(check, base)
            yield from self._extents(base)
            yield from self._conflicts(base)
            is_open = self._known.open("assert") or self._known.conflicts_open
            may_close = base.stopped == OUT_OF_WORK and self._wants_timing()
            if not self._goes_on(
                base, bool(is_open or (may_close and self._known.open("deadline"))), may_close
            ):
                return

    def with_flags_only(self) -> Iterator[Evidence]:
        """Values that never recur, such as a counter's, need not keep the timing from being proved."""
        while not (graph := self._graph(Plan("flags", self._work, ANY_SHIFT))).closed:
            if graph.stopped != OUT_OF_WORK or not self._goes_on(graph, False, True):
                return
        yield from self._moments(self._known.open("deadline"), graph)
        yield from reading.timing(self._case, graph, self._budget)
        for check in self._known.open("assert"):
            if (symmetry := symmetry_for(self._case, check, self._budget)) and _fits(symmetry, graph):
                yield self._answer(check, symmetry, graph, _NO_RECURRENCE)
        yield from self._lasting_orders(graph)

    def values(self) -> Iterator[Evidence]:
        while True:
            graph = self._graph(Plan("checks", self._work, ANY_SHIFT))
            yield from self._moments(self._known.open(*VALUE_KINDS), graph)
            if not self._goes_on(
                graph, graph.stopped == OUT_OF_WORK and bool(self._known.open(*VALUE_KINDS)), False
            ):
                return

    def _wants_timing(self) -> bool:
        known = self._known
        inexact = any(isinstance(each, ResponseOf) for each in known.open_quantities())
        return inexact or bool(known.open("assert", "deadline")) or known.conflicts_open

    def _goes_on(self, base: Graph, has_open_verdict: bool, may_close: bool) -> bool:
        """Moves on to the next round, if that is still worth its work."""
        case, limit = self._case, 0.0
        if has_open_verdict:
            limit = ENOUGH if case.quick or self._known.has_fault else self._most_work
        if may_close and not is_overloaded(case.program) and self._may_come_round(base):
            # Where values keep the states apart, more work seldom helps.
            limit = max(limit, ENOUGH if base.moves.valuation and not has_open_verdict else _ENOUGH_TO_CLOSE)
        limit = min(limit, self._most_work)
        if self._work >= limit or self._budget.spent:
            return False
        self._work = self._work * _GROWTH if self._work * _GROWTH * 2 <= limit else limit
        return True

    def _may_come_round(self, graph: Graph) -> bool:
        """Whether, at this pace, there is work enough to get past the first cycle of releases."""
        sites = (site for thread in self._case.threads for site in thread.sites.values() if not site.optional)
        everys = [
            site.statement
            for site in sites
            if isinstance(site.statement, Every) and site.loops[-1].count is None
        ]
        cycle = lcm(*((every.period + every.fraction).numerator for every in everys))
        needed = cycle + max((release_time(every, 1) for every in everys), default=0)
        return needed * graph.work <= 2 * _ENOUGH_TO_CLOSE * (
            1 + max((state.high for state in graph.open), default=0)
        )

    def _graph(self, plan: Plan) -> Graph:
        return self._explorer.whole_graph(plan, self._budget.share(0.5))

    def _effort(self, work: float) -> Effort:
        return Effort(25 * work, self._budget.share(0.5))

    def _moments(self, checks: list[Check], graph: Graph) -> Iterator[Evidence]:
        answers = reading.moments(self._case, checks, graph, self._effort(graph.work + FIRST_WORK))
        return reading.because(answers, _why(graph, _NO_RECURRENCE))

    def _assertion(self, check: Check, base: Graph) -> Iterator[Evidence]:
        symmetry = symmetry_for(self._case, check, self._budget)
        if not self._known.is_open(check) and check not in self._known.violations:
            return
        for graph, why in self._graphs_for(symmetry, base):
            yield self._answer(check, symmetry, graph, why)
            if graph is not base:
                yield from self._extent(check, symmetry, graph)
            if not self._known.is_open(check):
                return

    def _answer(self, check: Check, symmetry: Symmetry | None, graph: Graph, why: str) -> Evidence:
        answer = reading.assertion(self._case, check, graph, self._effort(self._work))
        if not isinstance(answer, NoFault):
            return answer
        # A shift that only makes it safer can still bring a binding that counts.
        may_count_later = graph.covers and not (symmetry and symmetry.is_exact)
        exercised = (answer.exercised or None) if may_count_later else answer.exercised
        return replace(answer, exercised=exercised, cause=_why(graph, why))

    def _extents(self, base: Graph) -> Iterator[Evidence]:
        for check in self._known.open_quantities() if base.closed else ():
            if isinstance(check, Check):
                yield from self._extent(check, symmetry_for(self._case, check, self._budget), base)

    def _extent(self, check: Check, symmetry: Symmetry | None, graph: Graph) -> Iterator[Evidence]:
        if graph.closed and symmetry and symmetry.is_exact and _fits(symmetry, graph):
            yield from reading.extent(self._case, check, graph, self._budget.share(0.3))

    def _graphs_for(self, symmetry: Symmetry | None, base: Graph) -> Iterator[tuple[Graph, str]]:
        """Graphs that leave out nothing that the assertion could tell apart, the cheapest first."""
        why = _UNCOVERED_FORM if symmetry is None else _OUT_OF_STEP if base.closed else _NO_RECURRENCE
        if _fits(symmetry, base):
            yield base, why
            if not base.covers or not base.closed:
                return
        elif symmetry and self._work <= max(ENOUGH, _GROWTH * base.work):
            # Even with no covers it is not the last: comparing states can take most of its work.
            yield self._graph(Plan(self._values, self._work, symmetry)), why
        yield self._graph(Plan(self._values, self._work)), why

    def _conflicts(self, base: Graph) -> Iterator[Evidence]:
        yield from self._lasting_orders(base)
        if self._known.conflicts_open:
            graph = self._graph(Plan(self._values, self._work)) if base.covers else base
            conflicts, doubt = reading.conflicts(self._case, graph, self._effort(self._work))
            why = _why(graph, _ORDER_MAY_CHANGE if base.closed else _NO_RECURRENCE)
            yield from conflicts
            yield Doubt(CONFLICTS, doubt) if doubt else NoFault(CONFLICTS, graph.reach, True, why)
            yield from self._lasting_orders(graph)

    def _lasting_orders(self, graph: Graph) -> Iterator[Evidence]:
        case, known = self._case, self._known
        if not known.conflicts_open:
            return
        if graph.closed and next(case.sharing.pairs(()), None):
            found = frozenset() if graph.exact else known.conflict_keys
            conflicts, doubt = reading.conflicts(case, graph, self._effort(self._work), found)
            yield from conflicts
            if doubt is None and no_later_conflict(graph, case.sharing, known.conflict_keys, self._budget):
                yield NoFault(CONFLICTS, None, True)
                return
        if next(case.sharing.pairs(known.conflict_keys), None) is None:
            yield NoFault(CONFLICTS, None, True)


def _fits(symmetry: Symmetry | None, graph: Graph) -> bool:
    return all(symmetry and symmetry.accepts(graph.space, old, new) for old, new in graph.covers)


def _why(graph: Graph, usually: str) -> str | None:
    return graph.stopped if graph.depth == 0 else usually
