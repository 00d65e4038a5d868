"""One pass over all schedules."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Protocol

from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.explore.moves import Moves, note_burst
from tickproof.engine.explore.scheduler import Start
from tickproof.engine.explore.space import Job, Space
from tickproof.engine.explore.states import Frontier, State
from tickproof.engine.unroll import Node, UnrolledThread
from tickproof.engine.values.memory import Valuation
from tickproof.engine.values.terms import UndecidableValue
from tickproof.model.program import Timed

MOST_BYTES = 1_100_000_000
_BYTES_OF_A_JOB = 1900
OUT_OF_MEMORY = "there are more states than fit in memory"
OUT_OF_WORK = "there are too many states to explore in the time allowed"


class Coverer(Protocol):
    def covering(self, state: State, starts: list[Start], moves: Moves) -> State | None: ...


class Graph:
    """The states that schedules reach. Each job knows its `sources`, and each passage when it was reached.

    If not `exact` the graph has more than the real schedules: it can show what is impossible, and nothing else.
    """

    def __init__(
        self,
        threads: Sequence[UnrolledThread],
        bound: int | None,
        valuation: Valuation | None,
        budget: Budget,
        exact: bool = True,
    ) -> None:
        self.threads = threads
        self.bound = bound
        self.exact = exact
        self.space = Space(threads, budget)
        self.moves = Moves(self.space, bound, valuation)
        self.states = 0
        self.work = 0
        self.roots: list[State] = []
        self.ends: list[State] = []  # in which all threads have ended
        self.cut: list[State] = []  # at the bound
        self.open: list[State] = []  # not expanded, for the cause `stopped`
        self.covers: list[tuple[State, State]] = []  # an earlier state, and one that is only a shift of it
        self.burst_ends: dict[State, State] = {}
        self.stopped: str | None = None
        self.out_of_time = False

    def explore(self, most_work: float, coverer: Coverer | None = None, shortcut: str = "none") -> None:
        frontier = Frontier(shortcut == "hull")
        layer: list[State] = []
        try:
            for root in self.moves.roots():
                self.roots.append(root)
                frontier.add(root)
                self._check_limits(frontier, most_work)
            while frontier:
                layer = frontier.pop()[::-1]
                while layer:
                    if not self.states & 31:
                        self._check_limits(frontier, most_work)
                    self._expand(layer[-1], frontier, coverer)
                    layer.pop()
        except (OutOfBudget, UndecidableValue) as cause:
            self.stopped = str(cause)
            self.out_of_time = self.space.budget.spent
            self.open = layer + frontier.states()
        self.work = self.moves.count + frontier.comparisons // 4

    def _check_limits(self, frontier: Frontier, most_work: float) -> None:
        self.space.budget.check()
        if frontier.bytes + _BYTES_OF_A_JOB * len(self.space.jobs) > MOST_BYTES:
            raise OutOfBudget(OUT_OF_MEMORY)
        if self.moves.count + frontier.comparisons // 4 > most_work:
            raise OutOfBudget(OUT_OF_WORK)

    def _expand(self, state: State, frontier: Frontier, coverer: Coverer | None) -> None:
        moves = self.moves
        self.states += 1
        starts = moves.starts(state)
        if not starts:
            self.ends.append(state)
        elif state.depth == self.bound:
            self.cut.append(state)
        elif coverer and (earlier := coverer.covering(state, starts, moves)):
            self.covers.append((earlier, state))
        elif burst := moves.burst(state, starts):
            note_burst(burst, state.size)
            for run in burst.runs:
                for job in run.jobs:
                    job.sources.append(state)
            self.burst_ends[state] = moves.run_together(state, burst.runs, burst.start)
            frontier.add(self.burst_ends[state])
        else:
            for start in starts:
                for job in start[0].jobs:
                    if not job.sources or job.sources[-1] is not state:
                        job.sources.append(state)
                    moves.run(state, start, job, frontier, None)

    @property
    def out_of_memory(self) -> bool:
        return self.stopped == OUT_OF_MEMORY

    @property
    def closed(self) -> bool:
        """Whether every schedule has been followed to its end, or into a recurrence."""
        return not self.cut and self.stopped is None

    @cached_property
    def depth(self) -> int | None:
        """How many timed statements of every schedule have been looked at. None if `closed`."""
        if self.stopped is not None:
            return min((state.depth for state in self.open), default=0)
        return self.bound if self.cut else None

    @cached_property
    def started(self) -> list[list[Job]]:
        """For each thread, by rank."""
        by_thread: list[list[Job]] = [[] for _ in self.threads]
        for job in self.space.jobs.values():
            if job.sources:
                by_thread[job.thread].append(job)
        for jobs in by_thread:
            jobs.sort(key=lambda job: job.rank)
        return by_thread

    @cached_property
    def _passed_by_all(self) -> list[int]:
        if self.depth == 0:
            return [0] * len(self.threads)
        packed = [state.positions for state in (*self.cut, *self.open, *(new for _, new in self.covers))]
        if not packed:
            return [thread.size for thread in self.threads]
        packed = list(set(packed))
        return [min(self.space.positions(packed, thread)) for thread in range(len(self.threads))]

    def is_complete(self, node: Node) -> bool:
        """Whether the graph has every time at which it happens."""
        return node.rank < self._passed_by_all[node.thread.index]

    def sources(self, node: Node) -> Sequence[State]:
        job = self.space.jobs.get(node)
        return job.sources if job else ()

    def views(self, job: Job) -> list[int]:
        """The positions of the other threads when it starts: each one's least and greatest is among them."""
        views = [source.positions for source in job.sources]
        if self.burst_ends:
            views += [
                self.burst_ends[source].positions for source in job.sources if source in self.burst_ends
            ]
        return views

    def may_precede(self, first: Node, second: Node) -> bool:
        """Whether `first` can start while `second` is still to come."""
        if first.thread is second.thread:
            return first.rank < second.rank
        packed = [source.positions for source in self.sources(first)]
        return bool(packed) and min(self.space.positions(packed, second.thread.index)) <= second.rank

    def end_window(self, node: Node) -> tuple[int, int] | None:
        job = self.space.jobs.get(node)
        reached = [passage for passage in job.passages if passage.reached] if job else []
        if not reached:
            return None
        return min(passage.earliest for passage in reached), max(passage.latest for passage in reached)

    def window(self, node: Node, edge: str) -> tuple[int, int] | None:
        assert isinstance(node.statement, Timed)
        window = self.end_window(node)
        if window is None or edge == "end":
            return window
        return window[0] - node.statement.duration.low, window[1] - node.statement.duration.high
