"""What an analysis can report. None of it is a verdict: `verdicts.py` alone derives those."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Final, Literal, NamedTuple

from tickproof.engine.findings import Check, Confirmation, Conflict, Instance, Race, Reach, Window, Witness

CONFLICTS: Final = "conflicts"
RACES: Final = "races"

# A check, or the question whether there are conflicts, or races, other than those found.
Subject = Check | Literal["conflicts", "races"]


class ResponseOf(NamedTuple):
    """The time from a release of one `every` to the end of the iteration."""

    thread: int
    statement: int


# An assertion stands for its sum of times, where it is one comparison, and an overflow for its count.
Quantity = ResponseOf | Check


@dataclass(frozen=True)
class Violation:
    check: Check
    witness: Witness
    part: int = 0  # which of Assertion.parts the witness breaks
    binding: tuple[tuple[str, int], ...] = ()


@dataclass(frozen=True)
class NoFault:
    """No schedule breaks it within `reach`. With no `reach`, none does however long it runs.

    That alone does not make it `proved`: some schedule must also have something to check.
    """

    subject: Subject
    reach: Reach | None
    exercised: bool | None  # whether a real schedule makes the check within that reach; None if not known
    cause: str | None = None  # why the analysis stopped there; None at the bound given


@dataclass(frozen=True)
class Exercised:
    """A real schedule makes the check, so it is not vacuous."""

    check: Check


@dataclass(frozen=True)
class Doubt:
    """Why the analysis has no answer, as a clause for the user."""

    subject: Subject
    cause: str


@dataclass(frozen=True)
class Limit:
    """No schedule, within the bound given, has a value outside. With no `ends`, none has a value."""

    quantity: Quantity
    ends: tuple[int, int] | None


@dataclass(frozen=True)
class Seen:
    """Real schedules reach both `ends`. With a `reach`, none goes past them within it."""

    quantity: Quantity
    ends: tuple[int, int]
    reach: Reach | None = None


@dataclass(frozen=True)
class Windows:
    """Safe limits on when instances end, by thread and then in the order of execution.

    If `whole`, these are all the instances to show, and any other cannot happen or is too far on to list.
    """

    rows: tuple[Window, ...]
    whole: bool


@dataclass(frozen=True)
class EndsSeen:
    """The earliest and latest end of each instance in real schedules. A window that they fill is exact."""

    ends: Mapping[Instance, tuple[int, int]]


@dataclass(frozen=True)
class NeverRun:
    """Statements, each as its thread and id, that no schedule comes to, or that wait forever if `starved`."""

    statements: tuple[tuple[int, int], ...]
    starved: bool = False


@dataclass(frozen=True)
class Confirmed:
    subject: Subject
    confirmation: Confirmation


Evidence = (
    Violation
    | Conflict
    | Race
    | NoFault
    | Exercised
    | Doubt
    | Limit
    | Seen
    | Windows
    | EndsSeen
    | NeverRun
    | Confirmed
)
