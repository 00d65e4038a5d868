"""Z3 as a rung of its own: on what the others have left open, or on everything."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from tickproof.engine.analysis import Case
from tickproof.engine.budget import Budget
from tickproof.engine.evidence import CONFLICTS, RACES, Doubt, Evidence, NoFault, Subject, Violation
from tickproof.engine.findings import Check, Conflict, Race, Window
from tickproof.engine.ledger import depth_of
from tickproof.engine.smt.conflicts import find_conflicts
from tickproof.engine.smt.inquiry import UNDECIDED, Inquirer, Inquiry, why_undecided
from tickproof.engine.smt.measures import measure, unreachable
from tickproof.engine.smt.races import find_races
from tickproof.engine.smt.rounds.plan import RoundsPlan, needs_rounds
from tickproof.engine.smt.windows import WindowSearch

NO_DEEPER = "the solver was not asked to go deeper"

_BESIDE_A_FAULT = 0.05  # of the time that is left
_FIRST_BOUND = 8
_FIRST_BOUND_IN_ROUNDS = 3
_EASY = 300_000  # in Z3's steps: enough for what is easy before the windows are known


def the_rest(case: Case, budget: Budget) -> Iterator[Evidence]:
    known = case.known
    subjects = [each for each in _open(case) if not (case.forever and _depth(case, each))]
    if not subjects:
        return
    if case.forever and known.has_fault:  # a first few steps would add little to that
        budget = budget.share(_BESIDE_A_FAULT)
    depths = list(islice(ever_greater_bounds(case), 2)) if case.forever else [case.program.bound]
    for depth in depths:
        inquiry = live_inquirer(case).about(case.program, depth, known.windows, budget)
        yield from _decide(case, inquiry, subjects, budget.share(1 if depth == depths[-1] else 0.5))


def first_look(case: Case, budget: Budget) -> Iterator[Evidence]:
    with suppress(*UNDECIDED):
        inquiry = Inquirer(case.counters).about(case.program, 2 * next(ever_greater_bounds(case)), (), budget)
        yield from _decide(case, inquiry, _open(case), budget, _EASY)


def to_the_end(case: Case, budget: Budget) -> Iterator[Evidence]:
    """On a solver that has no past, so that the answer does not depend on what was checked before."""
    return _analyse(case, Inquirer(case.counters), case.program.bound, _open(case), budget)


def deepening(case: Case, budget: Budget) -> Iterator[Evidence]:
    known, inquirer = case.known, Inquirer(case.counters)
    subjects = _open(case)
    for depth in ever_greater_bounds(case):
        yield from _analyse(case, inquirer, depth, subjects, budget)
        subjects = [each for each in subjects if known.is_open(each) and _depth(case, each) >= depth]
        if not subjects or 0 < len(known.violations) == len(known.checks):
            return


def ever_greater_bounds(case: Case) -> Iterator[int]:
    """Each further round makes a question harder, so there the steps are smaller."""
    in_rounds = needs_rounds(case.program)
    bound = _FIRST_BOUND_IN_ROUNDS if in_rounds else _FIRST_BOUND
    while True:
        yield bound
        bound += max(2, bound // 3) if in_rounds else bound


def find_faults(
    case: Case, inquiry: Inquiry, subject: Subject, budget: Budget, effort: int | None
) -> Iterator[Violation | Conflict | Race | NoFault]:
    if isinstance(subject, Check):
        return iter([inquiry.decide(subject, budget, effort)])
    if subject == CONFLICTS:
        return find_conflicts(inquiry, case.known.conflict_keys, budget, effort)
    return find_races(inquiry, frozenset(case.known.races), budget, effort)


def live_inquirer(case: Case) -> Inquirer:
    return case.document.resident("live solver", lambda: Inquirer(case.counters))


def _analyse(
    case: Case, inquirer: Inquirer, bound: int | None, subjects: list[Subject], budget: Budget
) -> Iterator[Evidence]:
    def inquire(windows: tuple[Window, ...], budget: Budget) -> Inquiry:
        return inquirer.about(case.program, bound, windows, budget)

    known = case.known
    inquiry = inquire(known.windows, budget)
    in_rounds = isinstance(inquiry.plan, RoundsPlan)  # then windows do not make the formulas smaller
    if in_rounds:
        yield from _decide_all(case, inquiry, subjects, budget)
    else:
        yield from _decide(case, inquiry, subjects, budget.share(0.3), _EASY)
    is_hard = bool(_undecided(case, inquiry, subjects))
    if case.quick and not is_hard:
        return
    is_whole = not case.forever
    with suppress(*UNDECIDED):
        is_whole = is_whole or inquiry.reach(budget) is None
    if is_whole or not in_rounds:
        search, share = (
            WindowSearch(known.windows),
            budget.share((0.5 if is_hard else 0.9) if is_whole else 0.3),
        )
        with suppress(*UNDECIDED):
            search.run(inquiry, lambda windows: inquire(windows, share), share)
        with suppress(*UNDECIDED):
            inquiry = inquire(search.exact, budget)
        yield search.windows(inquiry.plan, is_whole)
    yield from _decide_all(case, inquiry, subjects, budget)
    share = budget.share(1 if is_whole else 0.2)
    for quantity in known.quantities:
        with suppress(*UNDECIDED):
            yield from measure(inquiry, quantity, is_whole, share)
    with suppress(*UNDECIDED):
        if is_whole or inquiry.reach(budget):
            yield unreachable(inquiry, known.windows, budget)


def _decide_all(case: Case, inquiry: Inquiry, subjects: list[Subject], budget: Budget) -> Iterator[Evidence]:
    for greed in (1, 2):  # the second time, the hard ones get what the easy ones have left
        yield from _decide(case, inquiry, subjects, budget, greed=greed)


def _decide(
    case: Case,
    inquiry: Inquiry,
    subjects: list[Subject],
    budget: Budget,
    effort: int | None = None,
    greed: int = 2,
) -> Iterator[Evidence]:
    subjects = _undecided(case, inquiry, subjects)
    for done, subject in enumerate(subjects):
        share = budget.share(min(1, greed / min(len(subjects) - done, 10)))
        try:
            for each in find_faults(case, inquiry, subject, share, effort):
                yield replace(each, cause=NO_DEEPER) if isinstance(each, NoFault) and case.forever else each
        except UNDECIDED as problem:
            if effort is None:
                yield Doubt(subject, why_undecided(problem))


def _open(case: Case) -> list[Subject]:
    subjects: list[Subject] = [*case.known.checks, RACES, CONFLICTS]
    return list(filter(case.known.is_open, subjects))


def _undecided(case: Case, inquiry: Inquiry, subjects: list[Subject]) -> list[Subject]:
    """A bound of our own has no more to tell of what is clear up to it."""
    depth = inquiry.plan.bound if case.forever else None
    return [
        each for each in subjects if case.known.is_open(each) and not (depth and _depth(case, each) >= depth)
    ]


def _depth(case: Case, subject: Subject) -> float:
    clear = case.known.clear.get(subject)
    return depth_of(clear.reach) if clear else 0
