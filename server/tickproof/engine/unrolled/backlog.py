"""The work that can lie ahead of an instance, in a stretch that begins with the processor surely free."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict
from itertools import accumulate
from math import inf

from tickproof.engine.unrolled.spans import Span


class Level:
    """The work of one priority and above."""

    def __init__(self) -> None:
        self.woken = [0]  # of the first so many instances that can wake
        self.swept = self.swept_work = 0
        self.head_start: float = -inf


class Backlog:
    """Take the last instant before a start at which no thread of that priority or above had work left over.

    Since then the processor has finished one statement of a lower priority, and has otherwise run only
    instances of the level that were not due before. `head_start` is the greatest, over all such instants, of
    the end of that statement less the work that was due. A start is no later than that plus
    the work that can have woken.
    """

    def __init__(self, is_ranked: bool) -> None:
        self._is_ranked = is_ranked
        self._woken: list[Span] = []
        self._wakes: list[float] = []
        self._swept: list[tuple[Span, _Blocking]] = []
        self._levels: dict[int, Level] = defaultdict(Level)
        self._unfinished: list[Span] = []
        self._last_end: float = 0
        # By thread: when its instances wake, their work so far, and that of those that have been swept.
        self._own_wakes: dict[int, list[float]] = defaultdict(list)
        self._own_work: dict[int, list[int]] = defaultdict(lambda: [0])
        self._own_swept: dict[int, int] = defaultdict(int)

    def wake(self, span: Span, time: float) -> None:
        """In the order of time."""
        thread = span.node.thread.index
        self._woken.append(span)
        self._wakes.append(time)
        self._unfinished += [span] * self._is_ranked
        self._own_wakes[thread].append(time)
        self._own_work[thread].append(self._own_work[thread][-1] + span.longest)

    def begin(self, span: Span) -> None:
        """In the order of `due`, and each after it has woken."""
        done = len(self._swept)
        if done and self._last_end <= self._wakes[done]:
            del self._woken[:done], self._wakes[:done], self._swept[:]
            self._levels.clear()
        if self._swept and self._swept[-1][1].time == span.due:
            blocking = self._swept[-1][1]
        else:
            blocking = _Blocking(span.due, self._unfinished)
            self._unfinished = [each for each in self._unfinished if each.high > span.due]
        self._swept.append((span, blocking))

    def busy_until(self, span: Span, time: float) -> float:
        """If the instance has not started by `time`, what can have woken by then is done by this time."""
        priority, thread = span.node.thread.priority, span.node.thread.index
        level = self._levels[priority]
        for other, blocking in self._swept[level.swept :]:
            if other.node.thread.priority >= priority:
                level.head_start = max(level.head_start, blocking.end(priority) - level.swept_work)
                level.swept_work += other.longest
        level.swept = len(self._swept)
        woken = bisect_right(self._wakes, time)
        for other in self._woken[len(level.woken) - 1 : woken]:
            level.woken.append(level.woken[-1] + other.longest * (other.node.thread.priority >= priority))
        own = self._own_work[thread][bisect_right(self._own_wakes[thread], time)]
        return level.head_start + level.woken[woken] - own + self._own_swept[thread]

    def end(self, span: Span) -> None:
        self._own_swept[span.node.thread.index] += span.longest
        self._last_end = max(self._last_end, span.high, span.due + 1)


class _Blocking:
    """When a statement that began before `time` ends, at the latest, by its priority."""

    def __init__(self, time: float, unfinished: list[Span]) -> None:
        self.time = time
        begun = sorted(
            (each.node.thread.priority, min(time - 1 + each.longest, each.high))
            for each in unfinished
            if each.first_start < time
        )
        self._priorities = [priority for priority, _ in begun]
        self._ends = list(accumulate((end for _, end in begun), max, initial=time))

    def end(self, below: int) -> float:
        return self._ends[bisect_left(self._priorities, below)]
