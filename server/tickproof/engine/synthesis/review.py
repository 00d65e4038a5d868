"""Judges a repair. It must remove the faults, and not merely hide them from the check."""

from collections.abc import Iterator
from dataclasses import replace

from tickproof.engine.budget import Budget
from tickproof.engine.findings import Check, Findings, Instance
from tickproof.engine.smt.synthesis import Values
from tickproof.engine.synthesis.faults import Counterexample, blamed, faults_of
from tickproof.engine.synthesis.linear import ZERO, Linear, only, variable
from tickproof.engine.synthesis.parameters import Verify, added_id, changes_for, original_id, without_checks
from tickproof.engine.synthesis.schedule import Template
from tickproof.engine.synthesis.search import Judgement, Refusal
from tickproof.engine.synthesis.trial import Trials
from tickproof.model.program import Timed
from tickproof.model.properties import Assertion, Comparison, Index, Reference, Term

# A vacuous check has no witness to draw a region from. After this many, like changes are passed over too.
_MOST_SINGLE_REFUSALS = 30


class Review:
    def __init__(self, template: Template, findings: Findings, verify: Verify) -> None:
        self._template = template
        self._verify = verify
        self._trials = Trials(template, verify)
        self._vacuous = {verdict.check for verdict in findings.verdicts if verdict.status == "vacuous"}
        culprits = {instance for fault in faults_of(findings) for instance in blamed(fault)}
        ran = {window.instance for window in findings.windows}
        self._in_sight = culprits | ran
        self._probes = tuple(
            _runs(each) for each in sorted(culprits & ran) if isinstance(template.node(each).statement, Timed)
        )
        self._refusals = 0
        self.refused = False  # whether some change with no fault was turned down

    def judge(self, values: Values, budget: Budget) -> Judgement:
        findings = self._trials.run(values, budget)
        if not isinstance(findings, Findings):
            return findings
        if self._makes_vacuous(values, findings):
            return self._refuse(values)
        if self._template.program.bound is None or findings.status == "proved":
            return findings
        return self._look_beyond(values, findings, self._template.program.bound, budget)

    def _look_beyond(self, values: Values, findings: Findings, bound: int, budget: Budget) -> Judgement:
        """`findings`, unless the fault or the statements at fault have only moved beyond the bound."""
        program, parameters = self._template.program, self._template.parameters
        deeper = Template(replace(program, bound=4 * bound), parameters)
        beyond = Trials(deeper, self._verify).run(values, budget)
        if beyond is None:
            return None
        # A fault of instances that the bound never took in is none of the repair's doing.
        if isinstance(beyond, Counterexample) and self._in_sight.issuperset(beyond.blamed):
            self.refused = True
            return beyond
        probed = replace(without_checks(program), bound=2 * bound, assertions=self._probes)
        reach = Trials(Template(probed, parameters), self._verify).run(values, budget)
        if not isinstance(reach, Findings):
            return None
        missing = any(each.status == "vacuous" and each.check.kind == "assert" for each in reach.verdicts)
        return self._refuse(values) if missing else findings

    def _makes_vacuous(self, values: Values, findings: Findings) -> bool:
        added = added_id(self._template.program, changes_for(self._template.parameters, values))

        def before(check: Check) -> Check:
            return check if check.thread is None else check._replace(id=original_id(check.id, added))

        return any(
            verdict.status == "vacuous" and before(verdict.check) not in self._vacuous
            for verdict in findings.verdicts
        )

    def _refuse(self, values: Values) -> Refusal:
        self.refused = True
        self._refusals += 1
        if self._refusals <= _MOST_SINGLE_REFUSALS:
            return Refusal(only(values))
        return Refusal(tuple(_in_the_same_direction(values)))


def _runs(instance: Instance) -> Assertion:
    """True wherever the instance runs, so it is vacuous if and only if no schedule runs it."""
    iteration = tuple(Index(None, 0, count) for count in instance.iteration)
    reference = Reference(instance.statement, Index(None, 0, instance.thread), iteration)
    return Assertion(None, (Comparison((Term(1, "start", reference),), ">=", 0),))


def _in_the_same_direction(values: Values) -> Iterator[Linear]:
    for each, value in enumerate(values):
        if value:
            yield ZERO.plus(variable(each), -1 if value > 0 else 1).later(1)
