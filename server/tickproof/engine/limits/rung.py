"""The analyses of this rung."""

from collections.abc import Iterable, Iterator

from tickproof.engine.analysis import Analysis, Case
from tickproof.engine.budget import Budget, Effort
from tickproof.engine.claims.judge import judge_assertion, measure_assertion
from tickproof.engine.evidence import CONFLICTS, Evidence, Limit, NoFault, ResponseOf, Windows
from tickproof.engine.findings import Response
from tickproof.engine.limits.busy_windows import response_limits
from tickproof.engine.limits.sweep import Limits
from tickproof.engine.limits.sweep_checks import limit_responses, met_deadlines, rules_out_conflicts
from tickproof.engine.unrolled.sharing import Sharing
from tickproof.engine.unrolled.threads import unroll

_WORK = 150_000
_MOST_EPISODES = 5_000


def _busy_windows(case: Case, budget: Budget) -> Iterator[Evidence]:
    if next(case.sharing.pairs(()), None) is None:
        yield NoFault(CONFLICTS, case.at_bound, True)
    yield from _responses(
        case, case.memo.get("busy windows", budget, lambda: response_limits(case.program, budget))
    )


def _responses(case: Case, rows: Iterable[Response]) -> Iterator[Evidence]:
    rows = list(rows)
    for thread, statement, best, worst, *_ in rows:
        if best is not None and worst is not None:
            yield Limit(ResponseOf(thread, statement), (best, worst))
    for check in met_deadlines(case.known.open("deadline"), case.threads, rows):
        yield NoFault(check, case.at_bound, True if case.at_bound is None else None)


def _sweep(case: Case, budget: Budget) -> Iterator[Evidence]:
    known, program, threads = case.known, case.program, case.threads
    if case.forever:
        calendar = case.calendar(budget)
        if calendar is None or len(calendar.starts) > _MOST_EPISODES:
            return
        program = calendar.finite_part(program)
        threads = unroll(program)
    limits = Limits(threads, program.bound, (), budget)
    limits.looked_at = case.at_bound
    yield from _responses(case, limit_responses(program, limits))
    if not case.quick:
        yield Windows(limits.windows(), whole=True)
    for check in known.open("assert") if not case.forever else ():
        effort = Effort(_WORK, budget.share(0.2))
        if isinstance(answer := judge_assertion(program, check.id, limits, effort), NoFault):
            yield answer
            yield from measure_assertion(program, check.id, limits, effort)
    if rules_out_conflicts(limits, Sharing(program, threads), known.conflict_keys, budget):
        yield NoFault(CONFLICTS, case.at_bound, True)


def _has_more_to_tell(case: Case) -> bool:
    known = case.known
    return bool(known.open("assert", "deadline")) or known.conflicts_open or known.windows_open


BUSY_WINDOWS = Analysis("busy windows", frozenset(["values"]), lambda case: case.forever, _busy_windows)
SWEEP = Analysis("sweep", frozenset(["values"]), _has_more_to_tell, _sweep)
