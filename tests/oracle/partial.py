"""Findings from a check that ran out of time or memory, or is still going.

They may say less than the whole answer, but nothing false.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from types import SimpleNamespace
from unittest.mock import patch

from tests.oracle.answer import Answer
from tests.oracle.compare import conflict_key, limit_faults, statuses_accepted, witness_faults
from tickproof.engine.budget import OutOfBudget
from tickproof.engine.explore.graph.graph import OUT_OF_MEMORY, Graph
from tickproof.engine.findings import Findings


@contextmanager
def hurried(timeout: float, looks: int):
    """Time runs out at a set look at the clock, however fast the machine is."""
    clock = SimpleNamespace(monotonic=count(0, timeout / looks).__next__)
    with patch("tickproof.engine.budget.time", clock):
        yield


@contextmanager
def cramped(states: int, hulls_fit: bool):
    """Memory runs out after so many states, so that small programs meet the means made for huge ones."""
    expand = Graph._expand

    def expand_if_it_fits(graph, *arguments):
        if graph.states >= states and (graph.exact or not hulls_fit):
            raise OutOfBudget(OUT_OF_MEMORY)
        expand(graph, *arguments)

    with patch.object(Graph, "_expand", expand_if_it_fits):
        yield


def overstatements(answer: Answer, findings: Findings) -> list[str]:
    return [f"overstated: {fault}" for fault in _overstatements(answer, findings)]


def _overstatements(answer: Answer, findings: Findings) -> Iterator[str]:
    # It may not be known that the bound cuts no schedule.
    holds = {answer.holds, "bounded"} if answer.case.bound else {answer.holds}
    for verdict in findings.verdicts:
        check = tuple(verdict.check)
        accepted = statuses_accepted(answer, check)
        # Nor, if values were set aside, that it holds only because its branch is never taken.
        if holds & accepted or ("vacuous" in accepted and answer.layout.has_timed_if):
            accepted |= holds
        if verdict.status not in {"unknown", *accepted}:
            yield f"{check} is {verdict.status}, expected {answer.verdicts.get(check)}"
        if verdict.extent:
            faults = limit_faults(verdict.extent[:3], answer.judgements[verdict.check.id].extent, True)
            yield from (f"the extent of {check} {fault}" for fault in faults)
    for instance, *limits in findings.windows:
        faults = limit_faults(tuple(limits), answer.windows.get(instance), True)
        yield from (f"the window of {tuple(instance)} {fault}" for fault in faults)
    for thread, every, *limits, _, _ in findings.responses:
        if limits[0] is not None:
            faults = limit_faults(tuple(limits), answer.responses.get((thread, every)), True)
            yield from (f"the response of {thread, every} {fault}" for fault in faults)
    if findings.conflict_search != "unknown":
        found = {conflict_key(conflict) for conflict in findings.conflicts}
        expected = {(name, *sorted(ids)) for name, *ids in answer.conflicts}
        if findings.conflict_search not in holds or found != expected:
            yield f"conflicts are {findings.conflict_search} to be {found}, expected {expected}"
    yield from (f"{where} can run" for where in sorted(answer.reached & set(findings.unreachable)))
    yield from witness_faults(answer.layout, findings)
