"""The evidence in a graph, or in the episodes of a task set. It is kept for as long as its source is."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TypeVar

from tickproof.engine.analysis import Case
from tickproof.engine.budget import Budget, Effort
from tickproof.engine.claims.judge import judge_assertion, measure_assertion
from tickproof.engine.claims.schedules import Schedules
from tickproof.engine.evidence import (
    Doubt,
    Evidence,
    Limit,
    NeverRun,
    NoFault,
    ResponseOf,
    Seen,
    Violation,
    Windows,
)
from tickproof.engine.explore.episodes.schedules import MOST_WINDOWS, Episodes
from tickproof.engine.explore.graph.graph import Graph
from tickproof.engine.explore.questions import times
from tickproof.engine.explore.questions.assertions import Explored
from tickproof.engine.explore.questions.conflicts import find_conflicts
from tickproof.engine.explore.questions.deadlines import judge_deadlines
from tickproof.engine.explore.questions.ensures import judge_values
from tickproof.engine.findings import Check, Conflict, ConflictKey

_WORK_OF_AN_EXTENT = 100_000

Source = Graph | Episodes
Answer = Violation | NoFault | Doubt
_Result = TypeVar("_Result")


def remembered(
    case: Case, source: Source, question: Hashable, budget: Budget, answer: Callable[[], _Result]
) -> _Result:
    return case.memo.get((source, question), budget, answer) if source.lasts else answer()


def because(answers: Iterable[Answer], cause: str | None) -> Iterator[Answer]:
    """With the reason why the graph goes no further."""
    return (replace(each, cause=cause) if isinstance(each, NoFault) else each for each in answers)


def assertion(case: Case, check: Check, source: Source, effort: Effort) -> Answer:
    question = "verdict", case.memo.subject(case.program.assertions[check.id]), effort.left
    answer = remembered(
        case,
        source,
        question,
        effort.budget,
        lambda: judge_assertion(case.program, check.id, _schedules(source), effort),
    )
    return replace(answer, check=check) if isinstance(answer, Violation) else replace(answer, subject=check)


def extent(case: Case, check: Check, source: Source, budget: Budget) -> Iterator[Evidence]:
    """The source must have all the schedules, or stand for them by shifts that keep the sum."""
    if check not in case.known.quantities:
        return
    graphs = [source] if isinstance(source, Graph) else source.graphs.values()
    effort = Effort(_WORK_OF_AN_EXTENT + 10 * sum(graph.work for graph in graphs), budget)
    question = "extent", case.memo.subject(case.program.assertions[check.id])
    for each in remembered(
        case,
        source,
        question,
        budget,
        lambda: measure_assertion(case.program, check.id, _schedules(source), effort),
    ):
        yield replace(each, quantity=check)


def moments(case: Case, checks: Iterable[Check], graph: Graph, effort: Effort) -> list[Answer]:
    """Deadlines, or else `ensure`s and divisions: each is about one moment of a schedule."""
    checks = tuple(checks)

    def answer() -> list[Answer]:
        if checks and checks[0].kind != "deadline":
            return list(judge_values(case.program, checks, graph, effort.budget))
        # A check that ends at the first fault should get the one that comes soonest.
        answers = judge_deadlines(case.program, checks, graph, effort)
        return sorted(answers, key=lambda each: len(each.witness.steps) if isinstance(each, Violation) else 0)

    return remembered(case, graph, (checks, effort.left), effort.budget, answer)


def conflicts(
    case: Case, graph: Graph, effort: Effort, known: frozenset[ConflictKey] = frozenset()
) -> tuple[tuple[Conflict, ...], str | None]:
    question = "conflicts", case.program.allowed_conflicts, known, effort.left
    return remembered(
        case,
        graph,
        question,
        effort.budget,
        lambda: find_conflicts(case.program, graph, case.sharing, effort, case.quick, known),
    )


def timing(case: Case, graph: Graph, budget: Budget) -> Iterator[Evidence]:
    if case.quick:
        return
    found = remembered(case, graph, "responses", budget, lambda: times.responses(graph))
    if graph.exact:
        yield from (Seen(every, ends, graph.reach) for every, ends in found.items())
    if graph.stopped is None:
        yield from response_limits(case, found)
    yield from remembered(case, graph, "instances", budget, lambda: _instances(case, graph))


def response_limits(case: Case, found: Mapping[ResponseOf, tuple[int, int]]) -> Iterator[Limit]:
    return (Limit(each, found.get(each)) for each in case.known.quantities if isinstance(each, ResponseOf))


def _instances(case: Case, graph: Graph) -> list[Evidence]:
    is_whole = not graph.stopped and not graph.covers
    rows = times.windows(graph, not is_whole, MOST_WINDOWS if case.forever else None)
    return [
        NeverRun(times.unreachable(case.program, case.threads, graph)),
        NeverRun(times.starved(graph) if graph.closed else (), starved=True),
        Windows(rows, is_whole),
    ]


def _schedules(source: Source) -> Schedules:
    return Explored(source) if isinstance(source, Graph) else source
