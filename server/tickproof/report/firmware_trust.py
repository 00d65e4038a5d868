"""Withholds what the engine has found of a draft, where it need not hold for the firmware."""

from collections.abc import Collection
from dataclasses import replace

from tickproof.engine.findings import Findings, Response, Verdict
from tickproof.firmware.origins import Origins, Trust
from tickproof.model.program import Every, is_unlimited
from tickproof.report.names import Names, count


def trusted(
    findings: Findings, origins: Origins, names: Names, seen: Collection[tuple[int, int]]
) -> Findings:
    """`seen` has the pairs of sites that were found to race."""
    judge = _Judge(findings, origins, names)
    return judge.searches(judge.times(findings), seen)


class _Judge:
    def __init__(self, findings: Findings, origins: Origins, names: Names) -> None:
        self._origins, self._names = origins, names
        hiding = [each for each in origins.unfollowed if each.hides]
        places = count(len(hiding), "place")
        self._hidden = f"{places} could not be followed, and may hide a race" if hiding else None
        # What a pointer touches bears on races alone.
        is_unread = any(each.kind not in ("pointer", "size") for each in hiding)
        self._unread = "not all of the code was followed" if is_unread else None
        full = [
            names.check_name(v.check) for v in findings.verdicts if self._blocks(v) and v.status != "proved"
        ]
        self._full = f"`{full[0]}` may be full, and its sender's wait is not in the model" if full else None

    def _blocks(self, verdict: Verdict) -> bool:
        return (
            verdict.check.kind == "overflow"
            and self._names.check_name(verdict.check) in self._origins.blocking
        )

    def times(self, findings: Findings) -> Findings:
        deadlines = self._origins.deadlines
        is_sure = [not (self._full or self._unread or each.doubt) for each in deadlines]
        responses = [each for each in findings.responses if is_sure[each.thread] and self._is_timed(each)]
        windows = [each for each in findings.windows if is_sure[each.instance.thread]]
        if any(each.looseness for each in deadlines):
            windows = [each._replace(exact=False) for each in windows]
        return replace(
            findings,
            verdicts=tuple(map(self._verdict, findings.verdicts)),
            responses=tuple(
                [_loosened(each) if deadlines[each.thread].looseness else each for each in responses]
            ),
            windows=tuple(windows),
            unreachable=(),
        )

    def searches(self, findings: Findings, seen: Collection[tuple[int, int]]) -> Findings:
        origins = self._origins
        unsure = (origins.unsure.get(pair, self._full) for pair in origins.harms if pair not in seen)
        if reason := self._hidden or origins.incomplete or next(filter(None, unsure), None):
            findings = replace(findings, race_search="unknown", race_reason=reason, races_confirmed=None)
        elif not origins.harms:  # guards and priorities rule out all, whatever the times
            findings = replace(findings, race_search="proved", race_reason=None, race_reach=None)
        doubt = origins.times.doubt or self._full if origins.orders else None
        if origins.seeks_conflicts and (reason := self._hidden or doubt):
            findings = replace(
                findings, conflict_search="unknown", conflict_reason=reason, conflicts_confirmed=None
            )
        return findings

    def _verdict(self, verdict: Verdict) -> Verdict:
        origins, check = self._origins, verdict.check
        trust = origins.times if check.thread is None else origins.deadlines[check.thread]
        trust = (
            origins.deadlock
            if check.kind == "deadlock"
            else Trust(trust.doubt or self._full, trust.looseness)
        )
        if verdict.status != "violated":
            reason = None if verdict.status == "unknown" else self._unread or trust.doubt
        elif self._blocks(verdict):
            reason = self._full
        else:
            reason = trust.looseness and f"it fails in the model, but {trust.looseness}"
        return Verdict(check, "unknown", reason) if reason else verdict

    def _is_timed(self, response: Response) -> bool:
        every = self._names.statement(response.thread, response.statement)
        is_limited = response.worst is not None and not is_unlimited(response.worst)
        return isinstance(every, Every) and (every.deadline is not None or (is_limited and response.safe))


def _loosened(response: Response) -> Response:
    """Its limits stand, but no schedule of the firmware need reach them."""
    if response.exact or response.safe:
        return response._replace(exact=False, safe=True, seen=None)
    return response._replace(best=None, worst=None, seen=None)
