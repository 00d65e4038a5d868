"""How a graph tells what an assertion needs to know of the schedules."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence

from tickproof.engine.budget import Effort
from tickproof.engine.claims.formula import PREFIX_END, Formula, Terms, evaluate
from tickproof.engine.explore.graph.graph import Graph
from tickproof.engine.explore.graph.traces import latest_schedule_to
from tickproof.engine.explore.questions.inputs import traced
from tickproof.engine.explore.questions.watch import Search
from tickproof.engine.machine.simulation import Trace
from tickproof.engine.unrolled.threads import LoopSite, Node


class Explored:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self.threads = graph.threads
        self.exact = graph.exact
        self.looked_at = graph.reach

    def reach(self, thread: int, loop: LoopSite) -> int:
        if self._graph.closed and loop.count is not None:
            return loop.count
        nodes = [*(job.node for job in self._graph.started[thread]), *self._graph.passed(thread)]
        inside = (node for node in nodes if loop in node.site.loops)
        return max((node.instance.iteration[node.site.loops.index(loop)] for node in inside), default=0)

    def may_run(self, node: Node) -> bool:
        return (
            bool(self._graph.sources(node)) if node.timed else node in self._graph.passed(node.thread.index)
        )

    def is_complete(self, node: Node) -> bool:
        return self._graph.is_complete(node)

    always_happens = is_complete

    def window(self, node: Node, edge: str) -> tuple[int, int] | None:
        found = []
        if node.timed:
            shortest, longest = node.time if edge == "start" else (0, 0)
            job = self._graph.space.jobs.get(node)
            for passage in job.passages if job else ():
                found += [(passage.earliest - shortest, passage.latest - longest)] * passage.reached
        else:
            for passage, path in self._graph.passed(node.thread.index).get(node, ()):
                upto = path if edge == "end" else path.before
                ended = passage.earliest, passage.latest
                found.append(upto.gap.ready(*ended) if upto else ended)
        return (min(low for low, _ in found), max(high for _, high in found)) if found else None

    def may_precede(self, first: Node, second: Node) -> bool:
        if first.thread is second.thread:
            return first.rank < second.rank
        packed = [source.positions for source in self._graph.sources(first)]
        return bool(packed) and min(self._graph.space.positions(packed, second.thread.index)) <= second.rank

    def are_independent(self, nodes: Sequence[Node]) -> bool:
        return False

    def find(
        self, nodes: Sequence[Node], formula: Formula, must_run: Collection[int], effort: Effort
    ) -> Callable[[], Trace] | None:
        schedule = Search(self._graph, nodes, effort).find(formula, must_run)
        return (lambda: traced(self._graph, schedule)) if schedule else None

    def find_without(self, nodes: Sequence[Node], formula: Formula) -> Callable[[], Trace] | None:
        graph = self._graph
        for state in graph.unfinished:
            if not evaluate(formula, {PREFIX_END: state.high}):
                break
            if all(graph.space.position(state.positions, node.thread.index) <= node.rank for node in nodes):
                upcoming = [waiter.jobs[0] for waiter in graph.moves.waiters(state)]
                return lambda: traced(graph, latest_schedule_to(state), upcoming)
        return None

    def extent(self, nodes: Sequence[Node], terms: Terms, effort: Effort) -> tuple[int, int] | None:
        return Search(self._graph, nodes, effort).extent(terms)
