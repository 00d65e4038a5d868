"""Which instances of two statements can run in either order.

The graph is gone through once for each iteration of the first statement's endless loop. A set of the
second's instances is a mask of bits. When an iteration begins as an earlier one did, the rest repeats.
"""

from collections import defaultdict, deque
from typing import NamedTuple

from tests.oracle.layout import Instance, Node
from tests.oracle.ticks.events import Move
from tests.oracle.ticks.graph import Graph

_SIGHT = 48  # iterations of the second statement's loop that are looked ahead


class Orders(NamedTuple):
    either_way: set[tuple[Instance, Instance]]  # the lower thread first
    whole: bool  # if there are none here, there are none


def orders(graph: Graph, first: Node, second: Node, find_all: bool) -> Orders:
    if {first, second} & graph.layout.unnumbered:
        return Orders(set(), False)
    if first not in graph.layout.folds:
        first, second = second, first
    return _Pair(graph, first, second).orders(find_all)


class _Pair:
    def __init__(self, graph: Graph, a: Node, b: Node):
        self.graph, self.a, self.b = graph, a, b
        self.loop_a, self.loop_b = map(graph.layout.folds.get, (a, b))
        self.marks = graph.marks(a, b, self.loop_a, self.loop_b)
        seen = {mark for marks in self.marks.values() for mark in marks}
        self.sites = sorted({mark.iteration for mark in seen if mark.node is b})
        self.width = len(self.sites)
        self.before_a, self.before_b = graph.before(a), graph.before(b)
        self.can_end = {node: graph.before(node, ("end",)) for node in (a, b)}
        self.work = 10 * graph.limit

    def orders(self, find_all: bool) -> Orders:
        found, whole, met = set(), self.graph.whole, set()
        future = self._future()
        entries, lap = {(0, 0): 0}, 0
        while entries and self.width and (find_all or not found):
            least = min(own_lap for _, own_lap in entries)
            shape = frozenset(
                (v, own - least, past >> least * self.width) for (v, own), past in entries.items()
            )
            if shape in met:
                break
            met.add(shape)
            entries, before, ends = self._one_lap(entries)
            for site, vertex, own_lap in ends:
                whole &= not before[site] >> (own_lap + _SIGHT) * self.width
                both = before[site] & future[vertex] << own_lap * self.width
                found.update(
                    self._pair(site, lap, bit) for bit in range(both.bit_length()) if both >> bit & 1
                )
            if self.work < 0:
                return Orders(found, False)
            lap += 1
        return Orders(found, whole)

    def _pair(self, site: tuple[int, ...], lap: int, bit: int) -> tuple[Instance, Instance]:
        unfolded = self.graph.layout.unfolded
        own_lap, index = divmod(bit, self.width)
        return tuple(sorted((unfolded(self.a, site, lap), unfolded(self.b, self.sites[index], own_lap))))

    def _bit(self, iteration: tuple[int, ...], lap: int) -> int:
        return 1 << (lap * self.width + self.sites.index(iteration))

    def _ends(self, node: Node, move: Move, target: int) -> bool:
        """Whether the instance that starts in this move can also end."""
        return target in self.can_end[node] or any(mark[:2] == ("end", node) for mark in self.marks[move])

    def _one_lap(self, entries: dict[tuple[int, int], int]):
        """Each entry is a vertex and the iteration of b's loop, with the instances of b that may have ended.

        Gives the entries to the next lap, what may have ended when each `a` starts, and where each ends.
        """
        pasts, ahead = dict(entries), deque(entries)
        following, before, ends = defaultdict(int), defaultdict(int), set()
        while ahead and self.work >= 0:
            source = ahead.popleft()
            for move, vertex in self.graph.edges[source[0]]:
                self.work -= 1 + source[1] // 100
                lap, past, into, ended = source[1], pasts[source], pasts, None
                for kind, node, iteration, _ in self.marks[move]:
                    if kind == "lap":
                        lap += node is self.loop_b
                        into = following if node is self.loop_a else into
                    elif node is self.a:
                        if kind == "end":
                            ended = iteration
                        elif self._ends(node, move, vertex):
                            before[iteration] |= past
                    elif node is self.b and kind == "end":
                        past |= self._bit(iteration, lap)
                if ended is not None:
                    ends.add((ended, vertex, lap))
                known = into.get((vertex, lap))
                matters = vertex in self.before_a and (past or vertex in self.before_b)
                if matters and (known is None or past & ~known):
                    into[vertex, lap] = past | (known or 0)
                    if into is pasts:
                        ahead.append((vertex, lap))
        return following, before, ends

    def _future(self) -> list[int]:
        """For each vertex, the instances of b that can yet run, with iterations counted from there."""
        future, sight = [0] * len(self.graph.edges), (1 << _SIGHT * self.width) - 1
        ahead = deque(reversed(range(len(future))))
        queued = set(ahead)
        while ahead:
            queued.remove(vertex := ahead.popleft())
            for move, source in self.graph.sources[vertex]:
                mask = future[vertex]
                for kind, node, iteration, _ in reversed(self.marks[move]):
                    if kind == "lap" and node is self.loop_b:
                        mask = (mask << self.width) & sight
                    elif kind == "start" and node is self.b and self._ends(node, move, vertex):
                        mask |= self._bit(iteration, 0)
                if mask & ~future[source]:
                    future[source] |= mask
                    if source not in queued:
                        queued.add(source)
                        ahead.append(source)
        return future
