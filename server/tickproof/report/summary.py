"""A whole Report in a few words."""

from collections import Counter

from tickproof.engine.findings import CheckKind, Findings, Reach
from tickproof.report.conflicts import kind_of
from tickproof.report.firmware import FirmwareReport
from tickproof.report.names import count, listing
from tickproof.report.reach import least_reach, no_fault, reach_of, searches
from tickproof.report.report import Report
from tickproof.syntax.spelling import listed

_NOUNS: dict[CheckKind, str] = {
    "assert": "assertion",
    "ensure": "ensure",
    "deadline": "deadline",
    "division": "division",
}
_MISHAPS: tuple[CheckKind, ...] = ("deadlock", "overflow")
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

    text = _proof(report, findings)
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
    for search in searches(findings):
        if search.status != "proved":
            reach = reach_of(findings, search) if search.status == "bounded" else None
            groups.setdefault((search.status, search.reason, reach), []).append(search.subject)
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


def _proof(report: Report, findings: Findings) -> str:
    kinds = Counter(each.check.kind for each in findings.verdicts if each.status != "vacuous")
    held = {noun: kinds[kind] for kind, noun in _NOUNS.items() if kinds[kind] and kind != "division"}
    claims = [count(number, noun) for noun, number in held.items()]
    text = f"{listing(claims)} {'holds' if sum(held.values()) == 1 else 'hold'} and " if claims else ""
    absent = ["conflict", *["race"] * report.names.program.may_overlap]
    if isinstance(report, FirmwareReport):
        absent = ["conflict"] * report.origins.seeks_conflicts + ["race"]
    absent += [kind for kind in _MISHAPS if kinds[kind]]
    return f"{text}there is no {listed(absent)}, in every schedule{', forever' * findings.forever}"


def _faults(report: Report, findings: Findings) -> str:
    faults = _shares(findings, "violated")
    parts = [f"{listing(faults)} can fail"] if faults else []
    mishaps = [each.check.kind for each in findings.verdicts if each.witness and each.check.kind in _MISHAPS]
    parts += [
        count(number, noun) for noun, number in Counter([*mishaps, *map(kind_of, report.clashes)]).items()
    ]
    return "; ".join(parts) or "the holes have no safe values in the range searched"


def _open_questions(findings: Findings) -> str:
    if findings.holes and findings.holes.outcome == "timeout":
        return "time ran out before values were found for the holes"
    subjects = _shares(findings, "unknown")
    kinds = {each.check.kind for each in findings.verdicts if each.status == "unknown"}
    sought = [search.noun for search in searches(findings) if search.status == "unknown"]
    sought += [kind for kind in _MISHAPS if kind in kinds]
    subjects += ["the search for " + listing([f"{noun}s" for noun in sought])] if sought else []
    return f"no answer for {listing(subjects, most=5)}"


def _shares(findings: Findings, status: str) -> list[str]:
    """`1 of 3 assertions`, for each kind of check that has this status."""
    shares = []
    for kind, noun in _NOUNS.items():
        statuses = [each.status for each in findings.verdicts if each.check.kind == kind]
        if some := sum(each == status for each in statuses):
            shares.append((f"{some:,} of " if some < len(statuses) else "") + count(len(statuses), noun))
    return shares
