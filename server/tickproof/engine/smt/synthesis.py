"""The values of a search's parameters that are not yet known to be bad, on one live solver."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

from tickproof.engine.budget import Budget
from tickproof.engine.options import Counters
from tickproof.engine.smt.session import EAGER, Session
from tickproof.engine.smt.text import all_of, any_of, negation, number, times, total
from tickproof.model.program import Range

Values = tuple[int, ...]

# Parameters with their factors, and a constant. Their sum is at most 0.
Constraint = tuple[Sequence[tuple[int, int]], int]


class Cost(NamedTuple):
    """Of the parameters `among`: the sum of their sizes, or how many are not 0, or how many are below 0."""

    measure: Literal["size", "changed", "lowered"]
    among: tuple[int, ...]

    def of(self, values: Values) -> int:
        if self.measure == "size":
            return sum([abs(values[each]) for each in self.among])
        if self.measure == "changed":
            return sum([values[each] != 0 for each in self.among])
        return sum([values[each] < 0 for each in self.among])


class Candidates:
    def __init__(self, ranges: Sequence[Range], limits: Mapping[Cost, int], counters: Counters) -> None:
        self._ranges = ranges
        self._session = session = Session(counters, EAGER)  # or one question in a hundred takes seconds
        every = range(len(ranges))
        signed = [each for each in every if ranges[each].low < 0]
        session.declare([*(f"p{each}" for each in every), *(f"size{each}" for each in signed)])
        session.declare(["trust_hunches"], "Bool")
        session.require(self._within(ranges))
        session.require(all_of(f"(<= (- size{each}) p{each} size{each})" for each in signed))
        session.require(all_of(self._at_most(cost, cap) for cost, cap in limits.items()))

    def exclude(self, region: Iterable[Constraint], certain: bool = True) -> None:
        """A region that is not `certain` counts only for those who ask to trust hunches."""
        escapes = [
            f"(>= {total(times(factor, f'p{each}') for each, factor in terms)} {number(1 - constant)})"
            for terms, constant in region
            if terms or constant > 0
        ]
        self._session.require(any_of(escapes if certain else ["(not trust_hunches)", *escapes]))

    def find(
        self,
        ranges: Sequence[Range],
        caps: Mapping[Cost, int],
        budget: Budget,
        trust_hunches: bool = False,
        effort: int | None = None,
    ) -> Values | None:
        """Values within `ranges`, with each cost at most its cap. Raises GaveUp past `effort`."""
        conditions = [
            "trust_hunches" if trust_hunches else "(not trust_hunches)",
            *([] if ranges == self._ranges else [self._within(ranges)]),
            *(self._at_most(cost, cap) for cost, cap in caps.items()),
        ]
        model = self._session.solve(all_of(conditions), budget, effort)
        return None if model is None else tuple([model.get(f"p{each}", 0) for each in range(len(ranges))])

    def _within(self, ranges: Sequence[Range]) -> str:
        return all_of(f"(<= {number(low)} p{each} {number(high)})" for each, (low, high) in enumerate(ranges))

    def _at_most(self, cost: Cost, cap: int) -> str:
        sizes = [f"size{each}" if self._ranges[each].low < 0 else f"p{each}" for each in cost.among]
        if cost.measure == "size":
            return f"(<= {total(sizes)} {cap})"
        if cost.measure == "changed":
            counted = [f"(>= {size} 1)" for size in sizes]
        else:
            counted = [f"(< p{each} 0)" for each in cost.among]
        if cap == 0 or not counted:
            return negation(any_of(counted))
        return f"((_ at-most {cap}) {' '.join(counted)})"
