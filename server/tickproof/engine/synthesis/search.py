"""The cheapest values with no fault. Z3 proposes, the checker judges, and a fault rules out a region."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import count, islice
from typing import NamedTuple

from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.findings import Findings
from tickproof.engine.options import Counters
from tickproof.engine.smt.session import GaveUp
from tickproof.engine.smt.synthesis import Candidates, Cost, Values
from tickproof.engine.synthesis.faults import Counterexample
from tickproof.engine.synthesis.linear import Region, only
from tickproof.model.program import Range

# Rounds and Z3's steps are counted, and not seconds, so that a search goes the same way on every machine.
_FIRST_ROUNDS = 30
_GROWTH = 3
_MOST_UNDECIDED = 20
_GUESSES_PER_ROUND = 6
_EFFORT_PER_ROUND = 5_000


class Answer(NamedTuple):
    values: Values
    findings: Findings


class Refusal(NamedTuple):
    """Values that are not wanted, though they show no fault."""

    region: Region


# Findings if the values are good, and None if that could not be told.
Judgement = Findings | Counterexample | Refusal | None
_Caps = Mapping[Cost, int]


class Search:
    """`costs` are in falling order of importance. `ties` follow them, and leave one answer."""

    def __init__(
        self,
        ranges: Sequence[Range],
        costs: Sequence[Cost],
        ties: Sequence[Cost],
        judge: Callable[[Values, Budget], Judgement],
        counters: Counters,
        on_answer: Callable[[Answer], None] | None = None,
        limits: Mapping[Cost, int] | None = None,
    ) -> None:
        self._candidates = Candidates(ranges, limits or {}, counters)
        self._ranges = ranges
        self._costs, self._ties = costs, ties
        self._judge = judge
        self._on_answer = on_answer
        self.best: Answer | None = None
        self.undecided = 0  # how many values were passed over because they could not be checked
        self.floor: list[int] = []  # within the ranges of the latest run, nothing cheaper is good

    def run(self, ranges: Sequence[Range], budget: Budget) -> None:
        """Makes `best` the cheapest within `ranges`, which take in those of earlier runs."""
        self._ranges, self.floor = ranges, []
        rounds = _FIRST_ROUNDS
        while True:
            with suppress(GaveUp):
                if self._ascend(self._costs, budget, rounds):
                    return
            rounds *= _GROWTH
            self._guess(budget, rounds * _GUESSES_PER_ROUND)

    def break_ties(self, budget: Budget) -> None:
        self._ascend([*self._costs, *self._ties], budget)

    def _ascend(self, costs: Sequence[Cost], budget: Budget, rounds: int | None = None) -> bool:
        """Judges the cheapest candidate until one is good or none is left; False if `rounds` are too few."""

        def find(caps: _Caps) -> Values | None:
            return self._candidates.find(
                self._ranges, caps, budget, effort=rounds and rounds * _EFFORT_PER_ROUND
            )

        for _ in islice(count(), rounds):
            start = self.best.values if self.best else find({})
            if start is None:
                return True
            values = _minimise(costs, find, start, self.floor, eager=True)
            self.floor = [cost.of(values) for cost in costs]
            if (self.best and values == self.best.values) or self._is_good(values, budget):
                return True
        return False

    def _guess(self, budget: Budget, rounds: int) -> None:
        """Gets a good answer early, and makes it cheaper, where to rule out all cheaper ones takes long."""
        allowance = iter(range(rounds))

        def find(ranges: Sequence[Range], caps: _Caps) -> Values | None:
            with suppress(GaveUp):
                for _ in allowance:
                    values = self._candidates.find(
                        ranges, caps, budget, True, rounds * _EFFORT_PER_ROUND // _GUESSES_PER_ROUND
                    )
                    if values is None or self._is_good(values, budget):
                        return values
            return None

        def find_cheaper() -> Values | None:
            if self.best is None:
                return find(self._ranges, {})
            caps: dict[Cost, int] = {}
            for cost in self._costs:
                caps[cost] = cost.of(self.best.values)
                if caps[cost] and (values := find(self._ranges, {**caps, cost: caps[cost] - 1})):
                    return values
            return None

        # Each new answer is drawn in as far as it goes with no value moving away from 0, which is quick.
        while values := find_cheaper():
            nearer = [Range(min(value, 0), max(value, 0)) for value in values]
            _minimise(self._costs, partial(find, nearer), values, self.floor, eager=False)

    def _is_good(self, values: Values, budget: Budget) -> bool:
        judgement = self._judge(values, budget)
        if isinstance(judgement, Findings):
            self.best = Answer(values, judgement)
            if self._on_answer:
                self._on_answer(self.best)
            return True
        if judgement is None:
            self._candidates.exclude(only(values))
            self.undecided += 1
            if self.undecided == _MOST_UNDECIDED:
                raise OutOfBudget(budget.cause)
        elif isinstance(judgement, Refusal):
            self._candidates.exclude(judgement.region)
        else:
            self._candidates.exclude(judgement.task_region() or judgement.region(budget))
            self._candidates.exclude(judgement.hunch(budget), certain=False)
        return False


def _minimise(
    costs: Sequence[Cost],
    find: Callable[[_Caps], Values | None],
    values: Values,
    floor: Sequence[int],
    eager: bool,
) -> Values:
    """Lowers each cost in turn by bisection. If `eager`, the two ends are tried too, as the likeliest."""
    caps: dict[Cost, int] = {}
    for rank, cost in enumerate(costs):
        on_floor = rank < len(floor) and [each.of(values) for each in costs[:rank]] == floor[:rank]
        low = floor[rank] if on_floor else 0
        for attempt in count():
            high = cost.of(values)
            if low >= high:
                break
            cap = (low + high - 1) // 2
            if eager and attempt % 2 == 0:
                cap = high - 1 if attempt else low
            cheaper = find({**caps, cost: cap})
            if cheaper is None:
                low = cap + 1
            else:
                values = cheaper
        caps[cost] = cost.of(values)
    return values
