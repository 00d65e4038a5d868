"""A violation, a race or a conflict in words, for hovers and for comments."""

from typing import NamedTuple

from tickproof.report.names import Names
from tickproof.report.report import Fault, Report
from tickproof.report.story import MOST_STEPS, tell


class Account(NamedTuple):
    message: str
    schedules: list[tuple[str, list[str]]]  # each with its heading


def account(report: Report, fault: Fault, names: Names, most: int = MOST_STEPS) -> Account:
    schedules = [
        (title or "in this schedule", tell(names, witness, most).sentences + report.notes(fault, names))
        for title, witness in report.schedules(fault, names)
    ]
    return Account(report.word(fault, names).message, schedules)
