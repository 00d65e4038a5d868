"""Threads that are ready together and all done before anything else can happen.

They can run in any order, and each order leaves the same state, so one move stands for all their subsets.
"""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from tickproof.engine.explore.graph.jobs import Job, Space, Waiter, Way
from tickproof.engine.explore.graph.scheduler import Start
from tickproof.engine.explore.graph.states import State
from tickproof.engine.explore.zones import zones
from tickproof.engine.explore.zones.zones import NOW, Zone
from tickproof.engine.unrolled.threads import NEVER

SMALLEST = 4  # fewer threads are as quickly explored one by one


class Run(NamedTuple):
    """What one thread does in a burst."""

    waiter: Waiter
    jobs: tuple[Job, ...]
    ways: tuple[Way, ...]

    @property
    def longest(self) -> int:
        return sum([job.longest for job in self.jobs])


class Burst(NamedTuple):
    runs: list[Run]  # the longest first
    start: Zone  # with now at the start of its first statement
    room: int | None = None  # how many jobs run, if the bound cuts it short; each run is then one job

    def cut_pieces(self, room: int) -> list[list[Run]]:
        """For each job, the longest choice of `room` runs that leaves that job out."""
        longest = self.runs[: room + 1]
        return [[run for run in longest if run is not left_out] for left_out in longest]

    def pieces_without(self, threads: Collection[int]) -> Iterator[list[Run]]:
        """The longest that the other threads can run in one piece, however many of these run too."""
        others = [run for run in self.runs if run.waiter.thread not in threads]
        sizes = [len(others)] if self.room is None else range(self.room, self.room - len(threads) - 1, -1)
        yield from (others[:size] for size in sizes if size > 0 and others)

    def note_ends(self, source: State) -> None:
        """A job ends first if its thread goes first, and last if all that can go before it do."""
        earliest, latest = zones.limits(self.start, source.size, NOW)
        lengths = [run.longest for run in self.runs[: self.room]]
        total = sum(lengths)
        for run in self.runs:
            low, high = earliest, latest + total - max(run.longest, lengths[-1])
            for job, way in zip(run.jobs, run.ways, strict=True):
                low, high = low + job.shortest, high + job.longest
                way.passage.note(source, low, high)


def find_burst(space: Space, state: State, starts: list[Start], next_late_start: int) -> Burst | None:
    waiting, sleeping, _, memory, _ = state.key
    first, _, start = starts[0]
    if sleeping or memory is not None:
        return None
    earliest, end = -start[NOW], start[state.size]
    runs = []
    others = next_late_start
    soonest_end, next_release = end, NEVER
    for waiter, _, zone in starts:
        if waiter.priority != first.priority or waiter.high > earliest or zone != start:
            return None
        job = waiter.jobs[0]
        soonest_end += job.longest
        if job.passages and earliest < (release := job.passages[0].ways[0].gap.earliest) < next_release:
            next_release = release
    if next_release < soonest_end:
        return None  # the commonest reason, seen without the work below
    for waiter, _, _ in starts:
        run = _run(space, waiter, earliest)
        if run is None:
            return None
        runs.append(run)
        end += run.longest
        if following := run.ways[-1].waiter:
            others = min(others, following.low - run.ways[-1].gap.longest)
    members = {run.waiter for run in runs}
    for waiter in waiting:
        if waiter.low >= end:
            break
        if waiter.priority >= first.priority and waiter not in members:
            return None
    runs.sort(key=lambda run: -run.longest)
    return Burst(runs, start) if end <= others and len(members) == len(runs) else None


def _run(space: Space, waiter: Waiter, earliest: int) -> Run | None:
    """Its jobs up to the first real wait. None if it has a choice to make."""
    jobs: list[Job] = []
    ways: list[Way] = []
    following: Waiter | None = waiter
    while following is not None and following.high <= earliest:
        passages = space.passages(following.jobs[0])
        if len(following.jobs) > 1 or len(passages) > 1 or len(passages[0].ways) > 1 or len(jobs) > 1000:
            return None
        jobs.append(following.jobs[0])
        ways.append(passages[0].ways[0])
        if ways[-1].gap.longest:
            break
        following = ways[-1].waiter
    return Run(waiter, tuple(jobs), tuple(ways))
