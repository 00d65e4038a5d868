"""Response times, the extents of the sums that assertions compare, and the statements that never run."""

from collections.abc import Iterable, Iterator

from tickproof.engine.budget import Budget
from tickproof.engine.claims.bindings import bindings
from tickproof.engine.claims.checks import never_run
from tickproof.engine.claims.formula import Claim
from tickproof.engine.evidence import Limit, NeverRun, Quantity, ResponseOf, Seen
from tickproof.engine.findings import Window
from tickproof.engine.smt.encoding.cases import Case, in_loop, time_at, weighted
from tickproof.engine.smt.extremes import Sample, extent_of
from tickproof.engine.smt.inquiry import Inquiry
from tickproof.engine.smt.plan.events import Event, Time, constant
from tickproof.engine.smt.plan.plan import Plan
from tickproof.engine.smt.text import FALSE, all_of, any_of, both, negation


def measure(inquiry: Inquiry, quantity: Quantity, is_whole: bool, budget: Budget) -> Iterator[Limit | Seen]:
    """`is_whole` if the plan goes as far as was asked."""
    reach = inquiry.reach(budget)
    limit, seen = extent_of(inquiry, samples_of(inquiry.plan, quantity, budget), budget)
    if seen:
        yield Seen(quantity, seen, reach if seen == limit else None)
    if is_whole:
        yield Limit(quantity, limit)


def samples_of(plan: Plan, quantity: Quantity, budget: Budget) -> Iterator[Sample]:
    if isinstance(quantity, ResponseOf):
        return _response_times(plan, *quantity)
    return _sums(plan, Claim(plan.program.assertions[quantity.id].parts[0]), budget)


def unreachable(inquiry: Inquiry, windows: Iterable[Window], budget: Budget) -> NeverRun:
    """If nothing is cut, `windows` must leave out no instance that happens."""
    plan = inquiry.plan
    if inquiry.reach(budget):
        return NeverRun(
            never_run(plan.program, {(each.index, id) for each in plan.threads for id in each.sites})
        )
    may_run = {window.instance[:2] for window in windows}
    windowless: dict[tuple[int, int], list[Case]] = {}
    for event in plan.events:
        if not (event.timed or event.sleeps):
            case = Case(event.happened, plan.scope_of(event))
            windowless.setdefault(event.node.instance[:2], []).append(case)
    may_run |= {statement for statement, cases in windowless.items() if inquiry.any_possible(cases, budget)}
    return NeverRun(never_run(plan.program, may_run))


def _sums(plan: Plan, claim: Claim, budget: Budget) -> Iterator[Sample]:
    for binding in bindings(claim, plan.threads, plan.last_iteration, budget):
        events = [event for node in binding.nodes if (event := plan.event_of.get(node)) and not event.dead]
        if len(events) == len(binding.nodes):
            terms = [
                (factor, _finite(plan, time_at(events[at.slot], at))) for factor, at in claim.measure or ()
            ]
            yield Sample(
                all_of(event.happened for event in events), weighted(terms), plan.scope_of_all(events)
            )


def _response_times(plan: Plan, thread: int, every: int) -> Iterator[Sample]:
    events = in_loop(plan, thread, every)
    depth = len(plan.threads[thread].sites[every].loops) if events else 0
    iteration = {event: event.node.instance.iteration[:depth] for event in events}
    followers: dict[Event, list[Event]] = {event: [] for event in events}
    for event in events:
        for last in event.previous:
            if last and iteration.get(last) == iteration[event]:
                followers[last].append(event)
    for event, following in followers.items():
        ends_iteration = both(event.happened, negation(any_of(each.reached for each in following)))
        if ends_iteration != FALSE:
            release = constant(next(time for each, time in event.node.releases() if each.id == every))
            time = weighted([(1, _finite(plan, event.end)), (-1, release)])
            yield Sample(ends_iteration, time, plan.scope_of_all([event, *following]))


def _finite(plan: Plan, time: Time) -> Time:
    return Time(time.text, time.low, min(time.high, plan.last_time))
