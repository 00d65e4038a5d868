"""What the server and a worker say to each other."""

from dataclasses import dataclass
from typing import Any

from tickproof.engine.findings import Findings
from tickproof.engine.options import Options
from tickproof.model.program import Program

OUT_OF_MEMORY = 12  # the exit code of a worker that has too little left to say so


@dataclass(frozen=True)
class Job:
    """A worker runs one at a time, and ends each with one Finished or Failed."""

    uri: str
    program: Program
    options: Options


class CheckJob(Job):
    """Each Partial holds Findings. The result is Findings and Counters."""


@dataclass(frozen=True)
class RepairJob(Job):
    """The result is a Repair or a NoRepair."""

    findings: Findings


@dataclass(frozen=True)
class SlackJob(Job):
    """Each Partial, and the result, holds all the Slacks found so far."""

    holes: tuple[tuple[int, int], ...]
    only: tuple[int, ...] | None = None  # statement ids


class Cancel:
    """End the running job soon, and keep its Checker."""


@dataclass(frozen=True)
class Forget:
    """Free the Checker of a document."""

    uri: str


class Ready:
    """A worker's first word: its imports are done."""


@dataclass(frozen=True)
class Partial:
    value: Any


@dataclass(frozen=True)
class Finished:
    value: Any


@dataclass(frozen=True)
class Failed:
    reason: str  # a clause for the user


Order = Job | Cancel | Forget
Reply = Ready | Partial | Finished | Failed
