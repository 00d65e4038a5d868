"""A violation or a conflict in words, for hovers and for comments."""

from typing import NamedTuple

from tickproof.engine.findings import Conflict, Verdict
from tickproof.report.names import Names
from tickproof.report.report import Report
from tickproof.report.story import MOST_STEPS, tell


class Account(NamedTuple):
    message: str
    schedules: list[tuple[str, list[str]]]  # each with its heading


def account(report: Report, fault: Verdict | Conflict, names: Names, most: int = MOST_STEPS) -> Account:
    if isinstance(fault, Conflict):
        headings = [f"with {names.phrase(instance)} first" for instance in fault.instances]
        witnesses = list(zip(headings, fault.witnesses, strict=True))
    else:
        assert fault.witness
        witnesses = [("in this schedule", fault.witness)]
    schedules = [(heading, tell(names, witness, most).sentences) for heading, witness in witnesses]
    return Account(report.word(fault, names).message, schedules)
