"""All the rules whose models are the schedules of a scope, in the frames that they belong to."""

from collections.abc import Iterator

from tickproof.engine.budget import Budget
from tickproof.engine.smt.encoding.dataflow import Dataflow
from tickproof.engine.smt.encoding.rules import Numbers, Rule
from tickproof.engine.smt.encoding.scheduling import Rivals, scheduling_rules
from tickproof.engine.smt.encoding.structure import structure_rules
from tickproof.engine.smt.encoding.timing import known_facts, length_rules, prefix_rules
from tickproof.engine.smt.encoding.value_rules import ValueRules
from tickproof.engine.smt.plan.events import Event
from tickproof.engine.smt.plan.plan import Plan, Scope


def structure_of(event: Event, plan: Plan, scope: Scope) -> Iterator[Rule]:
    return structure_rules(event, plan.has_prefixes, is_entered(event, plan, scope))


def timing_of(
    plan: Plan, scope: Scope, rivals: Rivals, numbers: Numbers, budget: Budget, standard: bool = False
) -> Iterator[Rule]:
    """With `standard`, they use nothing that is Z3's own."""
    events = plan.events[scope.begin : scope.end]
    horizon = plan.horizon(scope)
    for event in events:
        budget.check()
        yield from length_rules(event, numbers)
        yield from known_facts(event, plan.bound is not None, is_entered(event, plan, scope))
        if event.timed:
            yield from scheduling_rules(event, rivals, horizon)
    if plan.bound is not None:
        yield from prefix_rules(events, plan.bound - plan.always_run, standard)


def conditions_of(plan: Plan, dataflow: Dataflow) -> ValueRules:
    values = ValueRules(dataflow, "if")
    for event in plan.events:
        if event.timed and event.node.site.branch and not event.dead:
            values.decide_branch(event)
    return values


def is_entered(event: Event, plan: Plan, scope: Scope) -> bool:
    """Whether the events that lead to it are in the scope too."""
    return not scope.begin or all(
        not source or plan.position[source] >= scope.begin for source, _ in event.edges
    )
