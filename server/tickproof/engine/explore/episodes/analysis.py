"""Checks a set of periodic tasks by one episode of each kind."""

from collections.abc import Iterator
from math import inf

from tickproof.engine.analysis import Case
from tickproof.engine.budget import Budget, Effort
from tickproof.engine.evidence import (
    CONFLICTS,
    Doubt,
    Evidence,
    Exercised,
    NeverRun,
    NoFault,
    ResponseOf,
    Seen,
    Violation,
    Windows,
)
from tickproof.engine.explore.episodes.schedules import MOST_WINDOWS, Episodes
from tickproof.engine.explore.episodes.skipping import Skipping
from tickproof.engine.explore.explorer import explorer_of
from tickproof.engine.explore.questions import reading, times
from tickproof.engine.explore.recurrence.analysis import WORK_PER_SECOND, symmetry_for
from tickproof.engine.findings import Check, ConflictKey
from tickproof.engine.unrolled.calendar import Calendar


def calendar_that_pays(case: Case, budget: Budget) -> Calendar | None:
    calendar = case.calendar(budget)
    return calendar if calendar and calendar.pays() else None


def check_task_set(case: Case, pause_at: float, budget: Budget) -> Iterator[Evidence]:
    """Leaves open an assertion about an endless set that one cycle does not settle."""
    share = budget.share(0.65)
    calendar = calendar_that_pays(case, share)
    if calendar is None:
        return
    most_work = case.timeout * WORK_PER_SECOND if case.forever else inf
    episodes = explorer_of(case).episodes(calendar, most_work, pause_at, _skipping(case, calendar), share)
    if episodes.is_whole or episodes.stopped:
        yield from _deadlines(case, episodes, budget)
        yield from _timing(case, episodes, budget)
    if (episodes.is_whole or episodes.stopped) and not episodes.skipped:
        yield from _conflicts(case, episodes, budget)
    for check in case.known.of_kind("assert") if episodes.is_whole and not episodes.skipped else ():
        yield from _assertion(case, check, episodes, budget)


def _skipping(case: Case, calendar: Calendar) -> Skipping | None:
    """Only where nothing but deadlines and response times is left to learn."""
    known = case.known
    has_sums = any(isinstance(each, Check) for each in known.open_quantities())
    if not case.forever or has_sums or known.open("assert") or known.conflicts_open:
        return None
    return Skipping(
        calendar, {each: ends for each, ends in known.limits.items() if isinstance(each, ResponseOf) and ends}
    )


def _timing(case: Case, episodes: Episodes, budget: Budget) -> Iterator[Evidence]:
    def evidence() -> Iterator[Evidence]:
        yield from (Seen(every, ends) for every, ends in episodes.responses.items())
        if episodes.is_whole:
            yield from reading.response_limits(case, episodes.responses)
        yield NeverRun(times.unreachable(case.program, case.threads, None))
        yield Windows(episodes.windows(MOST_WINDOWS if case.forever else None), episodes.is_whole)

    if not case.quick:
        question = "times", len(episodes.graphs), episodes.is_whole
        yield from reading.remembered(case, episodes, question, budget, lambda: list(evidence()))


def _deadlines(case: Case, episodes: Episodes, budget: Budget) -> Iterator[Evidence]:
    checks = case.known.of_kind("deadline")
    exercised: set[object] = set()
    doubts: dict[object, str] = {}
    for graph in episodes.graphs.values():
        for answer in reading.moments(case, checks, graph, Effort(inf, budget)):
            if isinstance(answer, Violation):
                checks.remove(answer.check)
                yield answer
            elif isinstance(answer, Doubt):
                doubts[answer.subject] = answer.cause
            elif answer.exercised:
                exercised.add(answer.subject)
    for check in checks:
        if doubt := doubts.get(check, episodes.stopped):
            yield Doubt(check, doubt)
            yield from [Exercised(check)] * (check in exercised)
        else:
            yield NoFault(check, None, check in exercised)


def _conflicts(case: Case, episodes: Episodes, budget: Budget) -> Iterator[Evidence]:
    """Instances of different episodes always run in one order."""
    found: set[ConflictKey] = set()
    doubt = episodes.stopped
    for graph in episodes.graphs.values():
        conflicts, cause = reading.conflicts(case, graph, Effort(inf, budget), frozenset(found))
        found.update(conflict.key for conflict in conflicts)
        doubt = doubt or cause
        yield from conflicts
    yield Doubt(CONFLICTS, doubt) if doubt else NoFault(CONFLICTS, None, True)


def _assertion(case: Case, check: Check, episodes: Episodes, budget: Budget) -> Iterator[Evidence]:
    answer = reading.assertion(case, check, episodes, Effort(inf, budget.share(0.5)))
    symmetry = symmetry_for(case, check, budget) if case.forever else None
    recurs = not case.forever or bool(symmetry and symmetry.accepts_cycle(episodes.calendar))
    keeps_sums = recurs and (symmetry is None or symmetry.is_exact)
    if not isinstance(answer, NoFault) or keeps_sums:
        yield answer
    elif recurs:
        yield NoFault(check, None, answer.exercised or None)
    elif answer.exercised:
        yield Exercised(check)
    if keeps_sums:
        yield from reading.extent(case, check, episodes, budget.share(0.3))
