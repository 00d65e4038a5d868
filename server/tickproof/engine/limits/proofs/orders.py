"""Which statements of different threads always run one after the other, in one order."""

from collections.abc import Iterator
from fractions import Fraction
from math import gcd, inf
from typing import cast

from tickproof.engine.limits.code.ranks import Ranks
from tickproof.engine.limits.times.rows import Row, Slot
from tickproof.engine.limits.times.timetable import Timetable
from tickproof.engine.unrolled.threads import Site


def may_overlap(ranks: Ranks, thread: int, site: Site, other: int, other_site: Site) -> bool:
    """By their ranks alone."""
    return ranks.may_cut_in(thread, site, other, other_site) or ranks.may_cut_in(
        other, other_site, thread, site
    )


class Precedence:
    """What makes an instance of one timed statement end by the time that one of another thread starts."""

    def __init__(self, first: tuple[Row, int], second: tuple[Row, int]) -> None:
        (one, _), (other, statement) = first, second
        ranks = one.task.ranks
        a, b = ((row.task.thread.index, row.task.thread.sites[each]) for row, each in (first, second))
        self._is_whole = not ranks.may_cut_in(*b, *a)
        self._is_apart = self._is_whole and not ranks.may_cut_in(*a, *b)
        self._lag = inf  # how long before its earliest start the second can have been given its turn
        if (
            one.task.core == other.task.core
            and one.task.rank > other.task.rank
            and not ranks.keeps_its_turn(b[0])
        ):
            entry = b[1].blocks[0].id if b[1].blocks else statement
            self._lag = other.earliest[statement][0] - other.earliest[entry][0]

    def lead(self, first: Slot, second: Slot) -> float:
        """It is certain if the second is moved later by more than this less one tick.

        None starts while a thread of a higher rank is ready, nor in one that it cannot cut into.
        """
        leads = [first.latest_end - second.earliest_start, first.due - second.earliest_start + self._lag]
        leads += [first.latest_start - second.earliest_start] * self._is_whole
        leads += [first.latest_start - second.earliest_end + 1] * self._is_apart
        return min(leads)


def order_is_fixed(timetable: Timetable, *statements: tuple[int, int]) -> bool:
    """For each instance of one of two statements with each of the other."""
    one, other = ((timetable.row(*each), each[1]) for each in statements)
    timetable.effort.spend(20 + 4 * len(one[0].slots[one[1]]) * len(other[0].slots[other[1]]))
    forward, backward = Precedence(one, other), Precedence(other, one)

    def open_shifts(slot: Slot, other_slot: Slot) -> tuple[float, float]:
        """The least and the most by which the second can be moved and leave the order open."""
        return 1 - backward.lead(other_slot, slot), forward.lead(slot, other_slot) - 1

    low, high = open_shifts(one[0].whole(one[1]), other[0].whole(other[1]))
    if not low <= 0 <= high:
        return True
    if one[0].clock is other[0].clock and not one[0].is_on_grid:
        low, high = open_shifts(one[0].slot(one[1]), other[0].slot(other[1]))
        period = one[0].task.period // 1
        return not (low <= 0 <= high or high >= period or low <= -period)
    return not any(
        _meets(*open_shifts(slot, other_slot), _common_step(cycle, other_cycle))
        for slot, cycle in _series(*one)
        for other_slot, other_cycle in _series(*other)
    )


def _series(row: Row, statement: int) -> Iterator[tuple[Slot, float]]:
    """Slots that hold all its instances, each with the time after which it comes again, or else 0."""
    if row.is_on_grid:
        yield from ((slot, row.cycle(statement)) for _, slot in row.turns(statement))
    elif row.is_regular:
        yield row.slot(statement).later(*row.shift(0)), row.task.period
    else:
        yield row.whole(statement), 0


def _common_step(one: float, other: float) -> float:
    a, b = cast(Fraction, one), cast(Fraction, other)
    step = gcd(a.numerator * b.denominator, b.numerator * a.denominator)
    return (
        step
        if a.denominator == b.denominator == 1
        else cast(float, Fraction(step, a.denominator * b.denominator))
    )


def _meets(low: float, high: float, step: float) -> bool:
    """Whether a multiple of the step lies between the two."""
    if not step:
        return low <= 0 <= high
    return low == -inf or high == inf or -(-low // step) * step <= high
