"""A violation or a conflict in words, for hovers and for comments."""

from typing import NamedTuple

from tickproof.engine.findings import Conflict, Findings, Verdict
from tickproof.report.names import Names
from tickproof.report.story import MOST_STEPS, tell
from tickproof.report.violations import word_conflict, word_violation
from tickproof.syntax.diagnostic import Diagnostic


class Account(NamedTuple):
    message: str
    schedules: list[tuple[str, list[str]]]  # each with its heading


def word(names: Names, findings: Findings, fault: Verdict | Conflict) -> Diagnostic:
    if isinstance(fault, Conflict):
        return word_conflict(names, fault)
    assert fault.witness
    return word_violation(names, findings, fault, fault.witness)


def account(names: Names, findings: Findings, fault: Verdict | Conflict, most: int = MOST_STEPS) -> Account:
    if isinstance(fault, Conflict):
        headings = [f"with {names.phrase(instance)} first" for instance in fault.instances]
        witnesses = list(zip(headings, fault.witnesses, strict=True))
    else:
        assert fault.witness
        witnesses = [("in this schedule", fault.witness)]
    schedules = [(heading, tell(names, witness, most).sentences) for heading, witness in witnesses]
    return Account(word(names, findings, fault).message, schedules)
