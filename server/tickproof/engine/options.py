"""What the caller can set, and what it can watch."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Options:
    bound: int | None = None  # overrides the program's
    timeout: float = 60.0
    engine: Literal["auto", "smt"] = "auto"


@dataclass
class Counters:
    """The work done since a Checker was made."""

    explorations: int = 0
    states: int = 0
    encodings: int = 0  # of a program's structure
    timings: int = 0  # pushes of the timing frame
    solver_calls: int = 0


class InternalError(Exception):
    """A witness failed its replay, or the two engines disagree. It is never shown as a verdict."""
