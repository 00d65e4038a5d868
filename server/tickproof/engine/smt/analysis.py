"""All the findings on a program up to one bound, from the solver alone."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace

from tickproof.engine.budget import Budget
from tickproof.engine.claims.checks import checks_of, cut_by
from tickproof.engine.findings import Findings, Verdict, Window
from tickproof.engine.options import Counters
from tickproof.engine.smt.conflicts import find_conflicts
from tickproof.engine.smt.live import LiveSolver
from tickproof.engine.smt.measures import assertion_extent, responses, unreachable
from tickproof.engine.smt.plan.plan import plan_with_limits
from tickproof.engine.smt.verdicts import UNDECIDED, Inquiry, why_undecided
from tickproof.engine.smt.windows import WindowSearch
from tickproof.model.program import Program

Progress = Callable[[Findings], None]

# In Z3's steps: enough for what is easy before the windows are known.
_FIRST_EFFORT = 300_000


class Analysis:
    """It starts from nothing, so its answer does not depend on what was checked before."""

    def __init__(
        self, program: Program, bound: int | None, counters: Counters, on_progress: Progress
    ) -> None:
        self._program = program
        self._bound = bound
        self._cut = None if bound is None else cut_by(bound)
        self._counters = counters
        self._on_progress = on_progress
        self._solver = LiveSolver(counters)
        self.findings = Findings(bound=bound)

    def run(self, budget: Budget) -> Findings:
        self._give_up(budget.cause)
        self._on_progress(self.findings)
        try:
            inquiry = self._inquire((), budget)
            self._decide(inquiry, budget.share(0.3), _FIRST_EFFORT)
            inquiry = self._find_windows(inquiry, budget)
            self._decide(inquiry, budget, None)
            self._measure(inquiry, budget)
        except UNDECIDED as problem:
            self._give_up(why_undecided(problem))
        return self.findings

    def find_easy_faults(self, budget: Budget) -> Findings:
        """Only the verdicts and conflicts that need no windows."""
        self._give_up(budget.cause)
        with suppress(*UNDECIDED):
            self._decide(self._inquire((), budget), budget, _FIRST_EFFORT)
        return self.findings

    def _inquire(self, windows: Iterable[Window], budget: Budget) -> Inquiry:
        plan = plan_with_limits(self._program, self._bound, windows, budget)
        return Inquiry(self._solver, plan, self._counters)

    def _publish(self, findings: Findings) -> None:
        self.findings = findings
        self._on_progress(findings)

    def _give_up(self, reason: str) -> None:
        """On all that is not settled."""
        findings = self.findings
        settled = {verdict.check: verdict for verdict in findings.verdicts if verdict.status != "unknown"}
        verdicts = (
            settled.get(each) or Verdict(each, "unknown", reason) for each in checks_of(self._program)
        )
        self.findings = replace(findings, verdicts=tuple(verdicts))
        if findings.conflict_search == "unknown":
            self.findings = replace(self.findings, conflict_reason=reason)

    def _decide(self, inquiry: Inquiry, budget: Budget, effort: int | None) -> None:
        verdicts = list(self.findings.verdicts)
        # The second round gives the hard ones the time that the easy ones have left.
        for is_last in (True,) if effort else (False, True):
            undecided = [index for index, verdict in enumerate(verdicts) if verdict.status == "unknown"]
            for done, index in enumerate(undecided):
                rest = len(undecided) - done + (self.findings.conflict_search == "unknown")
                share = budget.share(min(1, (2 if is_last else 1) / min(rest, 10)))
                verdicts[index] = inquiry.verdict(verdicts[index].check, self._cut, share, effort)
                self._publish(replace(self.findings, verdicts=tuple(verdicts)))
            if self.findings.conflict_search == "unknown":
                self._find_conflicts(inquiry, budget if is_last else budget.share(0.5), effort)

    def _find_conflicts(self, inquiry: Inquiry, budget: Budget, effort: int | None) -> None:
        conflicts, cause = find_conflicts(inquiry, budget, effort)
        most = max(conflicts, self.findings.conflicts, key=len)
        findings = replace(self.findings, conflicts=most, conflict_reason=cause)
        try:
            if cause is None and inquiry.is_cut(budget, effort):
                findings = replace(findings, conflict_search="bounded", conflict_reason=self._cut)
            elif cause is None:
                findings = replace(findings, conflict_search="proved")
        except UNDECIDED as problem:
            findings = replace(findings, conflict_reason=why_undecided(problem))
        self._publish(findings)

    def _find_windows(self, inquiry: Inquiry, budget: Budget) -> Inquiry:
        search = WindowSearch()
        statuses = {self.findings.conflict_search, *(verdict.status for verdict in self.findings.verdicts)}
        share = budget.share(0.5 if "unknown" in statuses else 0.9)
        with suppress(*UNDECIDED):
            search.run(inquiry, lambda windows: self._inquire(windows, share), share)
        with suppress(*UNDECIDED):
            inquiry = self._inquire(search.exact, budget)
        self._publish(replace(self.findings, windows=search.windows(inquiry.plan)))
        return inquiry

    def _measure(self, inquiry: Inquiry, budget: Budget) -> None:
        cut = True
        with suppress(*UNDECIDED):
            cut = inquiry.is_cut(budget)
        self.findings = replace(
            self.findings,
            responses=tuple(responses(inquiry, cut, budget)),
            unreachable=unreachable(inquiry, self.findings.windows, cut, budget),
        )
        verdicts = list(self.findings.verdicts)
        for index, assertion in enumerate(self._program.assertions):
            verdicts[index] = replace(verdicts[index], extent=assertion_extent(inquiry, assertion, budget))
        self.findings = replace(self.findings, verdicts=tuple(verdicts))
