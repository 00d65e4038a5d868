"""The analyses of this rung."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from math import inf

from tickproof.engine.analysis import Analysis, Case
from tickproof.engine.budget import Budget, Effort, OutOfBudget
from tickproof.engine.claims.judge import judge_assertion, measure_assertion
from tickproof.engine.evidence import CONFLICTS, Evidence, Limit, NeverRun, NoFault, ResponseOf, Windows
from tickproof.engine.features import Feature
from tickproof.engine.findings import Check
from tickproof.engine.limits.assertions import judge
from tickproof.engine.limits.busy_windows import Allowance, Origin
from tickproof.engine.limits.instances import Instances
from tickproof.engine.limits.orders import order_is_fixed, starved
from tickproof.engine.limits.phases import use_phases
from tickproof.engine.limits.timetable import Timetable
from tickproof.engine.unrolled.sharing import Sharing
from tickproof.engine.unrolled.spans import Span
from tickproof.engine.unrolled.sweep import Sweep
from tickproof.engine.unrolled.threads import unroll
from tickproof.model.program import Every

# A step takes about a microsecond.
_TIMETABLE_STEPS, _PHASE_STEPS, _CHECK_STEPS = 3_000_000, 600_000, 100_000
_SWEPT_CHECK_STEPS = 150_000
_MOST_EPISODES = 5_000


def _timetable(case: Case, budget: Budget, phased: bool) -> Timetable:
    def compute() -> Timetable:
        timetable = Timetable(case.program, case.threads, Allowance(_TIMETABLE_STEPS, budget))
        if phased:
            timetable.effort.renew(_PHASE_STEPS, budget)
            use_phases(timetable)
        return timetable

    timetable = case.memo.get(("timetable", phased), budget, compute)
    timetable.effort.renew(_CHECK_STEPS, budget)
    return timetable


def _busy_windows(case: Case, budget: Budget, phased: bool) -> Iterator[Evidence]:
    known = case.known
    if next(case.sharing.pairs(()), None) is None:
        yield NoFault(CONFLICTS, None, True)
    timetable = _timetable(case, budget, phased)
    for task, row in timetable.rows.items():
        best, worst = row.responses() if task.every and row.timed else (0, inf)
        if task.every and worst < inf:
            surely = any(not task.thread.sites[each.id].optional for each in row.timed)
            yield from _response(
                case, ResponseOf(task.thread.index, task.every.id), int(best), int(worst), surely
            )
    if never := tuple(starved(timetable)):
        yield NeverRun(never, starved=True)
    unmeasured = set(known.open_quantities())
    for check in known.of_kind("assert"):
        timetable.effort.renew(_CHECK_STEPS, budget)
        with suppress(OutOfBudget):
            if known.is_open(check) or check in unmeasured:
                holds, exercised, ends = judge(
                    case.program.assertions[check.id], timetable, check in unmeasured
                )
                yield from [Limit(check, ends)] if ends else []
                yield from [NoFault(check, None, exercised or None)] if holds else []
    timetable.effort.renew(_CHECK_STEPS, budget)
    with suppress(OutOfBudget):
        if known.conflicts_open and all(
            order_is_fixed(timetable, (thread, site.statement.id), (other.thread, other.site.statement.id))
            for thread, site, other in case.sharing.pairs(known.conflict_keys)
        ):
            yield NoFault(CONFLICTS, None, True)


def _response(case: Case, of: ResponseOf, best: int, worst: int, surely: bool) -> Iterator[Evidence]:
    """`surely` says that every schedule runs a statement of the loop."""
    yield Limit(of, (best, worst))
    every = case.threads[of.thread].sites[of.statement].statement
    if isinstance(every, Every) and every.deadline is not None and worst <= every.deadline:
        yield NoFault(Check("deadline", *of), case.at_bound, surely or None)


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
        return inf if timetable.effort.spent else row.waits.latest_start(Origin(span.rested), 0)

    return longest_wait


def _has_open_verdicts(case: Case) -> bool:
    return bool(case.known.open("assert", "deadline")) or case.known.conflicts_open


_FEATURES: frozenset[Feature] = frozenset(["values"])
BUSY_WINDOWS = Analysis(
    "busy windows", _FEATURES, lambda case: case.forever, partial(_busy_windows, phased=False)
)
PHASES_FOR_VERDICTS = Analysis(
    "phases",
    _FEATURES,
    lambda case: case.forever and _has_open_verdicts(case),
    partial(_busy_windows, phased=True),
)
PHASES = Analysis(
    "phases",
    _FEATURES,
    lambda case: not case.at_bound and (_has_open_verdicts(case) or bool(case.known.open_quantities())),
    partial(_busy_windows, phased=True),
)
SWEEP = Analysis("sweep", _FEATURES, lambda case: _has_open_verdicts(case) or case.known.windows_open, _sweep)
