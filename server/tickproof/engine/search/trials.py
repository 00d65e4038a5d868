"""A short stretch of a schedule, run with some choices of its own, so that it is cheap to vary."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from random import Random

from tickproof.engine.findings import Call, Instance, Step
from tickproof.engine.machine.habits import Chooser
from tickproof.engine.machine.history import Release
from tickproof.engine.machine.rules import Machine
from tickproof.engine.machine.simulation import Trace
from tickproof.engine.machine.tasks import Task
from tickproof.engine.machine.witnesses import under_way
from tickproof.engine.search.plans import Plan
from tickproof.engine.search.steering import Steering
from tickproof.model.program import Every, is_unlimited


class Trial(Chooser):
    def __init__(self, plan: Plan) -> None:
        super().__init__(plan.habit)
        self.plan = plan
        self.told = Trace(habit=plan.survey.habit, layout=plan.survey.layout)
        self.instant = plan.instant
        self._random = Random(plan.seed or 0) if plan.seed is not None else None
        self._wild = self._random if plan.is_wild else None
        self._due: tuple[Instance, int] | None = None  # when the release that is being passed is to be ready
        if plan.since > 0:
            origin, self.told.lead_in = plan.survey.machine_at(plan.since)
            self.machine = origin.fork(self)
            self.wake_anew(self.machine.tasks)
        else:
            self.machine = Machine(plan.survey.layout, self)

    def run(self, most_work: int) -> None:
        machine, until = self.machine, self.plan.until
        while machine.now < until and machine.work < most_work and not machine.is_over():
            if not self.go_on() or not machine.step(until):
                break

    def go_on(self) -> bool:
        """Before each action."""
        return True

    @cached_property
    def steering(self) -> Steering:
        return Steering(self.machine.layout, self.machine.history.events())

    def trace(self, until: int) -> Trace:
        machine = self.machine
        trace = replace(self.told, steps=[], sleep_ends={}, pieces={}, calls=[], releases={})
        trace.until = 0 if machine.layout.is_plain else machine.now
        for event in machine.history.events():
            if isinstance(event, Step):
                trace.steps.append((event.instance, event.start, event.end))
                trace.pieces.update({event.instance: event.pieces} if event.pieces else ())
            else:
                trace.sleep_ends[event.instance] = event.end
                trace.releases.update({event.instance: event.time} if isinstance(event, Release) else ())
        trace.pieces.update({each.instance: each.pieces or (each[2:4],) for each in under_way(machine)})
        trace.calls = [entry for entry in machine.history.log if isinstance(entry, Call)]
        return trace

    def pick(self, candidates: Sequence[Task]) -> Task:
        if turns := self.plan.turns:
            places = [turns.get(task.instance, 0) for task in candidates]
            first = min(places)
            candidates = [task for task, place in zip(candidates, places, strict=True) if place == first]
        return self._wild.choice(candidates) if self._wild else super().pick(candidates)

    def duration(self, instance: Instance, shortest: int, longest: int) -> int:
        if shortest == longest:
            return shortest
        return self._choose(instance, shortest, longest, super().duration(instance, shortest, longest))

    def stretch(self, task: Task) -> int:
        left = task.need - task.spent
        return self._wild.choice((left, self._wild.randint(1, left))) if self._wild else left

    def release(self, instance: Instance, every: Every, earliest: int, latest: int) -> int:
        due = self._ready_time(instance, earliest, latest + every.jitter)
        self._due = instance, due
        if every.late == "skip" and instance.iteration[-1] > 1:
            return latest if due >= latest else earliest
        # For one that is ready then, the earliest release is the worst.
        return max(earliest, min(due - every.jitter * (instance.thread in self.habit.slow), latest))

    def wake(self, instance: Instance, earliest: int, latest: int) -> int:
        if self._due and self._due[0] is instance:
            return max(earliest, min(self._due[1], latest))
        return self._ready_time(instance, earliest, latest)

    def takes_then(self, instance: Instance) -> bool:
        return self._branch(instance, super().takes_then(instance))

    def goes_round(self, instance: Instance) -> bool:
        return self._branch(instance, super().goes_round(instance))

    def input(self, instance: Instance, number: int) -> int:
        value = self.told.inputs[instance, number] = self._some_value()
        return value

    def initial_value(self, variable: str) -> int:
        value = self.told.initial_values[variable] = self._some_value()
        return value

    def wanted(self, instance: Instance, earliest: int) -> int | None:
        """When a sleep or a release should end, if the plan says."""
        once = self.plan.once.get(instance.thread)
        return self.instant if once is None else once if earliest <= once else self.plan.until + 1

    def wake_anew(self, tasks: Iterable[Task]) -> None:
        """A sleep or a release that is awaited may come at any time still to come: the past is the same."""
        machine = self.machine
        floor = max(machine.now, self.told.lead_in)
        for task in tasks:
            pause = task.pause
            if not task.at or not pause or task.ready < floor or task.pieces or task.blocked:
                continue
            earliest, latest = task.ready - task.leeway[0], task.ready + task.leeway[1]
            if isinstance(pause, Release) and (pause.sooner or pause.later):
                if not task.rounds or task.rounds[-1].every.id != pause.instance.statement:
                    continue
                pause = self._release_anew(task, pause, floor)
                earliest = max(pause.start, pause.time)
                latest = max(pause.start, pause.time + task.rounds[-1].every.jitter)
            elif earliest == latest:
                continue
            task.ready = max(floor, self.wake(pause.instance, earliest, latest))
            task.pause, task.leeway = (
                pause._replace(end=task.ready),
                (task.ready - earliest, latest - task.ready),
            )
            machine.history.log.append(task.pause)
        machine.requeue()

    def _release_anew(self, task: Task, pause: Release, floor: int) -> Release:
        every, earliest, latest = task.rounds[-1].every, pause.time - pause.sooner, pause.time + pause.later
        time = self.release(pause.instance, every, earliest, latest)
        time = min(max(time, floor - every.jitter), latest)
        task.rounds = (*task.rounds[:-1], task.rounds[-1]._replace(release=time))
        task.phases = tuple((id, time - earliest if id == every.id else phase) for id, phase in task.phases)
        return pause._replace(time=time, sooner=time - earliest, later=latest - time)

    def _ready_time(self, instance: Instance, earliest: int, latest: int) -> int:
        if earliest == latest:
            return earliest
        usual = self.wanted(instance, earliest)
        return self._choose(
            instance, earliest, latest, super().wake(instance, earliest, latest) if usual is None else usual
        )

    def _branch(self, instance: Instance, usual: bool) -> bool:
        usual = self._random.random() < 0.5 if self._random else usual
        taken = self.told.choices[instance] = self.plan.arms.get(instance, usual)
        return taken

    def _some_value(self) -> int:
        return self._random.choice(self.plan.survey.values) if self._random else self.habit.value

    def _choose(self, instance: Instance, least: int, most: int, usual: int) -> int:
        if self._wild:
            room = self.top(least, most) - least
            usual = least + self._wild.choice(
                (0, room, self._wild.randint(0, room), self._wild.randint(0, 3))
            )
        extra = max(0, min(self.plan.extras.get(instance, usual - least), most - least))
        return least + (self.habit.plenty if is_unlimited(extra) else extra)
