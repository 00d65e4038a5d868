"""What there is to draw in a Report."""

from typing import NamedTuple

from tickproof.engine.findings import Conflict, Verdict
from tickproof.report.conflicts import spell_variables
from tickproof.report.report import Report

OVERVIEW = "overview"


class Subject(NamedTuple):
    id: str
    title: str  # plain text, for a list to pick from
    finding: Verdict | Conflict | None  # None for the overview


def subject_id(finding: Verdict | Conflict) -> str:
    """It holds no position, so that the panel keeps its subject when the text moves."""
    if isinstance(finding, Conflict):
        one, other = finding.instances
        return f"conflict:{one.statement}:{other.statement}:{finding.variable}"
    if finding.witness is None:
        return OVERVIEW
    return ":".join(str(part) for part in finding.check if part is not None)


def subjects(report: Report) -> list[Subject]:
    """Violations in source order, then conflicts, then the overview of all schedules."""
    findings = report.findings
    if findings is None or report.document.program is None:
        return []
    found = [_violation(report, verdict) for verdict in report.verdicts if verdict.witness]
    found += [_conflict(report, conflict) for conflict in report.conflicts]
    if findings.windows or findings.sample:
        found.append(Subject(OVERVIEW, "All schedules: windows and a sample", None))
    return found


def choose(report: Report, subject: str | None) -> Subject | None:
    """The subject with that id, or else the first."""
    available = subjects(report)
    return next((each for each in available if each.id == subject), available[0] if available else None)


def _violation(report: Report, verdict: Verdict) -> Subject:
    check = verdict.check
    what = report.names.check(check)
    if check.thread is not None and check.kind != "deadline":
        what += f" in {report.names.thread(check.thread)}"
    return Subject(subject_id(verdict), f"Violated: {what}".replace("`", ""), verdict)


def _conflict(report: Report, conflict: Conflict) -> Subject:
    one, other = map(report.names.instance, conflict.instances)
    variables = spell_variables(report.conflicts_like(conflict), most=4).replace("`", "")
    return Subject(subject_id(conflict), f"Conflict on {variables}: {one} and {other}", conflict)
