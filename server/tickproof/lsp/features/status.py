"""The verdict on the file and on each of its checks: for the status bar, the gutter and the code lenses."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from tickproof.engine.findings import Confirmation, Status, Verdict
from tickproof.lsp.snapshot import Results, Snapshot
from tickproof.report.report import Fault, Report
from tickproof.report.summary import summarise
from tickproof.syntax.diagnostic import Span

MarkStatus = Status | Literal["outOfDate"]
_WORST_FIRST: tuple[MarkStatus, ...] = ("violated", "outOfDate", "unknown", "vacuous", "bounded", "proved")


class Mark(NamedTuple):
    span: Span  # in the snapshot's text
    status: MarkStatus
    finding: Fault


def worst(verdicts: list[Verdict]) -> Verdict:
    return min(verdicts, key=lambda verdict: _WORST_FIRST.index(verdict.status))


def least_confirmed(verdicts: list[Verdict], shown: Verdict) -> Confirmation | None:
    """What Z3 has confirmed of all the verdicts at one place that `shown` stands for."""
    alike = [each for each in verdicts if (each.check.kind, each.status) == (shown.check.kind, shown.status)]
    confirmations = [each.confirmed for each in alike if each.confirmed]
    if len(confirmations) < len(alike):
        return None
    return min(confirmations, key=lambda each: (each.depth is None, each.depth or 0))


def is_pending(results: Results, verdict: Verdict) -> bool:
    return verdict.status == "unknown" and not results.final


def marks(snapshot: Snapshot) -> Iterator[Mark]:
    """One for each check, and one for each statement that is part of a race or a conflict."""
    results = snapshot.results
    if results is None:
        return
    for span, verdicts in results.verdicts.items():
        verdict = worst(verdicts)
        if moved := snapshot.moved(span):
            stale = snapshot.out_of_date or is_pending(results, verdict)
            yield Mark(moved, "outOfDate" if stale else verdict.status, verdict)
    for statement, clashes in results.clashes.items():
        if moved := snapshot.moved(results.report.names.span(statement)):
            yield Mark(moved, "outOfDate" if snapshot.out_of_date else "violated", clashes[0])


def status(snapshot: Snapshot) -> dict[str, Any]:
    """The params of `tickproof/status`. A line has one mark: the worst of those on it."""
    by_line: dict[int, MarkStatus] = {}
    for mark in marks(snapshot):
        line = snapshot.document.lines.position(mark.span.start)[0]
        by_line[line] = min(by_line.get(line, "proved"), mark.status, key=_WORST_FIRST.index)
    return {
        "uri": snapshot.uri,
        "version": snapshot.revision.version,
        "state": snapshot.state,
        "summary": summary(snapshot),
        "marks": [{"line": line, "status": by_line[line]} for line in sorted(by_line)],
    }


def summary(snapshot: Snapshot) -> str:
    results = snapshot.current
    if snapshot.state == "invalid":
        return f"Invalid: {summarise(Report(snapshot.diagnosed))}"
    if snapshot.solving:
        if results is None or results.final or not results.findings.verdicts:
            return "Checking"
        settled = sum(verdict.status != "unknown" for verdict in results.findings.verdicts)
        return f"Checking: {settled:,} of {len(results.findings.verdicts):,} settled"
    if results is None and snapshot.state == "unknown":
        return "Unknown: nothing was decided"
    if results is None:
        return "Out of date: this text has not been checked"
    text = f"{snapshot.state.capitalize()}: {summarise(results.report)}"
    findings = results.findings
    reasons = [verdict.reason for verdict in findings.verdicts if verdict.status == "unknown"]
    cause = next(filter(None, [*reasons, findings.conflict_reason, findings.race_reason]), None)
    return f"{text} ({cause})" if snapshot.state == "unknown" and cause else text
