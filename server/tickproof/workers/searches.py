"""The searches for repairs and slack, set up from a front end's options."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from tickproof.engine.budget import Budget
from tickproof.engine.checker import Checker
from tickproof.engine.findings import Findings
from tickproof.engine.options import Options
from tickproof.engine.synthesis.guards import Guarded, find_guards
from tickproof.engine.synthesis.repair import NoRepair, Repair, find_repair
from tickproof.engine.synthesis.slack import Slack, find_slack
from tickproof.model.compile import compile_text
from tickproof.model.document import Document
from tickproof.model.guards import Protocol
from tickproof.model.program import Program

_GUARDS_SHARE = 0.5
_SECONDS_TO_BEAT_A_GUARD = 5.0


class Searches:
    """For a program with no holes."""

    def __init__(
        self, program: Program, bound: int | None, budget: Budget, checker: Checker | None = None
    ) -> None:
        # The searches take the bound from the program, since a repair must also look past it.
        self._program = replace(program, bound=bound or program.bound)
        self._budget = budget
        self._checker = checker or Checker()

    def first_fault(self) -> Findings:
        return self._verify(self._program, self._budget)

    def repair(self, findings: Findings) -> Repair | NoRepair:
        return find_repair(self._program, findings, self._verify, self._budget, self._checker.counters)

    def guards(self, document: Document, defines: Mapping[str, str], findings: Findings) -> Iterator[Guarded]:
        def compiled(text: str) -> Program | None:
            program = compile_text(text, defines, self._program.bound).program
            return program and replace(program, bound=self._program.bound)

        checks = self._verify, self._check
        return find_guards(document, findings, compiled, checks, self._budget.share(_GUARDS_SHARE))

    def cure(
        self, document: Document, defines: Mapping[str, str], findings: Findings
    ) -> Repair | Guarded | NoRepair:
        """One change that leaves no fault: a protocol, or else sleeps and offsets, or else sections."""
        guarded = next((each for each in self.guards(document, defines, findings) if each.is_whole), None)
        if guarded is None:
            return self.repair(findings)
        if isinstance(guarded.guard, Protocol):
            return guarded
        budget = Budget(min(self._budget.remaining, _SECONDS_TO_BEAT_A_GUARD))
        repair = find_repair(self._program, findings, self._verify, budget, self._checker.counters)
        return (
            repair if isinstance(repair, Repair) and repair.status in ("proved", guarded.status) else guarded
        )

    def slack(self, only: tuple[int, ...] | None = None) -> Iterator[Slack]:
        return find_slack(self._program, self._verify, self._budget, only, self._checker.glance)

    def _check(self, program: Program, budget: Budget) -> Findings:
        return Checker().check(program, Options(timeout=budget.remaining))

    def _verify(self, program: Program, budget: Budget) -> Findings:
        return self._checker.verify(program, Options(), budget)
