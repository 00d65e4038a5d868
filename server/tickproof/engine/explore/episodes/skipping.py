"""Tells that an episode has no response time beyond those already seen, so that it need not be explored."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Mapping
from math import inf
from typing import NamedTuple

from tickproof.engine.evidence import ResponseOf
from tickproof.engine.unrolled.calendar import Calendar
from tickproof.engine.unrolled.threads import release_time
from tickproof.model.program import Timed

Ends = Mapping[ResponseOf, tuple[int, int]]


class _Task(NamedTuple):
    every: ResponseOf
    priority: int
    shortest: int
    longest: int
    last: int  # the longest time of its last statement
    blocking: int  # the most that is left of one of its statements a tick after it has started


class _Job(NamedTuple):
    release: int
    task: _Task


class Skipping:
    def __init__(self, calendar: Calendar, limits: Ends) -> None:
        """`limits` hold for all episodes."""
        self._calendar = calendar
        self._limits = limits
        self._tasks = []
        for thread, every in calendar.tasks.items():
            times = [each.duration for each in every.body if isinstance(each, Timed)]
            if times and len(times) == len(every.body) and not every.jitter:
                lows, highs = zip(*times, strict=True)
                name, priority = ResponseOf(thread, every.id), calendar.threads[thread].priority
                self._tasks.append(_Task(name, priority, sum(lows), sum(highs), highs[-1], max(highs) - 1))
        self._tasks.sort(key=lambda task: task.priority)
        self._longest_response = max((limits.get(task.every, (0, inf))[1] for task in self._tasks), default=0)

    def is_within(self, episode: int, seen: Ends) -> bool:
        """False if in doubt, and for a set that has jitter, sleeps or branches."""
        if len(self._tasks) < len(self._calendar.tasks) or len(seen) < len(self._tasks):
            return False
        jobs = self._jobs(episode)
        for task in self._tasks:
            (best, worst), (low, high) = seen[task.every], self._limits.get(task.every, (0, inf))
            if low < best and _earliest(task, jobs) < best:
                return False
            if high > worst and not self._ends_within(task, jobs, worst):
                return False
        return True

    def _jobs(self, episode: int) -> list[_Job]:
        calendar = self._calendar
        begin, end = calendar.start(episode), calendar.start(episode + 1)
        jobs = []
        for task in self._tasks:
            thread = task.every.thread
            numbers = range(calendar.released_before(thread, begin), calendar.released_before(thread, end))
            jobs += [_Job(release_time(calendar.tasks[thread], number + 1), task) for number in numbers]
        return sorted(jobs, key=lambda job: job.release)

    def _ends_within(self, task: _Task, jobs: list[_Job], worst: int) -> bool:
        """A busy window, over the releases that this episode really has.

        The work of a priority and above is held up only when it comes, by one statement of a lower one.
        """
        rivals = [job for job in jobs if job.task.priority >= task.priority]
        most = max((each.blocking for each in self._tasks if each.priority < task.priority), default=0)
        done = jobs[0].release
        for at, (release, own) in enumerate(rivals):
            if done < release + most:
                done = max(done, release + self._blocking(task, release, jobs))
            done += own.longest
            if own is task:
                start = done - task.last
                for later in range(at + 1, len(rivals)):
                    if rivals[later].release > start:
                        break
                    start += rivals[later].task.longest * (rivals[later].task is not task)
                if start + task.last - release > worst:
                    return False
        return True

    def _blocking(self, task: _Task, time: int, jobs: list[_Job]) -> int:
        """A job can be under way only between its release and its limit."""
        blocking = 0
        for at in reversed(range(bisect_left(jobs, time, key=lambda job: job.release))):
            release, other = jobs[at]
            if other.priority < task.priority and other.blocking > blocking:
                limit = self._limits.get(other.every)
                blocking = max(
                    blocking, min(other.blocking, release + limit[1] - time if limit else other.blocking)
                )
            if time - release > self._longest_response:
                break
        return blocking


def _earliest(task: _Task, jobs: list[_Job]) -> float:
    """A job waits at least for those of a higher priority that are released with it."""
    ahead = {job.release: task.shortest for job in jobs if job.task is task}
    for release, other in jobs:
        if other.priority > task.priority and release in ahead:
            ahead[release] += other.shortest
    return min(ahead.values(), default=inf)
