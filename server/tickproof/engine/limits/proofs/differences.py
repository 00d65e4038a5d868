"""Upper limits on sums of the times of instances, for all the bindings that follow from one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import ceil, floor, gcd, inf
from typing import NamedTuple

from tickproof.engine.limits.code.between import code_between
from tickproof.engine.limits.code.ranks import CRITICAL
from tickproof.engine.limits.code.stretches import Body, times, totals
from tickproof.engine.limits.proofs.busy_stretches import Busy
from tickproof.engine.limits.proofs.orders import Precedence
from tickproof.engine.limits.times.busy_windows import Origin
from tickproof.engine.limits.times.latest import Latest, Walk, ready_at
from tickproof.engine.limits.times.rows import ANY_TIME, Row, Slot
from tickproof.engine.limits.times.timetable import Timetable
from tickproof.engine.unrolled.threads import Node
from tickproof.model.program import Every, Sleep, Timed, walk

_MOST_PAIRED = 4  # terms


class Series(NamedTuple):
    """An instance, and all that are whole steps on from it. A step adds to its iteration in each loop."""

    node: Node
    steps: tuple[tuple[int, ...], ...]  # one for each index name that has no last value


class Time(NamedTuple):
    series: Series
    is_end: bool


class Differences:
    """An instance that never comes counts as infinitely late, so an upper limit also says that it comes."""

    def __init__(self, timetable: Timetable) -> None:
        self._timetable = timetable

    def most(self, terms: Sequence[tuple[int, Time]]) -> float:
        """Of the sum of each factor times its time."""
        most = self._most_apart(terms)
        for at, (factor, later) in enumerate(terms) if len(terms) <= _MOST_PAIRED else ():
            for other_at, (other_factor, earlier) in enumerate(terms):
                if (shared := min(factor, -other_factor)) > 0:
                    rest = list(terms)
                    rest[at], rest[other_at] = (factor - shared, later), (other_factor + shared, earlier)
                    left = self.most([term for term in rest if term[0]])
                    most = min(most, shared * self._difference(later, earlier) + left) if left < inf else most
        return most

    def _row(self, node: Node) -> Row:
        return self._timetable.row(node.thread.index, node.statement.id)

    def slot(self, series: Series) -> Slot:
        """Of its first instance, but wide enough for the others once they are moved back by their laps."""
        node, row = series.node, self._row(series.node)
        slots = row.slots.get(node.statement.id, [ANY_TIME])
        laps = node.instance.iteration[0] - 1 if row.task.loop else 0
        in_turn = len(slots) == 1 or all(step[0] % len(slots) == 0 for step in series.steps)
        return (slots[laps % len(slots)] if in_turn else row.slot(node.statement.id)).later(*row.shift(laps))

    def _growth(self, series: Series, latest: bool) -> list[float]:
        row = self._row(series.node)
        return [
            times(step[0], row.most_lap if latest else row.least_lap) if step else 0 for step in series.steps
        ]

    def _most_apart(self, terms: Sequence[tuple[int, Time]]) -> float:
        """Each time by its own limit. The sum must not grow from one binding to the next."""
        total: float = 0
        growths = []
        for factor, (series, is_end) in terms:
            total += factor * self.slot(series)[2 * (factor > 0) + is_end]
            growths.append([factor * each for each in self._growth(series, factor > 0)])
        return (
            floor(total)
            if total < inf and all(sum(each) <= 0 for each in zip(*growths, strict=True))
            else inf
        )

    def _gains_on(self, one: Series, other: Series) -> bool:
        """Whether the latest times of `one` can grow faster than the earliest of `other`."""
        return any(a > b for a, b in zip(self._growth(one, True), self._growth(other, False), strict=True))

    def _difference(self, time: Time, since: Time) -> float:
        one, other = time.series.node, since.series.node
        most = self._by_one_clock(time, since)
        if one.thread is other.thread:
            most = min(most, self._in_own_order(time, since))
        elif one.timed and other.timed and self._precedes(time.series, since.series):
            most = min(most, -one.time.low * (not time.is_end) - other.time.low * since.is_end)
        if one.timed and other.timed and one is not other and self._timetable.ranks.is_classic:
            from_start = self._between_starts(since.series, time.series)
            most = min(most, from_start + one.time.high * time.is_end - other.time.low * since.is_end)
        return most

    def _on_one_clock(self, one: Series, other: Series) -> tuple[Slot, Slot] | None:
        """Their slots as seen from the other's release, if their releases come from one periodic loop."""
        row, other_row = self._row(one.node), self._row(other.node)
        if not row.task.every or row.clock is not other_row.clock:
            return None
        if any(step[0] != other_step[0] for step, other_step in zip(one.steps, other.steps, strict=True)):
            return None
        laps = one.node.instance.iteration[0] - other.node.instance.iteration[0]
        least, most = floor(abs(laps) * row.task.period), times(abs(laps), row.clock.most_lap)
        most = ceil(most) if most < inf else inf
        slot = row.slot(one.node.statement.id).later(*((least, most) if laps > 0 else (-most, -least)))
        return slot, other_row.slot(other.node.statement.id)

    def _by_one_clock(self, time: Time, since: Time) -> float:
        slots = self._on_one_clock(time.series, since.series)
        return slots[0][2 + time.is_end] - slots[1][since.is_end] if slots else inf

    def _precedes(self, first: Series, second: Series) -> bool:
        order = Precedence(*((self._row(each.node), each.node.statement.id) for each in (first, second)))
        if (slots := self._on_one_clock(first, second)) and order.lead(*slots) < 1:
            return True
        return order.lead(self.slot(first), self.slot(second)) < 1 and not self._gains_on(first, second)

    def _in_own_order(self, time: Time, since: Time) -> float:
        forward = (time.series.node.rank, time.is_end) > (since.series.node.rank, since.is_end)
        first, second = (since, time) if forward else (time, since)
        gains = set(_gains(first.series, second.series))
        # The code between the two stays the same, or else grows, which a lower limit can bear.
        if min(gains, default=0) < 0 or (forward and max(gains, default=0) > 0):
            return inf
        start, stop = first.series.node, second.series.node
        if start is stop and first.is_end == second.is_end:
            return 0
        code = code_between(self._timetable.bodies[start.thread.index], start, stop)
        if code is None or isinstance(start.statement, Every):
            return inf
        own = next(each for each in walk(self._row(start).task.body) if each.id == start.statement.id)
        head: Body = () if first.is_end else (getattr(own, "test", None) or own,)
        if not forward:
            return totals((stop.statement,)).least_time * (not second.is_end) - totals(head + code).least_time
        at, head = self._origin(start, head, first.is_end)
        way = Walk(self._timetable.waits(start.thread.index))
        at = way.through(head + code, at)
        if not head + code:
            return at.now
        return way.found[stop.statement.id][second.is_end]

    def _origin(self, node: Node, head: Body, is_end: bool) -> tuple[Latest, Body]:
        """The point at an edge of an instance, and what is then left to pass of the instance."""
        statement, ranks, thread = node.statement, self._timetable.ranks, node.thread.index
        if not isinstance(statement, Timed):
            rested = node.time.low if is_end and isinstance(statement, Sleep) else 0
            return ready_at(0, Origin(rested))._replace(direct=not is_end), head
        is_quiet = ranks.competes(thread, node.site) and ranks.wakes_by_time and not ranks.program.mutexes
        at, shield = ready_at(0, Origin(running=is_quiet))._replace(direct=is_end), ranks.shield(thread)
        if shield is None or not is_quiet:
            return at, head
        # It cannot be preempted by most, so their work piles up from its start on.
        work = totals((self._rewritten(node),)).most_work
        if work == inf or (shield != CRITICAL and not is_end):
            return (at, head) if not is_end else (at._replace(origin=Origin()), head)
        now = 0 if is_end else work
        return at._replace(now=now, stint=now - work, work=work, waits=self._row(node).waits, direct=True), ()

    def _rewritten(self, node: Node) -> Timed:
        return next(each for each in self._row(node).timed if each.id == node.statement.id)

    def _between_starts(self, first: Series, second: Series) -> float:
        """For periodic tasks. The second starts when it wakes, or when some statement ends."""
        rows, shifts = (self._row(first.node), self._row(second.node)), self._growth(first, True)
        since, slot = self.slot(first), self.slot(second)
        if not all(row.is_on_grid for row in rows) or shifts != self._growth(second, True):
            return inf
        if slot.latest_start == inf or rows[0].task.core != rows[1].task.core:
            return inf
        busy = Busy(self._timetable, rows, first.node.time.high, since, gcd(*map(int, shifts)))
        most = max(slot.due - since.earliest_start, busy.until_an_end(rows[1], second.node, slot))
        return min(most, busy.until(rows[1], second.node.time.high, slot))


def _gains(first: Series, second: Series) -> Iterator[int]:
    """How many iterations each step adds between two instances of a thread; negative if that is unclear."""
    for steps in zip(first.steps, second.steps, strict=True):
        one, other = (
            {loop: count for loop, count in zip(series.node.site.loops, step, strict=True) if count}
            for series, step in zip((first, second), steps, strict=True)
        )
        yield from (other.get(loop, 0) - one.get(loop, 0) for loop in one.keys() | other.keys())
