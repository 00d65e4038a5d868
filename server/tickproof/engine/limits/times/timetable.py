"""Safe limits on the times of every statement in every iteration, whatever the phases of the tasks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import count, groupby
from math import ceil, floor, inf

from tickproof.engine.limits.code.ranks import Ranks
from tickproof.engine.limits.code.stretches import Body, least_repeats, times
from tickproof.engine.limits.code.tasks import NO_DEMAND, Curve, Task, tasks_of
from tickproof.engine.limits.times.busy_windows import Allowance, Goal, Origin
from tickproof.engine.limits.times.earliest import Earliest, earliest
from tickproof.engine.limits.times.latest import Latest, Walk, ready_at
from tickproof.engine.limits.times.rows import Row
from tickproof.engine.limits.times.waits import TIME_ZERO, Rivals, Waits
from tickproof.engine.unrolled.threads import UnrolledThread
from tickproof.model.paths import takes_time
from tickproof.model.program import Every, Loop, Sleep, SleepUntil, Timed, walk

# A jitter that is still growing after so many rounds, or to so many periods, gets no limit.
_MOST_ROUNDS, _MOST_PERIODS = 12, 4


class Timetable:
    """`bodies` are those of the threads, with each wait for a mutex or a signal written as a time."""

    def __init__(
        self, ranks: Ranks, threads: Sequence[UnrolledThread], bodies: Sequence[Body], effort: Allowance
    ) -> None:
        self.ranks, self.threads, self.bodies, self.effort = ranks, threads, bodies, effort
        self._tasks = [tasks_of(thread, ranks, bodies[thread.index]) for thread in threads]
        self.rows = {task: Row(task) for tasks in self._tasks for task in tasks}
        self._row_of: list[dict[int, Row]] = [{} for _ in threads]
        self._working: dict[int, list[Row]] = {core: [] for core in ranks.cores}
        for task, row in self.rows.items():
            inside = walk((task.loop,) if task.loop else task.body)
            self._row_of[task.thread.index] |= {statement.id: row for statement in inside}
            self._working[task.core] += [row] if task.totals.most_work else []
        for tasks in self._tasks:
            self._find_earliest(self.rows[tasks[0]])
        self._over: dict[Task, list[Task]] = {}
        self._find_latest()
        self._over = dict(self._over_before())
        if self._over and not effort.half_spent:
            self._find_latest()

    def row(self, thread: int, statement: int) -> Row:
        return self._row_of[thread][statement]

    def on_core(self, core: int) -> list[Row]:
        """Those that use the processor."""
        return self._working[core]

    def waits(self, thread: int) -> dict[int, Waits]:
        return {statement: row.waits for statement, row in self._row_of[thread].items()}

    def _find_earliest(self, rest: Row) -> None:
        def enter(loop: Loop | Every, now: float) -> float:
            row = self.row(rest.task.thread.index, loop.id)
            task, laps = row.task, least_repeats(loop)
            row.first = max(now, task.offset)
            row.best = earliest(task.body, Earliest(0 if task.every else now), row.earliest).worked
            end = now + times(laps, task.totals.least_time)
            if task.every and end < inf:
                end = max(end, task.offset + floor((laps - 1) * task.period) + task.totals.least_time)
            return end

        earliest(self.bodies[rest.task.thread.index], Earliest(), rest.earliest, enter)
        steps = (each for each in rest.earliest if each < 0 or not _is_passive(rest, each))
        rest.first = min((rest.earliest[each][0] for each in steps), default=0)

    def _find_latest(self) -> None:
        for row in self.rows.values():
            row.jitter = row.task.every.jitter if row.task.every else 0
        ranked = sorted(self._tasks, key=lambda tasks: (tasks[0].core, tasks[0].rank), reverse=True)
        for core, on_core in groupby(ranked, lambda tasks: tasks[0].core):
            rivals, below = None, [task for task in self.rows if task.core == core and task.holds]
            for rank, threads in groupby(on_core, lambda tasks: tasks[0].rank):
                below = [task for task in below if task.rank < rank]
                rivals = self._settle_level(list(threads), rivals, below)

    def _settle_level(self, threads: list[list[Task]], above: Rivals | None, below: list[Task]) -> Rivals:
        """A task that sleeps in a job wakes later the more it is delayed, so jitters grow until they hold.

        Then no schedule can be the first to pass one: up to that moment all the limits were true.
        """
        rows = [self.rows[task] for tasks in threads for task in tasks]
        for rounds in count():
            before = [row.jitter for row in rows]
            demands = {row.task: row.task.demand(row.jitter) for row in rows if row.task.totals.most_work}
            rivals = Rivals(rows[0].task.rank, above, demands, below, self.effort)
            for tasks in threads:
                self._walk_thread(tasks, rivals)
            grown = [row for row, jitter in zip(rows, before, strict=True) if row.jitter > jitter]
            if not grown:
                break
            for row in grown:
                if rounds >= _MOST_ROUNDS or (rounds > 1 and row.jitter > _MOST_PERIODS * row.task.period):
                    row.jitter = inf
        return rivals

    def _walk_thread(self, tasks: list[Task], rivals: Rivals) -> None:
        index = tasks[0].thread.index
        for task in tasks:
            over = self._over.get(task, ())
            self.rows[task].waits = Waits(task, tasks, rivals, over, lambda task: self.rows[task].first)
        waits = self.waits(index)

        def enter(loop: Loop | Every, at: Latest) -> Latest:
            row = self.row(index, loop.id)
            return (_walk_periodic if row.task.every else _walk_paced)(row, waits, at)

        whole = Walk(waits, enter=enter)
        whole.through(self.bodies[index], ready_at(0, TIME_ZERO))
        self.rows[tasks[0]].note(whole.found)

    def _over_before(self) -> Iterator[tuple[Task, list[Task]]]:
        """For each task, those whose last busy window ends before it begins."""
        for rows in self._working.values():
            lasts = ((row, max(row.whole(each).due for each in row.earliest)) for row in rows)
            finite = [(row, last) for row, last in lasts if last < inf]
            for row in rows if finite else ():
                if row.first > 0 and not self.effort.spent:
                    self.effort.spend(len(finite))
                    if over := [other.task for other, last in finite if _ends_before(other, last, row)]:
                        yield row.task, over


def _is_passive(row: Row, statement: int) -> bool:
    """Whether the thread needs no processor for it."""
    sleep = row.task.thread.sites[statement].statement
    return isinstance(sleep, SleepUntil) or (
        isinstance(sleep, Sleep) and not row.task.ranks.program.is_preemptive
    )


def _ends_before(row: Row, last_due: float, later: Row) -> bool:
    lower = min(row, later, key=lambda each: each.task.rank)
    return last_due + lower.waits.rivals.level().busy_window_bound(NO_DEMAND) <= later.first


def _walk_paced(row: Row, waits: dict[int, Waits], at: Latest) -> Latest:
    task, first = row.task, Walk(waits)
    assert task.loop
    start = ready_at(inf if isinstance(task.loop, Every) else at.now, Origin())
    stays_ready = not (task.sleeps or task.waits or isinstance(task.loop, Every))
    first.through(task.body, start._replace(due=at.due) if stays_ready else start)
    row.note(first.found)
    row.most_lap = Walk(waits).through(task.body, ready_at(0, Origin())).now
    return Walk(waits).through((task.loop,), at)


def _walk_periodic(row: Row, waits: dict[int, Waits], at: Latest) -> Latest:
    """Times are counted from the release."""
    task, every = row.task, row.task.every
    assert every
    jitter, on_time = (max(every.jitter, time - task.offset) for time in (at.due, at.now))
    cost = (
        Walk(waits).through(task.body, ready_at(inf, Origin())).cost if task.sleeps else task.totals.most_work
    )
    row.jobs = Curve(cost, task.period, jitter, task.count)
    in_job = partial(row.waits.level.after_release, row.jobs)
    job, latest = Walk(waits, in_job), in_job(Goal(0)) - 1
    if every.late != "catch_up" and latest == inf and takes_time(task.body):
        # Its next release is no sooner than this start, so at most one job is ever in the way.
        latest = max(on_time, Walk(waits).through(task.body, ready_at(0, Origin())).now)
    begin = Latest(latest, jitter, latest if task.sleeps or every.late != "catch_up" else inf, Origin())
    end = None
    if task.sleeps and on_time < latest:
        # If a job that begins by then takes no more than a period, the next one begins by then too.
        end = job.through(task.body, begin._replace(now=on_time, stint=on_time))
        end = end if end.now <= on_time + every.period else None
    end = end or job.through(task.body, begin)
    carried = end.due - every.period  # the sleeps of one iteration can last into the next
    row.note({key: (start, stop, max(due, carried)) for key, (start, stop, due) in job.found.items()})
    timed = [
        job.found[each.id] for each in walk(task.body) if isinstance(each, Timed) and each.id in job.found
    ]
    row.jitter = max([row.jitter, *(max(due, carried) for _, _, due in timed)])
    if every.late != "catch_up":
        row.most_lap = _longest_gap(task, max((start for start, _, _ in timed), default=0))
    last_release = task.offset + row.shift(task.count - 1)[1]
    last_release = floor(last_release) if last_release < inf else inf
    return ready_at(last_release + end.now, Origin())._replace(due=last_release + end.due)


def _longest_gap(task: Task, start: float) -> float:
    """Between two releases of a loop that does not catch up, whose iterations start that late at most."""
    assert task.every
    if start == inf:
        return inf
    return (
        start + ceil(task.period)
        if task.every.late == "shift"
        else (start // task.every.period + 1) * task.period
    )
