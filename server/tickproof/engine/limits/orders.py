"""Which statements of different threads always run in one order, and which never get the processor."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import groupby
from math import gcd, inf

from tickproof.engine.limits.timetable import Row, Slot, Timetable
from tickproof.engine.unrolled.threads import UnrolledThread


def lead(first: Slot, second: Slot, outranks: bool) -> float:
    """The first surely ends by the time the second starts if the second is moved this much later.

    Two statements cannot overlap, and none starts while a thread of a higher priority is ready.
    """
    by_rank = first.due - second.earliest_start if outranks else inf
    return min(first.latest_start - second.earliest_end + 1, by_rank)


def order_is_fixed(timetable: Timetable, *statements: tuple[int, int]) -> bool:
    """For each instance of one of two statements with each of the other."""
    one, other = ((timetable.row(*each), each[1]) for each in statements)
    timetable.effort.spend(4 * len(one[0].slots[one[1]]) * len(other[0].slots[other[1]]))
    rank = one[0].task.priority - other[0].task.priority
    for slot, cycle in _series(*one):
        for other_slot, other_cycle in _series(*other):
            # Moving the second by anything between these two leaves the order open.
            high, low = lead(slot, other_slot, rank > 0), -lead(other_slot, slot, rank < 0)
            step = gcd(cycle, other_cycle)
            if step and -inf < low and high < inf:
                if (low // step + 1) * step < high:
                    return _are_apart(one, other, rank)
            elif step or low < 0 < high:
                return _are_apart(one, other, rank)
    return True


def _are_apart(one: tuple[Row, int], other: tuple[Row, int], rank: int) -> bool:
    slot, other_slot = one[0].whole(one[1]), other[0].whole(other[1])
    return min(lead(slot, other_slot, rank > 0), lead(other_slot, slot, rank < 0)) <= 0


def _series(row: Row, statement: int) -> list[tuple[Slot, int]]:
    """Slots that hold all its instances, each with the time after which it comes again, or else 0."""
    if row.task.every:
        return [(slot, row.cycle(statement)) for _, slot in row.turns(statement)]
    return [(row.whole(statement), 0)]


def starved(timetable: Timetable) -> Iterator[tuple[int, int]]:
    """Timed statements that cannot be ready until threads of a higher priority are ready forever."""
    rows = sorted((row for row in timetable.rows.values() if row.timed), key=lambda row: -row.task.priority)
    taken, rate, behind, begin = inf, Fraction(0), Fraction(0), inf
    for _, group in groupby(rows, lambda row: row.task.priority):
        level = list(group)
        for thread in dict.fromkeys(row.task.thread for row in level) if taken < inf else ():
            yield from _waits_forever(timetable, thread, taken)
        for row in (row for row in level if row.task.never_pauses):
            task = row.task
            if not task.every:
                taken = min(taken, *(row.slot(each.id).due for each in row.timed))
            elif row.jitter < inf:
                share = Fraction(int(task.totals.least_work), task.period)
                rate, behind = rate + share, behind + share * (task.offset + int(row.jitter))
                begin = min(begin, task.offset)
        # At least rate * (t + 1) - behind is due by the time t, and at most t - begin of that can be done.
        if rate > 1:
            taken = min(taken, max(begin, (behind - int(begin) - rate) // (rate - 1) + 1))
        elif rate == 1 and behind < begin + 1:
            taken = min(taken, begin)


def _waits_forever(timetable: Timetable, thread: UnrolledThread, taken: float) -> Iterator[tuple[int, int]]:
    """The first statement that is too late, if the thread surely gets that far."""
    for statement, site in thread.sites.items():
        row = timetable.row(thread.index, statement)
        if site.timed and row.slot(statement).earliest_start >= taken:
            yield from [] if site.optional else [(thread.index, statement)]
            return
        if site.timed and row.whole(statement).latest_end == inf:
            return
