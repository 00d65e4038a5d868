"""The analyses of this rung. Z3 and the encoder are loaded only when one of them has something to ask."""

from collections.abc import Callable, Iterator
from importlib import import_module

from tickproof.engine.analysis import Analysis, Case
from tickproof.engine.budget import Budget
from tickproof.engine.evidence import Evidence
from tickproof.engine.features import ALL_FEATURES
from tickproof.engine.memo import Memo
from tickproof.engine.options import Counters
from tickproof.engine.values.memory import Solver
from tickproof.model.paths import most_statements

_LONG, _LONG_WITH_OVERLAPS = 200, 10  # timed statements

# A larger program leaves its second opinion to the background: Z3 would take a good part of its check.
_MOST_WINDOWS = 1000
_MOST_THREADS = 32
_MOST_WINDOWS_WITHOUT_ASSERTIONS = 200
_MOST_THREADS_WITHOUT_ASSERTIONS = 8


def value_solver(document: Memo, counters: Counters) -> Solver:
    from tickproof.engine.smt.values import ValueSolver

    return document.resident(ValueSolver, lambda: ValueSolver(counters))


def _analysis(module: str, name: str, applies: Callable[[Case], bool]) -> Analysis:
    def run(case: Case, budget: Budget) -> Iterator[Evidence]:
        yield from getattr(import_module(f"{__package__}.{module}"), name)(case, budget)

    return Analysis(name.replace("_", " "), ALL_FEATURES, applies, run)


def _is_long(case: Case) -> bool:
    statements = sum(most_statements(thread.body) for thread in case.program.threads)
    return not case.forever and min(statements, case.program.bound or statements) > (
        _LONG_WITH_OVERLAPS if case.program.may_overlap else _LONG
    )


def _has_something_to_confirm(case: Case) -> bool:
    return (
        bool(case.known.checks)
        or any(case.sharing.pairs(()))
        or (case.program.may_overlap and any(case.race_sharing.pairs(())))
    )


def _is_worth_a_brief_opinion(case: Case) -> bool:
    windows = 0 if case.forever else len(case.known.windows)
    if case.quick or windows > _MOST_WINDOWS or len(case.threads) > _MOST_THREADS:
        return False
    is_small = (
        windows <= _MOST_WINDOWS_WITHOUT_ASSERTIONS and len(case.threads) <= _MOST_THREADS_WITHOUT_ASSERTIONS
    )
    return bool(case.program.assertions) or (is_small and _has_something_to_confirm(case))


THE_REST = _analysis("deciding", "the_rest", lambda case: case.known.has_open_verdicts)
FIRST_LOOK = _analysis("deciding", "first_look", _is_long)
TO_THE_END = _analysis("deciding", "to_the_end", lambda case: not case.forever)
DEEPENING = _analysis("deciding", "deepening", lambda case: case.forever)
SECOND_OPINION = _analysis("opinion", "brief_opinion", _is_worth_a_brief_opinion)
DEEPER_OPINION = _analysis("opinion", "ever_deeper_opinion", _has_something_to_confirm)
