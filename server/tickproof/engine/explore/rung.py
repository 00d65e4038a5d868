"""The analyses of this rung. One that is run briefly goes on from there when it is run in full."""

from collections.abc import Callable, Iterator
from importlib.util import find_spec
from math import inf

from tickproof.engine.analysis import Analysis, Case
from tickproof.engine.budget import Budget
from tickproof.engine.claims.checks import VALUE_KINDS
from tickproof.engine.evidence import Evidence, ResponseOf
from tickproof.engine.explore.episodes.analysis import calendar_that_pays, check_task_set
from tickproof.engine.explore.explorer import Plan, explorer_of
from tickproof.engine.explore.finite import check_timing, check_values
from tickproof.engine.explore.recurrence.analysis import ENOUGH, FIRST_WORK, Rounds
from tickproof.engine.features import ALL_FEATURES, Feature

_BRIEF = 300_000  # moves
_FEW_THREADS = 12
_FEATURES: frozenset[Feature] = frozenset(["values", "rates"])


def _wants_timing(case: Case) -> bool:
    known = case.known
    if known.conflicts_open or known.open("assert", "deadline") or known.windows_open:
        return True
    return (
        any(isinstance(each, ResponseOf) for each in known.open_quantities()) and case.program.bound is None
    )


def _is_worth_a_look(case: Case) -> bool:
    """Even with nothing open, it gives windows and ranges, and tells whether a bound cuts any schedule."""
    return not case.quick or case.at_bound is not None or _wants_timing(case)


def _has_open_values(case: Case) -> bool:
    return bool(case.known.open(*VALUE_KINDS))


def _to_the_end(case: Case, pause_at: float, budget: Budget) -> Iterator[Evidence]:
    explorer = explorer_of(case)
    if not calendar_that_pays(case, budget.share(0.6)) and not explorer.has_given_up:
        yield from check_timing(case, Plan(explorer.timing_values), pause_at, budget)


def _until_recurring(case: Case, most_work: float, budget: Budget) -> Iterator[Evidence]:
    if episodes := explorer_of(case).episodes_so_far:
        if episodes.is_whole and not case.known.has_open_verdicts:
            return
        if not episodes.is_whole:
            most_work = min(most_work, ENOUGH)  # one graph of it all would be larger still
    yield from Rounds(case, most_work, budget).timing()


def _values(case: Case, is_brief: bool, budget: Budget) -> Iterator[Evidence]:
    if case.forever:
        return Rounds(case, FIRST_WORK if is_brief else inf, budget).values()
    return check_values(case, _BRIEF if is_brief else inf, budget)


def _has_flags_to_try(case: Case) -> bool:
    return case.forever and explorer_of(case).has_timed_if and _wants_timing(case)


def _needs_sets(case: Case) -> bool:
    """Zones are quicker where they will do. isl has no wheel for some systems."""
    return not case.features <= _FEATURES and find_spec("islpy") is not None


def _is_worth_sets(case: Case, most_threads: int) -> bool:
    """With more threads they do not close, and give no figure that a search does not."""
    return len(case.threads) <= most_threads or case.known.has_open_verdicts or case.known.windows_open


def _single_run(case: Case, budget: Budget) -> Iterator[Evidence]:
    from tickproof.engine.explore.single_run.analysis import check

    return check(case, budget)


def _as_sets(case: Case, is_brief: bool, budget: Budget) -> Iterator[Evidence]:
    from tickproof.engine.explore.sets.analysis import check

    return check(case, is_brief, budget)


def _in_time_left_over(case: Case, budget: Budget) -> Iterator[Evidence]:
    from tickproof.engine.explore.supply.analysis import check

    return check(case, budget)


def _analysis(
    name: str, applies: Callable[[Case], bool], run: Callable[[Case, Budget], Iterator[Evidence]]
) -> Analysis:
    return Analysis(name, _FEATURES, applies, run, finds_earliest=True)


EPISODES_BRIEFLY = _analysis(
    "episodes", _is_worth_a_look, lambda case, budget: check_task_set(case, _BRIEF, budget)
)
EPISODES = _analysis("episodes", _wants_timing, lambda case, budget: check_task_set(case, inf, budget))
TO_THE_END_BRIEFLY = _analysis(
    "to the end",
    lambda case: not case.forever and _is_worth_a_look(case),
    lambda case, budget: _to_the_end(case, _BRIEF, budget),
)
TO_THE_END = _analysis(
    "to the end",
    lambda case: not case.forever and _wants_timing(case),
    lambda case, budget: _to_the_end(case, inf, budget),
)
WITHOUT_VALUES = _analysis(
    "without values",
    lambda case: explorer_of(case).has_given_up and explorer_of(case).has_timed_if and _wants_timing(case),
    lambda case, budget: check_timing(case, Plan(None), inf, budget),
)
AS_HULLS = _analysis(
    "as hulls",
    lambda case: explorer_of(case).had_zones and _wants_timing(case),
    lambda case, budget: check_timing(case, Plan(None, as_hulls=True), inf, budget),
)
UNTIL_RECURRING_BRIEFLY = _analysis(
    "until recurring",
    lambda case: case.forever and _is_worth_a_look(case),
    lambda case, budget: _until_recurring(case, FIRST_WORK, budget),
)
UNTIL_RECURRING = _analysis(
    "until recurring",
    lambda case: case.forever and _wants_timing(case),
    lambda case, budget: _until_recurring(case, inf, budget),
)
WITH_FLAGS_ONLY_BRIEFLY = _analysis(
    "with flags only",
    _has_flags_to_try,
    lambda case, budget: Rounds(case, FIRST_WORK, budget).with_flags_only(),
)
WITH_FLAGS_ONLY = _analysis(
    "with flags only", _has_flags_to_try, lambda case, budget: Rounds(case, inf, budget).with_flags_only()
)
VALUES_BRIEFLY = _analysis("values", _has_open_values, lambda case, budget: _values(case, True, budget))
VALUES = _analysis("values", _has_open_values, lambda case, budget: _values(case, False, budget))
SINGLE_RUN = Analysis(
    "single run",
    ALL_FEATURES,
    lambda case: (
        not case.features <= _FEATURES
        and case.program.bound is None
        and (not case.quick or case.known.has_open_verdicts)
    ),
    _single_run,
)
AS_SETS_BRIEFLY = Analysis(
    "as sets",
    ALL_FEATURES,
    lambda case: (
        _needs_sets(case)
        and _is_worth_sets(case, _FEW_THREADS)
        and (not case.quick or case.known.has_open_verdicts)
    ),
    lambda case, budget: _as_sets(case, True, budget),
    finds_earliest=True,
)
AS_SETS = Analysis(
    "as sets",
    ALL_FEATURES,
    lambda case: _needs_sets(case) and _is_worth_sets(case, 2 * _FEW_THREADS) and case.has_more_to_learn,
    lambda case, budget: _as_sets(case, False, budget),
    finds_earliest=True,
)
IN_TIME_LEFT_OVER = Analysis(
    "in the time left over",
    ALL_FEATURES - {"values", "cores", "events", "sections", "unlimited times", "optional loops"},
    lambda case: (
        case.forever
        and _needs_sets(case)
        and bool(case.program.mutexes and case.known.open("deadline"))
        and all(map(case.known.is_clear, case.known.of_kind("deadlock")))
    ),
    _in_time_left_over,
)
