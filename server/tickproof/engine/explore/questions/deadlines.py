"""Decides the deadlines on a graph."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tickproof.engine.budget import Effort, OutOfBudget
from tickproof.engine.claims.formula import AtMost, Point
from tickproof.engine.claims.schedules import ONLY_LIMITS
from tickproof.engine.evidence import Doubt, NoFault, Violation
from tickproof.engine.explore.graph.graph import Graph
from tickproof.engine.explore.graph.jobs import Job
from tickproof.engine.explore.graph.states import State
from tickproof.engine.explore.graph.traces import Schedule, latest_schedule_to
from tickproof.engine.explore.questions.inputs import traced
from tickproof.engine.explore.questions.watch import Search
from tickproof.engine.findings import Check
from tickproof.engine.machine.replay import broken_check
from tickproof.engine.values.terms import UndecidableValue
from tickproof.model.program import Program


class _Miss(NamedTuple):
    job: Job
    due: int
    waiting_in: State | None  # the job has not started there, and can no longer be in time


def judge_deadlines(
    program: Program, checks: Iterable[Check], graph: Graph, effort: Effort
) -> Iterator[Violation | NoFault | Doubt]:
    exercised: dict[tuple[int, int], bool | None] = {}
    misses: dict[tuple[int, int], _Miss] = {}

    def note(job: Job, end: int, waiting_in: State | None) -> None:
        for every, release in job.node.releases():
            key = job.thread, every.id
            if waiting_in is None and not exercised.get(key):
                # A graph that has too many schedules may come to a branch that no real one takes.
                exercised[key] = (
                    graph.exact or (not job.node.optional and graph.is_complete(job.node)) or None
                )
            late = every.deadline is not None and end > release + every.deadline
            if late and (key not in misses or job.rank < misses[key].job.rank):
                misses[key] = _Miss(job, release + (every.deadline or 0), waiting_in)

    checks = list(checks)
    for thread in {check.thread for check in checks if check.thread is not None}:
        for job in graph.started[thread]:
            note(job, max([passage.latest for passage in job.passages], default=-1), None)
    if checks:
        latest: dict[Job, State] = {}
        for state in sorted(graph.cut + graph.open[:1000], key=lambda state: state.high):
            latest.update((job, state) for waiter in graph.moves.waiters(state) for job in waiter.jobs)
        for job, state in latest.items():
            note(job, state.high + job.shortest, state)

    for check in checks:
        assert check.thread is not None
        miss = misses.get((check.thread, check.id))
        if miss is None:
            yield NoFault(check, graph.reach, exercised.get((check.thread, check.id), False))
            continue
        try:
            schedule = _schedule(miss, graph, effort) if graph.exact else None
            if schedule is None:
                raise OutOfBudget(ONLY_LIMITS)
            trace = traced(graph, schedule, upcoming=[miss.job])
        except (OutOfBudget, UndecidableValue) as cause:
            yield Doubt(check, str(cause))
        else:
            yield Violation(check, broken_check(program, graph.bound, trace, check))


def _schedule(miss: _Miss, graph: Graph, effort: Effort) -> Schedule | None:
    if miss.waiting_in:
        return latest_schedule_to(miss.waiting_in)
    ends_late = AtMost(((-1, Point(0, "end")),), -miss.due - 1)
    slowest = max(miss.job.passages, key=lambda passage: passage.latest).slowest
    return Search(graph, [miss.job.node], effort, slowest).find(ends_late, must_run=[0])
