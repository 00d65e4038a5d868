"""Which holds of lower ranks can have just begun at a point of a task's cycle."""

from collections.abc import Iterator
from math import gcd, inf

from tickproof.engine.limits.code.ranks import Hold
from tickproof.engine.limits.times.grids import last_by
from tickproof.engine.limits.times.rows import Row


class Blockers:
    """`rows` are all on the task's core that can matter to it."""

    def __init__(self, row: Row, rows: list[Row], cycle: int) -> None:
        self._rows, self._cycle, self._effort = rows, cycle, row.waits.rivals.effort
        self._ranks, self._bound, rank = row.task.ranks, row.waits.level.blocking_bound, row.task.rank
        below = (each for each in rows if each.task.rank < rank)
        holds = [(each, hold) for each in below for hold in each.task.holds if hold.rank >= rank]
        self._holds = sorted(holds, key=lambda pair: -pair[1].ticks)
        # Then at most one blocks, and the window can be taken to begin a tick after that does.
        self._one_at_a_time = self._ranks.wakes_by_time and all(hold.mutex is None for _, hold in holds)

    def by(self, last: float) -> Iterator[tuple[float, float]]:
        """When a window can begin, up to `last`, and how long it is blocked: ever later and shorter."""
        if not self._one_at_a_time:
            yield last, self._bound
            return
        latest = -inf
        for row, hold in self._holds:
            if (start := self._last_start(row, hold, last - 1, latest)) > latest:
                latest = start
                yield start + 1, hold.ticks
            if latest == last - 1:
                return
        yield last, 0

    def _last_start(self, row: Row, hold: Hold, time: float, at_least: float) -> float:
        if not row.is_on_grid:
            return time
        step, turns = gcd(self._cycle, row.cycle(hold.statement)), row.turns(hold.statement)
        self._effort.spend(len(turns))
        start = max(last_by(time, slot.earliest_start, slot.latest_start, step) for _, slot in turns)
        is_first = hold.statement == row.task.body[0].id and not row.task.sleeps
        if start <= at_least or not (is_first and self._ranks.is_classic):
            return start
        # The first statement of a job starts as it is released, or as some other ends.
        woken = max(last_by(start, release, slot.due, step) for release, slot in turns)
        return start if woken == start else max(woken, self._last_end(start, row))

    def _last_end(self, time: float, starter: Row) -> float:
        last = -inf
        for row in self._rows:
            if not row.is_on_grid:
                return time
            if row is starter and row.responses()[1] <= row.task.period:
                continue
            for statement in row.timed:
                step = gcd(self._cycle, row.cycle(statement.id))
                self._effort.spend(len(row.slots[statement.id]))
                ends = (slot[1::2] for _, slot in row.turns(statement.id))
                last = max(last, *[last_by(time, low, high, step) for low, high in ends])
            if last == time:
                break
        return last
