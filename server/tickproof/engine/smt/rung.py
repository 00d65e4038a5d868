"""The analyses of this rung. Z3 is loaded only when one of them has something to ask."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from tickproof.engine.analysis import Analysis, Case
from tickproof.engine.budget import Budget
from tickproof.engine.evidence import CONFLICTS, Confirmed, Doubt, Evidence, NoFault, Subject, Violation
from tickproof.engine.findings import Check, Confirmation, Reach, Verdict
from tickproof.engine.ledger import depth_of
from tickproof.engine.memo import Memo
from tickproof.engine.options import Counters
from tickproof.engine.values.memory import Solver

if TYPE_CHECKING:
    from tickproof.engine.smt.engine import SmtEngine

_DEPTHS = (8, 16)  # to try in an endless program
_SECOND_OPINION_DEPTH = 32
_SECOND_OPINION_EFFORT = 200_000  # in Z3's steps: some tens of milliseconds
_SECOND_OPINION_SECONDS = 0.1  # for all after the first, which also loads Z3 and the formula
_LARGEST_FOR_A_SECOND_OPINION = 1000  # windows
_NO_DEEPER = "the solver was not asked to go deeper"


def engine(document: Memo, counters: Counters) -> SmtEngine:
    from tickproof.engine.smt.engine import SmtEngine

    return document.resident(SmtEngine, lambda: SmtEngine(counters))


def value_solver(document: Memo, counters: Counters) -> Solver:
    from tickproof.engine.smt.values import ValueSolver

    return document.resident(ValueSolver, lambda: ValueSolver(counters))


def _evidence(case: Case, verdict: Verdict, bound: int | None) -> Evidence:
    if verdict.witness:
        return Violation(verdict.check, verdict.witness, verdict.part, verdict.binding)
    if verdict.status == "unknown":
        return Doubt(verdict.check, verdict.reason or "")
    is_cut = verdict.status == "bounded" or (verdict.reason or "").endswith("within the bound")
    reach = Reach(bound) if is_cut and bound else None
    return NoFault(verdict.check, reach, verdict.status != "vacuous", _NO_DEEPER if case.forever else None)


def _unanswered(case: Case, subject: Subject) -> bool:
    clear = case.known.clear.get(subject)
    return case.known.is_open(subject) and not (case.forever and clear and depth_of(clear.reach))


def _the_rest(case: Case, budget: Budget) -> Iterator[Evidence]:
    known, program = case.known, case.program
    checks = [check for check in known.checks if _unanswered(case, check)]
    wants_conflicts = _unanswered(case, CONFLICTS)
    for depth in _DEPTHS if case.forever else (None,):
        bound = depth or program.bound
        for done, check in enumerate(checks):
            if not budget.spent and known.is_open(check):
                share = budget.share(min(1, 2 / (len(checks) - done + wants_conflicts + (depth is not None))))
                verdict = engine(case.document, case.counters).decide(
                    program, bound, check, known.windows, share
                )
                yield _evidence(case, verdict, bound)
        if wants_conflicts and not budget.spent:
            share = budget.share(0.5 if depth else 1)
            conflicts, doubt = engine(case.document, case.counters).conflicts(
                program, bound, known.windows, share
            )
            yield from conflicts
            reach = Reach(depth) if depth else case.at_bound
            yield Doubt(CONFLICTS, doubt) if doubt else NoFault(CONFLICTS, reach, True, _NO_DEEPER)


def _second_opinion(case: Case, budget: Budget) -> Iterator[Evidence]:
    """Z3 has a short time, and where it has no answer by then the verdict stands."""
    known, program = case.known, case.program
    bound = _SECOND_OPINION_DEPTH if case.forever else program.bound
    short: Budget | None = None
    for check in known.of_kind("assert"):
        if _unanswered(case, check) or budget.spent:
            continue

        def opinion(check: Check = check) -> Verdict:
            nonlocal short
            if short and short.spent:
                return Verdict(check, "unknown", short.cause)
            solver = engine(case.document, case.counters)
            verdict = solver.decide(program, bound, check, known.windows, budget, _SECOND_OPINION_EFFORT)
            short = short or Budget(_SECOND_OPINION_SECONDS)
            return verdict

        verdict = case.memo.get(("opinion", case.memo.subject(program.assertions[check.id])), budget, opinion)
        if verdict.status != "unknown":
            yield _evidence(case, replace(verdict, check=check), bound)
            if (verdict.status == "violated") == (check in known.violations):
                yield Confirmed(check, Confirmation(bound if case.forever else None))


THE_REST = Analysis("the rest", frozenset(["values"]), lambda case: case.known.has_open_verdicts, _the_rest)
SECOND_OPINION = Analysis(
    "second opinion",
    frozenset(["values"]),
    lambda case: not case.quick and len(case.known.windows) <= _LARGEST_FOR_A_SECOND_OPINION,
    _second_opinion,
)
