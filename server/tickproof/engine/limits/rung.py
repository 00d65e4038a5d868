"""The analyses of this rung."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from math import inf

from tickproof.engine.analysis import Analysis, Case
from tickproof.engine.budget import Budget, Effort, OutOfBudget
from tickproof.engine.claims.judge import judge_assertion, measure_assertion
from tickproof.engine.evidence import (
    CONFLICTS,
    RACES,
    Evidence,
    Limit,
    NeverRun,
    NoFault,
    ResponseOf,
    Subject,
    Windows,
)
from tickproof.engine.features import ALL_FEATURES, Feature
from tickproof.engine.findings import Check
from tickproof.engine.limits.code.ranks import Ranks
from tickproof.engine.limits.proofs.assertions import chooses_freely, judge
from tickproof.engine.limits.proofs.instances import Instances
from tickproof.engine.limits.proofs.orders import may_overlap, order_is_fixed
from tickproof.engine.limits.proofs.starvation import may_take_all, starved
from tickproof.engine.limits.proofs.windows import windows_of
from tickproof.engine.limits.times.busy_windows import Allowance, Goal, Origin
from tickproof.engine.limits.times.phases import use_phases
from tickproof.engine.limits.times.settling import most_queued, settle
from tickproof.engine.limits.times.timetable import Timetable
from tickproof.engine.unrolled.sharing import Partner, Sharing
from tickproof.engine.unrolled.spans import Span
from tickproof.engine.unrolled.sweep import Sweep
from tickproof.engine.unrolled.threads import Site, unroll
from tickproof.model.program import Every

# A step takes about a microsecond.
_TIMETABLE_STEPS, _PHASE_STEPS, _CHECK_STEPS = 3_000_000, 600_000, 100_000
_SWEPT_CHECK_STEPS = 150_000
_MOST_EPISODES = 5_000


def _ranks(case: Case) -> Ranks:
    return case.memo.resident("ranks", lambda: Ranks(case.program, case.threads))


def _by_rank(case: Case, budget: Budget) -> Iterator[Evidence]:
    """What needs no times at all."""
    known, ranks = case.known, _ranks(case)
    if next(case.sharing.pairs(()), None) is None:
        yield NoFault(CONFLICTS, None if case.forever else case.at_bound, True)
    if not ranks.mutexes.in_cycles:
        yield from (NoFault(check, case.at_bound, True) for check in known.open("deadlock"))
    if known.races_open and next(_overlapping(case, budget), None) is None:
        yield NoFault(RACES, case.at_bound, True)


def _overlapping(case: Case, budget: Budget) -> Iterator[tuple[int, Site, Partner]]:
    """The pairs of statements that no race is known of, and that their ranks do not keep apart."""
    ranks = _ranks(case)

    def test(thread: int, site: Site, other: int, other_site: Site) -> bool:
        budget.check()
        return may_overlap(ranks, thread, site, other, other_site)

    return case.race_sharing.pairs_where(case.known.races, test)


def _timetable(case: Case, budget: Budget, phased: bool) -> Timetable:
    def compute() -> Timetable:
        timetable = settle(_ranks(case), case.threads, Allowance(_TIMETABLE_STEPS, budget))
        if phased:
            timetable.effort.renew(_PHASE_STEPS, budget)
            use_phases(timetable)
        return timetable

    phased = phased and any(row.is_on_grid for row in _timetable(case, budget, phased=False).rows.values())
    timetable = case.memo.get(("timetable", phased), budget, compute)
    timetable.effort.renew(_CHECK_STEPS, budget)
    return timetable


def _busy_windows(case: Case, budget: Budget, phased: bool, is_early: bool = False) -> Iterator[Evidence]:
    timetable = _timetable(case, budget, phased)
    for task, row in timetable.rows.items():
        site = task.thread.sites.get(task.every.id) if task.every and row.timed else None
        if site and (ends := row.responses())[1] < inf:
            is_sure = any(not task.thread.sites[each.id].optional for each in row.timed)
            surely = not case.at_bound and (is_sure or chooses_freely(task.thread))
            of = ResponseOf(task.thread.index, site.statement.id)
            yield from _response(case, of, int(ends[0]), int(ends[1]), surely)
    if case.forever and (never := tuple(starved(timetable))):
        yield NeverRun(never, starved=True)
    for question in () if is_early and case.has_many_assertions else _questions(case, timetable):
        timetable.effort.renew(_CHECK_STEPS, budget)
        with suppress(OutOfBudget):
            yield from question()
        budget.check()


def _questions(case: Case, timetable: Timetable) -> Iterator[Callable[[], Iterator[Evidence]]]:
    known, unmeasured = case.known, set(case.known.open_quantities())
    for check in known.of_kind("assert", "overflow"):
        if known.is_open(check) or check in unmeasured:
            answer = _assertion if check.kind == "assert" else _overflow
            yield partial(answer, case, timetable, check, check in unmeasured)
    if known.conflicts_open:
        yield partial(_orders, case, timetable, CONFLICTS, case.sharing.pairs(known.conflict_keys))
    if known.races_open:
        yield partial(_orders, case, timetable, RACES, _overlapping(case, timetable.effort.budget))


def _assertion(case: Case, timetable: Timetable, check: Check, measure: bool) -> Iterator[Evidence]:
    holds, exercised, ends = judge(case.program.assertions[check.id], timetable, measure)
    if ends:
        yield Limit(check, ends)
    if holds:
        yield NoFault(check, case.at_bound, (exercised and not case.at_bound) or None)


def _overflow(case: Case, timetable: Timetable, check: Check, measure: bool) -> Iterator[Evidence]:
    most, capacity = most_queued(timetable, check.id), case.program.events[check.id].capacity or 1
    if measure:
        yield Limit(check, (0, int(min(most, capacity))))
    if most <= capacity:
        yield NoFault(check, case.at_bound, True)


def _orders(
    case: Case, timetable: Timetable, subject: Subject, pairs: Iterable[tuple[int, Site, Partner]]
) -> Iterator[Evidence]:
    places = (
        ((thread, site.statement.id), (other.thread, other.site.statement.id))
        for thread, site, other in pairs
    )
    if all(order_is_fixed(timetable, *each) for each in places):
        yield NoFault(subject, case.at_bound, True)


def _response(case: Case, of: ResponseOf, best: int, worst: int, surely: bool) -> Iterator[Evidence]:
    """`surely` says that some schedule runs a statement of the loop."""
    yield Limit(of, (best, worst))
    every = case.threads[of.thread].sites[of.statement].statement
    if isinstance(every, Every) and every.deadline is not None and worst <= every.deadline:
        yield NoFault(Check("deadline", *of), case.at_bound, surely or None)


def _windows(case: Case, budget: Budget) -> Iterator[Evidence]:
    yield windows_of(_timetable(case, budget, phased=True))


def _sweep(case: Case, budget: Budget) -> Iterator[Evidence]:
    known, program, threads = case.known, case.program, case.threads
    if case.forever:
        calendar = case.calendar(budget)
        if calendar is None or len(calendar.starts) > _MOST_EPISODES:
            return
        program = calendar.finite_part(program)
        threads = unroll(program)
    bound = case.at_bound and case.at_bound.statements
    sweep = Sweep(threads, bound, known.windows, _longest_wait(case, budget.share(0.3)))
    instances = Instances(threads, sweep.run(budget), case.at_bound)
    for of, (best, worst, surely) in instances.responses().items():
        yield from _response(case, of, best, worst, surely)
    if not case.quick:
        yield Windows(instances.windows(), whole=True)
    for check in known.open("assert") if not case.forever else ():
        effort = Effort(_SWEPT_CHECK_STEPS, budget.share(0.2))
        if isinstance(answer := judge_assertion(program, check.id, instances, effort), NoFault):
            yield answer
            yield from measure_assertion(program, check.id, instances, effort)
    orders = instances.open_orders(Sharing(program, threads), known.conflict_keys, budget)
    if not any(next(pairs, None) for _, pairs in orders):
        yield NoFault(CONFLICTS, case.at_bound, True)


def _longest_wait(case: Case, budget: Budget) -> Callable[[Span], float]:
    """The sweep counts every instance that may be near, and busy windows only as many as fit."""
    try:
        timetable = _timetable(case, budget, phased=False)
    except OutOfBudget:
        return lambda _: inf
    timetable.effort.renew(_TIMETABLE_STEPS, Budget(inf))

    def longest_wait(span: Span) -> float:
        row = timetable.row(*span.node.instance[:2])
        return inf if timetable.effort.spent else row.waits.latest(Origin(span.rested), Goal(0)) - 1

    return longest_wait


def _has_open_verdicts(case: Case) -> bool:
    known = case.known
    return bool(known.open("assert", "deadline", "overflow")) or known.conflicts_open or known.races_open


def _has_questions(case: Case) -> bool:
    return _has_open_verdicts(case) or bool(case.known.open_quantities())


def _goes_first(case: Case) -> bool:
    """A plain program that ends is explored anyway, and only that tells whether a bound cuts one."""
    return case.forever or not (case.at_bound or case.features <= _SWEPT)


def _is_worth_timing(case: Case) -> bool:
    return _goes_first(case) and (_has_questions(case) or any(map(may_take_all, case.threads)))


def _has_new_faults(case: Case) -> bool:
    known = case.known
    return not case.at_bound and bool(
        (known.races_open and known.races) or (known.conflicts_open and known.conflicts)
    )


def _lacks_windows(case: Case) -> bool:
    is_wanted = case.known.windows_open or (case.forever and not case.quick and not case.known.windows)
    is_wanted = is_wanted and not (case.forever and "unlimited times" in case.features)
    return is_wanted and not case.at_bound and (case.forever or not case.features <= _SWEPT)


_SWEPT: frozenset[Feature] = frozenset(["values"])
_plain, _phased = partial(_busy_windows, phased=False, is_early=True), partial(_busy_windows, phased=True)

BY_RANK = Analysis("ranks", ALL_FEATURES, _goes_first, _by_rank)
BUSY_WINDOWS = Analysis("busy windows", ALL_FEATURES, _is_worth_timing, _plain)
PHASES_FOR_VERDICTS = Analysis(
    "phases",
    ALL_FEATURES,
    lambda case: _goes_first(case) and _has_open_verdicts(case) and not case.has_many_assertions,
    _phased,
)
PHASES = Analysis("phases", ALL_FEATURES, lambda case: not case.at_bound and _has_questions(case), _phased)
SWEEP = Analysis("sweep", _SWEPT, lambda case: _has_open_verdicts(case) or case.known.windows_open, _sweep)
# Once a search has found races or conflicts, those that are left may be ruled out.
AGAIN_BY_RANK = Analysis("ranks", ALL_FEATURES, _has_new_faults, _by_rank)
PHASES_AGAIN = Analysis("phases", ALL_FEATURES, _has_new_faults, _phased)
# Under a bound too, as nothing better has come.
LAST_BY_RANK = Analysis("ranks", ALL_FEATURES, lambda case: case.known.has_open_verdicts, _by_rank)
LAST_PHASES = Analysis("phases", ALL_FEATURES, _has_open_verdicts, _phased)
WINDOWS = Analysis("windows of the timetable", ALL_FEATURES, _lacks_windows, _windows)
