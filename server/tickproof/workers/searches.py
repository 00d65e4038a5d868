"""The searches for repairs and slack, set up from a front end's options."""

from collections.abc import Iterator
from dataclasses import replace

from tickproof.engine.budget import Budget
from tickproof.engine.checker import Checker
from tickproof.engine.findings import Findings
from tickproof.engine.options import Options
from tickproof.engine.synthesis.repair import NoRepair, Repair, find_repair
from tickproof.engine.synthesis.slack import Slack, find_slack
from tickproof.model.program import Program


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

    def slack(self, only: tuple[int, ...] | None = None) -> Iterator[Slack]:
        return find_slack(self._program, self._verify, self._budget, only, self._checker.glance)

    def _verify(self, program: Program, budget: Budget) -> Findings:
        return self._checker.verify(program, Options(), budget)
