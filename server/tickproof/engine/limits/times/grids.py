"""Where releases can lie. Seen from one that is known modulo M, those with period T are gcd(M, T) apart."""

from math import gcd, inf
from typing import NamedTuple

from tickproof.engine.limits.times.rows import Row


class Grid(NamedTuple):
    point: int  # the first release
    step: int
    period: int

    def most_in(self, low: float, high: float) -> float:
        first = low + (self.point - low) % self.step
        return (high - first) // self.period + 1 if high >= first else 0

    def least_in(self, low: int, high: float) -> float:
        """Of a task that goes on forever."""
        first = max(self.point, low + (self.point - low) % self.step + self.period - self.step)
        return (high - first) // self.period + 1 if high >= first else 0


def grid_of(row: Row, modulus: int) -> Grid:
    period = int(row.task.period)
    return Grid(row.task.offset, gcd(modulus, period), period)


def last_by(time: float, low: float, high: float, step: int) -> float:
    """The last instant up to `time` that lies from `low` to `high`, give or take whole steps."""
    return time if high == inf else min(time, high + (time - low) // step * step)
