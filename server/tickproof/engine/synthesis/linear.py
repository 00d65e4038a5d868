"""Linear constraints on integers, and the elimination of all variables but the parameters."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import gcd
from typing import NamedTuple

from tickproof.engine.budget import Budget
from tickproof.engine.options import InternalError
from tickproof.model.program import Range

Terms = tuple[tuple[int, int], ...]  # each variable with its factor, in rising order of variables

# Exact elimination pairs each lower limit with each upper limit. Past this many pairs it is not worth it.
_MOST_PAIRS = 36


class Linear(NamedTuple):
    """As a constraint, it is at most 0."""

    terms: Terms
    constant: int

    def plus(self, other: Linear, factor: int = 1) -> Linear:
        constant = self.constant + factor * other.constant
        if not other.terms:
            return Linear(self.terms, constant)
        factors = dict(self.terms)
        for variable, own in other.terms:
            factors[variable] = factors.get(variable, 0) + factor * own
        return Linear(tuple(sorted(term for term in factors.items() if term[1])), constant)

    def later(self, ticks: int) -> Linear:
        return Linear(self.terms, self.constant + ticks)

    def at(self, values: Sequence[int]) -> int:
        return self.constant + sum([factor * values[variable] for variable, factor in self.terms])


ZERO = Linear((), 0)

# The values of the parameters that meet every constraint.
Region = tuple[Linear, ...]


def variable(number: int) -> Linear:
    return Linear(((number, 1),), 0)


def only(values: Sequence[int]) -> Region:
    offsets = [variable(each).later(-value) for each, value in enumerate(values)]
    return (*offsets, *(ZERO.plus(offset, -1) for offset in offsets))


class System:
    """Constraints with one known solution, `values`. The first variables are the parameters."""

    def __init__(self, ranges: Sequence[Range], values: Sequence[int]) -> None:
        self._ranges = ranges
        self.values = list(values)
        # By their last variable, which is the first to be eliminated. Of equal terms the tightest is kept.
        self._constraints: list[dict[Terms, int]] = [{} for _ in values]

    def value(self, time: Linear) -> int:
        return time.at(self.values)

    def unknown(self, value: int) -> Linear:
        self.values.append(value)
        self._constraints.append({})
        return variable(len(self.values) - 1)

    def choice(self, low: Linear, high: Linear, value: int) -> Linear:
        """Any time from `low` to `high`."""
        if low == high:
            return low
        chosen = self.unknown(value)
        self.at_most(low, chosen)
        self.at_most(chosen, high)
        return chosen

    def at_most(self, left: Linear, right: Linear) -> None:
        if left.terms != right.terms or left.constant > right.constant:
            self.require(left.plus(right, -1))

    def require(self, constraint: Linear) -> None:
        terms, constant = constraint
        if constraint.at(self.values) > 0:
            raise InternalError("a witness does not meet the constraints that were drawn from it")
        if not terms:
            return
        if (divisor := gcd(*[factor for _, factor in terms])) > 1:
            terms, constant = (
                tuple([(each, factor // divisor) for each, factor in terms]),
                -(-constant // divisor),
            )
        known = self._constraints[terms[-1][0]]
        known[terms] = max(constant, known.get(terms, constant))

    def project(self, budget: Budget) -> Region:
        """Values of the parameters for which there is a solution. The known ones are among them."""
        while len(self._constraints) > len(self._ranges):
            budget.check()
            self._eliminate([Linear(*each) for each in self._constraints.pop().items()])
        constraints = (Linear(*each) for known in self._constraints for each in known.items())
        return tuple(constraint for constraint in constraints if not self._always_holds(constraint))

    def _eliminate(self, constraints: list[Linear]) -> None:
        lower = [each for each in constraints if each.terms[-1][1] < 0]
        upper = [each for each in constraints if each.terms[-1][1] > 0]
        if not (lower and upper):
            return
        opposites = {ZERO.plus(each, -1) for each in lower if each.terms[-1][1] == -1}
        if equation := next((each for each in upper if each in opposites), None):
            self._require_all(_pinned(constraints, equation))
            return
        if (
            all(abs(each.terms[-1][1]) == 1 for each in constraints)
            and len(lower) * len(upper) <= _MOST_PAIRS
        ):
            self._require_all(low.plus(high) for low in lower for high in upper)
            return
        # Pins the variable to the limit that is nearest in the known solution. That keeps part of the region.
        pin = max(
            (each for each in constraints if abs(each.terms[-1][1]) == 1),
            key=lambda each: each.at(self.values),
            default=variable(number := len(self._constraints)).later(-self.values[number]),
        )
        if any(each.at(self.values) > 0 for each in _pinned(constraints, pin)):
            pin = pin.later(-pin.at(self.values))
        self._require_all(_pinned(constraints, pin))

    def _require_all(self, constraints: Iterable[Linear]) -> None:
        for constraint in constraints:
            self.require(constraint)

    def _always_holds(self, constraint: Linear) -> bool:
        worst = [factor * self._ranges[each][factor > 0] for each, factor in constraint.terms]
        return constraint.constant + sum(worst) <= 0


def _pinned(constraints: list[Linear], pin: Linear) -> list[Linear]:
    """The constraints with their last variable put where `pin` is 0."""
    return [each.plus(pin, -each.terms[-1][1] * pin.terms[-1][1]) for each in constraints]
