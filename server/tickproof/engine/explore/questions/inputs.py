"""From a schedule of the graph to a trace for the replay, with inputs that make it go that way."""

from collections.abc import Collection

from tickproof.engine.explore.graph.graph import Graph
from tickproof.engine.explore.graph.jobs import Job
from tickproof.engine.explore.graph.traces import Schedule, trace_of
from tickproof.engine.findings import CheckKind
from tickproof.engine.machine.simulation import Trace
from tickproof.model.code import Expression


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
    trace.lead_in, trace.budget = graph.begins_at, graph.space.budget
    return trace
