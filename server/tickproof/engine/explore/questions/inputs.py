"""From a schedule of the graph to a trace for the replay, with inputs that make it go that way."""

from collections.abc import Collection

from tickproof.engine.budget import OutOfBudget
from tickproof.engine.explore.graph.graph import Graph
from tickproof.engine.explore.graph.jobs import Job
from tickproof.engine.explore.graph.traces import Schedule, trace_of
from tickproof.engine.findings import CheckKind, Instance
from tickproof.engine.machine.simulation import Simulation, Trace
from tickproof.model.code import Expression

_LONGEST_WITNESS = 500_000


def traced(
    graph: Graph,
    schedule: Schedule,
    upcoming: Collection[Job] = (),
    fault: tuple[CheckKind, Expression | None] | None = None,
) -> Trace:
    trace = trace_of(schedule, upcoming)
    if valuation := graph.moves.valuation:
        steps = [(move.job.node, move.way.passage.arm) for move in schedule.moves]
        valuation.choose_inputs(trace, steps, fault)
    if graph.begins_at:
        trace.steps[:0] = _steps_before(graph)
    return trace


def _steps_before(graph: Graph) -> list[tuple[Instance, int, int]]:
    simulation = Simulation(graph.system, Trace())
    while simulation.startable()[0] < graph.begins_at and simulation.step_freely():
        graph.space.budget.check()
        if len(simulation.steps) > _LONGEST_WITNESS:
            raise OutOfBudget(f"the schedule that would show a fault has over {_LONGEST_WITNESS:,} steps")
    return simulation.trace().steps
