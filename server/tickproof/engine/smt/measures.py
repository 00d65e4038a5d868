"""Response times, the extents of the sums that assertions compare, and the statements that never run."""

from collections.abc import Iterable, Iterator
from math import inf

from tickproof.engine.budget import Budget
from tickproof.engine.claims.bindings import bindings
from tickproof.engine.claims.checks import never_run
from tickproof.engine.claims.formula import Claim
from tickproof.engine.evidence import Limit, NeverRun, Quantity, ResponseOf, Seen
from tickproof.engine.findings import Window
from tickproof.engine.smt.encoding.cases import Case, Cases, weighted
from tickproof.engine.smt.encoding.chains import CHAIN_VALUE, has_value
from tickproof.engine.smt.encoding.iterations import next_timed, steps_in
from tickproof.engine.smt.encoding.rules import Numbers, count_of
from tickproof.engine.smt.extremes import Sample, extent_of
from tickproof.engine.smt.inquiry import Inquiry
from tickproof.engine.smt.plan.events import Time
from tickproof.engine.smt.plan.plan import Plan
from tickproof.engine.smt.rounds.plan import RoundsPlan
from tickproof.engine.smt.text import FALSE, TRUE, all_of, any_of, both, negation
from tickproof.model.properties import DataPath


def measure(inquiry: Inquiry, quantity: Quantity, is_whole: bool, budget: Budget) -> Iterator[Limit | Seen]:
    """`is_whole` if the plan goes as far as was asked."""
    reach = inquiry.reach(budget)
    limit, seen = extent_of(inquiry, samples_of(inquiry.plan, quantity, budget), budget)
    if seen:
        yield Seen(quantity, seen, reach if seen == limit else None)
    if is_whole and (limit == seen or not isinstance(inquiry.plan, RoundsPlan)):
        yield Limit(quantity, limit)


def samples_of(plan: Plan, quantity: Quantity, budget: Budget) -> Iterable[Sample]:
    if isinstance(quantity, ResponseOf):
        samples = _response_times(plan, *quantity)
    elif quantity.kind == "overflow":
        return [
            Sample(
                TRUE,
                Time(count_of(quantity.id), 0, plan.program.events[quantity.id].capacity or 1),
                plan.whole,
            )
        ]
    elif isinstance(part := plan.program.assertions[quantity.id].parts[0], DataPath):
        return [Sample(has_value(plan, part), _finite(plan, Time(CHAIN_VALUE)), plan.whole)]
    else:
        samples = _sums(plan, Claim(part), budget)
    if not isinstance(plan, RoundsPlan):
        return samples
    # With no limits to tell them apart, one question does for all.
    condition = any_of(both(each.condition, f"(= sample.value {each.time.text})") for each in samples)
    return [] if condition == FALSE else [Sample(condition, Time("sample.value", -inf), plan.whole)]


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
        if event.node.instance[:2] not in may_run and (plan.may_block or not (event.timed or event.sleeps)):
            case = Case(event.reached, plan.scope_of(event))
            windowless.setdefault(event.node.instance[:2], []).append(case)
    may_run |= {statement for statement, cases in windowless.items() if inquiry.any_possible(cases, budget)}
    return NeverRun(never_run(plan.program, may_run))


def _sums(plan: Plan, claim: Claim, budget: Budget) -> Iterator[Sample]:
    cases = Cases(plan, Numbers(), budget)
    for binding in bindings(claim, plan.threads, plan.last_iteration, budget):
        events = [event for node in binding.nodes if (event := plan.event_of.get(node)) and not event.dead]
        if len(events) == len(binding.nodes):
            terms = [
                (factor, _finite(plan, cases.time_at(events[at.slot], at)))
                for factor, at in claim.measure or ()
            ]
            yield Sample(
                all_of(event.happened for event in events), weighted(terms), plan.scope_of_all(events)
            )


def _response_times(plan: Plan, thread: int, every: int) -> Iterator[Sample]:
    """Up to the end of each timed statement after which its iteration can end with no other."""
    for event, release in steps_in(plan, thread, every):
        if event.timed:
            closes = [None in next_timed([node], release) for node in event.node.after]
            by_arm = TRUE if all(closes) else event.choice if closes[0] else negation(event.choice)
            if any(closes) and not event.dead:
                time = weighted([(1, _finite(plan, event.end)), (-1, Numbers().release(release))])
                yield Sample(both(event.happened, by_arm), time, plan.scope_of(event))


def _finite(plan: Plan, time: Time) -> Time:
    return Time(time.text, time.low, min(time.high, plan.last_time))
