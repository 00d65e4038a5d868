"""A whole Report in a few words."""

from collections import Counter

from tickproof.engine.findings import CheckKind, Findings, Reach
from tickproof.report.caveats import absence_of_conflicts
from tickproof.report.names import count, listing
from tickproof.report.reach import least_reach, no_fault, reach_of
from tickproof.report.report import Report

_NOUNS: dict[CheckKind, str] = {
    "assert": "assertion",
    "ensure": "ensure",
    "deadline": "deadline",
    "division": "division",
}
_DEADLINE_OF = "the deadline of "


def summarise(report: Report) -> str:
    """What follows the status: "2 assertions hold and there is no conflict, in every schedule"."""
    findings = report.findings
    if report.status == "invalid":
        errors = sum(diagnostic.severity == "error" for diagnostic in report.diagnostics)
        return f"{count(errors, 'error')}, so nothing was checked"
    if findings is None:
        return report.stopped or "it has not been checked"
    if report.status == "violated":
        return _faults(report, findings)
    if report.status == "unknown":
        return _open_questions(findings)

    text = _proof(findings)
    if report.status == "bounded":
        text = f"not proved: {no_fault(report.names, least_reach(findings))}"
    if findings.holes:
        text += ", with the holes filled as shown"
    vacuous = sum(each.status == "vacuous" for each in findings.verdicts)
    return text + (
        f"; {count(vacuous, 'check')} {'is' if vacuous == 1 else 'are'} vacuous" if vacuous else ""
    )


def shortfalls(report: Report) -> list[str]:
    """What is only `bounded` or `unknown`, in one sentence for each cause."""
    findings = report.findings
    if findings is None or (findings.holes and findings.holes.outcome != "found"):
        return []
    groups: dict[tuple[str, str | None, Reach | None], list[str]] = {}
    for verdict in report.verdicts:
        if verdict.status in ("bounded", "unknown"):
            reach = reach_of(findings, verdict) if verdict.status == "bounded" else None
            groups.setdefault((verdict.status, verdict.reason, reach), []).append(
                report.names.check(verdict.check)
            )
    if findings.conflict_search == "bounded":
        key = ("bounded", findings.conflict_reason, reach_of(findings, None))
        groups.setdefault(key, []).append(absence_of_conflicts(findings))
    elif findings.conflict_search == "unknown":
        groups.setdefault(("unknown", findings.conflict_reason, None), []).append("the search for conflicts")
    sentences = []
    for (status, reason, reach), subjects in groups.items():
        subjects = list(dict.fromkeys(subjects))
        verb = "is" if len(subjects) == 1 else "are"
        threads = [each.removeprefix(_DEADLINE_OF) for each in subjects if each.startswith(_DEADLINE_OF)]
        if len(threads) > 1:
            others = [each for each in subjects if not each.startswith(_DEADLINE_OF)]
            subjects = [*others, f"the deadlines of {listing(threads)}"]
        state = f"not proved: {no_fault(report.names, reach, reason)}"
        if status == "unknown":
            state = "not settled" + (f": {reason}" if reason else "")
        sentences.append(f"{listing(subjects)} {verb} {state}")
    return sentences


def _proof(findings: Findings) -> str:
    held = Counter(each.check.kind for each in findings.verdicts if each.status != "vacuous")
    del held["division"]
    claims = [count(held[kind], noun) for kind, noun in _NOUNS.items() if held[kind]]
    text = f"{listing(claims)} {'holds' if held.total() == 1 else 'hold'} and " if claims else ""
    return text + "there is no conflict, in every schedule" + (", forever" if findings.forever else "")


def _faults(report: Report, findings: Findings) -> str:
    faults = _shares(findings, "violated")
    parts = [f"{listing(faults)} can fail"] if faults else []
    if report.conflicts:
        parts.append(count(len(report.conflicts), "conflict"))
    return "; ".join(parts) or "the holes have no safe values in the range searched"


def _open_questions(findings: Findings) -> str:
    if findings.holes and findings.holes.outcome == "timeout":
        return "time ran out before values were found for the holes"
    subjects = _shares(findings, "unknown")
    if findings.conflict_search == "unknown":
        subjects.append("the search for conflicts")
    return f"no answer for {listing(subjects, most=5)}"


def _shares(findings: Findings, status: str) -> list[str]:
    """`1 of 3 assertions`, for each kind of check that has this status."""
    shares = []
    for kind, noun in _NOUNS.items():
        statuses = [each.status for each in findings.verdicts if each.check.kind == kind]
        if some := sum(each == status for each in statuses):
            shares.append((f"{some:,} of " if some < len(statuses) else "") + count(len(statuses), noun))
    return shares
