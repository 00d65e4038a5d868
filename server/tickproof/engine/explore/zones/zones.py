"""Zones: sets of integer points, as difference-bound matrices in canonical form.

With `size` variables, `zone[i * size + j]` is the greatest value of variable i minus variable j.
Variable 0 is the constant 0 and variable 1 is now. All are bounded. No zone is changed in place.
"""

from array import array
from collections.abc import Callable, Sequence
from functools import lru_cache
from operator import itemgetter, le, sub
from sys import byteorder

Zone = Sequence[int]
ZERO, NOW = 0, 1
_BIAS = 1 << 61


def interval(low: int, high: int) -> Zone:
    return (0, -low, high, 0)


def limits(zone: Zone, size: int, variable: int) -> tuple[int, int]:
    return -zone[variable], zone[variable * size]


def at_most(zone: Zone | None, size: int, left: int, right: int, limit: int) -> Zone | None:
    """The points at which `left - right <= limit`. None is the empty zone."""
    if zone is None or zone[left * size + right] <= limit:
        return zone
    if zone[right * size + left] + limit < 0:
        return None
    row = [limit + bound for bound in zone[right * size : (right + 1) * size]]
    detours = [first + rest for first in zone[left::size] for rest in row]
    return [old if old <= new else new for old, new in zip(zone, detours, strict=False)]


def within(zone: Zone | None, size: int, variable: int, low: int, high: int) -> Zone | None:
    return at_most(at_most(zone, size, variable, ZERO, high), size, ZERO, variable, -low)


def delayed(zone: Zone, size: int, variable: int, low: int, high: int) -> Zone:
    """Adds from `low` to `high` to one variable."""
    result = list(zone)
    row = slice(variable * size, (variable + 1) * size)
    result[row] = [bound + high for bound in result[row]]
    result[variable::size] = [bound - low for bound in result[variable::size]]
    result[variable * size + variable] = 0
    return result


def waited(zone: Zone, size: int, ceilings: Sequence[tuple[int, int]]) -> Zone | None:
    """Lets now grow, from the points at which it is at most each variable plus its offset, up to there."""
    below: Zone | None = zone
    for variable, offset in ceilings:
        below = at_most(below, size, NOW, variable, offset)
    if below is None:
        return None
    rows = [[offset + bound for bound in below[at * size : (at + 1) * size]] for at, offset in ceilings]
    result = list(below)
    result[size : 2 * size] = rows[0] if len(rows) == 1 else map(min, *rows)
    result[size + NOW] = 0
    return result


def rearranged(zone: Zone, size: int, variables: tuple[int, ...]) -> Zone:
    """The zone over `variables`, in that order. One that is named twice is copied."""
    return _picker(size, variables)(zone) if len(variables) > 1 else (0,)


@lru_cache(maxsize=512)
def _picker(size: int, variables: tuple[int, ...]) -> Callable[[Zone], Zone]:
    return itemgetter(*[row * size + column for row in variables for column in variables])


def moved(zone: Zone, size: int, ticks: int) -> Zone:
    return delayed(zone, size, ZERO, -ticks, -ticks)


def includes(outer: Zone, inner: Zone) -> bool:
    return all(map(le, inner, outer))


def hull(first: Zone, second: Zone) -> Zone:
    return [one if one >= other else other for one, other in zip(first, second, strict=False)]


def union(first: Zone, second: Zone, size: int) -> Zone | None:
    """The hull, if each of its integer points is in one of the two.

    A point of the hull is in neither if it breaks one bound of each, and a sum around one cycle tells whether
    some point does (Bagnara, Hill and Zaffanella, "Exact join detection for convex polyhedra", 2010).
    """
    excess = list(map(sub, second, first))
    most, least = max(excess), min(excess)
    if least >= 0 or most <= 0:
        return second if least >= 0 else first

    # The bounds that differ most nearly always settle it.
    one, other = excess.index(most), excess.index(least)
    across = one - one % size + other % size, other - other % size + one % size
    if first[one] + second[other] + 2 <= sum([max(first[at], second[at]) for at in across]):
        return None
    whole = hull(first, second)
    tighter = [(at - at % size, at % size, second[at] + 2) for at, more in enumerate(excess) if more < 0]
    for at, more in enumerate(excess):
        if more > 0:
            column = at % size
            row, bound = at - column, first[at]
            for other_row, other_column, other_bound in tighter:
                if bound + other_bound <= whole[row + other_column] + whole[other_row + column]:
                    return None
    return whole


def packed(zone: Zone) -> int:
    """With a 64-bit field for each bound, so that one subtraction compares them all. 0 if they do not fit."""
    if max(zone) >= _BIAS or min(zone) <= -_BIAS:
        return 0
    return int.from_bytes(array("Q", [bound + _BIAS for bound in zone]), byteorder)


@lru_cache(maxsize=64)
def guard_bits(size: int) -> int:
    """In `(first | guard) - second` of packed zones, each of these stays set if first's bound is no less."""
    return int.from_bytes(array("Q", [1 << 63] * size**2), byteorder)


def some_point(zone: Zone, size: int) -> list[int]:
    """Each variable at its least, which a canonical zone allows all at once."""
    return [-bound for bound in zone[:size]]
