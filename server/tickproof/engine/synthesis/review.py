"""Judges a repair. It must remove the faults, and not merely hide them from the check."""

from collections.abc import Iterator
from dataclasses import replace

from tickproof.engine.budget import Budget
from tickproof.engine.findings import Check, Findings, Instance
from tickproof.engine.smt.synthesis import Values
from tickproof.engine.synthesis.linear import ZERO, Linear, variable
from tickproof.engine.synthesis.parameters import Verify, added_id, changes_for, original_id
from tickproof.engine.synthesis.regions import Counterexample, blamed, faults_of
from tickproof.engine.synthesis.schedule import Template
from tickproof.engine.synthesis.search import Rejection, only
from tickproof.engine.synthesis.trial import Trials
from tickproof.model.program import Timed
from tickproof.model.properties import Assertion, Comparison, Index, Reference, Term

# A vacuous check has no witness to draw a region from. After this many, larger changes are passed over too.
_MOST_SINGLE_REFUSALS = 100


class Review:
    def __init__(self, template: Template, findings: Findings, verify: Verify) -> None:
        self._template = template
        self._trials = Trials(template, verify)
        self._vacuous = {verdict.check for verdict in findings.verdicts if verdict.status == "vacuous"}
        culprits = sorted({instance for fault in faults_of(findings) for instance in blamed(fault)})
        ran = {window.instance for window in findings.windows}
        self._in_sight = ran.union(culprits)
        self._deeper = None
        if bound := template.program.bound:
            timed = [each for each in culprits if isinstance(template.node(each).statement, Timed)]
            probes = [_runs(instance) for instance in timed if instance in ran]
            program = replace(
                template.program,
                bound=2 * bound + len(template.threads),
                assertions=(*template.program.assertions, *probes),
            )
            self._deeper = Trials(Template(program, template.parameters), verify)
        self._refusals = 0
        self.refused = False  # whether some change with no fault was turned down

    def judge(self, values: Values, budget: Budget) -> Findings | Counterexample | Rejection:
        findings = self._trials.run(values, budget)
        if not isinstance(findings, Findings):
            return findings or Rejection(only(values), certain=False)
        if self._makes_vacuous(values, findings):
            return self._refuse(values)
        if self._deeper is None or findings.status == "proved":
            return findings
        beyond = self._deeper.run(values, budget)
        if isinstance(beyond, Counterexample):
            # A fault of instances that the bound never took in is none of the repair's doing.
            if not self._in_sight.issuperset(beyond.blamed):
                return findings
            self.refused = True
            return beyond
        if beyond is None:
            return Rejection(only(values), certain=False)
        return self._refuse(values) if self._makes_vacuous(values, beyond) else findings

    def _makes_vacuous(self, values: Values, findings: Findings) -> bool:
        added = added_id(self._template.program, changes_for(self._template.parameters, values))

        def before(check: Check) -> Check:
            return check if check.thread is None else check._replace(id=original_id(check.id, added))

        return any(
            verdict.status == "vacuous" and before(verdict.check) not in self._vacuous
            for verdict in findings.verdicts
        )

    def _refuse(self, values: Values) -> Rejection:
        self.refused = True
        self._refusals += 1
        if self._refusals <= _MOST_SINGLE_REFUSALS:
            return Rejection(only(values), certain=True)
        return Rejection(tuple(_at_least_as_far(values)), certain=False)


def _runs(instance: Instance) -> Assertion:
    """True wherever the instance runs, so it is vacuous if and only if no schedule runs it."""
    iteration = tuple(Index(None, 0, count) for count in instance.iteration)
    reference = Reference(instance.statement, Index(None, 0, instance.thread), iteration)
    return Assertion(None, (Comparison((Term(1, "start", reference),), ">=", 0),))


def _at_least_as_far(values: Values) -> Iterator[Linear]:
    for each, value in enumerate(values):
        if value:
            yield ZERO.plus(variable(each).later(-value), -1 if value > 0 else 1)
