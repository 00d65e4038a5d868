"""Where two periods have little in common, the releases of their loops come close only far in."""

from math import gcd

from tickproof.engine.machine.releases import release_of
from tickproof.model.program import Every


def conjunction(first: Every, second: Every, lead: int, number: int = 0) -> int | None:
    """A release of the first that comes `lead` before one of the second, or as little more as can be.

    They recur, and `number` counts them from 0. None if all its releases lie alike to the second's.
    """
    step = gcd(first.period, second.period)
    cycle, distance = second.period // step, release_of(second, 1) - lead - release_of(first, 1)
    periods = distance // step * pow(first.period // step, -1, cycle) % cycle
    return release_of(first, 1 + periods + number * cycle) if cycle > 1 else None
