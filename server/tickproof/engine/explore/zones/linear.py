"""Linear formulas over the points of a zone."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import permutations

from tickproof.engine.budget import OutOfBudget
from tickproof.engine.claims.formula import AtMost, Formula, Point, Some, Terms
from tickproof.engine.explore.zones import zones
from tickproof.engine.explore.zones.zones import ZERO, Zone

Variables = Mapping[Point, int]
_Sum = tuple[list[int], list[int]]  # as many variables added as taken away

MOST_TERMS = 6  # of one sign; the least value of a sum is found by trying each pairing


def require_small(terms: Terms) -> None:
    added = sum(factor for factor, _ in terms if factor > 0)
    if max(added, added - sum(factor for factor, _ in terms)) > MOST_TERMS:
        raise OutOfBudget(f"a comparison has more than {MOST_TERMS} terms of one sign")


def extent(zone: Zone, size: int, terms: Terms, variables: Variables) -> tuple[int, int]:
    added, taken = _sum(terms, variables)
    return -_greatest(zone, size, taken, added), _greatest(zone, size, added, taken)


def satisfying(
    zone: Zone, size: int, formula: Formula, variables: Variables, spend: Callable[[], None]
) -> Zone | None:
    """Some part of the zone in which the formula is true everywhere."""
    for part, sums in _cases(zone, size, [formula], variables, (), spend):
        if found := _bisect(part, size, sums, spend):
            return found
    return None


def _cases(
    zone: Zone | None,
    size: int,
    todo: list[Formula],
    variables: Variables,
    sums: tuple[tuple[_Sum, int], ...],
    spend: Callable[[], None],
) -> Iterator[tuple[Zone, tuple[tuple[_Sum, int], ...]]]:
    """For each way to choose among the alternatives: the differences as a zone, and the longer sums."""
    choices: list[Some] = []
    while todo and zone is not None:
        formula = todo.pop()
        if isinstance(formula, AtMost):
            added, taken = _sum(formula.terms, variables)
            if len(added) == 1:
                zone = zones.at_most(zone, size, added[0], taken[0], formula.limit)
            else:
                sums += (((added, taken), formula.limit),)
        elif isinstance(formula, Some):
            choices.append(formula)
        else:
            todo += formula.operands
    if zone is None:
        return
    if not choices:
        yield zone, sums
        return
    choices.sort(key=lambda choice: len(choice.operands))
    for operand in choices[0].operands:
        spend()
        yield from _cases(zone, size, [*choices[1:], operand], variables, sums, spend)


def _bisect(
    whole: Zone, size: int, sums: Sequence[tuple[_Sum, int]], spend: Callable[[], None]
) -> Zone | None:
    todo: list[Zone | None] = [whole]
    while todo:
        zone = todo.pop()
        if zone is None or any(
            -_greatest(zone, size, taken, added) > limit for (added, taken), limit in sums
        ):
            continue
        open_variables = [
            variable
            for (added, taken), limit in sums
            if _greatest(zone, size, added, taken) > limit
            for variable in added + taken
        ]
        if not open_variables:
            return zone
        spend()
        widest = max((zone[at] + zone[at * size], at) for at in open_variables)[1]
        low, high = zones.limits(zone, size, widest)
        middle = (low + high) // 2
        todo += (
            zones.within(zone, size, widest, middle + 1, high),
            zones.within(zone, size, widest, low, middle),
        )
    return None


def _sum(terms: Terms, variables: Variables) -> _Sum:
    factors: dict[int, int] = {}
    for factor, point in terms:
        factors[variables[point]] = factors.get(variables[point], 0) + factor
    factors[ZERO] = -sum(factors.values())
    added = [variable for variable, factor in factors.items() for _ in range(factor)]
    taken = [variable for variable, factor in factors.items() for _ in range(-factor)]
    return added or [ZERO], taken or [ZERO]


def _greatest(zone: Zone, size: int, added: list[int], taken: list[int]) -> int:
    """By duality, it is the cheapest way to pair each variable added with one taken away."""
    return min(
        sum([zone[left * size + right] for left, right in zip(added, order, strict=True)])
        for order in permutations(taken)
    )
