"""Every schedule of a case, as the paths through one graph.

The only saving is that prefixes of one length which lead to the same moment share a vertex.
"""

from collections import Counter
from typing import NamedTuple

from tests.oracle.case import Case
from tests.oracle.layout import Layout
from tests.oracle.machine import Event, Happened, Machine, Moment, Place, TooBig


class Edge(NamedTuple):
    source: int
    target: int
    events: tuple[Event, ...]


class Schedules:
    """Paths lead from vertex 0 to one of `stops`. An edge comes after all edges into its source."""

    def __init__(self, case: Case, limit: int = 200_000):
        self.layout = Layout(case)
        self.machine = Machine(self.layout)
        self.limit = limit
        self.edges: list[Edge] = []
        self.stops: dict[int, Moment] = {}
        self._vertices = 1
        self.depth = 0
        layer = self._join((0, move) for move in self.machine.begin())
        while True:
            stopping = self.depth == case.bound
            self.stops |= {vertex: moment for moment, vertex in layer.items() if stopping or moment.ended}
            if stopping or all(moment.ended for moment in layer):
                break
            layer = self._join(
                (v, move) for moment, v in layer.items() for move in self.machine.moves(moment)
            )
            self.depth += 1
        self.cut = not all(moment.ended for moment in self.stops.values())
        self.events = {event for edge in self.edges for event in edge.events}
        self.events |= {event for moment in self.stops.values() for event in self.machine.stop(moment)}
        self.happened = {event.instance for event in self.events if isinstance(event, Happened)}

    def _join(self, moves) -> dict[Moment, int]:
        layer = {}
        for source, (moment, events) in moves:
            # How long a thread has been ready, and when one ended, make no difference to what follows.
            places = (Place(max(ready, moment.now) if todo else 0, todo) for ready, todo in moment.places)
            target = layer.setdefault(moment._replace(places=tuple(places)), self._vertices + len(layer))
            self.edges.append(Edge(source, target, events))
            if len(self.edges) > self.limit:
                raise TooBig
        self._vertices += len(layer)
        return layer

    def count(self) -> int:
        paths = Counter({0: 1})
        for edge in self.edges:
            paths[edge.target] += paths[edge.source]
        return sum(paths[vertex] for vertex in self.stops)
