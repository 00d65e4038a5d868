"""From a case that can happen to a Trace of a schedule in which it does."""

from collections.abc import Iterator
from math import inf

from tickproof.engine.budget import Budget
from tickproof.engine.machine.simulation import Trace
from tickproof.engine.options import Counters, InternalError
from tickproof.engine.smt.encoding.cases import Case
from tickproof.engine.smt.encoding.value_rules import ValueRules
from tickproof.engine.smt.live import LiveSolver
from tickproof.engine.smt.plan.events import Event
from tickproof.engine.smt.plan.plan import Plan, Scope
from tickproof.engine.smt.printer import input_symbol
from tickproof.engine.smt.rounds.plan import RoundsPlan
from tickproof.engine.smt.rounds.traces import read_rounds
from tickproof.engine.smt.session import Model
from tickproof.engine.smt.text import TRUE

_EVENTS_AT_ONCE = 100


def trace_of(
    plan: Plan, case: Case, values: ValueRules | None, counters: Counters, budget: Budget, effort: int | None
) -> Trace:
    """Z3's models depend on all that it was asked before, so this asks a solver that has no past."""
    own = Counters()
    solver = LiveSolver(own)
    trace = Trace()
    try:
        for formula, scope in (*((TRUE, scope) for scope in _leading_up(plan, case.scope)), case[:2]):
            with solver.question(plan, scope, budget, effort, values) as question:
                inputs = _inputs(question.values)
                model = question.smallest(formula, map(input_symbol, inputs))
                if model is None:
                    raise InternalError("the solver does not find its own schedule again")
            if isinstance(plan, RoundsPlan):
                read_rounds(plan, model, trace)
            else:
                _read_schedule(plan, scope, model, trace)
            for name, rules in inputs.items():
                value = model.get(input_symbol(name), 0)
                if name in rules.dataflow.initial_values:
                    trace.initial_values[rules.dataflow.initial_values[name]] = value
                else:
                    trace.inputs[rules.dataflow.call_results[name]] = value
    finally:
        counters.solver_calls += own.solver_calls
    trace.steps.sort(key=lambda step: step[2])
    return trace


def has_happened(event: Event, model: Model) -> bool:
    return event.always or bool(model.get(event.happened))


def _leading_up(plan: Plan, scope: Scope) -> Iterator[Scope]:
    """The earlier stretches. Any schedule of theirs will do."""
    begin = 0
    while begin < scope.begin:
        end = plan.stretch_at(min(begin + _EVENTS_AT_ONCE, scope.begin) - 1).end
        yield Scope(begin, end)
        begin = end


def _inputs(values: list[ValueRules]) -> dict[str, ValueRules]:
    named = {
        name: each for each in values for name in each.printer.inputs if name not in each.dataflow.unknowns
    }
    return dict(sorted(named.items(), key=lambda item: item[0]))


def _read_schedule(plan: Plan, scope: Scope, model: Model, trace: Trace) -> None:
    horizon = plan.horizon(scope)
    for event in plan.events[scope.begin : scope.end]:
        if not has_happened(event, model):
            continue
        instance, start, end = (
            event.node.instance,
            model.get(event.start.text, 0),
            model.get(event.end.text, 0),
        )
        if event.sleeps:
            trace.sleep_ends[instance] = end
        elif not event.timed:
            trace.choices[instance] = bool(model.get(event.choice))
        elif start <= (inf if horizon is None else horizon):
            trace.steps.append((instance, start, end))
