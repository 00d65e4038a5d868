"""What there is to draw in a Report."""

from typing import NamedTuple

from tickproof.engine.findings import Verdict
from tickproof.report.conflicts import Clash, kind_of, spell_variables
from tickproof.report.report import Fault, Report

OVERVIEW = "overview"


class Subject(NamedTuple):
    id: str
    title: str  # plain text, for a list to pick from
    finding: Fault | None  # None for the overview


def subject_id(finding: Fault) -> str:
    """It holds no position, so that the panel keeps its subject when the text moves."""
    if not isinstance(finding, Verdict):
        one, other = finding.instances
        return f"{kind_of(finding)}:{one.statement}:{other.statement}:{finding.variable}"
    if finding.witness is None:
        return OVERVIEW
    return ":".join(str(part) for part in finding.check if part is not None)


def subjects(report: Report) -> list[Subject]:
    """Violations in source order, then races and conflicts, then the overview of all schedules."""
    findings = report.findings
    if findings is None or report.document.program is None:
        return []
    found = [_violation(report, verdict) for verdict in report.verdicts if verdict.witness]
    found += [_clash(report, clash) for clash in report.clashes]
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


def _clash(report: Report, clash: Clash) -> Subject:
    one, other = map(report.names.instance, clash.instances)
    variables = spell_variables(report.clashes_like(clash), most=4).replace("`", "")
    title = f"{kind_of(clash).capitalize()} on {variables}: {one} and {other}"
    return Subject(subject_id(clash), title, clash)
