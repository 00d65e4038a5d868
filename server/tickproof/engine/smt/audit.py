"""Proves a plan's limits on the solver, by induction on the timed statements of a schedule.

If a limit is wrong, some shortest prefix shows it: an instance in it lies outside, or one is overdue at its
end. Up to its last statement all limits hold, so only rivals have met, and earlier stretches are over. The
formula asks for that prefix. A short stretch is quicker to state whole, with a rule for every pair in it.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from math import inf

from tickproof.engine.budget import Budget
from tickproof.engine.options import InternalError
from tickproof.engine.smt.encoding.dataflow import Dataflow
from tickproof.engine.smt.encoding.rules import PREFIX_END, Numbers
from tickproof.engine.smt.encoding.schedules import conditions_of, is_entered
from tickproof.engine.smt.encoding.scheduling import Rivals, rivals_among, rivals_in, scheduling_rules
from tickproof.engine.smt.encoding.structure import structure_rules
from tickproof.engine.smt.encoding.timing import at_most, length_rules, within_limits
from tickproof.engine.smt.encoding.workload import work_rules
from tickproof.engine.smt.inquiry import Inquiry
from tickproof.engine.smt.plan.events import Event, Time
from tickproof.engine.smt.plan.plan import Plan, Scope
from tickproof.engine.smt.text import FALSE, TRUE, any_of, both, either, implies, negation, number

_EVENTS_AT_ONCE = 48
_SHORT = 12  # timed statements in a stretch
_LAST_START = "last.start"

# For each event, another for the same instance, of which nothing is known.
_Twins = dict[Event, Event]


def audit(inquiry: Inquiry, budget: Budget, effort: int | None, most_pairs: int) -> None:
    """If it returns, the limits are proved. It may raise what is UNDECIDED."""
    plan = inquiry.plan
    scopes = [(scope, whole, rivals_in(plan, scope, budget, most_pairs)) for scope, whole in _scopes(plan)]
    twins: _Twins = {}
    run_before = 0
    for scope, whole, rivals in scopes:
        events = plan.events[scope.begin : scope.end]
        for event in events:
            edges = [(source and twins[source], arm) for source, arm in event.edges]
            twins[event] = Event(event.node, edges, f"twin.{event.name}")
            twins[event].certain = whole
        timed = [twins[event] for event in events if event.timed]
        formulas = list(_schedules(plan, scope, twins, None if whole else rivals, budget))
        breaches = [_breach(event, twins[event]) for event in events]
        if not whole:
            formulas += [_hypothesis(event, twins[event]) for event in events if event.timed]
            ends = (both(each.happened, f"(<= {PREFIX_END.text} {each.end.text})") for each in timed)
            formulas.append(either(f"(< {PREFIX_END.text} 0)", *ends))
        if plan.bound is not None:
            # Where the bound cuts, it does so in the last stretch, and all timed statements before that run.
            room = plan.bound - run_before
            run_before += sum(event.timed and event.always for event in events)
            formulas.append(at_most(timed, room))
            waits = any_of(twins[event].pending for event in events if event.certain)
            breaches.append(
                TRUE if run_before > plan.bound else both(waits, negation(at_most(timed, room - 1)))
            )
        values = [conditions_of(each, Dataflow(each, budget)) for each in _with_conditions(plan, twins)]
        with inquiry.solver.aside(plan, values, work_rules(timed, None), budget, effort) as question:
            question.require(*(formula for formula in formulas if formula != TRUE))
            if question.is_possible(any_of(breaches)):
                raise InternalError("Z3 finds a schedule that leaves a window or a safe limit")


def _scopes(plan: Plan) -> Iterator[tuple[Scope, bool]]:
    """Runs of stretches, each with whether to state them whole."""

    def is_short(stretch: Scope) -> bool:
        timed = [event for event in plan.events[stretch.begin : stretch.end] if event.timed]
        may_be_cut = plan.bound is not None and stretch.end == plan.whole.end
        return len(timed) <= _SHORT and not may_be_cut

    for whole, run in groupby(plan.stretches(plan.whole), is_short):
        scope, *stretches = run
        for stretch in stretches:
            if stretch.end - scope.begin > _EVENTS_AT_ONCE:
                yield scope, whole
                scope = stretch
            scope = scope.join(stretch)
        yield scope, whole


def _with_conditions(plan: Plan, twins: _Twins) -> Iterator[Plan]:
    """A plan that has conditions is one stretch."""
    if plan.has_conditions:
        by_thread = [[twins[event] for event in events] for events in plan.by_thread]
        yield Plan(plan.program, plan.bound, plan.threads, by_thread, timeless=True)


def _schedules(
    plan: Plan, scope: Scope, twins: _Twins, rivals: Rivals | None, budget: Budget
) -> Iterator[str]:
    """With `rivals`, their prefixes too."""
    among: Rivals = {
        twins[event]: [twins[each] for each in others] for event, others in (rivals or {}).items()
    }
    for stretch in plan.stretches(scope) if rivals is None else ():
        among |= rivals_among([twins[event] for event in plan.events[stretch.begin : stretch.end]], budget)
    for event in plan.events[scope.begin : scope.end]:
        twin, entered = twins[event], is_entered(event, plan, scope)
        rules = [*structure_rules(twin, rivals is not None, entered), *length_rules(twin, Numbers())]
        rules += scheduling_rules(twin, among, None) if twin.timed else ()
        yield from (rule.formula for rule in rules)
        if not entered:
            yield both(twin.reached, _within(twin.ready, event.ready))


def _hypothesis(event: Event, twin: Event) -> str:
    """What holds of a timed statement if no shorter prefix has left a limit."""
    start, latest = twin.start.text, _latest_start(event)
    began = both(
        _within(twin.ready, event.ready),
        f"(<= {start} {_LAST_START})",
        f"(<= {start} {latest})" if latest else TRUE,
        either(f"(>= {start} {_LAST_START})", _keeps_limits(event, twin)),
    )
    waits = f"(<= {_LAST_START} {latest})" if latest else TRUE
    return both(implies(twin.happened, began), implies(twin.pending, waits))


def _breach(event: Event, twin: Event) -> str:
    latest = _latest_start(event)
    overdue = f"(or (> {PREFIX_END.text} {latest}) (> {twin.ready.text} {latest}))" if latest else FALSE
    return either(both(twin.happened, negation(_keeps_limits(event, twin))), both(twin.pending, overdue))


def _keeps_limits(event: Event, twin: Event) -> str:
    if event.dead:
        return FALSE
    start = _within(twin.start, event.start) if event.timed else TRUE
    return both(start, _within(twin.end, event.end) if event.timed or event.sleeps else TRUE)


def _within(time: Time, limits: Time) -> str:
    return within_limits(replace(limits, text=time.text))


def _latest_start(event: Event) -> str | None:
    """A time by which every schedule that comes to it has started it."""
    is_due = event.timed and event.certain and event.start.high < inf
    return number(int(event.start.high)) if is_due else None
