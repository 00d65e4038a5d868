"""The least and greatest value that a time takes, by plain checks: Z3's optimiser is not relied on."""

from collections.abc import Callable, Iterable
from math import inf
from typing import NamedTuple

from tickproof.engine.budget import Budget
from tickproof.engine.ledger import Ends
from tickproof.engine.smt.inquiry import UNDECIDED, Inquiry
from tickproof.engine.smt.plan.events import Time
from tickproof.engine.smt.plan.plan import Plan, Scope
from tickproof.engine.smt.question import Question
from tickproof.engine.smt.session import Model
from tickproof.engine.smt.text import TRUE, both, implies, number
from tickproof.model.program import UNLIMITED

_LEAST_SCOPE = 40  # events


class Sample(NamedTuple):
    """A time, in the schedules where `condition` holds."""

    condition: str
    time: Time
    scope: Scope


def push(
    question: Question, condition: str, time: Time, sign: int, best: int, on_model: Callable[[Model], None]
) -> int:
    """The greatest (`sign` 1) or least (-1) value of a symbol, or `best` if it has none beyond that."""
    best, limit = sign * best, time.high if sign > 0 else -time.low
    beyond = ">=" if sign > 0 else "<="
    if limit == inf:
        # No sum of the program's times comes near this, so what reaches it has no limit.
        far = both(condition, f"({beyond} {time.text} {number(sign * UNLIMITED)})")
        if question.is_possible(far):
            return sign * UNLIMITED
    target: float = best + 1
    tried_limit = False
    while best < limit:
        model = question.example(both(condition, f"({beyond} {time.text} {number(sign * int(target))})"))
        if model is None:
            limit = target - 1
            question.require(implies(condition, f"(not ({beyond} {time.text} {number(sign * int(target))}))"))
        else:
            on_model(model)
            best = sign * model.get(time.text, 0)
        if limit == inf:
            target = best + abs(best) + 1
        elif not tried_limit:
            target, tried_limit = limit, True
        else:
            # A value past the one asked for is a corner of the schedules, and often the last.
            target = best + 1 if best > target else (best + int(limit) + 1) // 2
    return sign * best


def widened(plan: Plan, scope: Scope) -> Scope:
    """Large enough to serve the next few questions too."""
    end = min(plan.whole.end, scope.end + scope.size // 8)
    while end < plan.whole.end and plan.stretch_at(end).end <= scope.begin + _LEAST_SCOPE:
        end = plan.stretch_at(end).end
    return Scope(scope.begin, end)


def extent_of(inquiry: Inquiry, samples: Iterable[Sample], budget: Budget) -> tuple[Ends | None, Ends | None]:
    """Their limits, and the extremes that were seen."""
    seen: Ends | None = None
    left = sorted(samples, key=lambda sample: sample.scope, reverse=True)
    try:
        while left:
            condition, time, _ = left[-1]
            if condition == TRUE and time.low == time.high:
                value = int(time.low)
                seen = (min(seen[0], value), max(seen[1], value)) if seen else (value, value)
            elif not seen or time.low < seen[0] or time.high > seen[1]:
                seen = _extended(inquiry, left[-1], seen, budget)
            left.pop()
    except UNDECIDED:
        limits = [*(seen or ()), *(limit for _, time, _ in left for limit in (time.low, time.high))]
        return (int(max(min(limits), -UNLIMITED)), int(min(max(limits), UNLIMITED))), seen
    return seen, seen


def _extended(inquiry: Inquiry, sample: Sample, seen: Ends | None, budget: Budget) -> Ends | None:
    condition, time, scope = sample
    if not inquiry.solver.holds(inquiry.plan, scope):
        scope = widened(inquiry.plan, scope)
    measure = Time("measure.it", time.low, time.high)
    with inquiry.solver.question(inquiry.plan, scope, budget) as question:
        question.require(f"(= {measure.text} {time.text})")
        if seen is None:
            model = question.example(condition)
            if model is None:
                return None
            seen = (model.get(measure.text, 0),) * 2
        low, high = (
            push(question, condition, measure, sign, best, lambda _: None)
            for sign, best in zip((-1, 1), seen, strict=True)
        )
    return low, high
