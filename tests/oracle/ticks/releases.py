"""Where a thread is in a loop, and when the iterations of an `every` are released."""

from fractions import Fraction
from math import inf
from typing import NamedTuple

from tests.oracle.case import Every


class Frame(NamedTuple):
    """All but `count` is for an `every`. A time that is too long ago to keep is minus infinity."""

    count: int = 0
    release: float | None = None
    next: float | None = None  # release; of a sporadic loop, the earliest that it may be
    remainder: int | Fraction = 0  # the part of a tick that rounding took from `next`
    started: bool = False

    def after(self, ticks: int, patience: float) -> "Frame":
        if self.next is None:
            return self
        times = (None if t is None else t - ticks if t - ticks >= -patience else -inf for t in self[1:3])
        return Frame(self.count, *times, *self[3:])

    def stepped(self, period: int | Fraction) -> "Frame":
        whole, remainder = divmod(self.remainder + period, 1)
        return self._replace(next=self.next + whole, remainder=remainder)

    def at_start(self, loop: Every) -> list["Frame"]:
        """The start of an iteration's first timed statement decides when the next release is."""
        if self.release is None or self.started or loop.late == "catch_up" or self.count == loop.count:
            return [self]
        frame = self._replace(started=True)
        if loop.late == "shift":
            return [
                frame._replace(next=0, remainder=(frame.remainder - loop.period) % 1).stepped(loop.period)
            ]
        if frame.next == -inf:
            return []
        while frame.next < 0:
            frame = frame.stepped(loop.period)
        return [frame, frame.stepped(loop.period)] if frame.next == 0 else [frame]
