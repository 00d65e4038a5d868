"""Explores the threads that share mutexes in the time that the tasks above them leave over.

Tasks that outrank every hold, and take no part in any, matter below only by the ticks that they take. On a
clock that stops while they run, work keeps its length, a sleep may be shorter, and a release may be sooner.
That adds schedules, so it may only prove. But the periods above drop out, and each stretch of releases
between two idle moments is a small program that ends.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import count, groupby
from math import inf, lcm
from typing import NamedTuple

from tickproof.engine.analysis import Case
from tickproof.engine.budget import Budget
from tickproof.engine.evidence import Evidence, Limit, NoFault, ResponseOf
from tickproof.engine.explore.sets.exploration import Exploration
from tickproof.engine.explore.sets.steps import Stepper
from tickproof.engine.explore.watchers.instances import Instances
from tickproof.engine.findings import Check
from tickproof.engine.ledger import Ledger
from tickproof.engine.memo import Memo
from tickproof.engine.unrolled.threads import release_time, unroll
from tickproof.model.paths import longest_time, most_statements, takes_time
from tickproof.model.program import (
    Block,
    Branch,
    Event,
    Every,
    Loop,
    Program,
    Range,
    Signal,
    Sleep,
    SleepUntil,
    Statement,
    Thread,
    Timed,
    Wait,
    walk,
)

_MOST_RELEASES, _MOST_KINDS = 20_000, 8
_WORK_PER_SECOND = 4_000

Body = tuple[Statement, ...]
Stretch = tuple[tuple[int, int], ...]  # each release: its time since the first, and its thread


class _Supply(NamedTuple):
    """Of the tasks above: each one's work, period and jitter."""

    tasks: list[tuple[int, Fraction, int]]

    def taken(self, ticks: int) -> int:
        """The most that they release in so many ticks. They leave the rest of any window of that length."""
        return sum(-(-(ticks + jitter) // period) * work for work, period, jitter in self.tasks)

    def shrunk(self, time: Range) -> Range:
        return Range(max(0, time.low - self.taken(time.low)), time.high)

    def real(self, ticks: int) -> int:
        """How long it can take for so many ticks to be left over."""
        time = ticks
        while (needed := ticks + self.taken(time)) > time:
            time = needed
        return time


def _split(program: Program) -> tuple[_Supply, dict[int, Every]] | None:
    """The supply, and the loops below it by thread. None unless each thread is one loop of a fitting kind."""
    loops = [thread.body[0] for thread in program.threads if len(thread.body) == 1]
    tasks = dict(enumerate(loop for loop in loops if isinstance(loop, Every) and _is_plain(loop)))
    if program.scheduler != "preemptive" or not program.mutexes or len(tasks) < len(program.threads):
        return None
    pausing = [
        program.threads[index]
        for index, task in tasks.items()
        if any(isinstance(each, Block | Sleep) for each in walk(task.body))
    ]
    top = max([*(thread.priority for thread in pausing), *(each.ceiling or 0 for each in program.mutexes)])
    above = [at for at, each in enumerate(program.threads) if each.is_handler or each.priority > top]
    supply = _Supply([_demand(tasks.pop(index)) for index in above])
    is_known = all(
        not (
            task.sporadic
            or task.spread
            or task.fraction
            or task.jitter
            or task.count
            or task.late != "catch_up"
        )
        for task in tasks.values()
    )
    has_room = sum(work / period for work, period, _ in supply.tasks) < Fraction(9, 10)
    fits = is_known and has_room and not any(thread.is_handler for thread in pausing)
    return (supply, tasks) if above and tasks and fits else None


def _is_plain(task: Every) -> bool:
    inside = list(walk(task.body))
    if any(isinstance(each, Block) and each.kind != "lock" for each in inside):
        return False
    waits = any(isinstance(each, Every | SleepUntil | Wait | Signal) for each in inside)
    return not waits and task.count != 0 and takes_time(task.body) and most_statements(task.body) < inf


def _demand(task: Every) -> tuple[int, Fraction, int]:
    return longest_time(task.body, with_sleeps=False), task.period + task.fraction, task.jitter


def check(case: Case, budget: Budget) -> Iterator[Evidence]:
    parts = _split(case.program)
    if parts is None or (stretches := _stretches(*parts)) is None:
        return
    supply, tasks = parts
    worst = dict.fromkeys(tasks, 0)
    for stretch, room in stretches.items():
        key = "supply", stretch, case.timeout
        ends = case.memo.get(key, budget, partial(_latest_ends, case, supply, tasks, stretch, budget))
        # All is done before the next stretch, with a tick to spare for the calls that are left.
        if ends is None or supply.real(ends[1] + 1) > room:
            return
        for (release, thread), end in zip(stretch, ends[0], strict=True):
            worst[thread] = max(worst[thread], supply.real(end) - release)
    for thread, task in tasks.items():
        yield Limit(ResponseOf(thread, task.id), (1, worst[thread]))
        if task.deadline is not None and worst[thread] <= task.deadline:
            yield NoFault(Check("deadline", thread, task.id), None, True)


def _stretches(supply: _Supply, tasks: dict[int, Every]) -> dict[Stretch, int] | None:
    """Each kind, with the least time from its first release to the next one's. The cuts are guesses."""
    cycle, steady = (
        lcm(*(task.period for task in tasks.values())),
        max(release_time(t, 1) for t in tasks.values()),
    )
    times = {thread: range(release_time(t, 1), steady + 3 * cycle, t.period) for thread, t in tasks.items()}
    if sum(3 * cycle // task.period + steady // task.period for task in tasks.values()) > _MOST_RELEASES:
        return None
    kinds: dict[Stretch, int] = {}
    cuts: set[int] = set()
    stretch: list[tuple[int, int]] = []
    begin = work = 0
    for time, thread in sorted((at, each) for each in times for at in times[each]):
        if not stretch or time - begin >= supply.real(work + 1):
            if stretch:
                kinds[tuple(stretch)] = min(time - begin, kinds.get(tuple(stretch), time - begin))
            if time - cycle in cuts and time - cycle >= steady:
                return kinds if len(kinds) <= _MOST_KINDS else None
            cuts.add(time)
            stretch, begin, work = [], time, 0
        stretch.append((time - begin, thread))
        work += longest_time(tasks[thread].body, with_sleeps=True)
    return None


def _latest_ends(
    case: Case, supply: _Supply, tasks: dict[int, Every], stretch: Stretch, budget: Budget
) -> tuple[list[int], int] | None:
    """On the clock that stops: that of each job's timed statements, and that of anything."""
    program, jobs = _program_of(case.program, supply, tasks, stretch)
    threads = unroll(program)
    part = replace(case, program=program, threads=threads, known=Ledger(program, threads), memo=Memo())
    stepper = Stepper(program, threads, list(range(len(threads))), None, budget)
    watcher = Instances(part, stepper)
    exploration = Exploration(stepper, watcher, case.timeout * _WORK_PER_SECOND, budget)
    case.counters.explorations += 1
    case.counters.states += exploration.states
    if not exploration.closed or exploration.faults:
        return None
    ends, last = [0] * len(stretch), 0
    for (thread, statement, _), _, latest, _ in watcher.windows(exploration):
        last = max(last, latest)
        if threads[thread].sites[statement].timed:
            ends[jobs[statement]] = max(ends[jobs[statement]], latest)
    return ends, last


def _program_of(
    whole: Program, supply: _Supply, tasks: dict[int, Every], stretch: Stretch
) -> tuple[Program, dict[int, int]]:
    """With the job of each statement. A handler signals the releases, so that common ones stay common."""
    ids, jobs = count(), dict[int, int]()

    def copied(body: Sequence[Statement], job: int) -> Body:
        return tuple(copy(statement, job) for statement in body)

    def copy(statement: Statement, job: int) -> Statement:
        statement = replace(statement, id=next(ids))
        jobs[statement.id] = job
        match statement:
            case Timed():
                return replace(statement, code=(), reads=frozenset(), writes=frozenset())
            case Sleep(length=Range() as length):
                return replace(statement, length=supply.shrunk(length))
            case Branch():
                return replace(
                    statement, then=copied(statement.then, job), otherwise=copied(statement.otherwise, job)
                )
            case Loop() | Block():
                return replace(statement, body=copied(statement.body, job))
        return statement

    threads = []
    for thread in dict.fromkeys(thread for _, thread in stretch):
        own = (job for job, (_, each) in enumerate(stretch) if each == thread)
        body = (each for job in own for each in copied((Wait(0, None, job), *tasks[thread].body), job))
        threads.append(replace(whole.threads[thread], body=tuple(body)))
    releases: list[Statement] = []
    for time, together in groupby(enumerate(stretch), lambda job: job[1][0]):
        releases.append(SleepUntil(next(ids), None, supply.shrunk(Range(time, time))))
        releases += [Signal(next(ids), None, job) for job, _ in together]
    threads.append(Thread("releases", 0, tuple(releases), is_handler=True))
    events = tuple(Event(f"job {job}", None) for job in range(len(stretch)))
    return Program(tuple(threads), scheduler="preemptive", mutexes=whole.mutexes, events=events), jobs
