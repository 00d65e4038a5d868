"""Cuts the releases into stretches that each begin with nothing left over, and limits their jobs by work.

With no deadlock, a job that is not done runs, sleeps, or waits for one that does. So sleeps count as work.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from math import lcm
from typing import NamedTuple

from tickproof.engine.explore.supply.clock import Split, Supply
from tickproof.engine.unrolled.threads import release_time
from tickproof.model.paths import longest_time
from tickproof.model.program import Block, Branch, Loop, Program, Statement, walk

_MOST_RELEASES, _MOST_KINDS, _MOST_JOBS = 5_000, 16, 64


class Job(NamedTuple):
    release: int  # since the first of its stretch
    thread: int


Stretch = tuple[Job, ...]


def stretches(split: Split) -> list[Stretch] | None:
    """One of each kind. Each is done before the next, with a tick to spare for the calls that are left."""
    _, supply, tasks, _ = split
    cycle, steady = (
        lcm(*(task.period for task in tasks.values())),
        max(release_time(t, 1) for t in tasks.values()),
    )
    times = {thread: range(release_time(t, 1), steady + 3 * cycle, t.period) for thread, t in tasks.items()}
    if sum(3 * cycle // task.period + steady // task.period for task in tasks.values()) > _MOST_RELEASES:
        return None
    kinds: dict[Stretch, None] = {}
    cuts: set[int] = set()
    lengths = {thread: _length(task.body) for thread, task in tasks.items()}
    jobs: list[Job] = []
    for time, thread in sorted((at, each) for each in times for at in times[each]):
        if not jobs or time >= _done_by(supply, [(at, lengths[each]) for at, each in jobs], time, 1):
            if jobs:
                kinds[tuple(Job(at - jobs[0].release, each) for at, each in jobs)] = None
            if time - cycle in cuts and time - cycle >= steady:
                return list(kinds)
            cuts.add(time)
            jobs = []
        jobs.append(Job(time, thread))
        if len(jobs) > _MOST_JOBS or len(kinds) > _MOST_KINDS:
            break
    return None


def latest_ends(split: Split, stretch: Stretch) -> dict[Job, int]:
    """On the real clock. Where holders are lifted, a lower job counts only with its holds."""
    program, supply, tasks, _ = split
    lengths = {thread: _length(task.body) for thread, task in tasks.items()}
    holds = {thread: _holds(task.body) for thread, task in tasks.items()} if _lifts(program) else lengths
    latest = {}
    for job in stretch:
        level = {at for at in tasks if program.threads[at].priority >= program.threads[job.thread].priority}
        below = sum(holds[each] for _, each in stretch if each not in level)
        ahead = [(time, lengths[each]) for time, each in stretch if each in level]
        whole = _done_by(supply, [(time, lengths[each]) for time, each in stretch], job.release, 0)
        latest[job] = min(whole, _done_by(supply, ahead, job.release, below))
    return latest


def _done_by(supply: Supply, work: Sequence[tuple[int, int]], last: int, more: int) -> int:
    """When a busy period ends that begins with one of these releases, no later than `last`."""
    return max(
        since + supply.real(more + sum(length for time, length in work if time >= since))
        for since in {time for time, _ in work if time <= last}
    )


def _lifts(program: Program) -> bool:
    """Whether each holder that keeps a thread waiting has its priority."""
    lockers = Counter(
        mutex
        for thread in program.threads
        for mutex in {each.mutex for each in walk(thread.body) if isinstance(each, Block)}
    )
    return all(each.protocol == "inherit" or lockers[at] < 2 for at, each in enumerate(program.mutexes))


def _length(body: Sequence[Statement]) -> int:
    return longest_time(tuple(body), with_sleeps=True)


def _holds(body: Sequence[Statement]) -> int:
    time = 0
    for statement in body:
        match statement:
            case Block():
                time += _length(statement.body)
            case Branch():
                time += max(_holds(statement.then), _holds(statement.otherwise))
            case Loop():
                time += (statement.count or 0) * _holds(statement.body)
    return time
