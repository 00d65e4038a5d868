"""Verdicts that say more than is true. `unknown` says nothing, and `bounded` speaks only of its reach."""

from collections.abc import Iterator
from contextlib import suppress

from tests.oracle.answer import Answer
from tests.oracle.layout import TooBig
from tests.oracle.ticks.graph import in_steps, in_ticks
from tests.oracle.values import accesses
from tickproof.engine.findings import Findings, Reach, Verdict


def verdict_faults(answer: Answer, findings: Findings) -> Iterator[str]:
    for verdict in findings.verdicts:
        yield from (
            f"{tuple(verdict.check)} is {verdict.status}, but {why}"
            for why in _objections(answer, verdict, findings)
        )
    listed = {tuple(verdict.check) for verdict in findings.verdicts}
    for check, status in answer.verdicts.items():
        if check not in listed and (check[0] != "division" or status == "violated"):
            yield f"{check} is missing"
    if len(listed) < len(findings.verdicts):
        yield "a check is listed twice"


def _objections(answer: Answer, verdict: Verdict, findings: Findings) -> Iterator[str]:
    check, status = tuple(verdict.check), verdict.status
    if check not in answer.verdicts and check[0] != "division":
        yield "there is no such check"
    elif status == "violated":
        if answer.verdicts.get(check) != "violated" and answer.is_final(check):
            yield "no schedule breaks it"
    elif status == "bounded":
        yield from _within_reach(answer, check, verdict.reach)
    elif status != "unknown":
        yield from _for_all_time(answer, check, status)
        if status == "proved" and (raced := _reads(answer, check) & {name for name, _, _ in answer.races}):
            yield f"it reads {sorted(raced)}, which has a race"
        # Under a bound, only a `vacuous` that says so speaks of the part within it alone.
        if answer.cut and (status == "proved" or not verdict.reach or findings.status == "proved"):
            with suppress(TooBig):
                yield from (f"past the bound {why}" for why in _for_all_time(answer.unbounded, check, status))


def _reads(answer: Answer, check: tuple) -> set[str]:
    if check[0] != "ensure":
        return set()
    if check[1] is None:
        return {name for _, name in accesses(answer.case.postconditions[check[2]], None)}
    return {name for _, name in answer.layout.nodes[check[1:]].accesses}


def _for_all_time(answer: Answer, check: tuple, status: str) -> Iterator[str]:
    truth = answer.verdicts.get(check, "vacuous")
    if truth == "violated":
        yield "a schedule breaks it"
    elif status == "vacuous" and truth != "vacuous":
        yield "a schedule checks it"
    elif status == "proved" and not answer.cut and never_reached(answer, check):
        yield "no schedule checks it"


def never_reached(answer: Answer, check: tuple) -> bool:
    if check[0] == "division":  # The manual leaves open what one is called that `&&` always skips.
        there = ("ensure", *check[1:])
        return (
            answer.whole
            and check[1:] not in answer.reached
            and answer.verdicts.get(there, "vacuous") == "vacuous"
        )
    return answer.verdicts[check] == "vacuous" and answer.is_final(check)


def _within_reach(answer: Answer, check: tuple, reach: Reach | None) -> Iterator[str]:
    if reach is None:
        yield "it does not say how far"
    elif answer.verdicts.get(check) == "violated":
        if (steps := answer.first_fault(check, in_steps)) <= reach.statements:
            yield f"it fails after {steps} statements, within {reach}"
        elif reach.time is not None and (time := answer.first_fault(check, in_ticks)) <= reach.time:
            yield f"it fails at {time}, within {reach}"


def status_faults(answer: Answer, findings: Findings) -> Iterator[str]:
    """The file's status and its `covered`, from its parts. Those are judged by themselves."""
    said = {verdict.status for verdict in findings.verdicts} | {
        findings.conflict_search,
        findings.race_search,
    }
    said |= {"violated"} if findings.conflicts or findings.races else set()
    if any(verdict.status == "vacuous" and verdict.reach for verdict in findings.verdicts):
        said.add("bounded")
    expected = next((status for status in ("violated", "unknown", "bounded") if status in said), "proved")
    if findings.status != expected:
        yield f"the file is {findings.status}, but its parts make it {expected}"
    if findings.forever and answer.case.bound is not None:
        yield "it is called endless under a bound"
    reaches = {
        findings.conflict_reach,
        findings.race_reach,
        *(verdict.reach for verdict in findings.verdicts),
    } - {None}
    if findings.covered is not None and any(findings.covered > (reach.time or 0) for reach in reaches):
        yield f"{findings.covered} is covered, but a check got less far: {reaches}"
