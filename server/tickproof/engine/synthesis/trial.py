"""Puts one set of values to the checker."""

from collections.abc import Sequence

from tickproof.engine.budget import Budget
from tickproof.engine.findings import Findings
from tickproof.engine.synthesis.faults import Counterexample, faults_of, length_of
from tickproof.engine.synthesis.instant_order import InstantOrder
from tickproof.engine.synthesis.parameters import Verify, changed, changes_for
from tickproof.engine.synthesis.regions import StepOrder
from tickproof.engine.synthesis.schedule import Template

# A check that cannot be finished takes all the time that it is given, and must leave some for the next.
_SHARE = 0.4


class Trials:
    def __init__(self, template: Template, verify: Verify) -> None:
        self._template = template
        self._verify = verify
        self._deepest_fault = 0

    def run(self, values: Sequence[int], budget: Budget) -> Findings | Counterexample | None:
        """The findings if there is no fault, and None if that could not be told in time."""
        budget.check()
        template = self._template
        program = changed(template.program, changes_for(template.parameters, values))
        findings = self._verify(program, budget.share(_SHARE))
        if faults := faults_of(findings):
            fault = min(faults, key=length_of)
            counterexample = (
                StepOrder(template, values, fault)
                if template.is_plain
                else InstantOrder(template, values, fault, program)
            )
            self._deepest_fault = max(self._deepest_fault, counterexample.depth)
            return counterexample
        # A search that stopped short of where other values failed says nothing for these.
        shallow = program.bound is None and (findings.bound or 0) < 2 * self._deepest_fault
        return (
            None if findings.status == "unknown" or (findings.status == "bounded" and shallow) else findings
        )
