"""A fault that some values of the parameters show, from which a search learns of others that show it too."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence

from tickproof.engine.budget import Budget
from tickproof.engine.claims.formula import All, AtMost, Formula, Point, evaluate
from tickproof.engine.findings import Conflict, Findings, Instance, Race, Verdict, Witness
from tickproof.engine.synthesis.linear import Region
from tickproof.engine.synthesis.parameters import added_id, changes_for, original_id
from tickproof.engine.synthesis.schedule import Template

Fault = Verdict | Conflict | Race


def faults_of(findings: Findings) -> list[Fault]:
    return [*(each for each in findings.verdicts if each.witness), *findings.conflicts, *findings.races]


def witnesses_of(fault: Fault) -> tuple[Witness, ...]:
    if isinstance(fault, Conflict):
        return fault.witnesses
    assert fault.witness
    return (fault.witness,)


def length_of(fault: Fault) -> int:
    return max(len(witness.steps) for witness in witnesses_of(fault))


def blamed(fault: Fault) -> tuple[Instance, ...]:
    return witnesses_of(fault)[0].focus if isinstance(fault, Verdict) else fault.instances


class Counterexample(ABC):
    """A fault of the program that `values` make of the template."""

    def __init__(self, template: Template, values: Sequence[int], fault: Fault) -> None:
        self._template = template
        self._values = values
        self._fault = fault
        self._added_id = added_id(template.program, changes_for(template.parameters, values))
        self.blamed = [self._instance(instance) for instance in blamed(fault)]
        self.depth = length_of(fault)

    @abstractmethod
    def region(self, budget: Budget) -> Region:
        """Every point of it has the fault."""

    @abstractmethod
    def hunch(self, budget: Budget) -> Region:
        """A larger region: it supposes that the fault's own busy stretch is all that matters."""

    def task_region(self) -> Region | None:
        """As certain as `region`, and mostly far larger, but only for simple faults of periodic tasks."""
        return None

    def _instance(self, instance: Instance) -> Instance:
        """As the template numbers it."""
        return instance._replace(statement=original_id(instance.statement, self._added_id))


def reasons(formula: Formula, values: Mapping[Point, int]) -> Iterator[AtMost]:
    """Comparisons that are true at `values`, and enough to make the formula true."""
    if isinstance(formula, AtMost):
        yield formula
    elif isinstance(formula, All):
        for operand in formula.operands:
            yield from reasons(operand, values)
    else:
        yield from reasons(next(each for each in formula.operands if evaluate(each, values)), values)
