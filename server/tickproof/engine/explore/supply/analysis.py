"""Limits each job by the work of its stretch. Where that misses a deadline, explores the stretch."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from functools import partial

from tickproof.engine.analysis import Case
from tickproof.engine.budget import Budget
from tickproof.engine.evidence import Evidence, Limit, NoFault, ResponseOf
from tickproof.engine.explore.sets.exploration import Exploration, Watcher
from tickproof.engine.explore.sets.moments import Moment
from tickproof.engine.explore.sets.steps import Stepper
from tickproof.engine.explore.supply.clock import Split, split
from tickproof.engine.explore.supply.programs import program_of
from tickproof.engine.explore.supply.stretches import Job, Stretch, latest_ends, stretches
from tickproof.engine.findings import Check
from tickproof.engine.unrolled.threads import UnrolledThread, unroll
from tickproof.model.program import (
    Block,
    walk,
)

_WORK_PER_SECOND = 8_000


def check(case: Case, budget: Budget) -> Iterator[Evidence]:
    parts = split(case.program)
    if parts is None or (kinds := stretches(parts)) is None:
        return
    ends = {stretch: latest_ends(parts, stretch) for stretch in kinds}
    yield from _limits(parts, ends)
    late = {check.thread for check in case.known.open("deadline")} & parts.below
    for stretch, covered in _covering(kinds).items():
        if wanted := tuple(job for job in stretch if job.thread in late):
            optional = frozenset(stretch).difference(set(stretch).intersection(*covered))
            explore = partial(_explored_ends, case, parts, stretch, optional, wanted, budget)
            found = case.memo.get(("supply", stretch, wanted, case.timeout), budget, explore)
            if found is None:
                return
            for latest in map(ends.__getitem__, covered):
                latest |= {
                    job: min(latest[job], parts.supply.real(found[job])) for job in found.keys() & latest
                }
    yield from _limits(parts, ends)


def _covering(kinds: Sequence[Stretch]) -> dict[Stretch, list[Stretch]]:
    """A stretch that only lacks some jobs of another is explored with that one."""
    covering: dict[Stretch, list[Stretch]] = {}
    for kind in sorted(kinds, key=len, reverse=True):
        covering.setdefault(next((each for each in covering if {*kind} <= {*each}), kind), []).append(kind)
    return covering


def _limits(parts: Split, ends: dict[Stretch, dict[Job, int]]) -> Iterator[Evidence]:
    worst = dict.fromkeys(parts.tasks, 0)
    for latest in ends.values():
        for (release, thread), end in latest.items():
            worst[thread] = max(worst[thread], end - release)
    for thread in sorted(parts.below):
        task = parts.tasks[thread]
        yield Limit(ResponseOf(thread, task.id), (1, worst[thread]))
        if task.deadline is not None and worst[thread] <= task.deadline:
            yield NoFault(Check("deadline", thread, task.id), None, True)


class _Ends(Watcher):
    """Notes the latest ends of some jobs, and follows a schedule only until those are done."""

    needs_zero = True

    def __init__(
        self, threads: Sequence[UnrolledThread], jobs: dict[int, Job], wanted: Collection[Job]
    ) -> None:
        super().__init__()
        self.latest = dict.fromkeys(wanted, 0)
        self._jobs = jobs
        self._last = {
            thread.index: max(ids)
            for thread in threads
            if (ids := [id for id in thread.sites if jobs.get(id) in wanted])
        }

    def look(self, before: Moment, moment: Moment) -> Iterator[Moment]:
        assert moment.zero
        for kind, node, *_ in moment.log:
            if kind == "end" and (job := self._jobs[node.statement.id]) in self.latest:
                self.latest[job] = max(self.latest[job], moment.times.extent((-1, moment.zero))[1])
        steps = ((moment.places[thread].node, last) for thread, last in self._last.items())
        if any(node and node.statement.id <= last for node, last in steps):
            yield moment


def _explored_ends(
    case: Case,
    parts: Split,
    stretch: Stretch,
    optional: Collection[Job],
    wanted: Sequence[Job],
    budget: Budget,
) -> dict[Job, int] | None:
    """On the clock that stops."""
    tasks = parts.tasks
    priority = {thread: parts.program.threads[thread].priority for thread in tasks}
    locking = (at for at, task in tasks.items() if any(isinstance(each, Block) for each in walk(task.body)))
    least = min(priority[thread] for thread in (*locking, *(job.thread for job in wanted)))
    stretch = tuple(job for job in stretch if priority[job.thread] >= least)  # the rest delay none of these
    program, jobs = program_of(parts, stretch, optional)
    threads = unroll(program)
    stepper, watcher = (
        Stepper(program, threads, range(len(threads)), None, budget),
        _Ends(threads, jobs, wanted),
    )
    exploration = Exploration(stepper, watcher, case.timeout * _WORK_PER_SECOND, budget)
    case.counters.explorations += 1
    case.counters.states += exploration.states
    return watcher.latest if exploration.closed else None
