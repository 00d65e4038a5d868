"""Every state that a case can reach, and the moves between them."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from functools import cache, cached_property
from heapq import heappop, heappush
from itertools import count
from math import inf

from tests.oracle.layout import Node, TooBig
from tests.oracle.ticks.events import Mark, Move
from tests.oracle.ticks.machine import Machine, State

Cost = Callable[[Move], int]


def in_steps(move: Move) -> int:
    return move.steps


def in_ticks(move: Move) -> int:
    return move.ticks


class Graph:
    """Vertex 0 is before time 0. All paths are real; if it is `whole`, there are no others.

    Past `limit` moves, it stops if the program's time may go on without end, and else raises TooBig.
    """

    def __init__(self, machine: Machine, limit: int, most_ticks: float = inf):
        self.machine, self.layout, self.limit = machine, machine.layout, limit
        self.states: list[State | None] = [None]
        self.edges: list[list[tuple[Move, int]]] = []
        self.size, self.whole = 0, True
        self.marks, self.before, self.distances = map(cache, (self.marks, self.before, self.distances))
        vertices = {}
        for state in self.states:
            self.edges.append(own := [])
            if self.size > limit:
                self.whole = False
                continue
            for move, after in machine.moves(state, most_ticks) if state else machine.begin():
                target = vertices.setdefault(after, len(self.states))
                if target == len(self.states):
                    self.states.append(after)
                own.append((move, target))
                self.size += 1
                if self.size > (2 * limit if self.layout.open_ended else limit):
                    raise TooBig
        self.whole &= not any(walker.gave_up for walker in machine.walkers)

    @cached_property
    def moves(self) -> set[Move]:
        return {move for own in self.edges for move, _ in own}

    @cached_property
    def events(self) -> set:
        return {event for move in self.moves for event in move.events}

    @cached_property
    def sources(self) -> list[list[tuple[Move, int]]]:
        sources = [[] for _ in self.edges]
        for source, own in enumerate(self.edges):
            for move, target in own:
                sources[target].append((move, source))
        return sources

    @cached_property
    def depth(self) -> float:
        """The most timed statements in a schedule."""
        return max(longest(self.weighted(in_steps), 0).values())

    def weighted(self, cost: Cost) -> "Weighted":
        return {source: [(cost(move), to) for move, to in own] for source, own in enumerate(self.edges)}

    def distances(self, cost: Cost) -> dict[int, int]:
        return shortest(self.weighted(cost), 0)

    def marks(self, *nodes: Node | None) -> dict[Move, tuple[Mark, ...]]:
        """What each move shows of these statements."""
        return {
            move: tuple(e for e in move.events if type(e) is Mark and e.node in nodes) for move in self.moves
        }

    def before(self, node: Node, kinds=("start", "end")) -> set[int]:
        """The vertices from which the statement can yet start or end."""
        marks = self.marks(node)
        ahead = [
            source
            for source, own in enumerate(self.edges)
            if any(m.kind in kinds for move, _ in own for m in marks[move])
        ]
        found = set(ahead)
        for vertex in ahead:
            for _, source in self.sources[vertex]:
                if source not in found:
                    found.add(source)
                    ahead.append(source)
        return found


Weighted = dict[Hashable, list[tuple[int, Hashable]]]  # each vertex's edges: a length and a target


def shortest(edges: Weighted, start: Hashable) -> dict:
    found, order = {}, count()
    heap = [(0, next(order), start)]
    while heap:
        distance, _, vertex = heappop(heap)
        if vertex not in found:
            found[vertex] = distance
            for length, target in edges[vertex]:
                if target not in found:
                    heappush(heap, (distance + length, next(order), target))
    return found


def longest(edges: Weighted, start: Hashable) -> dict:
    """Infinite for a vertex that comes after a cycle."""
    waiting = defaultdict(int)
    for own in edges.values():
        for _, target in own:
            waiting[target] += 1
    found, done = defaultdict(int), [start]
    for vertex in done:
        for length, target in edges[vertex]:
            found[target] = max(found[target], found[vertex] + length)
            waiting[target] -= 1
            if not waiting[target]:
                done.append(target)
    return dict.fromkeys(edges, inf) | {vertex: found[vertex] for vertex in done}
