"""One pass over all schedules."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Protocol

from tickproof.engine.budget import OUT_OF_WORK, Budget, OutOfBudget
from tickproof.engine.explore.graph.jobs import Job, Passage, Space, Span
from tickproof.engine.explore.graph.moves import Moves
from tickproof.engine.explore.graph.scheduler import Start
from tickproof.engine.explore.graph.states import Frontier, State
from tickproof.engine.findings import Reach
from tickproof.engine.unrolled.pauses import Path
from tickproof.engine.unrolled.threads import NEVER, Node, UnrolledThread
from tickproof.engine.values.memory import Valuation
from tickproof.engine.values.terms import UndecidableValue
from tickproof.model.program import Program

MOST_BYTES = 1_100_000_000
_BYTES_OF_A_JOB, _BYTES_OF_A_MOVE = 1900, 40
OUT_OF_MEMORY = "there are more states than fit in memory"


class Coverer(Protocol):
    def covering(self, state: State, starts: list[Start], moves: Moves) -> State | None: ...


class Graph:
    """The states that schedules reach. Each job knows its `sources`, and each passage when it was reached.

    If not `exact` it has more than the real schedules, and can only show what is impossible.
    """

    def __init__(
        self,
        system: Program,
        threads: Sequence[UnrolledThread],
        valuation: Valuation | None,
        budget: Budget,
        span: Span | None = None,
        coverer: Coverer | None = None,
        as_hulls: bool = False,
    ) -> None:
        """`as_hulls` merges all zones of a place, and so adds schedules."""
        self.system = system
        self.threads = threads
        self.bound = system.bound
        self.exact = not as_hulls
        self.begins_at = 0  # of a span: all that is released earlier is over by then
        self.space = Space(threads, budget, span)
        self.moves = Moves(self.space, self.bound, valuation)
        self.bytes = 0
        self._coverer = coverer
        self._frontier = Frontier(as_hulls)
        self._layer: list[State] = []
        self._more_roots = self.moves.roots()
        self._passed: dict[int, dict[Node, list[tuple[Passage, Path]]]] = {}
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

    def explore(self, most_work: float, most_bytes: int, budget: Budget) -> None:
        """If only the work ran out, and nothing has been read from it yet, another call goes on."""
        frontier = self._frontier
        self.use(budget)
        self.stopped, self.open = None, []

        def check_limits() -> None:
            self.work = self.moves.count + frontier.comparisons // 4
            self.bytes = (
                frontier.bytes + _BYTES_OF_A_JOB * len(self.space.jobs) + _BYTES_OF_A_MOVE * self.moves.count
            )
            budget.check()
            if self.bytes > most_bytes or self.work > most_work:
                raise OutOfBudget(OUT_OF_MEMORY if self.bytes > most_bytes else OUT_OF_WORK)

        try:
            for root in self._more_roots:
                self.roots.append(root)
                frontier.add(root)
                check_limits()
            while self._layer or frontier:
                layer = self._layer = self._layer or frontier.pop()[::-1]
                while layer:
                    if not self.states & 15:
                        check_limits()
                    self._expand(layer[-1], frontier, self._coverer)
                    layer.pop()
        except (OutOfBudget, UndecidableValue) as cause:
            self.stopped = str(cause)
            self.out_of_time = budget.spent
            self.open = self._layer + frontier.states()
        self.work = self.moves.count + frontier.comparisons // 4

    def use(self, budget: Budget) -> None:
        self.space.budget = budget
        if self.moves.valuation:
            self.moves.valuation.budget = budget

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
            burst.note_ends(state)
            for run in burst.runs:
                for job in run.jobs:
                    job.sources.append(state)
            self.burst_ends[state] = moves.run_together(state, burst.runs, burst.start)
            if burst.room is None:
                frontier.add(self.burst_ends[state])
            else:
                for piece in burst.cut_pieces(burst.room):
                    frontier.add(moves.run_together(state, piece, burst.start))
        else:
            for start in starts:
                for job in start[0].jobs:
                    if not job.sources or job.sources[-1] is not state:
                        job.sources.append(state)
                    moves.run(state, start, job, frontier, None)

    @property
    def lasts(self) -> bool:
        """Whether it would come out the same another time: neither the clock nor memory cut it short."""
        return not self.out_of_time and self.stopped != OUT_OF_MEMORY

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
    def reach(self) -> Reach | None:
        if not self.depth:
            return None if self.depth is None else Reach(0, 0)
        # No schedule runs that many statements sooner than the earliest of all that any of them runs.
        jobs = (job for started in self.started for job in started)
        ends = sorted(min([each.earliest for each in job.passages], default=NEVER) for job in jobs)
        ahead = [new for old, new in self.covers if new.low < old.high]
        soonest = min(state.low for state in (*self.cut, *self.open, *ahead))
        return Reach(self.depth, min([soonest, *ends[self.depth - 1 : self.depth]]))

    @cached_property
    def unfinished(self) -> list[State]:
        """The states at which the exploration broke off, the latest first."""
        return sorted(self.cut + self.open, key=lambda state: -state.high)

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

    def reached_passages(self, thread: int) -> Iterator[Passage]:
        yield self.space.beginnings[thread]
        yield from (passage for job in self.started[thread] for passage in job.passages if passage.reached)

    def passed(self, thread: int) -> dict[Node, list[tuple[Passage, Path]]]:
        """Each instance that takes no processor time and is reached, with the ways to it."""
        if thread not in self._passed:
            found = self._passed[thread] = {}
            for passage in self.reached_passages(thread):
                for path in passage.passed:
                    found.setdefault(path.node, []).append((passage, path))
        return self._passed[thread]
