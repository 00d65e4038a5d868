"""Safe limits on every end time, from busy periods alone. They need no exploration."""

from __future__ import annotations

from bisect import bisect_left, insort
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from heapq import heappop, heappush
from itertools import accumulate

from tickproof.engine.budget import Budget, Effort, OutOfBudget
from tickproof.engine.claims.formula import PREFIX_END, Formula, Terms, evaluate
from tickproof.engine.claims.schedules import ONLY_LIMITS
from tickproof.engine.findings import Reach, Window
from tickproof.engine.machine.simulation import Trace
from tickproof.engine.unrolled.pauses import NO_GAP
from tickproof.engine.unrolled.threads import NEVER, LoopSite, Node, UnrolledThread
from tickproof.model.program import Sleep, SleepUntil


class Entry:
    """An instance: it is reached at `ready` or later, and ends from `low` to `high`."""

    __slots__ = (
        "before",
        "exact",
        "high",
        "longest",
        "low",
        "node",
        "ready",
        "shortest",
        "turn",
        "waits_until",
    )

    def __init__(self, node: Node, before: list[Entry]) -> None:
        self.node = node
        self.before = before
        self.ready: int = min((entry.low for entry in before), default=0)
        takes_time = node.timed or isinstance(node.statement, Sleep)
        self.shortest, self.longest = node.time if takes_time else (0, 0)
        self.low: int = max(self.ready + self.shortest, NO_GAP.then(node).earliest)
        self.high = NEVER
        self.waits_until = NO_GAP.then(node).latest
        self.exact = False
        # In this order, each comes after all that lead to it.
        self.turn: int = max([self.first_start, *(entry.turn for entry in before)])

    @property
    def first_start(self) -> int:
        return self.low - self.shortest

    @property
    def last_start(self) -> int:
        return self.high - self.longest

    @property
    def last_ready(self) -> int:
        return max((entry.high for entry in self.before), default=0)


class Limits:
    """Under a bound they hold for what happens within it, and for what waits when it is reached."""

    exact = False
    looked_at: Reach | None = None

    def __init__(
        self, threads: Sequence[UnrolledThread], bound: int | None, known: Iterable[Window], budget: Budget
    ) -> None:
        self.threads = threads
        self._bound = bound
        self._budget = budget
        self._known = {window.instance: window for window in known if window.exact and bound is None}
        self.entries = {entry.node: entry for thread in threads for entry in self._unrolled(thread)}
        for period in self._busy_periods():
            self._tighten(period)
            self._raise_lows(period)
        self._last_end = max((entry.high for entry in self.entries.values()), default=0)

    def windows(self) -> tuple[Window, ...]:
        sure = sorted(
            each.last_start for each in self.entries.values() if each.node.timed and not each.node.optional
        )
        return tuple(
            Window(node.instance, entry.low, entry.high, entry.exact)
            for node, entry in self.entries.items()
            if (node.timed or isinstance(node.statement, Sleep | SleepUntil))
            and (self._bound is None or not node.timed or bisect_left(sure, entry.first_start) < self._bound)
        )

    def _unrolled(self, thread: UnrolledThread) -> Iterator[Entry]:
        ahead: list[int] = [thread.first.rank] if thread.first else []
        ways_in: dict[int, list[Entry]] = {rank: [] for rank in ahead}
        fewest: dict[int, int] = dict.fromkeys(ahead, 0)
        while ahead:
            self._budget.check()
            node = thread.nodes[heappop(ahead)]
            entry = Entry(node, ways_in.pop(node.rank))
            if window := self._known.get(node.instance):
                entry.low, entry.high, entry.exact = window.earliest_end, window.latest_end, True
            yield entry
            done = fewest.pop(node.rank) + node.timed
            for after in node.after if self._bound is None or done <= self._bound else ():
                if after is not None:
                    if after.rank not in ways_in:
                        heappush(ahead, after.rank)
                    ways_in.setdefault(after.rank, []).append(entry)
                    fewest[after.rank] = min(done, fewest.get(after.rank, done))

    def _busy_periods(self) -> Iterator[list[Entry]]:
        """After the last wait for an absolute time, some thread runs or sleeps until all are done."""
        entries = sorted(self.entries.values(), key=lambda entry: entry.turn)
        soonest = [*accumulate((entry.first_start for entry in reversed(entries)), min, initial=NEVER)][::-1]
        first = end = 0
        for at, entry in enumerate(entries):
            if entry.node.timed and not entry.exact:
                self._budget.check()
                entry.high = _idle_without(entries, soonest, at, end) + entry.longest
            end = max(end, entry.waits_until) + entry.longest
            if soonest[at + 1] > end:
                for member in entries[first : at + 1]:
                    member.high = min(member.high, end)
                yield entries[first : at + 1]
                first = at + 1

    def _raise_lows(self, period: list[Entry]) -> None:
        """What cannot wait until an instance has ended runs before it."""
        earlier: list[Entry] = []
        for entry in period:
            self._budget.check()
            start = entry.first_start
            if not entry.exact and entry.node.timed:
                start = max(start, min((each.low for each in entry.before), default=0))
                earlier = [each for each in earlier if each.high > entry.turn]
                done = 0
                for each in earlier:
                    if each.last_start < start + entry.shortest and each.node.thread is not entry.node.thread:
                        done = max(done, each.first_start) + each.shortest
                entry.low = max(start, done) + entry.shortest
            if entry.node.timed and not entry.node.optional:
                insort(earlier, entry, key=lambda each: each.first_start)

    def _tighten(self, period: list[Entry]) -> None:
        rivals = sorted((entry for entry in period if entry.node.timed), key=lambda entry: entry.first_start)
        over = 0
        for entry in period:
            self._budget.check()
            if entry.exact:
                continue
            if not entry.node.timed:
                entry.high = min(entry.high, NO_GAP.then(entry.node).ready(0, entry.last_ready)[1])
                continue
            while over < len(rivals) and rivals[over].high <= entry.turn:
                over += 1
            entry.high = min(entry.high, _last_start(entry, rivals, over) + entry.longest)

    def reach(self, thread: int, loop: LoopSite) -> int:
        return min(loop.count or NEVER, NEVER if self._bound is None or loop.count else self._bound + 1)

    def may_run(self, node: Node) -> bool:
        return node in self.entries

    def is_complete(self, node: Node) -> bool:
        return node in self.entries

    def always_happens(self, node: Node) -> bool:
        entry = self.entries.get(node)
        if entry is None or self._bound is None:
            return entry is not None
        due = entry.last_start + 1 if node.timed else entry.last_ready
        return (
            sum(each.node.timed and each.first_start < due for each in self.entries.values()) <= self._bound
        )

    def window(self, node: Node, edge: str) -> tuple[int, int] | None:
        entry = self.entries[node]
        low, high = (entry.low, entry.high)
        if edge == "start":
            low, high = (
                (entry.first_start, entry.last_start) if node.timed else (entry.ready, entry.last_ready)
            )
        return low, high

    def may_precede(self, first: Node, second: Node) -> bool:
        if first.thread is second.thread:
            return first.rank < second.rank
        one, other = self.entries.get(first), self.entries.get(second)
        return one is not None and (other is None or one.low <= other.last_start)

    def are_independent(self, nodes: Sequence[Node]) -> bool:
        return False

    def find(
        self, nodes: Sequence[Node], formula: Formula, must_run: Collection[int], effort: Effort
    ) -> Callable[[], Trace] | None:
        raise OutOfBudget(ONLY_LIMITS)

    def find_without(self, nodes: Sequence[Node], formula: Formula) -> Callable[[], Trace] | None:
        if evaluate(formula, {PREFIX_END: self._last_end}):
            raise OutOfBudget(ONLY_LIMITS)
        return None

    def extent(self, nodes: Sequence[Node], terms: Terms, effort: Effort) -> tuple[int, int] | None:
        raise OutOfBudget(ONLY_LIMITS)


def _idle_without(entries: list[Entry], soonest: list[int], at: int, end: int) -> int:
    """When all is done that can run while the instance `at` waits, if those before it are by `end`."""
    thread = entries[at].node.thread
    for later in range(at + 1, len(entries)):
        if soonest[later] > end:
            break
        other = entries[later]
        if other.node.thread is not thread:
            end = (end if end > other.waits_until else other.waits_until) + other.longest
    return end


def _last_start(entry: Entry, rivals: list[Entry], first: int) -> int:
    """While it waits, the processor works for other threads; for one of lower priority only at the outset."""
    ready, thread = entry.last_ready, entry.node.thread
    work = blocking = 0
    for at in range(first, len(rivals)):
        rival = rivals[at]
        if rival.first_start > ready + blocking + work or ready + work >= entry.high:
            break
        if rival.high > ready and rival.node.thread is not thread:
            share = min(rival.longest, rival.high - ready)
            if rival.node.thread.priority >= thread.priority:
                work += share
            elif rival.first_start < ready:
                blocking = max(blocking, share)
    return ready + blocking + work
