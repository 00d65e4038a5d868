"""The pieces that states are made of. Each is made once and on demand, so they compare by identity."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from operator import attrgetter
from typing import TYPE_CHECKING

from tickproof.engine.budget import Budget
from tickproof.engine.unrolled.pauses import NO_GAP, Gap, Path, paths_from
from tickproof.engine.unrolled.threads import NEVER, Node, UnrolledThread

if TYPE_CHECKING:
    from tickproof.engine.explore.graph.states import State

# A part of a program: for each thread that is in it, the first instance and a rank at which to end.
Span = Mapping[int, tuple[Node, int]]


class Job:
    """An instance of a timed statement."""

    __slots__ = ("longest", "node", "passages", "rank", "shortest", "sources", "thread")

    def __init__(self, node: Node) -> None:
        self.node = node
        self.rank = node.rank
        self.thread = node.thread.index
        self.shortest, self.longest = node.time
        self.passages: tuple[Passage, ...] = ()  # one for each exit, once it has been started
        self.sources: list[State] = []  # the explored states from which it starts


class Waiter:
    """A thread that becomes ready from `low` to `high`, and will then run one of `jobs`.

    Both the time and the job are left open until it starts, since nothing else depends on them before.
    A waiter is `transient` if its times come from a relative sleep that began at a known time.
    """

    __slots__ = ("high", "jobs", "low", "order", "position", "priority", "thread", "transient")

    def __init__(self, jobs: tuple[Job, ...], low: int, high: int, transient: bool, threads: int) -> None:
        first = jobs[0]
        self.jobs = jobs
        self.low = low
        self.high = high
        self.transient = transient
        self.thread = first.thread
        self.priority = first.node.thread.priority
        self.position = first.rank  # every instance of lower rank has happened, or never will
        self.order = low * threads + first.thread


ORDER = attrgetter("order")


class Way:
    """The paths through a passage that have one gap. With no `jobs`, the thread ends."""

    __slots__ = ("gap", "jobs", "passage", "paths", "position", "waiter")

    def __init__(
        self,
        passage: Passage,
        gap: Gap,
        paths: dict[Job | None, Path | None],
        waiter: Waiter | None,
        end: int,
    ) -> None:
        self.passage = passage
        self.gap = gap
        self.paths = paths
        self.waiter = waiter  # as if the relative part of the gap did not matter
        self.jobs = waiter.jobs if waiter else ()
        self.position = waiter.position if waiter else end


class Passage:
    """What follows one exit of a job, or the start of a thread, up to the next timed statement."""

    __slots__ = ("arm", "earliest", "job", "latest", "passed", "slowest", "ways")

    def __init__(self, job: Job | None, arm: int) -> None:
        self.job = job
        self.arm = arm
        self.passed: list[Path] = []
        self.ways: list[Way] = []
        # When the job was seen to end by this exit.
        self.earliest, self.latest = (NEVER, -1) if job else (0, 0)
        self.slowest: State | None = None  # a source from which it ends latest

    @property
    def reached(self) -> bool:
        return self.latest >= 0

    def note(self, source: State, low: int, high: int) -> None:
        if low < self.earliest:
            self.earliest = low
        if high > self.latest:
            self.latest, self.slowest = high, source


class Space:
    """The threads' positions are packed into one integer, which stays small however many there are."""

    def __init__(self, threads: Sequence[UnrolledThread], budget: Budget, span: Span | None) -> None:
        self.threads = threads
        self.budget = budget
        self.jobs: dict[Node, Job] = {}
        self._waiters: dict[tuple[tuple[Job, ...], int, int, bool], Waiter] = {}
        self.shifts = [0, *accumulate(thread.size.bit_length() for thread in threads)]
        limits = [
            (each.first, each.size) if span is None else span.get(each.index, (None, 0)) for each in threads
        ]
        self.ends = [end for _, end in limits]
        self.beginnings = [self._passage(None, 0, limits[each.index][0], each) for each in threads]

    def passages(self, job: Job) -> tuple[Passage, ...]:
        if not job.passages:
            thread = job.node.thread
            job.passages = tuple(
                [self._passage(job, arm, after, thread) for arm, after in enumerate(job.node.after)]
            )
        return job.passages

    def job(self, node: Node) -> Job:
        job = self.jobs.get(node)
        if job is None:
            job = self.jobs[node] = Job(node)
        return job

    def waiter(self, jobs: tuple[Job, ...], low: int = 0, high: int = 0, transient: bool = False) -> Waiter:
        key = jobs, low, high, transient
        waiter = self._waiters.get(key)
        if waiter is None:
            waiter = self._waiters[key] = Waiter(jobs, low, high, transient, len(self.threads))
        return waiter

    def positions(self, packed: Sequence[int], thread: int) -> list[int]:
        shift = self.shifts[thread]
        mask = (1 << (self.shifts[thread + 1] - shift)) - 1
        return [each >> shift & mask for each in packed]

    def position(self, packed: int, thread: int) -> int:
        shift = self.shifts[thread]
        return packed >> shift & (1 << (self.shifts[thread + 1] - shift)) - 1

    def threads_in(self, bits: int) -> Iterator[int]:
        """Those that have a bit set in their field, from the last to the first."""
        while bits:
            thread = bisect_right(self.shifts, bits.bit_length() - 1) - 1
            yield thread
            bits &= (1 << self.shifts[thread]) - 1

    def _passage(self, job: Job | None, arm: int, start: Node | None, thread: UnrolledThread) -> Passage:
        passage = Passage(job, arm)
        by_gap: dict[Gap | None, dict[Job | None, Path | None]] = {}
        for node, gap, path in paths_from(start, passage.passed, self.budget, self.ends[thread.index]):
            if node is None:
                by_gap.setdefault(None, {None: path})
            else:
                by_gap.setdefault(gap, {})[self.job(node)] = path
        for shared, paths in by_gap.items():
            waiter = None
            if shared is not None:
                jobs = [each for each in paths if each is not None]
                jobs.sort(key=_RANK)
                low, high = (shared.earliest, shared.latest) if job else shared.ready(0, 0)
                waiter = self.waiter(tuple(jobs), low, high)
            passage.ways.append(Way(passage, shared or NO_GAP, paths, waiter, thread.size))
        return passage


_RANK = attrgetter("rank")
