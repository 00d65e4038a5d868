"""Who has the processor. A machine runs one schedule, and refuses any choice that the rules do not allow."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy
from heapq import heapify, heappop
from math import inf

from tickproof.engine.findings import Check, Instance
from tickproof.engine.machine.habits import Chooser
from tickproof.engine.machine.instructions import Layout, may_still_work
from tickproof.engine.machine.ranks import ceilings_of
from tickproof.engine.machine.tasks import Task
from tickproof.engine.machine.threads import Threads, refuse

DEADLOCK = Check("deadlock", None, 0)

_new = tuple.__new__


class Machine(Threads):
    """At each instant statements end, then calls are made one by one, and then time passes."""

    def __init__(self, layout: Layout, chooser: Chooser) -> None:
        super().__init__(layout, chooser)
        self.has_idled = False
        self.awake: list[list[Task]] = [[] for _ in layout.cores]  # their ready time has come
        self._ceilings = ceilings_of(layout)

    def fork(self, chooser: Chooser) -> Machine:
        """A machine that goes on from here by itself."""
        twin = copy(self)
        twin.chooser, twin.history, twin.memory = chooser, self.history.fork(), self.memory.copy()
        twin.tasks = [task.copy() for task in self.tasks]
        twin.counts, twin.peaks, twin.holders = self.counts[:], self.peaks[:], dict(self.holders)
        twin.broken, twin.reached, twin.responses, twin.laps = {}, set(), [], []
        twin.work = len(self.tasks)
        twin.requeue()
        return twin

    def requeue(self) -> None:
        """After tasks have been moved from outside."""
        self.awake = [[] for _ in self.awake]
        self.asleep = [(task.ready, task.index) for task in self.tasks if task.at]
        heapify(self.asleep)

    def is_over(self) -> bool:
        return not self.alive or self.steps == self.layout.program.bound

    def idle_until(self) -> float:
        """Now, if the ready time of some thread has come."""
        return self.now if any(self.awake) else max(self.now, self.asleep[0][0]) if self.asleep else inf

    def candidates(self) -> list[list[Task]]:
        """For each core, the ready threads of the greatest rank. One that spins counts as ready."""
        asleep, cores = self.asleep, self.awake
        while asleep and asleep[0][0] <= self.now:
            task = self.tasks[heappop(asleep)[1]]
            cores[task.core].append(task)
        if self.layout.may_block:
            if self.holders:
                self._lend_priorities()
            cores = [
                [task for task in core if task.critical or task.exclusive or not self.is_blocked(task)]
                for core in cores
            ]
        return [self._greatest(core) if len(core) > 1 else core for core in cores]

    def is_blocked(self, task: Task) -> bool:
        """Given that its ready time has come."""
        at = task.at
        assert at
        if at.kind == "wait":
            return not self.counts[at.statement.event]
        return at.kind == "open" and at.statement.mutex in self.holders

    def step(self, until: float = inf) -> bool:
        """Makes one call or lets time pass, as the chooser likes. False if nothing more can happen."""
        is_plain, chooser = self.layout.is_plain, self.chooser
        if is_plain and not self.awake[0] and self.asleep and self.asleep[0][0] > self.now:
            self.now, self.has_idled = self.asleep[0][0], True
        running, callers = [], []
        for candidates in self.candidates():
            if candidates:
                task = candidates[0] if len(candidates) == 1 else chooser.pick(candidates)
                if task.at and task.at.kind == "timed":
                    running.append(task)
                elif not self.is_blocked(task):
                    callers.append(task)
        if callers:
            self.call(callers[0] if len(callers) == 1 else chooser.pick(callers))
            return True
        # Where nothing can cut in, those that wake meanwhile need no stop.
        to = inf if is_plain else min(until, self.asleep[0][0]) if self.asleep else until
        for task in running:
            end = self.end_of_stretch(task)
            to = end if end < to else to
        if to == inf:
            self._note_blocked()
            return False
        self.advance(running, int(to))
        ending = [task for task in running if task.spent == task.need]
        while ending and self.steps != self.layout.program.bound:
            task = ending[0] if len(ending) == 1 else chooser.pick(ending)
            ending.remove(task)
            self.finish(task)
        return True

    def end_of_stretch(self, task: Task) -> int:
        """Up to when the chooser lets it run at one go."""
        if not task.need:
            assert task.at
            instance = _new(Instance, (task.index, task.at.statement.id, task.iteration))
            shortest, longest = task.at.statement.duration
            task.need = max(task.spent + 1, self.chooser.duration(instance, shortest, longest))
        return self.now + (task.need - task.spent if self.layout.is_plain else self.chooser.stretch(task))

    def call(self, task: Task) -> None:
        """It is one of the candidates, and is not blocked."""
        assert task.at
        for check in self.overdue(task):
            self.note_fault(check, task.instance)
        self.awake[task.core].remove(task)
        self.work += 1
        self.go_on(task, self._call(task, task.at))

    def advance(self, running: Sequence[Task], to: int) -> None:
        """These are candidates at timed statements, and no thread that could cut in wakes before then."""
        now = self.now
        if self.layout.may_block:
            self._note_blocked()
            for task in [task for core in self.awake for task in core if task.blocked and task.in_turn]:
                task.in_turn = task.has_run = False
                task.rank = self.rank_of(task, task.level)
        for task in running:
            pieces = task.pieces
            if pieces and pieces[-1] == now:
                pieces[-1] = to
            else:
                pieces += now, to
            task.spent += to - now
            task.in_turn = task.has_run = True
            task.rank = self.rank_of(task, task.level)
        self.has_idled = self.has_idled or not running
        self.now = to
        self.work += 1

    def finish(self, task: Task) -> None:
        """It has had the processor up to now."""
        assert task.at
        shortest, longest = task.at.statement.duration
        if not shortest <= task.spent <= longest or task.pieces[-1] != self.now:
            refuse(f"{task.instance} cannot end at {self.now}, after {task.spent}")
        self.awake[task.core].remove(task)
        self._end_statement(task)

    def overdue(self, task: Task, foresees: bool = False) -> list[Check]:
        """The deadlines whose time has come, with work of theirs to do.

        With `foresees`, also those that its next statement would miss even at its shortest, from now.
        """
        at, missed = task.at, []
        for every, release, _ in task.rounds if at else ():
            assert at
            least = max(1, at.statement.duration.low - task.spent) if foresees and at.kind == "timed" else 1
            least -= task.spent == task.need > 0  # the bound has cut the schedule just before it ends
            is_due = every.deadline is not None and self.now + least > release + every.deadline
            if is_due and may_still_work(at, task.iteration, every):
                missed.append(Check("deadline", task.index, every.id))
        return missed

    def deadlock(self) -> tuple[Instance, ...] | None:
        """Where the threads of one cycle stand."""
        self.candidates()
        return self._cycle()

    def _greatest(self, tasks: list[Task]) -> list[Task]:
        self.work += len(tasks) >> 4
        top = max([task.rank for task in tasks])
        return [task for task in tasks if task.rank == top]

    def _holder(self, task: Task) -> Task | None:
        """Of the mutex that it is blocked on."""
        at = task.at
        is_at_lock = (
            at and at.kind == "open" and task.ready <= self.now and at.statement.mutex in self.holders
        )
        return self.tasks[self.holders[at.statement.mutex]] if at and is_at_lock else None

    def _lend_priorities(self) -> None:
        mutexes, holders = self.layout.program.mutexes, [self.tasks[each] for each in self.holders.values()]
        levels = {task: max(task.level, *[self._ceilings[mutex] for mutex in task.held]) for task in holders}
        for task in [task for core in self.awake for task in core]:
            level = levels.get(task, task.level)
            while (holder := self._holder(task)) and task.at and levels[holder] < level:
                if mutexes[task.at.statement.mutex].protocol != "inherit":
                    break
                levels[holder], task = level, holder
        for task, level in levels.items():
            task.rank = self.rank_of(task, level)
        self.work += 1

    def _note_blocked(self) -> None:
        has_news = False
        for task in [task for core in self.awake for task in core]:
            if not self.is_blocked(task):
                self.note_unblocked(task)
                continue
            holder = self._holder(task)
            has_news = has_news or holder is not None
            if not task.blocked or task.blocked[1] != (holder and holder.index):
                self.note_unblocked(task)
                task.blocked = self.now, holder.index if holder else None
        self.work += 1
        if has_news and DEADLOCK not in self.broken and (cycle := self._cycle()):
            self.note_fault(DEADLOCK, *cycle)

    def _cycle(self) -> tuple[Instance, ...] | None:
        waits = {task: list(self._awaited(task)) for core in self.awake for task in core}
        # What is left once all that wait for nobody left are gone lies on a cycle, or leads to one.
        while free := [task for task, others in waits.items() if not any(other in waits for other in others)]:
            for task in free:
                del waits[task]
        if not waits:
            return None
        path = [min(waits, key=lambda task: task.index)]
        while (task := next(other for other in waits[path[-1]] if other in waits)) not in path:
            path.append(task)
        return tuple(each.instance for each in path[path.index(task) :])

    def _awaited(self, task: Task) -> Iterator[Task]:
        if holder := self._holder(task):
            yield holder
        elif task.held and not self.is_blocked(task):  # only a holder can be on a cycle
            for other in self.awake[task.core]:
                if (other.critical or other.exclusive) and other.rank > task.rank and self.is_blocked(other):
                    yield other
