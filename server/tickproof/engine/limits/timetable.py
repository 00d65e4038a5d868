"""Safe limits on the times of every statement in every iteration, whatever the phases of the tasks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import count, groupby
from math import inf
from typing import NamedTuple

from tickproof.engine.limits.busy_windows import Allowance, Origin
from tickproof.engine.limits.stretches import times
from tickproof.engine.limits.tasks import NO_DEMAND, Curve, Task, tasks_of
from tickproof.engine.limits.waits import TIME_ZERO, Rivals, Waits
from tickproof.engine.limits.walks import Earliest, Latest, Walk, earliest, ready_at
from tickproof.engine.unrolled.threads import UnrolledThread
from tickproof.model.program import Every, Loop, Program, Timed, walk

# A jitter that is still growing after so many rounds, or to so many periods, gets no limit.
_MOST_ROUNDS, _MOST_PERIODS = 12, 4


class Slot(NamedTuple):
    """The times of a statement in the first iteration of its task, and in every one of any inner loop."""

    earliest_start: float
    earliest_end: float
    latest_start: float
    latest_end: float
    due: float  # from then on its thread is ready until it has run

    def later(self, early: float, late: float) -> Slot:
        return Slot(self[0] + early, self[1] + early, self[2] + late, self[3] + late, self[4] + late)


def hull(slots: Sequence[Slot]) -> Slot:
    columns = list(zip(*slots, strict=True))
    return Slot(*map(min, columns[:2]), *map(max, columns[2:]))


class Row:
    """Of one task. Each iteration is at least `least_lap`, and at most `most_lap`, later than the last."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.timed = [each for each in walk(task.body) if isinstance(each, Timed)]
        self.timed = [each for each in self.timed if each.id in task.thread.sites]
        self.first: float = 0  # it is not ready before
        self.best: float = inf  # of a periodic task: the least response time
        self.least_lap = self.most_lap = task.period or task.totals.least_time
        self.jitter: float = 0  # of a periodic task: how long after a release its thread can wake
        self.earliest: dict[int, tuple[float, float]] = {}
        # By statement. Where there are several, the iterations take them in turn.
        self.slots: dict[int, list[Slot]] = {}
        self.waits: Waits
        self._hulls: dict[int, Slot] = {}
        self._turns: dict[int, list[tuple[int, Slot]]] = {}

    def slot(self, statement: int) -> Slot:
        return self._hulls[statement]

    def whole(self, statement: int) -> Slot:
        """Over all iterations."""
        return self.slot(statement).later(0, times(self.task.count - 1, self.most_lap))

    def responses(self) -> tuple[float, float]:
        """Of a periodic task: the least and the greatest."""
        slots = {each.id: self.slot(each.id) for each in self.timed}
        last = slots.get(self.task.body[-1].id) if isinstance(self.task.body[-1], Timed) else None
        best = (last or hull(list(slots.values()))).earliest_end - self.task.offset
        return max(self.best, best), max(slot.latest_end for slot in slots.values()) - self.task.offset

    def turns(self, statement: int) -> list[tuple[int, Slot]]:
        """Of a periodic task: the release and the slot of each iteration, until they repeat."""
        if statement not in self._turns:
            shifts = range(0, self.cycle(statement), self.task.period)
            turns = zip(shifts, self.slots[statement], strict=True)
            self._turns[statement] = [(self.task.offset + by, slot.later(by, by)) for by, slot in turns]
        return self._turns[statement]

    def put(self, statement: int, slots: list[Slot]) -> None:
        self.slots[statement], self._hulls[statement] = slots, hull(slots)
        self._turns.pop(statement, None)

    def cycle(self, statement: int) -> int:
        return len(self.slots[statement]) * self.task.period

    def note(self, latest: dict[int, tuple[float, float, float]]) -> None:
        for statement, early in self.earliest.items():
            self.put(statement, [Slot(*early, *latest[statement]).later(self.task.offset, self.task.offset)])


class Timetable:
    def __init__(self, program: Program, threads: Sequence[UnrolledThread], effort: Allowance) -> None:
        self.program, self.threads, self.effort = program, threads, effort
        self._tasks = [tasks_of(thread, program.threads[thread.index].body) for thread in threads]
        self.rows = {task: Row(task) for tasks in self._tasks for task in tasks}
        self._row_of: list[dict[int, Row]] = [{} for _ in threads]
        for task, row in self.rows.items():
            inside = walk((task.loop,) if task.loop else task.body)
            self._row_of[task.thread.index] |= {statement.id: row for statement in inside}
        for tasks in self._tasks:
            self._find_earliest(self.rows[tasks[0]])
        self._over: dict[Task, list[Task]] = {}
        self._find_latest()
        self._over = dict(self._over_before())
        if self._over and not effort.half_spent:
            self._find_latest()

    def row(self, thread: int, statement: int) -> Row:
        return self._row_of[thread][statement]

    def walk(self, thread: int) -> Walk:
        return Walk(self.waits(thread), self.effort)

    def waits(self, thread: int) -> dict[int, Waits]:
        return {statement: row.waits for statement, row in self._row_of[thread].items()}

    def _find_earliest(self, rest: Row) -> None:
        def enter(loop: Loop | Every, now: float) -> float:
            row = self.row(rest.task.thread.index, loop.id)
            task = row.task
            row.first = max(now, task.offset)
            row.best = earliest(task.body, Earliest(0 if task.every else now), row.earliest).worked
            last_release = task.offset + times(task.count - 1, row.least_lap) if task.every else 0
            return max(now + times(task.count, task.totals.least_time), last_release + task.totals.least_time)

        earliest(self.program.threads[rest.task.thread.index].body, Earliest(), rest.earliest, enter)
        rest.first = min((rest.earliest[each.id][0] for each in rest.timed), default=0)

    def _find_latest(self) -> None:
        """A task that sleeps in a job wakes later the more it is delayed, so jitters grow until they hold.

        Then no schedule can be the first to pass one: up to that moment all the limits were true.
        """
        for row in self.rows.values():
            row.jitter = row.task.every.jitter if row.task.every else 0
        working = [task for task, row in self.rows.items() if row.timed]
        by_length = sorted(working, key=lambda task: -task.longest)
        rivals = None
        ranked = sorted(self._tasks, key=lambda tasks: -tasks[0].priority)
        for priority, group in groupby(ranked, lambda tasks: tasks[0].priority):
            threads, above = list(group), rivals
            rows = [self.rows[task] for tasks in threads for task in tasks]
            below = [task for task in by_length if task.priority < priority]
            self.effort.spend(len(by_length) // 8)
            for rounds in count():
                before = [row.jitter for row in rows]
                demands = {row.task: row.task.demand(row.jitter) for row in rows if row.timed}
                rivals = Rivals(above, demands, below, self.effort)
                for tasks in threads:
                    self._walk_thread(tasks, rivals)
                grown = [row for row, jitter in zip(rows, before, strict=True) if row.jitter > jitter]
                if not grown:
                    break
                for row in grown:
                    if rounds >= _MOST_ROUNDS or (
                        rounds > 1 and row.jitter > _MOST_PERIODS * row.task.period
                    ):
                        row.jitter = inf

    def _walk_thread(self, tasks: list[Task], rivals: Rivals) -> None:
        index = tasks[0].thread.index
        for task in tasks:
            over = self._over.get(task, ())
            self.rows[task].waits = Waits(task, tasks, rivals, over, lambda task: self.rows[task].first)
        waits = self.waits(index)

        def enter(loop: Loop | Every, at: Latest) -> Latest:
            row = self.row(index, loop.id)
            return (self._walk_periodic if row.task.every else self._walk_paced)(row, waits, at)

        whole = Walk(waits, self.effort, enter=enter)
        whole.through(self.program.threads[index].body, ready_at(0, TIME_ZERO))
        self.rows[tasks[0]].note(whole.found)

    def _walk_paced(self, row: Row, waits: dict[int, Waits], at: Latest) -> Latest:
        task, first = row.task, Walk(waits, self.effort)
        assert task.loop
        start = ready_at(inf if isinstance(task.loop, Every) else at.now, Origin())
        first.through(
            task.body, start if task.sleeps or task.waits or start.now == inf else start._replace(due=at.due)
        )
        row.note(first.found)
        row.most_lap = Walk(waits, self.effort).through(task.body, ready_at(0, Origin())).now
        return Walk(waits, self.effort).through((task.loop,), at)

    def _walk_periodic(self, row: Row, waits: dict[int, Waits], at: Latest) -> Latest:
        """Times are counted from the release."""
        task, every = row.task, row.task.every
        assert every
        jitter = max(every.jitter, at.due - task.offset)
        cost = task.totals.most_work
        if task.sleeps:
            cost = Walk(waits, self.effort).through(task.body, ready_at(inf, Origin())).cost
        in_job = partial(row.waits.level.start_after_release, Curve(cost, every.period, jitter, task.count))
        job = Walk(waits, self.effort, in_job)
        begin = Latest(in_job(0), jitter, in_job(0) if task.sleeps else inf, Origin())
        end = None
        if task.sleeps and (on_time := max(every.jitter, at.now - task.offset)) < begin.now:
            # If a job that begins by then takes no more than a period, the next one begins by then too.
            end = job.through(task.body, begin._replace(now=on_time, stint=on_time))
            end = end if end.now <= on_time + every.period else None
        end = end or job.through(task.body, begin)
        carried = end.due - every.period  # the sleeps of one iteration can last into the next
        row.note({key: (start, stop, max(due, carried)) for key, (start, stop, due) in job.found.items()})
        row.jitter = max([row.jitter, *(row.slot(each.id).due - task.offset for each in row.timed)])
        last_release = task.offset + times(task.count - 1, every.period)
        return ready_at(last_release + end.now, Origin())._replace(due=last_release + end.due)

    def _over_before(self) -> Iterator[tuple[Task, list[Task]]]:
        """For each task, those whose last busy window ends before it begins."""
        finite = {
            row: last
            for row in self.rows.values()
            if row.timed and (last := max(row.whole(each.id).due for each in row.timed)) < inf
        }
        for row in self.rows.values() if finite else ():
            if row.first and row.timed and not self.effort.spent:
                self.effort.spend(len(finite))
                over = []
                for other, last_due in finite.items():
                    lower = min(row, other, key=lambda each: each.task.priority)
                    if last_due + lower.waits.rivals.level().busy_window_bound(NO_DEMAND) <= row.first:
                        over.append(other.task)
                if over:
                    yield row.task, over
