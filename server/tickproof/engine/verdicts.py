"""From evidence to findings. Every verdict and every `exact` flag is made here, and nowhere else."""

from __future__ import annotations

from dataclasses import replace

from tickproof.engine.claims.checks import VALUE_KINDS
from tickproof.engine.evidence import CONFLICTS, RACES, ResponseOf, Subject
from tickproof.engine.findings import Check, Extent, Findings, Reach, Response, Status, Verdict
from tickproof.engine.ledger import Ledger
from tickproof.engine.values.slicing import variables_that_matter

_NOT_REACHED = "no schedule breaks it, but it is not known whether any reaches it"


def findings_from(ledger: Ledger, cause: str, extras: Findings) -> Findings:
    """`cause` is the reason for what is `unknown` where no analysis gave one. `extras` needed none."""
    verdicts = tuple(_verdict(ledger, check, cause) for check in ledger.checks)
    conflict_search, conflict_reason, conflict_reach = _standing(ledger, CONFLICTS, cause)
    race_search, race_reason, race_reach = _standing(ledger, RACES, cause)
    assert conflict_search in ("proved", "bounded", "unknown") and race_search in (
        "proved",
        "bounded",
        "unknown",
    )
    races = (race for race in ledger.races.values() if race.variable not in ledger.program.allowed_races)
    # An assertion may be settled before a bound cuts. Only the search for conflicts sees each schedule whole.
    is_uncut = ledger.program.bound is None or (conflict_search, conflict_reach) == ("proved", None)
    responses = tuple(
        _response(ledger, quantity, is_uncut)
        for quantity in ledger.quantities
        if isinstance(quantity, ResponseOf)
    )
    reaches = [
        reach for reach in (conflict_reach, race_reach, *(verdict.reach for verdict in verdicts)) if reach
    ]
    surveys = [ledger.surveys.get(ResponseOf(*row[:2])) for row in responses if not row.safe]
    depths = [reach.statements for reach in reaches or surveys if reach and ledger.forever]
    times = [reach.time for reach in reaches if reach.time is not None]
    return replace(
        extras,
        verdicts=verdicts,
        conflicts=tuple(sorted(ledger.conflicts.values(), key=lambda each: (each.key[1:], each.key[0]))),
        conflict_search=conflict_search,
        conflict_reason=conflict_reason,
        conflict_reach=conflict_reach,
        conflicts_confirmed=ledger.confirmations.get(CONFLICTS) if conflict_search != "unknown" else None,
        races=tuple(sorted(races, key=lambda each: (each.key[1:], each.key[0]))),
        race_search=race_search,
        race_reason=race_reason,
        race_reach=race_reach,
        races_confirmed=ledger.confirmations.get(RACES) if race_search != "unknown" else None,
        windows=ledger.windows,
        responses=responses,
        unreachable=tuple(sorted(ledger.unreachable)),
        starved=tuple(sorted(ledger.starved)),
        bound=min(depths, default=ledger.program.bound),
        covered=min(times) if times and len(times) == len(reaches) else None,
        forever=ledger.forever,
    )


def with_cause(findings: Findings, cause: str) -> Findings:
    """Findings so far, of a check that will not go on."""
    verdicts = (
        replace(each, reason=cause) if each.status == "unknown" else each for each in findings.verdicts
    )
    reason = cause if findings.conflict_search == "unknown" else findings.conflict_reason
    race_reason = cause if findings.race_search == "unknown" else findings.race_reason
    return replace(findings, verdicts=tuple(verdicts), conflict_reason=reason, race_reason=race_reason)


def _verdict(ledger: Ledger, check: Check, cause: str) -> Verdict:
    limit, seen = ledger.limit(check), ledger.seen(check)
    extent = Extent(*limit, limit == seen, seen) if limit else None
    confirmed = ledger.confirmations.get(check)
    if found := ledger.violations.get(check):
        return Verdict(
            check, "violated", None, found.witness, found.part, found.binding, extent, None, confirmed
        )
    status, reason, reach = _standing(ledger, check, cause)
    if check.kind in VALUE_KINDS and status != "unknown" and ledger.program.may_overlap:
        status, reason, reach = _despite_races(ledger, check, cause) or (status, reason, reach)
    if status == "vacuous":
        reason, extent = _why_vacuous(check) + (" within the bound" if reach else ""), None
    return Verdict(
        check,
        status,
        reason,
        extent=extent,
        reach=reach,
        confirmed=confirmed if status != "unknown" else None,
    )


def _standing(ledger: Ledger, subject: Subject, cause: str) -> tuple[Status, str | None, Reach | None]:
    """Of what is not known to be broken."""
    clear, idle = ledger.clear.get(subject), ledger.unexercised.get(subject)
    if idle and ledger.is_idle(subject):
        return "vacuous", None, idle.reach
    if clear and ledger.is_clear(subject):
        if subject in ledger.exercised:
            return "bounded" if clear.reach else "proved", None, clear.reach
        clear, cause = idle and replace(idle, cause=_NOT_REACHED), _NOT_REACHED
    else:
        cause = ledger.doubts.get(subject) or (clear and clear.cause) or cause
    # Part of a program that ends, or of the bound that was asked for, is no answer.
    if ledger.forever and clear and clear.reach and clear.reach.statements:
        return "bounded", clear.cause or cause, clear.reach
    return "unknown", cause, None


def _despite_races(
    ledger: Ledger, check: Check, cause: str
) -> tuple[Status, str | None, Reach | None] | None:
    """Code takes effect at once in the model, but a race can tear it. None if that takes nothing away."""
    behind = set(variables_that_matter(ledger.program, with_checks=True, only=check))
    if torn := sorted(behind.intersection(race.variable for race in ledger.races.values())):
        return "unknown", f"it depends on `{torn[0]}`, which has a race", None
    return _standing(ledger, RACES, cause) if behind and ledger.races_open else None


def _response(ledger: Ledger, quantity: ResponseOf, is_uncut: bool) -> Response:
    seen = ledger.seen(quantity)
    survey = ledger.surveys.get(quantity)
    if survey and ledger.is_whole(survey):
        ends, safe = seen, True
    else:
        ends, safe = ledger.limits.get(quantity, seen), quantity in ledger.limits
    best, worst = ends or (None, None)
    return Response(*quantity, best, worst, is_uncut and ledger.is_pinned(quantity), safe, seen)


def _why_vacuous(check: Check) -> str:
    if check.kind == "assert":
        return "no schedule runs the instances that it names"
    if check.thread is None:
        return "no schedule brings all threads to their end"
    return "no schedule runs a statement in it" if check.kind == "deadline" else "no schedule reaches it"
