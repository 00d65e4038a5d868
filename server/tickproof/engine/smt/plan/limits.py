"""Safe limits on the times of all instances, by interval reasoning in one sweep through time."""

from bisect import insort
from collections.abc import Iterator, Mapping, Sequence
from heapq import heappop, heappush
from math import inf

from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.findings import Instance, Window
from tickproof.engine.smt.plan.events import TOO_LARGE, Event, Frontier
from tickproof.engine.unrolled.threads import Node
from tickproof.model.program import Branch, Ensure, Sleep, Timed

# An instance that more than this many may overtake gets no upper limit.
_MOST_OVERTAKERS = 500


class Sweep:
    """`bound` is None if no schedule can be cut. `known` are safe windows for the same bound."""

    def __init__(
        self, frontiers: Sequence[Frontier], bound: int | None, known: Mapping[Instance, Window]
    ) -> None:
        self._frontiers = frontiers
        self._bound = inf if bound is None else bound
        self._known = known
        self._queue: list[tuple[float, int, int]] = []  # sorted: when, minus the priority, and the thread
        self._unfinished: dict[int, list[Event]] = {}  # by thread: those that may end after the sweep's time
        self._latest_starts: list[float] = []  # a heap, of those that every schedule has to run
        self._surely_run = 0  # before the sweep's time
        self._most_run = [0] * len(frontiers)
        self._possibly_run = 0
        self._events = 0

    def run(self, most_events: int, budget: Budget) -> None:
        for thread in range(len(self._frontiers)):
            self._enqueue(thread)
        while self._queue:
            budget.check()
            if self._events > most_events:
                raise OutOfBudget(TOO_LARGE)
            now, _, thread = self._queue.pop(0)
            self._forget_before(now)
            frontier = self._frontiers[thread]
            event = frontier.head
            event.dead = max(event.least_before, self._surely_run) >= self._bound
            if not event.dead:
                self._raise_start(event)
            if event.dead or min(time for time, _ in _open(frontier)) == now:
                self._limit_timed(event)
                frontier.advance()
            self._enqueue(thread)

    def _enqueue(self, thread: int) -> None:
        frontier = self._frontiers[thread]
        while frontier.open and not frontier.head.timed:
            self._limit_untimed(frontier.head)
            frontier.advance()
        if frontier.open:
            insort(self._queue, (min(time for time, _ in _open(frontier)), -frontier.head.priority, thread))

    def _forget_before(self, now: float) -> None:
        while self._latest_starts and self._latest_starts[0] < now:
            heappop(self._latest_starts)
            self._surely_run += 1
        for thread, events in list(self._unfinished.items()):
            if events[0].end.high <= now:
                events[:] = [event for event in events if event.end.high > now]
                if not events:
                    del self._unfinished[thread]

    def _others(self, event: Event) -> list[Event]:
        return [
            other for thread, each in self._unfinished.items() if thread != event.thread for other in each
        ]

    def _inherit_certainty(self, event: Event) -> None:
        self._events += 1
        earlier = self._frontiers[event.thread].events
        event.certain = not event.dead and (not earlier or earlier[-1].certain)

    def _limit_untimed(self, event: Event) -> None:
        self._inherit_certainty(event)
        if event.sleeps:
            end = event.end
            end.low, end.high = _end(event.node, event.ready.low, 0), _end(event.node, event.ready.high, 1)
            length = event.node.time
            if isinstance(event.node.statement, Sleep) and length.low == length.high:
                end.follow(event.ready, length.low)
            if window := self._known.get(event.node.instance):
                end.low = max(end.low, window.earliest_end)
                if event.certain:
                    end.high = min(end.high, window.latest_end)

    def _raise_start(self, event: Event) -> None:
        shortest = event.node.time.low
        low = max(event.start.low, event.ready.low)
        if window := self._known.get(event.node.instance):
            low = max(low, window.earliest_end - shortest)
        if not (window and window.exact):
            for other in self._others(event):
                outranks = other.priority > event.priority and other.ready.high <= low
                if other.always and (outranks or other.start.high < low + shortest):
                    low = max(low, other.end.low)
        event.start.low = low

    def _limit_timed(self, event: Event) -> None:
        self._inherit_certainty(event)
        if event.dead:
            return
        shortest, longest = event.node.time
        window = self._known.get(event.node.instance)
        latest = inf
        if self._bound < inf or not (window and window.exact):
            latest, overtakers = self._latest_start(event)
            if self._bound < inf and self._possibly_run + overtakers >= self._bound:
                event.certain = False
        # A window leaves out the schedules that are cut before the instance has run.
        if window and event.certain:
            latest = min(latest, window.latest_end - longest)
        event.start.high = latest
        event.end.low, event.end.high = event.start.low + shortest, latest + longest
        if shortest == longest:
            event.end.follow(event.start, longest)
        self._unfinished.setdefault(event.thread, []).append(event)
        if not event.optional:
            heappush(self._latest_starts, latest)
        more = max(0, event.most_before + 1 - self._most_run[event.thread])
        self._most_run[event.thread] += more
        self._possibly_run += more

    def _latest_start(self, event: Event) -> tuple[float, float]:
        """While it waits the processor is busy. Also gives how many that are not yet swept may run first."""
        ready = event.ready.high
        if ready == inf:
            return inf, inf
        since = last_end = blocked_until = max(ready, event.start.low)
        swept_work: float = 0
        for other in self._others(event):
            longest = other.node.time.high
            if other.priority >= event.priority:
                swept_work += max(0, min(longest, other.end.high - since))
                last_end = max(last_end, other.end.high)
            elif other.start.low < ready:
                blocked_until = max(blocked_until, min(other.end.high, ready - 1 + longest))

        # The other threads are followed as if nothing held them up.
        entries = iter(self._queue)
        entry = next(entries, None)
        ahead: list[tuple[float, int, int, Node]] = []
        seen: set[Node] = set()
        work = overtakers = 0
        while overtakers <= _MOST_OVERTAKERS:
            latest = min(blocked_until + swept_work, max(blocked_until, last_end)) + work
            if entry and entry[0] <= latest and not (ahead and ahead[0][0] < entry[0]):
                for time, node in _open(self._frontiers[entry[2]]):
                    heappush(ahead, (time, entry[2], node.rank, node))
                entry = next(entries, None)
                continue
            if not ahead or ahead[0][0] > latest:
                return latest, overtakers
            time, thread, _, node = heappop(ahead)
            if node in seen:
                continue
            seen.add(node)
            if isinstance(node.statement, Timed):
                if node.thread.priority >= event.priority:
                    work += node.time.high
                elif time < ready:
                    blocked_until = max(blocked_until, ready - 1 + node.time.high)
                else:
                    continue
                overtakers += 1
            for following in filter(None, node.after):
                heappush(ahead, (_end(node, time, 0), thread, following.rank, following))
        return inf, inf


def _open(frontier: Frontier) -> Iterator[tuple[float, Node]]:
    """The instances that the thread may come to next, each with a time before which it cannot start."""
    head = frontier.head
    for node, edges in frontier.open.items():
        ready = min(source.end.low if source else 0 for source, _ in edges)
        yield (max(ready, head.start.low) if node is head.node else ready), node


def _end(node: Node, start: float, side: int) -> float:
    """The earliest (side 0) or latest (side 1) end after that start."""
    if isinstance(node.statement, Branch | Ensure):
        return start
    if isinstance(node.statement, Timed | Sleep):
        return start + node.time[side]
    return max(start, node.time[side])
