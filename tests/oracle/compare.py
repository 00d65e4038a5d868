"""Where the product's findings differ from the oracle's answer.

Threads and statements are given by number, as in Findings: `(thread, id, iteration)`.
Each difference starts with its topic and a colon.
"""

from collections.abc import Iterator
from dataclasses import replace

from tests.oracle import measures, pairs, verdicts
from tests.oracle.answer import Answer
from tests.oracle.case import Case, Every
from tests.oracle.printer import to_text
from tests.oracle.witness import witness_faults
from tickproof.engine.checker import Checker
from tickproof.engine.findings import Findings
from tickproof.engine.options import Options
from tickproof.model.compile import compile_text

_JUDGES = {
    "verdict": verdicts.verdict_faults,
    "conflict": pairs.conflict_faults,
    "race": pairs.race_faults,
    "status": verdicts.status_faults,
    "window": measures.window_faults,
    "response": measures.response_faults,
    "extent": measures.extent_faults,
    "unreachable": measures.never_run_faults,
}


class Rejected(Exception):
    """The product does not take the printed case for a valid program."""


def findings_for(case: Case, options: Options, checker: Checker | None = None, on_progress=None) -> Findings:
    document = compile_text(to_text(case))
    if document.program is None:
        raise Rejected("; ".join(diagnostic.message for diagnostic in document.diagnostics))
    return (checker or Checker()).check(document.program, options, on_progress)


def compare(case: Case, options: Options, checker: Checker | None = None) -> list[str]:
    answer = Answer(case if options.bound is None else replace(case, bound=options.bound))
    return differences(answer, findings_for(case, options, checker))


def false_claims(answer: Answer, findings: Findings) -> list[str]:
    return [f"{topic}: {fault}" for topic, judge in _JUDGES.items() for fault in judge(answer, findings)]


def overstatements(answer: Answer, findings: Findings) -> list[str]:
    """Empty if the findings say nothing false. They may say little."""
    return false_claims(answer, findings) + [f"witness: {f}" for f in witness_faults(answer.layout, findings)]


def differences(answer: Answer, findings: Findings) -> list[str]:
    """Empty if they also say all that there is to say. It is for a case that has an end or a bound."""
    witnesses = [f"witness: {fault}" for fault in witness_faults(answer.layout, findings, answer)]
    return [*false_claims(answer, findings), *omissions(answer, findings), *witnesses]


def omissions(answer: Answer, findings: Findings) -> Iterator[str]:
    """What is left open, or given more loosely than it might be."""
    for verdict in findings.verdicts:
        check = tuple(verdict.check)
        at_the_bound = (
            verdict.status == "bounded" and answer.cut and not verdicts.never_reached(answer, check)
        )
        if verdict.status in ("unknown", "bounded") and not at_the_bound:
            expected = answer.verdicts.get(check)
            yield f"verdict: {check} is {verdict.status} ({verdict.reason}), expected {expected}"
    if findings.conflict_search not in ("proved", answer.holds):
        yield f"conflict: search is {findings.conflict_search} ({findings.conflict_reason})"
    if answer.cut and findings.bound != answer.case.bound:
        yield f"status: the bound is given as {findings.bound}"
    yield from _loose_times(answer, findings)
    if not answer.cut:
        dead = {where for where, node in answer.layout.nodes.items() if node.timed} - answer.reached
        unlisted = dead - measures.said_never_to_run(answer, findings.unreachable + findings.starved)
        yield from (f"unreachable: {where} never runs, but is not listed" for where in sorted(unlisted))


def _loose_times(answer: Answer, findings: Findings) -> Iterator[str]:
    may_be_loose = answer.layout.has_timed_if  # Values are set aside if there are too many.
    listed = {window.instance for window in findings.windows}
    yield from (
        f"window: {tuple(instance)} is missing" for instance in sorted(answer.windows.keys() - listed)
    )
    yield from (f"window: {row} is not exact" for row in findings.windows if not (row.exact or may_be_loose))
    periodic = [where for where, node in answer.layout.nodes.items() if isinstance(node.statement, Every)]
    if sorted(row[:2] for row in findings.responses) != sorted(periodic):
        yield f"response: there are rows for {[row[:2] for row in findings.responses]}, expected {periodic}"
    for row in findings.responses:
        expected = answer.responses.get(row[:2], (None, None))
        is_tight = (row.best, row.worst) == expected and (row.exact or answer.cut or row.best is None)
        if not is_tight and not (may_be_loose and row.best is not None):
            yield f"response: {row}, expected {expected}"
    for verdict in findings.verdicts:
        if verdict.check.kind == "assert":
            extent, expected = verdict.extent, answer.judgements[verdict.check.id].extent
            if not (extent.exact or answer.cut or may_be_loose if extent else expected is None):
                yield f"extent: assertion {verdict.check.id} has {extent}, expected {expected}"
