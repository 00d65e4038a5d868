"""The time that a check may take."""

from __future__ import annotations

import time


class OutOfBudget(Exception):
    """Its message is the cause, as a clause for the user."""


class Budget:
    def __init__(self, seconds: float, cause: str | None = None) -> None:
        self._deadline = time.monotonic() + seconds
        self.cause = cause or f"time ran out after {seconds:g} s"

    @property
    def remaining(self) -> float:
        return max(0.0, self._deadline - time.monotonic())

    @property
    def spent(self) -> bool:
        return time.monotonic() >= self._deadline

    def check(self) -> None:
        if time.monotonic() >= self._deadline:
            raise OutOfBudget(self.cause)

    def share(self, fraction: float) -> Budget:
        """A part of what is left, so that one stage cannot starve those after it."""
        return Budget(self.remaining * fraction, self.cause)
