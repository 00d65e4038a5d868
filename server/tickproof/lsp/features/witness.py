"""A violation or a conflict in words, for hovers and for comments."""

from typing import NamedTuple

from tickproof.engine.findings import Conflict, Findings, Verdict
from tickproof.report.names import Names
from tickproof.report.story import MOST_STEPS, tell
from tickproof.report.violations import word_conflict, word_violation


class Account(NamedTuple):
    message: str
    schedules: list[tuple[str, list[str]]]  # each with its heading


def account(names: Names, findings: Findings, finding: Verdict | Conflict, most: int = MOST_STEPS) -> Account:
    if isinstance(finding, Verdict):
        assert finding.witness
        message = word_violation(names, findings, finding, finding.witness).message
        return Account(message, [("in this schedule", tell(names, finding.witness, most).sentences)])
    schedules = [
        (f"with {names.phrase(instance)} first", tell(names, witness, most).sentences)
        for instance, witness in zip(finding.instances, finding.witnesses, strict=True)
    ]
    return Account(word_conflict(names, finding).message, schedules)
