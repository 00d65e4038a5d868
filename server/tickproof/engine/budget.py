"""The time and the work that a check may take."""

from __future__ import annotations

import time

from tickproof.engine.interruption import INTERRUPTION

OUT_OF_WORK = "there are too many states to explore in the time allowed"


class OutOfBudget(Exception):
    """Its message is the cause, as a clause for the user."""


class Budget:
    def __init__(self, seconds: float, cause: str | None = None) -> None:
        self._deadline = time.monotonic() + seconds
        self.cause = cause or f"time ran out after {seconds:g} s"

    @property
    def remaining(self) -> float:
        return 0.0 if INTERRUPTION.is_on else max(0.0, self._deadline - time.monotonic())

    @property
    def spent(self) -> bool:
        return INTERRUPTION.is_on or time.monotonic() >= self._deadline

    def check(self) -> None:
        if INTERRUPTION.is_on or time.monotonic() >= self._deadline:
            raise OutOfBudget(self.cause)

    def share(self, fraction: float) -> Budget:
        """A part of what is left, so that one stage cannot starve those after it."""
        return Budget(self.remaining * fraction, self.cause)


class Effort:
    """Work is counted as well as time, so that where a search gives up is the same from run to run."""

    def __init__(self, work: float, budget: Budget) -> None:
        self.left = work
        self.budget = budget

    def spend(self, work: int = 1) -> None:
        self.left -= work
        if self.left < 0:
            raise OutOfBudget(OUT_OF_WORK)
        self.budget.check()
