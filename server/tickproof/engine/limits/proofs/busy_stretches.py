"""How long after the start of one periodic statement another starts, where none is preempted."""

from collections.abc import Iterator
from math import gcd, inf

from tickproof.engine.limits.times.grids import grid_of
from tickproof.engine.limits.times.rows import Row, Slot
from tickproof.engine.limits.times.timetable import Timetable
from tickproof.engine.unrolled.threads import Node
from tickproof.model.program import Timed

_MOST_PLACES = 8  # of one statement, that can end while another waits


class Busy:
    """What the processor can do from the start of one statement, whose slot is known modulo `modulus`."""

    def __init__(
        self, timetable: Timetable, rows: tuple[Row, Row], longest: int, slot: Slot, modulus: int
    ) -> None:
        self._effort, self._rank = timetable.effort, rows[0].task.rank
        over = rows[0].waits.over & rows[1].waits.over
        self._longest, self._since, self._modulus = longest, slot.earliest_start, modulus
        self._rows = [each for each in timetable.on_core(rows[0].task.core) if each.task not in over]

    def until(self, waiter: Row, longest: int, slot: Slot) -> float:
        """To the start of one that is due by then: all that starts meanwhile is of its rank or above."""
        if slot.due > self._since or slot.latest_start == inf:
            return inf
        if slot.latest_start < self._since:
            return 0
        rank = waiter.task.rank
        work: float = self._longest * (self._rank < rank) - longest
        for row in (row for row in self._rows if row.task.rank >= rank):
            self._effort.spend(len(row.timed))
            if not row.is_on_grid:
                work += row.task.demand(inf).rbf(slot.latest_start - self._since + 1)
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
            below = row.task.rank < waiter.task.rank
            for each in row.timed:
                last_start = slot.due - 1 if below else slot.latest_start
                end = min(slot.latest_start, last_start + each.duration.high) - self._since
                if end > most:
                    is_own = row is waiter and each.id == node.statement.id and len(node.site.loops) == 1
                    last_release = node.releases()[0][1] - 1 if is_own else inf
                    ends = self._ends(row, each, slot.due, last_start, last_release)
                    most = max(most, min(end, max(ends, default=-inf)))
        return most

    def _ends(
        self, row: Row, timed: Timed, due: float, last_start: float, last_release: float
    ) -> Iterator[float]:
        if not row.is_on_grid or row.slot(timed.id).latest_end == inf:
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
