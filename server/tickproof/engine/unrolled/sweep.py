"""Safe limits on the times of all instances, by interval reasoning in one sweep through time.

The program must end, or have a bound. It has one processor, and no statement is preempted.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from heapq import heappop, heappush, heappushpop
from itertools import count
from math import inf

from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.findings import Window
from tickproof.engine.unrolled.backlog import Backlog
from tickproof.engine.unrolled.spans import Span
from tickproof.engine.unrolled.threads import Node, UnrolledThread

_MOST_AHEAD = 48  # instances that are looked at for whether they must run first


class Sweep:
    """`known` are safe windows for the same bound. They only narrow the limits, so any part of them will do.

    `longest_wait` limits the time from when an instance is ready to its start, if more is known of that.
    """

    def __init__(
        self,
        threads: Sequence[UnrolledThread],
        bound: int | None,
        known: Iterable[Window] = (),
        longest_wait: Callable[[Span], float] = lambda _: inf,
    ) -> None:
        self._bound = inf if bound is None else bound
        self._known = {window.instance: window for window in known}
        self._longest_wait = longest_wait
        self._spans: list[list[Span]] = [[] for _ in threads]
        self._size, self._numbers = 0, count()
        # By thread: the instances that it can come to next, with those that lead to them.
        self._open: list[dict[Node, list[Span]]] = [
            {each.first: []} if each.first else {} for each in threads
        ]
        # Heaps. The first has threads to unroll and instances to wake; the second, those to sweep.
        self._coming: list[tuple[float, int, int | Span]] = [
            (0, next(self._numbers), each.index) for each in threads
        ]
        self._due: list[tuple[float, int, int, Span]] = []
        self._backlog = Backlog(len({thread.priority for thread in threads}) > 1)
        self._now: float = 0
        self._ahead: deque[Span] = deque(maxlen=_MOST_AHEAD)
        self._sure_starts: list[float] = []  # a heap of the soonest, negated; no more than the bound

    def run(self, budget: Budget, most: float = inf, too_many: str = "") -> dict[Node, Span]:
        """By thread and then by rank. Each thread's first that are `dead` are included."""
        self._budget, self._most, self._too_many = budget, most, too_many
        while self._coming or self._due:
            if self._coming and not (self._due and self._due[0][0] < self._coming[0][0]):
                self._look_ahead(self._coming[0][0])
            else:
                self._sweep(heappop(self._due)[-1])
        if self._bound < inf:
            self._apply_bound()
        return {span.node: span for spans in self._spans for span in spans}

    def _look_ahead(self, time: float) -> None:
        """Until each instance that can wake by then is in the backlog."""
        while self._coming and self._coming[0][0] <= time:
            wake, _, what = heappop(self._coming)
            if isinstance(what, Span):
                self._backlog.wake(what, wake)
            elif ways := self._open[what]:
                soonest = min([min([each.wake for each in way], default=0) for way in ways.values()])
                if soonest <= wake:
                    self._unroll(what, wake)
                heappush(self._coming, (max(soonest, wake), next(self._numbers), what))

    def _unroll(self, thread: int, time: float) -> None:
        self._budget.check()
        self._size += 1
        if self._size > self._most:
            raise OutOfBudget(self._too_many)
        ways = self._open[thread]
        node = min(ways, key=lambda node: node.rank)
        span = Span(node, ways.pop(node), self._known.get(node.instance))
        self._spans[thread].append(span)
        if node.timed:
            span.dead = self._is_cut_off(span)
            span.wake = max(span.wake, int(time))
            heappush(self._coming, (span.wake, next(self._numbers), span))
        for after in () if span.dead else filter(None, dict.fromkeys(node.after)):
            ways.setdefault(after, []).append(span)
        for before in span.before:
            before.after.append(span)
        self._offer([span])

    def _offer(self, spans: list[Span]) -> None:
        """Takes up those whose thread has been swept up to them."""
        while spans:
            span = spans.pop()
            if span.is_swept or not all(each.is_swept for each in span.before):
                continue
            wake = span.wake
            span.follow_earliest()
            span.follow_latest()
            if span.node.timed:
                span.due = max(span.due, wake)
                heappush(self._due, (span.due, -span.node.thread.priority, next(self._numbers), span))
            else:
                self._settle(span)
                spans += span.after

    def _settle(self, span: Span) -> None:
        # Under a bound a window leaves out the schedules that are cut before the instance has happened.
        if span.window and self._bound == inf:
            span.high = min(span.high, span.window.latest_end)
        span.due, span.is_swept = span.due if span.node.timed else min(span.due, span.high), True

    def _sweep(self, span: Span) -> None:
        self._budget.check()
        self._now = span.due = max(span.due, self._now)
        if span.due < inf:
            self._backlog.begin(span)
            span.high = self._latest_start(span) + span.longest
        self._settle(span)
        self._backlog.end(span)
        self._raise_low(span)
        if not span.node.optional:
            self._ahead.append(span)
            if self._bound < inf:
                is_full = len(self._sure_starts) == self._bound
                (heappushpop if is_full else heappush)(self._sure_starts, -span.last_start)
        self._offer(span.after[:])

    def _latest_start(self, span: Span) -> float:
        """It has started once the processor has done all that can go first."""
        ready = span.last_ready
        limit = ready + self._longest_wait(span)
        if span.window and self._bound == inf:
            limit = min(limit, span.window.latest_end - span.longest)
        time = max(span.due, ready)
        while time < limit:
            self._look_ahead(time)
            if (busy := self._backlog.busy_until(span, time)) <= time:
                return time
            time = busy
        return limit

    def _raise_low(self, span: Span) -> None:
        """What starts before it can end runs first, and so does what outranks it and is due."""
        if span.window and span.window.exact:
            return
        thread, start, done = span.node.thread, span.first_start, 0
        others = [
            each
            for each in self._ahead
            if each.high > start - span.longest and each.node.thread is not thread
        ]
        for other in sorted(others, key=lambda each: each.first_start):
            outranks = other.node.thread.priority > thread.priority and other.due <= start
            if outranks or other.last_start < start + span.shortest:
                done = max(done, other.first_start) + other.shortest
                start = max(start, done)
        span.low = start + span.shortest

    def _is_cut_off(self, span: Span) -> bool:
        """Whether as many statements as the bound allows surely start before it."""
        if span.least_before >= self._bound:
            return True
        return len(self._sure_starts) == self._bound and -self._sure_starts[0] < span.first_start

    def _apply_bound(self) -> None:
        ends = sorted(span.low for spans in self._spans for span in spans if span.node.timed)
        for spans in self._spans:
            certain = True
            for span in spans:
                span.dead = bool(span.before) and all(each.dead for each in span.before)
                if span.node.timed:
                    span.dead = span.dead or self._is_cut_off(span)
                    earlier = bisect_right(ends, span.last_start) - (span.low <= span.last_start)
                    certain = certain and not span.dead and earlier < self._bound and span.high < inf
                span.certain = certain
                if span.window and certain:
                    span.high = min(span.high, span.window.latest_end)
