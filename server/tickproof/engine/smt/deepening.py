"""Analyses under ever larger bounds, for a program that cannot be encoded whole."""

from dataclasses import replace
from math import inf

from tickproof.engine.budget import Budget
from tickproof.engine.findings import Conflict, Findings
from tickproof.engine.options import Counters
from tickproof.engine.smt.analysis import Analysis, Progress
from tickproof.engine.smt.plan.plan import longest_schedule
from tickproof.model.program import Program

_FIRST_BOUND = 8

# A program with longer schedules gets a look at their beginnings first.
_LONG = 200
_FIRST_LOOK = 16


def analyse(
    program: Program, bound: int | None, counters: Counters, budget: Budget, on_progress: Progress
) -> Findings:
    length = longest_schedule(program)
    if length == inf and bound is None:
        return _ever_deeper(program, counters, budget, on_progress)
    early = Findings()
    if min(length, inf if bound is None else bound) > _LONG:
        early = Analysis(program, _FIRST_LOOK, counters, lambda _: None).find_easy_faults(budget.share(0.1))

    def completed(findings: Findings) -> Findings:
        return replace(_with_faults(findings, early), forever=length == inf)

    return completed(
        Analysis(program, bound, counters, lambda part: on_progress(completed(part))).run(budget)
    )


def _ever_deeper(program: Program, counters: Counters, budget: Budget, on_progress: Progress) -> Findings:
    bound = _FIRST_BOUND
    best = replace(Analysis(program, bound, counters, lambda _: None).run(budget), forever=True)

    def show_best(deeper: Findings) -> None:
        on_progress(_with_faults(best, deeper))

    while best.conflict_search == "bounded" and not _all_violated(best):
        bound *= 2
        deeper = Analysis(program, bound, counters, show_best).run(budget)
        if budget.spent or _open_questions(deeper) > _open_questions(best):
            return _with_faults(best, deeper)
        best = replace(_with_faults(deeper, best), forever=True)
    return replace(best, bound=None) if best.conflict_search == "proved" else best


def _all_violated(findings: Findings) -> bool:
    return {verdict.status for verdict in findings.verdicts} == {"violated"}


def _open_questions(findings: Findings) -> int:
    statuses = [findings.conflict_search, *(verdict.status for verdict in findings.verdicts)]
    return statuses.count("unknown") + any(not window.exact for window in findings.windows)


def _with_faults(findings: Findings, other: Findings) -> Findings:
    """A violation or a conflict that was found under another bound is as real."""
    violated = {verdict.check: verdict for verdict in other.verdicts if verdict.status == "violated"}
    verdicts = tuple(
        replace(violated[verdict.check], extent=verdict.extent)
        if verdict.status != "violated" and verdict.check in violated
        else verdict
        for verdict in findings.verdicts
    )
    conflicts = {_subject(conflict): conflict for conflict in other.conflicts + findings.conflicts}
    return replace(findings, verdicts=verdicts, conflicts=tuple(conflicts[key] for key in sorted(conflicts)))


def _subject(conflict: Conflict) -> tuple[str, tuple[int, ...]]:
    return conflict.variable, tuple(sorted(instance.statement for instance in conflict.instances))
