"""The analyses of this rung. Their work is counted in the machine's measure, of about three to a step."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from tickproof.engine.analysis import Analysis, Case
from tickproof.engine.budget import Budget
from tickproof.engine.evidence import Evidence
from tickproof.engine.features import ALL_FEATURES

if TYPE_CHECKING:
    from tickproof.engine.search.search import Search

_FOR_FIGURES = 15_000
_FOR_VERDICTS = 60_000
_FURTHER = 6  # times as much, for ambushes and for faults that come late
_WORK_PER_SECOND = 20_000  # of the timeout, of which that takes about a tenth


def _search(case: Case, budget: Budget) -> Search:
    from tickproof.engine.search.search import Search  # most programs are settled without it

    return Search(case, budget)


def _has_questions(case: Case) -> bool:
    return case.known.has_open_verdicts or bool(case.known.open_quantities())


def _at_a_glance(case: Case, budget: Budget) -> Iterator[Evidence]:
    return _search(case, budget).glance()


def _briefly(case: Case, budget: Budget) -> Iterator[Evidence]:
    work = _FOR_VERDICTS if case.known.has_open_verdicts else _FOR_FIGURES
    return _search(case, budget).look(work, _FURTHER * work, patience=1)


def _at_length(case: Case, budget: Budget) -> Iterator[Evidence]:
    known, work = case.known, int(case.timeout * _WORK_PER_SECOND)
    if known.has_fault or not known.has_open_verdicts:
        work = min(work, _FOR_VERDICTS)
    search = _search(case, budget)
    yield from search.look(work, work, patience=2)
    yield from search.plod(work)


def _for_windows(case: Case, budget: Budget) -> Iterator[Evidence]:
    return _search(case, budget).reach_windows(int(2 * case.timeout * _WORK_PER_SECOND))


# An endless program's graph never ends by itself if a fault lies far in, or keeps it from recurring.
AT_A_GLANCE = Analysis(
    "first search",
    ALL_FEATURES,
    lambda case: (
        case.forever and not case.has_many_assertions and bool(case.known.open("assert", "deadline"))
    ),
    _at_a_glance,
)
BRIEFLY = Analysis("brief search", ALL_FEATURES, _has_questions, _briefly)
AT_LENGTH = Analysis("search", ALL_FEATURES, _has_questions, _at_length)
FOR_WINDOWS = Analysis(
    "search for windows",
    ALL_FEATURES,
    lambda case: case.known.windows_open and bool(case.known.windows),
    _for_windows,
)
