"""A short stretch of a schedule, run with some choices of its own, so that it is cheap to vary."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from random import Random
from typing import TYPE_CHECKING

from tickproof.engine.findings import Instance, Step
from tickproof.engine.machine.habits import Chooser, Habit
from tickproof.engine.machine.rules import Machine
from tickproof.engine.machine.simulation import Trace
from tickproof.engine.machine.tasks import Task
from tickproof.engine.search.steering import Steering

if TYPE_CHECKING:
    from tickproof.engine.search.surveys import Survey


@dataclass
class Plan:
    """The survey's schedule up to `since`, and then the habit but for what is named here."""

    survey: Survey
    since: int
    until: int
    habit: Habit
    instant: int | None = None  # each sleep and release ends as near to it as it can
    extras: dict[Instance, int] = field(default_factory=dict)  # how much longer than its least each takes
    turns: dict[Instance, int] = field(default_factory=dict)  # of those that may start, the least goes first
    arms: dict[Instance, bool] = field(default_factory=dict)
    seed: int | None = None  # of random branches and inputs

    def copy(self) -> Plan:
        return replace(self, extras=dict(self.extras), turns=dict(self.turns), arms=dict(self.arms))


class Trial(Chooser):
    def __init__(self, plan: Plan, most_work: int) -> None:
        super().__init__(plan.habit)
        self.plan = plan
        self.told = Trace(habit=plan.survey.habit)
        self._random = None if plan.seed is None else Random(plan.seed)
        origin = plan.survey.machine_at(plan.since) if plan.since > 0 else None
        self.machine = machine = origin.fork(self) if origin else Machine(plan.survey.layout, self)
        if origin:
            self.told.lead_in = origin.now
            self._wake_anew()
        while (
            machine.now < plan.until and machine.work < most_work and not machine.is_over() and machine.step()
        ):
            pass
        self.events = machine.history.events()

    @cached_property
    def steering(self) -> Steering:
        return Steering(self.machine.layout, self.events)

    def trace(self, until: int) -> Trace:
        steps = [event[:1] + event[2:4] for event in self.events if isinstance(event, Step)]
        sleep_ends = {event.instance: event.end for event in self.events if not isinstance(event, Step)}
        return replace(self.told, steps=steps, sleep_ends=sleep_ends)

    def pick(self, candidates: Sequence[Task]) -> Task:
        if turns := self.plan.turns:
            places = [turns.get(task.instance, 0) for task in candidates]
            first = min(places)
            candidates = [task for task, place in zip(candidates, places, strict=True) if place == first]
        return super().pick(candidates)

    def duration(self, instance: Instance, shortest: int, longest: int) -> int:
        usual = longest if instance[0] in self.habit.slow else shortest
        return usual if shortest == longest else self._choose(instance, shortest, longest, usual)

    def wake(self, instance: Instance, earliest: int, latest: int) -> int:
        if earliest == latest:
            return earliest
        usual = self.plan.instant
        if usual is None:
            usual = super().wake(instance, earliest, latest)
        return self._choose(instance, earliest, latest, usual)

    def takes_then(self, instance: Instance) -> bool:
        usual = self._random.random() < 0.5 if self._random else super().takes_then(instance)
        taken = self.told.choices[instance] = self.plan.arms.get(instance, usual)
        return taken

    def input(self, instance: Instance, number: int) -> int:
        value = self.told.inputs[instance, number] = self._some_value()
        return value

    def initial_value(self, variable: str) -> int:
        value = self.told.initial_values[variable] = self._some_value()
        return value

    def _some_value(self) -> int:
        return self._random.choice(self.plan.survey.values) if self._random else self.habit.value

    def _choose(self, instance: Instance, least: int, most: int, usual: int) -> int:
        return least + max(0, min(self.plan.extras.get(instance, usual - least), most - least))

    def _wake_anew(self) -> None:
        """A sleep that is under way may end at any time still to come: the past is the same."""
        machine = self.machine
        for task in machine.tasks:
            if task.at and task.pause and task.ready >= machine.now and task.leeway != (0, 0):
                sooner, later = task.leeway
                task.ready = max(
                    machine.now, self.wake(task.pause.instance, task.ready - sooner, task.ready + later)
                )
                machine.history.log.append(task.pause._replace(end=task.ready))
        machine.requeue()
