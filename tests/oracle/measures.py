"""Times that say more than is true: a safe limit that is passed, or a value that is never reached."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from math import copysign, inf

from tests.oracle.answer import LAPS_WITH_WINDOWS, Answer
from tests.oracle.layout import TooBig
from tickproof.engine.findings import Findings
from tickproof.model.program import is_unlimited


def _span(values: Collection[float]) -> str:
    return f"{min(values)}..{max(values)}" if values else "never taken"


def _faults(values: Collection[float], whole: bool, limits, seen) -> Iterator[str]:
    """Real schedules take `values`, and if they are `whole`, no others. `limits` and `seen` are two ends."""
    limits, seen = (
        ends and [copysign(inf, end) if is_unlimited(end) else end for end in ends] for ends in (limits, seen)
    )
    if limits and values and (min(values) < limits[0] or limits[1] < max(values)):
        yield f"is limited to {limits[0]}..{limits[1]}, but it is {_span(values)}"
    if seen and whole and not all(end in values for end in seen):
        yield f"is said to reach {seen[0]} and {seen[1]}, but it is {_span(values)}"


def _followed(values: Collection[float], whole: bool) -> tuple[set[float], bool]:
    """Leaves out those that were too great to follow."""
    return set(values) - {inf}, whole and inf not in values


def window_faults(answer: Answer, findings: Findings) -> Iterator[str]:
    if len({window.instance for window in findings.windows}) < len(findings.windows):
        yield "an instance is listed twice"
    layout = answer.layout
    for instance, *ends, exact in findings.windows:
        node = layout.nodes[instance[:2]]
        loop = layout.folds.get(node)
        is_far = layout.forever and loop and instance.iteration[loop.loops] > LAPS_WITH_WINDOWS
        if not is_far and node not in layout.unnumbered:
            faults = _faults(answer.windows.get(instance, ()), answer.whole, ends, exact and ends)
            yield from (f"{tuple(instance)} {fault}" for fault in faults)


def response_faults(answer: Answer, findings: Findings) -> Iterator[str]:
    for row in findings.responses:
        where, ends = row[:2], None if row.best is None else (row.best, row.worst)
        times, whole = _followed(answer.response_times.get(where, ()), answer.whole)
        faults = [
            *_faults(times, whole, ends if row.safe or row.exact else None, row.seen),
            *_faults(times, whole, None, ends if row.exact or not row.safe else None),
        ]
        if ends is None and times and row.exact:
            faults.append(f"is said never to end, but it is {_span(times)}")
        if ends and row.exact and where in answer.unfinished:
            with suppress(TooBig):
                later = _followed(answer.unbounded.response_times.get(where, ()), False)
                faults += (f"past the bound {fault}" for fault in _faults(*later, ends, None))
        yield from (f"{where} {fault}" for fault in faults)


def extent_faults(answer: Answer, findings: Findings) -> Iterator[str]:
    for verdict in findings.verdicts:
        if extent := verdict.extent:
            kind, _, number = verdict.check
            truth = (
                _followed(*answer.judgements[number].measured)
                if kind == "assert"
                else (answer.counts(number), answer.whole)
            )
            faults = [
                *_faults(*truth, extent[:2], extent.seen),
                *_faults(*truth, None, extent.exact and extent[:2]),
            ]
            yield from (f"{kind} {number} {fault}" for fault in faults)


def said_never_to_run(answer: Answer, listed) -> set[tuple[int, int]]:
    return {node.where for where in listed for node in answer.layout.nodes[where].walk()}


def never_run_faults(answer: Answer, findings: Findings) -> Iterator[str]:
    """These speak of all time, whatever the bound."""
    if findings.unreachable or findings.starved:
        with suppress(TooBig):
            answer = answer.unbounded
    never = said_never_to_run(answer, findings.unreachable + findings.starved)
    yield from (f"{where} can run" for where in sorted(never & answer.reached))
    if answer.whole and not answer.cut:
        unasked = set(findings.starved) - answer.awaited
        yield from (f"{where} is said to starve, but no thread waits there" for where in sorted(unasked))
