"""Response times, the extents of the sums that assertions compare, and the statements that never run."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.claims.bindings import bindings
from tickproof.engine.claims.checks import never_run
from tickproof.engine.claims.formula import Claim
from tickproof.engine.findings import Extent, Response, Window
from tickproof.engine.smt.encoding.cases import Case, in_loop, time_at, weighted
from tickproof.engine.smt.extremes import Quantity, extent_of
from tickproof.engine.smt.plan.events import Event, Time, constant
from tickproof.engine.smt.plan.plan import Plan
from tickproof.engine.smt.text import FALSE, all_of, any_of, both, negation
from tickproof.engine.smt.verdicts import UNDECIDED, Inquiry
from tickproof.engine.unrolled.threads import release_time
from tickproof.model.program import Every, walk
from tickproof.model.properties import Assertion


def responses(inquiry: Inquiry, cut: bool, budget: Budget) -> Iterator[Response]:
    plan = inquiry.plan
    for index, thread in enumerate(plan.program.threads):
        for every in walk(thread.body):
            if isinstance(every, Every):
                extent = extent_of(inquiry, _response_times(plan, index, every), budget)
                whole = not (cut and _may_be_cut(plan, index, every))
                if extent:
                    yield Response(index, every.id, extent.low, extent.high, extent.exact and whole)
                else:
                    yield Response(index, every.id, None, None, whole)


def assertion_extent(inquiry: Inquiry, assertion: Assertion, budget: Budget) -> Extent | None:
    plan = inquiry.plan
    claim = Claim(assertion.parts[0])
    if len(assertion.parts) > 1 or not claim.measure:
        return None
    sums = []
    try:
        for binding in bindings(claim, plan.threads, plan.last_iteration, budget):
            events = [
                event for node in binding.nodes if (event := plan.event_of.get(node)) and not event.dead
            ]
            if len(events) == len(binding.nodes):
                terms = [
                    (factor, _finite(plan, time_at(events[at.slot], at))) for factor, at in claim.measure
                ]
                happened = all_of(event.happened for event in events)
                sums.append(Quantity(happened, weighted(terms), plan.scope_of_all(events)))
    except OutOfBudget:
        return None
    return extent_of(inquiry, sums, budget)


def unreachable(
    inquiry: Inquiry, windows: Iterable[Window], cut: bool, budget: Budget
) -> tuple[tuple[int, int], ...]:
    plan = inquiry.plan
    may_run = {window.instance[:2] for window in windows}
    if cut:
        may_run = {(thread.index, statement) for thread in plan.threads for statement in thread.sites}
    windowless: dict[tuple[int, int], list[Case]] = {}
    for event in plan.events:
        if not (cut or event.timed or event.sleeps):
            windowless.setdefault(event.node.instance[:2], []).append(
                Case(event.happened, plan.scope_of(event))
            )
    for statement, cases in windowless.items():
        with suppress(*UNDECIDED):
            if not inquiry.any_possible(cases, budget):
                continue
        may_run.add(statement)
    return never_run(plan.program, may_run)


def _response_times(plan: Plan, thread: int, every: Every) -> Iterator[Quantity]:
    events = in_loop(plan, thread, every.id)
    depth = len(plan.threads[thread].sites[every.id].loops) if events else 0
    iteration = {event: event.node.instance.iteration[:depth] for event in events}
    followers: dict[Event, list[Event]] = {event: [] for event in events}
    for event in events:
        for last in event.previous:
            if last and iteration.get(last) == iteration[event]:
                followers[last].append(event)
    for event, following in followers.items():
        ends_iteration = both(event.happened, negation(any_of(each.reached for each in following)))
        if ends_iteration != FALSE:
            release = constant(release_time(every, iteration[event][-1]))
            time = weighted([(1, _finite(plan, event.end)), (-1, release)])
            yield Quantity(ends_iteration, time, plan.scope_of_all([event, *following]))


def _may_be_cut(plan: Plan, thread: int, every: Every) -> bool:
    site = plan.threads[thread].sites.get(every.id)
    if site is None:
        return False
    outermost = site.loops[0]
    return any(
        not event.certain and (event.node.rank < outermost.base or outermost in event.node.site.loops)
        for event in plan.by_thread[thread]
    )


def _finite(plan: Plan, time: Time) -> Time:
    return Time(time.text, time.low, min(time.high, plan.last_time))
