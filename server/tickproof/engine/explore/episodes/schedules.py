"""The schedules of a task set, from the graphs of one episode of each kind."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from itertools import accumulate, takewhile

from tickproof.engine.budget import OUT_OF_WORK, Budget, Effort, OutOfBudget
from tickproof.engine.claims.formula import Formula, Terms, atoms
from tickproof.engine.evidence import ResponseOf
from tickproof.engine.explore.episodes.skipping import Skipping
from tickproof.engine.explore.graph.graph import MOST_BYTES, OUT_OF_MEMORY, Graph
from tickproof.engine.explore.questions import times
from tickproof.engine.explore.questions.assertions import Explored
from tickproof.engine.findings import Instance, Window
from tickproof.engine.machine.simulation import Trace
from tickproof.engine.options import Counters
from tickproof.engine.unrolled.calendar import Calendar
from tickproof.engine.unrolled.threads import LoopSite, Node
from tickproof.model.program import Program

MOST_WINDOWS = 5_000  # of a program that has no end and no bound


class Episodes:
    exact = True
    looked_at = None

    def __init__(self, system: Program, calendar: Calendar, counters: Counters) -> None:
        self.calendar = calendar
        self.threads = calendar.threads
        self.graphs: dict[int, Graph] = {}  # of the first episode of each kind, in order
        self.bytes = 0
        self.lasts = True  # as a graph does
        self.stopped: str | None = None  # why a kind was left out
        self.responses: dict[ResponseOf, tuple[int, int]] = {}  # the best and worst in the graphs
        self.skipped: list[int] = []  # the kinds that have none beyond those
        listed = accumulate(calendar.sizes[kind] for kind in calendar.kinds)
        self._last_listed = sum(1 for _ in takewhile(lambda count: count <= MOST_WINDOWS, listed))
        # The small ones go first, in case time runs out. The rest go in order, so the first fault is found.
        self._kinds_to_do = sorted(
            calendar.sizes, key=lambda kind: (max(kind, self._last_listed), calendar.sizes[kind])
        )[::-1]
        self._paused: Graph | None = None
        self._system = system
        self._counters = counters
        self._first_alike: dict[Hashable, int] = {}
        self._last_span: tuple[tuple[int, int], Graph] | None = None
        self._answers: dict[Hashable, object] = {}

    @property
    def is_whole(self) -> bool:
        return len(self.graphs) + len(self.skipped) == len(self.calendar.sizes)

    def explore(self, most_work: float, pause_at: float, skipping: Skipping | None, budget: Budget) -> None:
        """A kind that needs more than `most_work` is left out. One that needs more than `pause_at` waits."""
        if skipping is None:
            self._kinds_to_do[:0], self.skipped = self.skipped[::-1], []
        while self._kinds_to_do and self.lasts:
            kind = self._kinds_to_do[-1]
            if (
                skipping
                and not self._paused
                and kind > self._last_listed
                and skipping.is_within(kind, self.responses)
            ):
                self.skipped.append(self._kinds_to_do.pop())
                continue
            graph = self._paused or self._graph(kind, kind, budget)
            states, self._paused = graph.states, None
            graph.explore(min(most_work, pause_at), MOST_BYTES - self.bytes, budget)
            self._counters.states += graph.states - states
            if graph.stopped == OUT_OF_WORK and pause_at < most_work:
                self._paused = graph
                break
            self._kinds_to_do.pop()
            self.lasts, self.stopped = graph.lasts, graph.stopped or self.stopped
            if graph.closed:
                self.graphs[kind] = graph
                self.bytes += graph.bytes
                for every, ends in times.responses(graph).items():
                    best, worst = self.responses.get(every, ends)
                    self.responses[every] = min(best, ends[0]), max(worst, ends[1])
        self.graphs = dict(sorted(self.graphs.items()))

    def windows(self, most: int | None) -> tuple[Window, ...]:
        """Of the episodes that were explored."""
        calendar = self.calendar
        rows: dict[int, tuple[Window, ...]] = {}
        by_thread: list[list[Window]] = [[] for _ in self.threads]
        count = 0
        for episode, (start, kind) in enumerate(zip(calendar.starts, calendar.kinds, strict=True)):
            if kind in self.graphs and kind not in rows:
                rows[kind] = times.windows(self.graphs[kind], only_complete=False)
            later, last, gained = start - calendar.starts[kind], -1, 0
            for (thread, statement, iteration), earliest, latest, _ in rows.get(kind, ()):
                if thread != last and later:
                    last, gained = thread, calendar.gained(thread, kind, episode)
                instance = Instance(thread, statement, (iteration[0] + gained, *iteration[1:]))
                by_thread[thread].append(Window(instance, earliest + later, latest + later, True))
                count += 1
            if most is not None and count > most:
                break
        return tuple(row for thread_rows in by_thread for row in thread_rows)

    def reach(self, thread: int, loop: LoopSite) -> int:
        return loop.count or self.calendar.released_before(
            thread, self.calendar.start(len(self.calendar.starts))
        )

    def may_run(self, node: Node) -> bool:
        return True

    def is_complete(self, node: Node) -> bool:
        return True

    always_happens = is_complete

    def window(self, node: Node, edge: str) -> tuple[int, int] | None:
        episode = self.calendar.episode_of(node)
        kind = self.calendar.kind(episode)
        later = self._lead(kind, episode)
        window = Explored(self.graphs[kind]).window(self._earlier(node, kind, episode), edge)
        return (window[0] + later, window[1] + later) if window else None

    def may_precede(self, first: Node, second: Node) -> bool:
        episode, other = self.calendar.episode_of(first), self.calendar.episode_of(second)
        if episode != other:
            return episode < other
        kind = self.calendar.kind(episode)
        return Explored(self.graphs[kind]).may_precede(
            self._earlier(first, kind, episode), self._earlier(second, kind, episode)
        )

    def are_independent(self, nodes: Sequence[Node]) -> bool:
        return len(set(map(self.calendar.episode_of, nodes))) == len(nodes)

    def find(
        self, nodes: Sequence[Node], formula: Formula, must_run: Collection[int], effort: Effort
    ) -> Callable[[], Trace] | None:
        first, last, alike, earlier = self._locate(nodes)
        if alike != first and not any(sum(factor for factor, _ in atom.terms) for atom in atoms(formula)):
            question = formula, earlier, tuple(must_run)
            if question not in self._answers:
                schedules = self._span(alike, alike + last - first, effort)
                self._answers[question] = schedules.find(earlier, formula, must_run, effort) is not None
            if not self._answers[question]:
                return None
        return self._span(first, last, effort).find(nodes, formula, must_run, effort)

    def find_without(self, nodes: Sequence[Node], formula: Formula) -> Callable[[], Trace] | None:
        return None  # no episode is cut short

    def extent(self, nodes: Sequence[Node], terms: Terms, effort: Effort) -> tuple[int, int] | None:
        first, last, alike, earlier = self._locate(nodes)
        if (terms, earlier) not in self._answers:
            self._answers[terms, earlier] = self._span(alike, alike + last - first, effort).extent(
                earlier, terms, effort
            )
        extent = self._answers[terms, earlier]
        more = self._lead(alike, first) * sum(factor for factor, _ in terms)
        return (extent[0] + more, extent[1] + more) if isinstance(extent, tuple) else None

    def _locate(self, nodes: Sequence[Node]) -> tuple[int, int, int, tuple[Node, ...]]:
        """Their first and last episode, the first of an earlier run just like that, and their twins there."""
        episodes = [self.calendar.episode_of(node) for node in nodes]
        first, last = min(episodes), max(episodes)
        alike = self.calendar.kind(first)
        if last > first:
            alike = self._first_alike.setdefault(tuple(self._pattern(first, last)), first)
        return first, last, alike, tuple(self._earlier(node, alike, first) for node in nodes)

    def _pattern(self, first: int, last: int) -> Iterator[tuple[int, int]]:
        return ((self.calendar.kind(each), self._lead(first, each)) for each in range(first, last + 1))

    def _lead(self, episode: int, later: int) -> int:
        return (self.calendar.start(later) or 0) - (self.calendar.start(episode) or 0)

    def _earlier(self, node: Node, episode: int, later: int) -> Node:
        thread, statement, (iteration, *inner) = node.instance
        twin = node.thread.find(statement, (iteration - self.calendar.gained(thread, episode, later), *inner))
        assert twin is not None
        return twin

    def _span(self, first: int, last: int, effort: Effort) -> Explored:
        if first == last and first in self.graphs:
            return Explored(self.graphs[first])
        if self._last_span is None or self._last_span[0] != (first, last):
            graph = self._graph(first, last, effort.budget)
            graph.explore(float("inf"), MOST_BYTES // 3, effort.budget)
            if not graph.closed:
                raise OutOfBudget(graph.stopped or OUT_OF_MEMORY)
            self._last_span = (first, last), graph
        return Explored(self._last_span[1])

    def _graph(self, first: int, last: int, budget: Budget) -> Graph:
        graph = Graph(self._system, self.threads, None, budget, self.calendar.span(first, last))
        graph.begins_at = self.calendar.start(first) or 0
        return graph
