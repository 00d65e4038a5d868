"""Looks for anything that contradicts what the product says of an endless program with no bound."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from tests.oracle.answer import Answer
from tests.oracle.case import Case
from tests.oracle.compare import conflict_key, findings_for, witness_faults
from tests.oracle.layout import Layout
from tests.oracle.machine import TooBig
from tests.oracle.recurrence import Recurrence
from tickproof.engine.findings import Findings
from tickproof.engine.options import Options

DEEP = 400
ENUMERATED_DEPTHS = (80, 40, 20, 10, 5)


def contradictions(case: Case, findings: Findings, options: Options) -> list[str]:
    found = [f"witness: {fault}" for fault in witness_faults(Layout(case), findings)]
    for depth in ENUMERATED_DEPTHS:
        try:
            found += _by_enumeration(findings, Answer(replace(case, bound=depth), 15_000))
            break
        except TooBig:
            continue
    if findings.bound and findings.bound < depth:
        with suppress(TooBig):
            found += _by_enumeration(findings, Answer(replace(case, bound=findings.bound), 15_000))
    with suppress(TooBig):
        found += _by_recurrence(findings, Recurrence(case, 8000))
    if findings.bound is None or any(verdict.status == "proved" for verdict in findings.verdicts):
        deeper = findings_for(case, replace(options, bound=DEEP))
        found += _by_deeper_run(findings, deeper)
        # An extreme may first come later still, so look further before calling it unreached.
        if findings.bound is None and any(_unreached_extents(findings, deeper)):
            found += _unreached_extents(findings, findings_for(case, replace(options, bound=10 * DEEP)))
    return found


def _by_recurrence(findings: Findings, truth: Recurrence) -> Iterator[str]:
    """This much is known for all time, so what is called exact must be neither too tight nor too wide."""
    for verdict in findings.verdicts:
        check = tuple(verdict.check)
        if verdict.status == "proved" and check in truth.violated:
            yield f"verdict: {check} is proved, but it fails in the end"
        if verdict.status == "vacuous" and findings.bound is None and check in truth.checked | truth.violated:
            yield f"verdict: {check} is vacuous, but it is checked in the end"
    for response in findings.responses:
        expected = truth.responses.get(response[:2], (None, None))
        if response.exact and (response.best, response.worst) != expected:
            yield f"response: {response}, but over all time it is {expected}"
    yield from (f"unreachable: {where} runs" for where in sorted(truth.reached & set(findings.unreachable)))


def _unreached_extents(findings: Findings, deeper: Findings) -> Iterator[str]:
    seen = {verdict.check: verdict.extent for verdict in deeper.verdicts}
    for verdict in findings.verdicts:
        claimed, reached = verdict.extent, seen.get(verdict.check)
        if (
            claimed
            and reached
            and claimed.exact
            and (claimed.low < reached.low or claimed.high > reached.high)
        ):
            yield f"extent: {tuple(verdict.check)} has {claimed}, but to depth {deeper.bound} it is {reached}"


def _by_enumeration(findings: Findings, answer: Answer) -> list[str]:
    seen = {
        "violated": {check for check, status in answer.verdicts.items() if status == "violated"},
        "checked": {check for check, status in answer.verdicts.items() if status != "vacuous"},
        "conflicts": {(name, *sorted(ids)) for name, *ids in answer.conflicts},
        "windows": answer.windows,
        "responses": answer.responses,
        "extents": {("assert", None, n): found.extent for n, found in enumerate(answer.judgements)},
    }
    found = list(_against(findings, answer.case.bound, "enumeration", **seen))
    if findings.bound is None:
        for window in findings.windows:
            expected = answer.windows.get(window.instance)
            if window.exact and _passed_by_all(answer, window.instance) and window[1:3] != expected:
                found.append(f"window: {window} is called exact, but it is {expected}")
    return found


def _passed_by_all(answer: Answer, instance) -> bool:
    """Whether every schedule has got beyond the instance, so that its window is complete."""

    def beyond(todo):
        ahead = (item for item in todo if any(node.id == instance.statement for node in item.node.walk()))
        return all(
            (*item.iteration, getattr(item, "done", 0) + 1)[:1] > instance.iteration[:1] != ()
            for item in ahead
        )

    return all(beyond(moment.places[instance.thread].todo) for moment in answer.schedules.stops.values())


def _by_deeper_run(findings: Findings, deeper: Findings) -> list[str]:
    seen = {
        "violated": {verdict.check for verdict in deeper.verdicts if verdict.status == "violated"},
        "checked": set(),
        "conflicts": _conflicts(deeper),
        "windows": {window.instance: window[1:3] for window in deeper.windows if window.exact},
        "responses": {},
        "extents": {v.check: v.extent[:2] for v in deeper.verdicts if v.extent and v.extent.exact},
    }
    # A response that is not exact may be a safe limit. Exact windows show that it is not.
    if deeper.conflict_search != "unknown" and all(window.exact for window in deeper.windows):
        seen["responses"] = {r[:2]: (r.best, r.worst) for r in deeper.responses if r.best is not None}
    return list(_against(findings, DEEP, "a bounded run", **seen))


def _conflicts(findings: Findings) -> set[tuple[str, int, int]]:
    return set(map(conflict_key, findings.conflicts))


def _against(findings, depth, by, violated, checked, conflicts, windows, responses, extents) -> Iterator[str]:
    """All that follows `by` was really seen within `depth` timed statements."""
    within = findings.bound is not None and findings.bound >= depth
    holding = {"proved", "bounded"} if within else {"proved"}
    source = f"{by} to depth {depth}"

    def escapes(seen, low, high):
        return seen is not None and (low is None or seen[0] < low or seen[1] > high)

    for verdict in findings.verdicts:
        check = tuple(verdict.check)
        if verdict.status in holding and check in violated:
            yield f"verdict: {check} is {verdict.status}, but {source} breaks it"
        if verdict.status == "vacuous" and check in checked | violated and (within or findings.bound is None):
            yield f"verdict: {check} is vacuous, but {source} checks it"
        extent = verdict.extent
        if extent and extent.exact and findings.bound is None and escapes(extents.get(check), *extent[:2]):
            yield f"extent: {check} has {extent}, but {source} shows {extents[check]}"
    if findings.conflict_search in holding:
        yield from (f"conflict: {source} finds {key}" for key in sorted(conflicts - _conflicts(findings)))
    for response in findings.responses:
        if response.exact and escapes(responses.get(response[:2]), response.best, response.worst):
            yield f"response: {response}, but {source} shows {responses[response[:2]]}"
    for window in findings.windows if findings.bound is None else ():
        if window.exact and escapes(windows.get(window.instance), *window[1:3]):
            yield f"window: {window}, but {source} shows {windows[window.instance]}"
    for where in sorted({instance[:2] for instance in windows} & set(findings.unreachable)):
        yield f"unreachable: {where} runs in {source}"
