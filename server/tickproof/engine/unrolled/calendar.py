"""Cuts a set of periodic tasks into episodes: stretches before and after which every schedule is idle.

What happens in one depends on nothing but its releases, so one of each kind is all there is to explore.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from math import ceil, lcm
from typing import NamedTuple

from tickproof.engine.budget import Budget
from tickproof.engine.claims.checks import uses_values
from tickproof.engine.unrolled.threads import Node, UnrolledThread, release_time
from tickproof.model.paths import longest_time
from tickproof.model.program import Every, Loop, Program, SleepUntil, walk

_RELEASES_AT_ONCE = 50_000
_LONGEST_EPISODE = 20_000  # releases; with longer ones little is gained


class _Group(NamedTuple):
    """Tasks that are always released together."""

    period: Fraction
    offset: int
    times: int | None

    def before(self, time: int) -> int:
        """How many releases come before then."""
        count = max(0, -((self.offset - time) * self.period.denominator // self.period.numerator))
        return count if self.times is None else min(count, self.times)

    def codes(self, begin: int, end: int, scale: int, add: int) -> Sequence[int]:
        """Its releases from `begin` to before `end`, each times `scale` and plus `add`."""
        ticks, periods = self.period.as_integer_ratio()
        first, last, base = self.before(begin), self.before(end), self.offset * scale + add
        if periods == 1:
            return range(base + first * ticks * scale, base + last * ticks * scale, ticks * scale)
        return [base + number * ticks // periods * scale for number in range(first, last)]


def _group_of(task: Every) -> _Group:
    return _Group(task.period + task.fraction, release_time(task, 1), task.count)


@dataclass
class Calendar:
    """In an endless program, the episodes from `cycle_begin` on recur every `cycle` ticks."""

    threads: Sequence[UnrolledThread]
    tasks: dict[int, Every]  # by thread
    starts: list[int] = field(default_factory=list)  # of each episode
    kinds: list[int] = field(default_factory=list)  # of each episode: the first one that is like it
    sizes: dict[int, int] = field(default_factory=dict)  # of each kind, in releases
    cycle: int = 0
    cycle_begin: int = 0

    def pays(self) -> bool:
        """Each kind has a graph over all threads, so there must be few kinds for their number."""
        kinds = len(self.sizes)
        worth = 20_000 + 10 * len(self.kinds) + 2 * sum(self.sizes.values()) * (self.cycle > 0)
        return (self.cycle > 0 or kinds < len(self.kinds)) and kinds * len(self.tasks) <= worth

    def start(self, episode: int) -> int | None:
        """None after the last one."""
        if episode < len(self.starts):
            return self.starts[episode]
        if not self.cycle:
            return None
        cycles, rest = divmod(episode - self.cycle_begin, len(self.starts) - self.cycle_begin)
        return self.starts[self.cycle_begin + rest] + cycles * self.cycle

    def kind(self, episode: int) -> int:
        if episode >= len(self.kinds):
            episode = self.cycle_begin + (episode - self.cycle_begin) % (len(self.kinds) - self.cycle_begin)
        return self.kinds[episode]

    def episode_of(self, node: Node) -> int:
        release = release_time(self.tasks[node.thread.index], node.instance.iteration[0])
        cycles = max(0, (release - self.starts[self.cycle_begin]) // self.cycle) if self.cycle else 0
        within = bisect_right(self.starts, release - cycles * self.cycle) - 1
        return within + cycles * (len(self.starts) - self.cycle_begin)

    def released_before(self, thread: int, time: int | None) -> int:
        group = self._groups[thread]
        return (group.times or 0) if time is None else group.before(time)

    @cached_property
    def _groups(self) -> dict[int, _Group]:
        return {thread: _group_of(task) for thread, task in self.tasks.items()}

    def gained(self, thread: int, episode: int, later: int) -> int:
        """How many of its iterations lie from the start of one episode to that of another."""
        return self.released_before(thread, self.start(later)) - self.released_before(
            thread, self.start(episode)
        )

    def finite_part(self, program: Program) -> Program:
        """The program up to the end of the first cycle."""
        end = self.start(len(self.starts))
        threads = (
            replace(thread, body=(replace(self.tasks[index], count=self.released_before(index, end)),))
            for index, thread in enumerate(program.threads)
        )
        return replace(program, threads=tuple(threads))

    def span(self, first: int, last: int) -> dict[int, tuple[Node, int]]:
        """For each thread released in these episodes, its first release and the rank of the one after."""
        span = {}
        for index, task in self.tasks.items():
            before, by_the_end = (self.released_before(index, self.start(each)) for each in (first, last + 1))
            release = self.threads[index].find(task.id, (before + 1,))
            if release and by_the_end > before:
                span[index] = release, release.rank + (by_the_end - before) * release.site.loops[0].stride
        return span


def calendar_of(
    program: Program, threads: Sequence[UnrolledThread], most_releases: float, budget: Budget
) -> Calendar | None:
    """None unless each thread is one `every`, and the processor keeps falling idle."""
    tasks = periodic_tasks(program)
    if not tasks:
        return None
    work: dict[_Group, int] = {}
    jitter: dict[_Group, int] = {}
    for task in tasks.values():
        group = _group_of(task)
        # Sleeps count as work, and so does a tick at least, which keeps releases at one time together.
        work[group] = work.get(group, 0) + max(1, longest_time(task.body, with_sleeps=True))
        jitter[group] = max(jitter.get(group, 0), task.jitter)
    endless = [group for group in work if group.times is None]
    cycle = lcm(*(group.period.numerator for group in endless)) if endless else 0
    steady = max(group.offset + ceil(group.period * (group.times or 0)) for group in work)
    if sum(work[group] / group.period for group in endless) > 1:
        return None
    if sum(group.before(steady + cycle) for group in work) > most_releases:
        return None

    calendar = Calendar(threads, tasks, cycle=cycle)
    first_of: dict[tuple[int, ...], int] = {}
    starts, kinds = calendar.starts, calendar.kinds
    works, jitters, groups = list(work.values()), list(jitter.values()), len(work)
    codes: list[int] = []
    end = base = 0
    for code in _releases(list(work), steady + 4 * cycle, budget):
        release, number = divmod(code, groups)
        if release >= end:
            if codes:
                kinds.append(first_of.setdefault(tuple(codes), len(kinds)))
            if cycle and release - cycle >= steady:
                calendar.cycle_begin = bisect_left(starts, release - cycle)
                if starts[calendar.cycle_begin : calendar.cycle_begin + 1] == [release - cycle]:
                    break
            starts.append(release)
            codes, base = [], release * groups
        elif len(codes) > _LONGEST_EPISODE:
            return None
        codes.append(code - base)
        release += jitters[number]
        end = (end if end > release else release) + works[number]
    else:
        if cycle:
            return None
        kinds.append(first_of.setdefault(tuple(codes), len(kinds)))
    calendar.sizes = {kind: len(codes) for codes, kind in first_of.items()}
    return calendar


def periodic_tasks(program: Program) -> dict[int, Every]:
    """By thread. Empty unless each thread is one `every` with no absolute time or endless loop in it."""
    if program.bound is not None or uses_values(program):
        return {}
    tasks = {}
    for index, thread in enumerate(program.threads):
        if len(thread.body) != 1 or not isinstance(task := thread.body[0], Every) or task.count == 0:
            return {}
        for statement in walk(task.body):
            if isinstance(statement, Every | SleepUntil) or (
                isinstance(statement, Loop) and statement.count is None
            ):
                return {}
        tasks[index] = task
    return tasks


def _releases(groups: list[_Group], end: int, budget: Budget) -> Iterator[int]:
    """In order, each as its time and its group in one number."""
    size, begin = len(groups), 0
    while upcoming := [
        (group.offset + int(group.before(begin) * group.period), int(group.period))
        for group in groups
        if group.before(begin) < group.before(end)
    ]:
        budget.check()
        begin = min(upcoming)[0]
        stop = min(end, begin + min(period for _, period in upcoming) * (_RELEASES_AT_ONCE // size + 1))
        codes: list[int] = []
        for number, group in enumerate(groups):
            codes += group.codes(begin, stop, size, number)
        yield from sorted(codes)
        begin = stop
