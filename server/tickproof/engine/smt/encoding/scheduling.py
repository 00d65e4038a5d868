"""Who may start now. A new scheduling policy changes this file alone."""

from collections.abc import Iterator, Sequence

from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.smt.encoding.rules import Rule
from tickproof.engine.smt.plan.events import TOO_LARGE, Event, constant, earlier, no_later, simultaneous
from tickproof.engine.smt.plan.plan import Plan, Scope
from tickproof.engine.smt.text import FALSE, all_of, any_of, both, either, implies

MOST_PAIRS = 150_000

Rivals = dict[Event, list[Event]]


def rivals_among(events: Sequence[Event], budget: Budget, most_pairs: float = MOST_PAIRS) -> Rivals:
    """For each timed statement, those of other threads that may wait or run at a time when it does.

    Nothing need be said of two that both lie beyond the bound.
    """
    rivals: Rivals = {event: [] for event in events if event.timed}
    within: dict[int, list[Event]] = {}
    beyond: dict[int, list[Event]] = {}
    pairs = 0
    for event in sorted(rivals, key=lambda event: event.ready.low):
        budget.check()
        for present in (within,) if event.dead else (within, beyond):
            for thread in [thread for thread in present if thread != event.thread]:
                others = present[thread] = [
                    each for each in present[thread] if not each.certain or each.end.high >= event.ready.low
                ]
                if not others:
                    del present[thread]
                pairs += len(others)
                rivals[event] += others
                for other in others:
                    rivals[other].append(event)
        if pairs > most_pairs:
            raise OutOfBudget(TOO_LARGE)
        (beyond if event.dead else within).setdefault(event.thread, []).append(event)
    return rivals


def rivals_in(plan: Plan, scope: Scope, budget: Budget, most_pairs: float = MOST_PAIRS) -> Rivals:
    rivals: Rivals = {}
    for stretch in plan.stretches(scope):
        rivals |= (own := rivals_among(plan.events[slice(*stretch)], budget, most_pairs))
        most_pairs -= sum(map(len, own.values())) // 2
    return rivals


def scheduling_rules(event: Event, rivals: Rivals, horizon: int | None) -> Iterator[Rule]:
    """Past `horizon`, instances that are left out of the formula may keep the processor busy."""
    if event.dead:
        return
    start, others = event.start, rivals[event]
    for other in others:
        if other.thread > event.thread:
            yield Rule(
                "There is one processor: timed statements do not overlap.",
                implies(
                    both(event.happened, other.happened),
                    either(no_later(event.end, other.start), no_later(other.end, start)),
                ),
            )
        if other.priority > event.priority:
            yield Rule(
                "A thread does not start while one with a higher priority is ready.",
                implies(
                    both(event.happened, other.reached, no_later(other.ready, start)),
                    ran_before(other, event),
                ),
            )
    own = [last for last in event.previous if last and last in rivals]
    follows_another = any_of(both(other.happened, simultaneous(other.end, start)) for other in own + others)
    none_waits = all_of(
        implies(both(other.reached, earlier(other.ready, start)), ran_before(other, event))
        for other in others
    )
    beyond = FALSE if horizon is None else earlier(constant(horizon), start)
    yield Rule(
        "The processor never idles while a thread is ready: a statement starts as another ends,"
        " or else at its own ready time, with no other thread kept waiting.",
        implies(
            event.happened, either(follows_another, both(no_later(start, event.ready), none_waits), beyond)
        ),
    )


def ran_before(first: Event, second: Event) -> str:
    """Given that the second has run."""
    return both(first.happened, no_later(first.end, second.start))
