"""Each operation on zones, against the same operation on their points."""

from itertools import product
from random import Random

import pytest

from tickproof.engine.claims.formula import All, AtMost, Point, Some, evaluate
from tickproof.engine.explore.zones import linear, zones

SIZE = 4
BOX = [(0, *values) for values in product(range(-1, 11), repeat=SIZE - 1)]
POINTS = {Point(slot, "end"): slot for slot in range(1, SIZE)}


def points(zone):
    pairs = list(product(range(SIZE), repeat=2))
    return {p for p in BOX if all(p[i] - p[j] <= zone[i * SIZE + j] for i, j in pairs)} if zone else set()


def tightest(found):
    return [max(p[i] - p[j] for p in found) for i, j in product(range(SIZE), repeat=2)]


def some_points(random):
    return points(tightest([(0, *(random.randint(0, 4) for _ in range(SIZE - 1))) for _ in range(4)]))


@pytest.mark.parametrize("seed", range(25))
def test_a_constraint_keeps_the_points_that_meet_it(seed):
    random = Random(seed)
    before = some_points(random)
    (left, right), limit = random.sample(range(SIZE), 2), random.randint(-3, 2)
    expected = {p for p in before if p[left] - p[right] <= limit}
    found = zones.at_most(tightest(before), SIZE, left, right, limit)
    assert found == (tightest(expected) if expected else None)


@pytest.mark.parametrize("seed", range(25))
def test_waiting_lasts_until_the_first_ceiling(seed):
    before = some_points(Random(seed))
    expected = {(0, now, a, b) for _, was, a, b in before for now in range(was, min(a, b, 3) + 1)}
    found = zones.waited(tightest(before), SIZE, [(2, 0), (3, 0), (0, 3)])
    assert found == (tightest(expected) if expected else None)


def test_a_union_is_given_exactly_when_it_is_a_zone():
    outcomes = set()
    for seed in range(60):
        random = Random(seed)
        whole = some_points(random)
        left, right = random.sample(range(SIZE), 2)
        first = {p for p in whole if p[left] - p[right] <= 0}
        second = {p for p in whole if p[left] - p[right] >= seed % 3}
        if first and second:
            is_zone = points(tightest(first | second)) == first | second
            found = zones.union(tightest(first), tightest(second), SIZE)
            assert found == (tightest(first | second) if is_zone else None), seed
            outcomes.add(is_zone)
    assert outcomes == {True, False}


@pytest.mark.parametrize("seed", range(25))
def test_sums_and_formulas_over_a_zone(seed):
    random = Random(seed)
    inside = some_points(random)

    def atom():
        terms = tuple((random.choice((-1, 1)), random.choice(list(POINTS))) for _ in range(3))
        return AtMost(terms, random.randint(-4, 4))

    terms = atom().terms
    sums = [sum(factor * p[point.slot] for factor, point in terms) for p in inside]
    assert linear.extent(tightest(inside), SIZE, terms, POINTS) == (min(sums), max(sums))

    formula = All((atom(), Some((atom(), atom()))))
    true_at = {p for p in inside if evaluate(formula, {point: p[at] for point, at in POINTS.items()})}
    found = points(linear.satisfying(tightest(inside), SIZE, formula, POINTS, lambda: None))
    assert found <= true_at
    assert bool(found) == bool(true_at)
