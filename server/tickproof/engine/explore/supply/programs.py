"""A stretch as a small program that ends, on the clock that stops."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import count, groupby

from tickproof.engine.explore.supply.clock import Split
from tickproof.engine.explore.supply.stretches import Job, Stretch
from tickproof.model.program import (
    Block,
    Branch,
    Event,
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
)

Body = tuple[Statement, ...]


def program_of(split: Split, stretch: Stretch, optional: Collection[Job]) -> tuple[Program, dict[int, Job]]:
    """With the job of each statement. A handler signals the releases, so that common ones stay common."""
    whole, supply, tasks, _ = split
    ids, jobs = count(), dict[int, Job]()

    def copied(body: Sequence[Statement], job: Job) -> Body:
        return tuple(copy(statement, job) for statement in _joined(body))

    def copy(statement: Statement, job: Job) -> Statement:
        statement = replace(statement, id=next(ids))
        jobs[statement.id] = job
        match statement:
            case Sleep(length=Range() as length):
                return replace(statement, length=supply.shrunk(length))
            case Branch(then=then, otherwise=otherwise):
                return replace(statement, then=copied(then, job), otherwise=copied(otherwise, job))
            case Loop() | Block():
                return replace(statement, body=copied(statement.body, job))
        return statement

    def body_of(job: Job) -> Body:
        body = tasks[job.thread].body
        body = (Branch(0, None, None, None, body, ()),) if job in optional else body
        return copied((Wait(0, None, stretch.index(job)), *body), job)

    threads = []
    for thread in dict.fromkeys(job.thread for job in stretch):
        body = (each for job in stretch if job.thread == thread for each in body_of(job))
        threads.append(replace(whole.threads[thread], body=tuple(body)))
    releases: list[Statement] = []
    for time, together in groupby(stretch, lambda job: job.release):
        releases.append(SleepUntil(next(ids), None, supply.shrunk(Range(time, time))))
        releases += [Signal(next(ids), None, stretch.index(job)) for job in together]
    threads.append(Thread("releases", 0, tuple(releases), is_handler=True))
    events = tuple(Event(f"job {job}", None) for job in range(len(stretch)))
    return Program(tuple(threads), scheduler="preemptive", mutexes=whole.mutexes, events=events), jobs


def _joined(body: Sequence[Statement]) -> list[Statement]:
    """Under preemption, timed statements in a row take the same times as one. Their code is dropped."""
    joined: list[Statement] = []
    for is_timed, run in groupby(body, lambda each: isinstance(each, Timed)):
        together = list(run)
        times = [each.duration for each in together if isinstance(each, Timed)]
        total = Range(sum(time.low for time in times), sum(time.high for time in times))
        joined += [Timed(0, None, total, (), frozenset(), frozenset())] if is_timed else together
    return joined
