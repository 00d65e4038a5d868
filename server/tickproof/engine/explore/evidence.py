"""From a schedule of the graph to a trace for the replay, with inputs that make it go that way."""

from collections.abc import Collection

from tickproof.engine.explore.graph import Graph
from tickproof.engine.explore.space import Job
from tickproof.engine.explore.traces import Schedule, trace_of
from tickproof.engine.findings import CheckKind
from tickproof.engine.replay.simulation import Trace
from tickproof.model.code import Expression

ONLY_LIMITS = "safe limits alone do not settle it"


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
    return trace
