"""Statements that never get the processor."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import groupby
from math import inf

from tickproof.engine.limits.times.rows import Row
from tickproof.engine.limits.times.timetable import Timetable
from tickproof.engine.unrolled.threads import UnrolledThread
from tickproof.model.program import Sleep, Wait


def may_take_all(thread: UnrolledThread) -> bool:
    """False only if each of its endless loops sleeps or waits somewhere."""
    loops = {site.loops[0] for site in thread.sites.values() if site.loops and site.loops[0].count is None}
    pauses = (
        site for site in thread.sites.values() if site.loops and isinstance(site.statement, Sleep | Wait)
    )
    return bool(loops - {site.loops[0] for site in pauses})


def starved(timetable: Timetable) -> Iterator[tuple[int, int]]:
    """Timed statements that cannot be ready until threads of a higher rank are ready forever."""
    for rows in map(timetable.on_core, dict.fromkeys(timetable.ranks.cores)):
        above = _Above()
        for _, group in groupby(sorted(rows, key=lambda row: row.task.rank)[::-1], lambda row: row.task.rank):
            level, taken = list(group), above.taken
            for thread in dict.fromkeys(row.task.thread for row in level) if taken < inf else ():
                yield from _waits_forever(timetable, thread, taken)
            for row in level:
                above.add(row)


class _Above:
    def __init__(self) -> None:
        self._hogged: float = inf
        self._rate, self._behind, self._begin = Fraction(0), Fraction(0), 0

    def add(self, row: Row) -> None:
        task = row.task
        if not task.never_pauses:
            return
        if not task.every:
            self._hogged = min(self._hogged, *(row.slot(each.id).due for each in row.timed))
        elif row.jitter < inf:
            share = int(task.totals.least_work) / Fraction(task.period)
            self._begin = min(self._begin, task.offset) if self._rate else task.offset
            self._rate += share
            self._behind += share * (task.offset + int(row.spread + row.jitter))

    @property
    def taken(self) -> float:
        """From then on one of them is always ready.

        At least rate * (t + 1) - behind is due by the time t, and at most t - begin of that can be done.
        """
        rate, behind, begin = self._rate, self._behind, self._begin
        if rate > 1:
            return min(self._hogged, max(begin, (behind - begin - rate) // (rate - 1) + 1))
        return min(self._hogged, begin if rate == 1 and behind < begin + 1 else inf)


def _waits_forever(timetable: Timetable, thread: UnrolledThread, taken: float) -> Iterator[tuple[int, int]]:
    """The first statement that is too late, if the thread surely gets that far."""
    for statement, site in thread.sites.items():
        row = timetable.row(thread.index, site.statement.id)
        if site.timed and row.slot(statement).earliest_start >= taken:
            if not site.optional and timetable.ranks.competes(thread.index, site):
                yield thread.index, statement
            return
        if statement in row.earliest and row.whole(statement).latest_end == inf:
            return
