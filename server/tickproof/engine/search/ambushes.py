"""Trials that wake threads just as a statement has begun that blocks them, or that they race with."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from tickproof.engine.findings import Instance
from tickproof.engine.machine.habits import Habit
from tickproof.engine.machine.tasks import Task
from tickproof.engine.search.plans import Ambush, Place, Plan
from tickproof.engine.search.structure import Blocker, Structure
from tickproof.engine.search.surveys import Survey
from tickproof.engine.search.trials import Trial

_LONGEST_CYCLE = 6  # of threads in a deadlock


class AmbushTrial(Trial):
    def __init__(self, plan: Plan, structure: Structure) -> None:
        assert plan.ambush
        self._ambush = ambush = plan.ambush
        self._structure = structure
        self._victims = list(ambush.victims)
        self._prey = set(ambush.prey)
        self._woken: dict[int, int] = {thread: ambush.since for thread, _ in ambush.victims[:1]}
        self._sprung_at = -1
        self._read = 0
        super().__init__(plan)
        if not self._victims:
            self._spring(ambush.since)

    def wanted(self, instance: Instance, earliest: int) -> int | None:
        since = self._woken.get(instance.thread)
        is_sporadic = getattr(self._structure.statement(instance[:2]), "sporadic", False)
        # In a hunt for races, a handler that comes at its highest rate would only be in the way.
        is_spent = since is not None and earliest > since and is_sporadic and self._ambush.prey
        return self.plan.until + 1 if since is None or is_spent else since

    def duration(self, instance: Instance, shortest: int, longest: int) -> int:
        is_victim = instance[:2] in self._ambush.victims and self._sprung_at < 0
        if not is_victim:
            return super().duration(instance, shortest, longest)
        return min(longest, shortest + self.plan.until) if self._prey else self.top(shortest, longest)

    def stretch(self, task: Task) -> int:
        """A victim stops after a tick, so that its equals can cut in."""
        is_victim = self._prey and not task.spent and task.instance[:2] in self._ambush.victims
        return 1 if is_victim else super().stretch(task)

    def go_on(self) -> bool:
        machine = self.machine
        if self._victims:
            self._stalk()
            return True
        if not self._ambush.prey:
            return machine.now <= self._sprung_at or machine.idle_until() == machine.now
        entries, self._read = machine.history.log[self._read :], len(machine.history.log)
        for place in self._prey.intersection(each[0][:2] for each in entries if isinstance(each[0], tuple)):
            self._prey.remove(place)
            if not any(place[0] in self._structure.signallers(thread) for thread, _ in self._prey):
                self._woken.pop(place[0], None)  # from now on it would only be in the way
        return bool(self._prey) and self._is_under_way(self._ambush.victims[-1])

    def _stalk(self) -> None:
        """It looks ahead: the victim is about to get the processor, and the others wake a tick later."""
        machine, (thread, id) = self.machine, self._victims[0]
        task = machine.tasks[thread]
        if machine.layout.is_plain and machine.idle_until() <= self.plan.until:
            machine.now = int(machine.idle_until())
        candidates = machine.candidates()[task.core]
        if task.at and task.at.kind == "wait" and task.ready <= machine.now and machine.is_blocked(task):
            self._wake(self._structure.signallers(thread), machine.now + 1)
        elif task.at and task.at.statement.id == id and candidates and self.pick(candidates) is task:
            machine.end_of_stretch(task)
            del self._victims[0]
            if self._victims:
                self._wake([self._victims[0][0]], machine.now + 1)
            else:
                self._spring(machine.now + 1)

    def _spring(self, time: int) -> None:
        self._sprung_at, self._read = time, len(self.machine.history.log)
        hunted = {thread for thread, _ in self._prey}
        signallers = {other for thread in hunted for other in self._structure.signallers(thread)}
        self._wake(sorted(hunted | signallers) or range(len(self.machine.tasks)), time)

    def _wake(self, threads: Iterable[int], time: int) -> None:
        tasks = [self.machine.tasks[thread] for thread in threads]
        self._woken.update({task.index: time for task in tasks})
        self.wake_anew(task for task in tasks if task.ready > time)

    def _is_under_way(self, place: Place) -> bool:
        at = self.machine.tasks[place[0]].at
        return at is not None and at.statement.id == place[1]

    def pick(self, candidates: Sequence[Task]) -> Task:
        """The next victim goes first, and those that have been caught go last."""
        next = self._victims[0][0] if self._victims else None
        caught = {thread for thread, _ in self._ambush.victims} - {next}
        first = [
            task
            for task in candidates
            if task.index == next or (task.index in caught and task.need and not task.spent)
        ]
        hunted = {thread for thread, _ in self._prey if not self._victims}
        first = first or [task for task in candidates if task.index in hunted]
        return super().pick(first or [task for task in candidates if task.index not in caught] or candidates)


class Ambushes:
    """Plans for them, all from time 0."""

    def __init__(self, structure: Structure, longest: Survey) -> None:
        self._structure = structure
        self._longest = longest

    def critical_instants(self, threads: Iterable[int]) -> Iterator[Plan]:
        """For each thread, all are released together just after its longest blockers have begun."""
        structure, seen = self._structure, set()
        for thread in threads:
            for blockers in structure.worst_blockers(thread):
                victims = tuple(blocker.first for blocker in blockers)
                patient = (thread,) if structure.has_equals(thread) else ()
                if (victims, patient) not in seen:
                    seen.add((victims, patient))
                    habit = replace(self._longest.habit, patient=patient)
                    yield self._plan(Ambush(victims, structure.jitter), habit)

    def one_by_one(self, threads: Sequence[int]) -> Iterator[Plan]:
        """Each has the processor to itself in turn, in as many runs as it takes to hold the others back."""
        structure = self._structure
        left = sorted(threads, key=structure.shortest_round)
        while left:
            once, time = dict.fromkeys(structure.threads, -1), 0
            while left and (not time or time + structure.shortest_round(left[-1]) <= structure.longest_hold):
                thread = left.pop()
                once[thread], time = time, time + max(1, structure.shortest_round(thread))
            yield Plan(
                self._longest,
                0,
                time + max(0, time - structure.longest_hold) * 2,
                structure.lightest,
                once=once,
            )

    def deadlocks(self) -> Iterator[Plan]:
        """Each thread of a cycle in the order of locks takes its first mutex, the least urgent first."""
        nested = [blocker for blocker in self._structure.blockers if blocker.inner]

        def cycles(path: list[Blocker]) -> Iterator[list[Blocker]]:
            if len(path) > 1 and path[0].mutex in path[-1].inner:
                yield path
            for other in nested if len(path) < _LONGEST_CYCLE else ():
                is_new = all(other.first[0] != each.first[0] and other.mutex != each.mutex for each in path)
                if is_new and other.mutex in path[-1].inner and other.first > path[0].first:
                    yield from cycles([*path, other])

        for first in nested:
            for cycle in cycles([first]):
                cycle = sorted(cycle, key=lambda blocker: self._structure.urgency(blocker.first[0]))
                ways = [(blocker.first[0], id) for blocker in cycle for id in blocker.inner.values()]
                yield self._plan(
                    Ambush(tuple(each.first for each in cycle[:-1])), self._structure.lightest, ways
                )

    def race(self, victim: Place, prey: Sequence[Place]) -> Plan:
        return self._plan(Ambush((victim,), prey=prey), self._structure.lightest, prey)

    def _plan(self, ambush: Ambush, habit: Habit, also: Sequence[Place] = ()) -> Plan:
        habit = self._structure.leading_to([*ambush.victims, *also], habit)
        return Plan(
            self._longest, 0, 64 * (habit.plenty + len(self._structure.statements)), habit, ambush=ambush
        )
