"""Upper limits on sums of the times of instances, for all the bindings that follow from one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import gcd, inf
from typing import NamedTuple

from tickproof.engine.limits.busy_windows import Origin
from tickproof.engine.limits.orders import lead
from tickproof.engine.limits.phases import grid_of
from tickproof.engine.limits.stretches import code_between, times, totals
from tickproof.engine.limits.timetable import Row, Slot, Timetable
from tickproof.engine.limits.walks import ready_at
from tickproof.engine.unrolled.threads import Node
from tickproof.model.program import Sleep, Timed

_MOST_PAIRED = 4  # terms
_MOST_PLACES = 8  # of one statement, that can end while another waits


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
        slots, laps = row.slots[node.statement.id], node.instance.iteration[0] - 1 if row.task.loop else 0
        in_turn = len(slots) == 1 or all(step[0] % len(slots) == 0 for step in series.steps)
        slot = slots[laps % len(slots)] if in_turn else row.slot(node.statement.id)
        return slot.later(times(laps, row.least_lap), times(laps, row.most_lap))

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
        return total if all(sum(each) <= 0 for each in zip(*growths, strict=True)) else inf

    def _gains_on(self, one: Series, other: Series) -> bool:
        """Whether the latest times of `one` can grow faster than the earliest of `other`."""
        return any(a > b for a, b in zip(self._growth(one, True), self._growth(other, False), strict=True))

    def _difference(self, time: Time, since: Time) -> float:
        one, other = time.series.node, since.series.node
        if one.thread is other.thread:
            most = self._in_own_order(time, since)
        elif one.timed and other.timed and self._precedes(time.series, since.series):
            most = -one.time.low * (not time.is_end) - other.time.low * since.is_end
        else:
            most = inf
        if one.timed and other.timed and one is not other:
            from_start = self._between_starts(since.series, time.series)
            most = min(most, from_start + one.time.high * time.is_end - other.time.low * since.is_end)
        return most

    def _precedes(self, first: Series, second: Series) -> bool:
        outranks = first.node.thread.priority > second.node.thread.priority
        return lead(self.slot(first), self.slot(second), outranks) <= 0 and not self._gains_on(first, second)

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
        code = code_between(self._timetable.program.threads[start.thread.index].body, start, stop)
        if code is None:
            return inf
        if not first.is_end:
            code = (start.statement, *code)
        if not forward:
            return -totals(code if second.is_end else code[:-1]).least_time
        walk, at = self._timetable.walk(start.thread.index), ready_at(0, Origin())
        if isinstance(start.statement, Timed):
            # It has the processor, so go on from its start.
            now, work = start.time.high * (not first.is_end), start.time.high
            at = at._replace(now=now, stint=now - work, origin=Origin(running=True), work=work)
            at, code = at._replace(waits=self._row(start).waits), code[not first.is_end :]
        elif isinstance(start.statement, Sleep) and first.is_end:
            at = ready_at(0, Origin(start.time.low))
        at = walk.through(code, at)
        return at.now if second.is_end else walk.found[stop.statement.id][0]

    def _between_starts(self, first: Series, second: Series) -> float:
        """For periodic tasks. The second starts when it wakes, or when some statement ends."""
        rows, shifts = (self._row(first.node), self._row(second.node)), self._growth(first, True)
        since, slot = self.slot(first), self.slot(second)
        if not all(row.task.every for row in rows) or shifts != self._growth(second, True):
            return inf
        if slot.latest_start == inf:
            return inf
        busy = _Busy(self._timetable, rows, first.node.time.high, since, gcd(*map(int, shifts)))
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


class _Busy:
    """What the processor can do from the start of one statement, whose slot is known modulo `modulus`."""

    def __init__(
        self, timetable: Timetable, rows: tuple[Row, Row], longest: int, slot: Slot, modulus: int
    ) -> None:
        self._effort, self._priority = timetable.effort, rows[0].task.priority
        over = rows[0].waits.over & rows[1].waits.over
        self._longest, self._since, self._modulus = longest, slot.earliest_start, modulus
        self._rows = [each for each in timetable.rows.values() if each.timed and each.task not in over]

    def until(self, waiter: Row, longest: int, slot: Slot) -> float:
        """To the start of one that is due by then: all that starts meanwhile is of its priority or above."""
        if slot.due > self._since or slot.latest_start == inf:
            return inf
        if slot.latest_start < self._since:
            return 0
        priority = waiter.task.priority
        work: float = self._longest * (self._priority < priority) - longest
        for row in (row for row in self._rows if row.task.priority >= priority):
            self._effort.spend(len(row.timed))
            if not row.task.every:
                work += row.task.demand(inf).rbf(slot.latest_start - self._since + row.task.longest)
                continue
            grid = grid_of(row, self._modulus)
            for each in row.timed:
                early, _, late, _, _ = row.slot(each.id).later(-row.task.offset, -row.task.offset)
                if late == inf or len(row.task.thread.sites[each.id].loops) > 1:
                    return inf
                work += grid.most_in(self._since - late, slot.latest_start - early) * each.duration.high
        return max(0, work)

    def until_an_end(self, waiter: Row, node: Node, slot: Slot) -> float:
        """To the end of whichever statement keeps the instance waiting last, after it is due."""
        most = -inf
        for row in self._rows:
            below = row.task.priority < waiter.task.priority
            for each in row.timed:
                last_start = slot.due - 1 if below else slot.latest_start
                end = min(slot.latest_start, last_start + each.duration.high) - self._since
                if end > most:
                    is_own = row is waiter and each is node.statement and len(node.site.loops) == 1
                    last_release = node.releases()[0][1] - 1 if is_own else inf
                    ends = self._ends(row, each, slot.due, last_start, last_release)
                    most = max(most, min(end, max(ends, default=-inf)))
        return most

    def _ends(
        self, row: Row, timed: Timed, due: float, last_start: float, last_release: float
    ) -> Iterator[float]:
        if not row.task.every or row.slot(timed.id).latest_end == inf:
            yield inf
            return
        step, longest = gcd(self._modulus, row.cycle(timed.id)), timed.duration.high
        for release, slot in row.turns(timed.id):
            self._effort.spend(1)
            low = int(due - slot.latest_end) // step + 1
            high = int(min(last_start - slot.earliest_start, last_release - release)) // step
            if high - low > _MOST_PLACES:
                yield inf
                return
            for shift in range(low * step, (high + 1) * step, step):
                place = slot.later(shift, shift)
                yield min(place.latest_end - self._since, self.until(row, longest, place) + longest)
