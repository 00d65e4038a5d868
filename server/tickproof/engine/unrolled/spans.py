"""Safe limits on the times of one instance, and what the instances before it in its thread say of them."""

from __future__ import annotations

from math import inf

from tickproof.engine.findings import Window
from tickproof.engine.unrolled.threads import Node
from tickproof.model.program import Every, Sleep, SleepUntil


class Span:
    """If the instance happens it ends from `low` to `high`. If it is on its thread's path it has started by
    `last_start`, unless the bound has cut the schedule by then.
    """

    __slots__ = (
        "after", "before", "certain", "dead", "due", "high", "is_swept", "least_before", "longest", "low",
        "node", "ready", "rested", "shortest", "wake", "window",
    )  # fmt: skip

    def __init__(self, node: Node, before: list[Span], window: Window | None) -> None:
        self.node, self.before, self.window = node, before, window
        self.after: list[Span] = []
        self.shortest, self.longest = node.time if node.timed else (0, 0)
        self.least_before: int = min([each.least_before + each.node.timed for each in before], default=0)
        self.is_swept = False
        self.certain = True  # the bound never cuts a schedule before it has happened or been bypassed
        self.dead = False  # the bound always does
        self.high: float = inf
        self.due: float = inf  # from then on the thread is ready until it has got past the instance
        self.rested: float = 0  # how long the thread has then been asleep, at least
        self.low = self.ready = self.wake = 0  # `wake` is as `due`, but the earliest
        self.follow_earliest()

    @property
    def may_happen(self) -> bool:
        return not self.dead and self.low <= self.high

    @property
    def first_start(self) -> int:
        return self.low - self.shortest if self.node.timed else self.ready

    @property
    def last_start(self) -> float:
        return self.high - self.longest if self.node.timed else self.last_ready

    @property
    def last_ready(self) -> float:
        return max([each.high for each in self.before], default=0)

    def follow_earliest(self) -> None:
        node, before = self.node, self.before
        ready = self.ready = min([each.low for each in before], default=0)
        if isinstance(node.statement, Every | SleepUntil):
            low = max(ready, node.time.low)
        else:
            low = ready + (node.time.low if isinstance(node.statement, Sleep) else self.shortest)
        self.low = max(low, self.window.earliest_end if self.window else 0)
        self.wake = min([each.wake for each in before], default=0)
        if isinstance(node.statement, Every | SleepUntil):
            self.wake = max(self.wake, node.time.low)
        elif isinstance(node.statement, Sleep) and node.time.high:
            self.wake = self.low

    def follow_latest(self) -> None:
        """All but the end of a timed statement, which depends on the other threads."""
        node, before = self.node, self.before
        self.due = max([each.due for each in before], default=0)
        self.rested = min([0 if each.node.timed else each.rested for each in before], default=inf)
        if not node.timed:
            self.high = self.last_ready
        if isinstance(node.statement, Every | SleepUntil):
            self.high, self.due = max(self.high, node.time.high), max(self.due, node.time.high)
        elif isinstance(node.statement, Sleep) and node.time.high:
            self.due = self.high = self.high + node.time.high
            self.rested += node.time.low
