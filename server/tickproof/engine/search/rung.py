"""The analyses of this rung."""

from collections.abc import Iterator

from tickproof.engine.analysis import Analysis, Case
from tickproof.engine.budget import Budget, Effort
from tickproof.engine.claims.judge import judge_assertion
from tickproof.engine.evidence import Evidence, Violation
from tickproof.engine.limits.sweep import Limits
from tickproof.engine.search.postponing import Postponing

_WORK = 150_000


def _postponing(case: Case, budget: Budget) -> Iterator[Evidence]:
    known, program = case.known, case.program
    postponing = Postponing(program, Limits(case.threads, program.bound, (), budget), budget)
    yield from postponing.missed_deadlines(known.open("deadline"))
    for check in known.open("assert"):
        if isinstance(
            answer := judge_assertion(program, check.id, postponing, Effort(_WORK, budget)), Violation
        ):
            yield answer
    yield from postponing.conflicts(case.sharing, known.conflict_keys)


POSTPONING = Analysis(
    "postponing",
    frozenset(["values"]),
    lambda case: not case.forever and case.known.has_open_verdicts,
    _postponing,
)
