"""Sets of integer points, by isl. Preemption adds one time to several others, which a zone cannot hold.

A variable is either a time, counted from now, or an amount of work. No set is empty, or changed in place.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import islpy

from tickproof.model.program import UNLIMITED

isl: Any = islpy

Time = tuple[int, int]  # a variable, and ticks to add to it
Sum = tuple[tuple[int, int], ...]  # variables with their factors
NO_VARIABLE = -1
NOW: Time = NO_VARIABLE, 0
_SET = isl.dim_type.set


def later(time: Time, ticks: int) -> Time:
    return time[0], time[1] + ticks


def linear(terms: Iterable[tuple[int, Time]]) -> tuple[Sum, int]:
    """A sum of times, as its variables and its constant."""
    factors: dict[int, int] = {}
    constant = 0
    for factor, (variable, ticks) in terms:
        factors[variable] = factors.get(variable, 0) + factor
        constant += factor * ticks
    return tuple([each for each in factors.items() if each[1] and each[0] != NO_VARIABLE]), constant


class Times:
    __slots__ = ("_extents", "points", "size")

    def __init__(self, points: Any = None, size: int = 0) -> None:
        self.points = isl.Set("{ [] }") if points is None else points
        self.size = size
        self._extents: dict[Sum, tuple[int, int]] = {}

    def extent(self, *terms: tuple[int, Time]) -> tuple[int, int]:
        variables, constant = linear(terms)
        low, high = self._extent(variables)
        return low + constant, high + constant

    def _extent(self, variables: Sum) -> tuple[int, int]:
        if not variables:
            return 0, 0
        found = self._extents.get(variables)
        if found is None:
            total = _total(self.size, variables)
            found = _number(self.points.min_val(total)), _number(self.points.max_val(total))
            self._extents[variables] = found
        return found

    def where(self, limit: int, *terms: tuple[int, Time]) -> Times | None:
        """The points at which the sum is at most `limit`."""
        variables, constant = linear(terms)
        low, high = self._extent(variables)
        if high + constant <= limit or low + constant > limit:
            return self if high + constant <= limit else None
        return Times(self.points.add_constraint(_at_most(self.size, variables, limit - constant)), self.size)

    def by(self, time: Time, other: Time = NOW) -> Times | None:
        """The points at which `time` is no later than `other`."""
        return self.where(0, (1, time), (-1, other))

    def after(self, time: Time, other: Time = NOW) -> Times | None:
        return self.where(-1, (1, other), (-1, time))

    def by_arrivals(self, times: Sequence[Time]) -> Iterator[tuple[Times, tuple[Time, ...]]]:
        """Split by which of these have come. It is lazy, as there can be a part for each subset."""
        todo: list[tuple[Times, int, tuple[Time, ...]]] = [(self, 0, ())]
        while todo:
            part, done, come = todo.pop()
            if done == len(times):
                yield part, come
                continue
            if ahead := part.after(times[done]):
                todo.append((ahead, done + 1, come))
            if here := part.by(times[done]):
                todo.append((here, done + 1, (*come, times[done])))

    def with_new(self, since: Time, low: int, high: int) -> tuple[Times, Time]:
        """Adds a variable, which is from `low` to `high` after `since`."""
        size, new = self.size + 1, (self.size, 0)
        gap, constant = linear(((1, new), (-1, since)))
        back = tuple([(variable, -factor) for variable, factor in gap])
        points = self.points.add_dims(_SET, 1).add_constraint(_at_most(size, back, constant - low))
        if high < UNLIMITED:
            points = points.add_constraint(_at_most(size, gap, high - constant))
        return Times(points, size), new

    def elapsed(
        self, still: frozenset[int], shares: tuple[tuple[int, ...], ...], stops: Mapping[int, int]
    ) -> Times:
        """A tick or more later, but not past the `stops`, each of which lies ahead.

        All variables fall with time but those that are `still`. Those of a share divide the fall among them.
        """
        points = self.points.apply(_elapse(self.size, still, shares))
        for variable, ticks in stops.items():
            points = points.add_constraint(_at_most(self.size, ((variable, -1),), ticks))
        return Times(points, self.size)

    def kept(self, variables: tuple[int, ...]) -> Times:
        """Over these variables, in this order. One that is named twice is copied."""
        return Times(self.points.apply(_choice(self.size, variables)), len(variables))

    def shifted(self, ticks: Mapping[int, int]) -> Times:
        """With that much added to each of these variables."""
        back = _identity(self.size)
        for variable, added in ticks.items():
            back = back.set_at(variable, _total(self.size, ((variable, 1),)).add_constant_val(_value(-added)))
        return Times(self.points.preimage_multi_aff(back), self.size) if ticks else self

    def __or__(self, other: Times) -> Times:
        return Times(self.points.union(other.points), self.size)

    def __le__(self, other: Times) -> bool:
        return bool(self.points.is_subset(other.points))

    def without(self, other: Times) -> Times | None:
        points = self.points.subtract(other.points)
        return None if points.is_empty() else Times(points, self.size)

    @property
    def pieces(self) -> int:
        return int(self.points.n_basic_set())

    def split(self) -> list[Times]:
        return [Times(piece.to_set(), self.size) for piece in self.points.get_basic_sets()]

    def tidied(self) -> Times:
        """The same points, in as few convex pieces as isl can find."""
        points = self.points.coalesce() if self.pieces > 1 else self.points.remove_redundancies()
        return Times(points, self.size)

    def some_point(self, given: Iterable[tuple[int, int]] = ()) -> Sequence[int] | None:
        """At which these variables have these values."""
        points = self.points
        for variable, value in given:
            points = points.fix_val(_SET, variable, _value(value))
        point = points.sample_point()
        return (
            None
            if point.is_void()
            else [_number(point.get_coordinate_val(_SET, at)) for at in range(self.size)]
        )


def _value(number: int) -> Any:
    return number if abs(number) < 1 << 31 else isl.Val(str(number))


def _number(value: Any) -> int:
    text = value.to_str()
    return int(text) if text[-1] != "y" else -UNLIMITED if text[0] == "-" else UNLIMITED  # it is "infty"


def _names(letter: str, variables: Iterable[int]) -> str:
    return f"[{', '.join(f'{letter}{variable}' for variable in variables)}]"


@lru_cache(maxsize=4096)
def _total(size: int, variables: Sum) -> Any:
    total = " + ".join(f"{factor}*x{variable}" for variable, factor in variables)
    return isl.Aff(f"{{ {_names('x', range(size))} -> [({total})] }}")


@lru_cache(maxsize=8192)
def _at_most(size: int, variables: Sum, limit: int) -> Any:
    return isl.Constraint.inequality_from_aff(_total(size, variables).neg().add_constant_val(_value(limit)))


@lru_cache(maxsize=256)
def _identity(size: int) -> Any:
    return isl.MultiAff(f"{{ {_names('x', range(size))} -> {_names('x', range(size))} }}")


@lru_cache(maxsize=4096)
def _choice(size: int, variables: tuple[int, ...]) -> Any:
    return isl.Map(f"{{ {_names('x', range(size))} -> {_names('x', variables)} }}")


@lru_cache(maxsize=4096)
def _elapse(size: int, still: frozenset[int], shares: tuple[tuple[int, ...], ...]) -> Any:
    shared = {variable for share in shares for variable in share}
    rules = ["ticks >= 1"]
    for at in range(size):
        rules.append(
            f"0 <= y{at} <= x{at}"
            if at in shared
            else f"y{at} = x{at}"
            if at in still
            else f"y{at} = x{at} - ticks"
        )
    rules += [" + ".join(f"x{at} - y{at}" for at in share) + " = ticks" for share in shares]
    ends = f"{_names('x', range(size))} -> {_names('y', range(size))}"
    return isl.Map(f"{{ {ends} : exists ticks : {' and '.join(rules)} }}")
