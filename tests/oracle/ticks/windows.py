"""When instances end, in absolute time."""

from collections import defaultdict

from tests.oracle.case import Every
from tests.oracle.layout import Instance, Node, TooBig
from tests.oracle.ticks.events import Move
from tests.oracle.ticks.graph import Graph, Weighted, longest, shortest


def windows(graph: Graph, laps: float) -> dict[Instance, tuple[int, float]]:
    """Of timed statements and sleeps, in the first `laps` iterations of each endless loop."""
    layout, groups = graph.layout, defaultdict(list)
    for node in layout.nodes.values():
        if not isinstance(node.statement, Every) and node not in layout.unnumbered:
            groups[layout.folds.get(node)].append(node)
    found = {}
    for loop, nodes in groups.items():
        edges, events = unfold(graph, loop, graph.marks(loop, *nodes), laps)
        earliest, latest = shortest(edges, (0, 0)), longest(edges, (0, 0))
        for source, move, mark, lap in events:
            if mark.kind == "end" and not isinstance(mark.node.statement, Every):
                instance, delay = layout.unfolded(mark.node, mark.iteration, lap), move.ticks + mark.at
                low, high = earliest[source] + delay, latest[source] + delay
                known = found.get(instance, (low, high))
                found[instance] = min(known[0], low), max(known[1], high)
    return found


def unfold(graph: Graph, loop: Node | None, shown: dict[Move, tuple], laps: float) -> tuple[Weighted, list]:
    """The graph with the loop's iteration beside each vertex, and the place in it of each event `shown`."""
    edges, events, ahead = {(0, 0): []}, [], [(0, 0)]
    for source in ahead:
        for move, vertex in graph.edges[source[0]]:
            lap = source[1]
            for event in shown[move]:
                if event[:2] == ("lap", loop):
                    lap += 1
                elif lap <= laps:
                    events.append((source, move, event, lap))
            if lap <= laps:
                edges[source].append((move.ticks, (vertex, lap)))
                if (vertex, lap) not in edges:
                    edges[vertex, lap] = []
                    ahead.append((vertex, lap))
        if len(ahead) > 10 * graph.limit:
            raise TooBig
    return edges, events
