"""Who makes the choices that the execution rules leave open."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from tickproof.engine.findings import Instance
from tickproof.engine.machine.tasks import Task
from tickproof.model.program import Every, is_unlimited


@dataclass(frozen=True)
class Habit:
    """A whole schedule in a few words. It chooses alike in every iteration, so that stretches can repeat.

    What it does not name is as early as can be, takes `then`, and goes to the thread that has waited longest.
    """

    slow: Collection[int] = ()  # threads whose timed statements take their longest
    drowsy: Collection[int] = ()  # threads whose sleeps and releases come at their latest
    eager: Collection[int] = ()  # threads that go first among those that may
    patient: Collection[int] = ()  # and those that go last
    otherwise: Collection[tuple[int, int]] = ()  # the thread and id of each `if (*)` that takes `else`
    value: int = 0  # of every input
    rounds: int | None = None  # of each `loop *`; None is no end
    plenty: int = 0  # how far the top of a range that has none is taken to be from its bottom


class Chooser:
    """Follows a habit. A subclass departs from it at single instances."""

    def __init__(self, habit: Habit) -> None:
        self.habit = habit

    def pick(self, candidates: Sequence[Task]) -> Task:
        eager, patient = self.habit.eager, self.habit.patient
        return min(
            candidates,
            key=lambda task: ((task.index in patient) - (task.index in eager), task.ready, task.index),
        )

    def duration(self, instance: Instance, shortest: int, longest: int) -> int:
        return self.top(shortest, longest) if instance[0] in self.habit.slow else shortest

    def stretch(self, task: Task) -> int:
        """How long it may run before the picks are made again."""
        return task.need - task.spent

    def release(self, instance: Instance, every: Every, earliest: int, latest: int) -> int:
        return self.top(earliest, latest) if instance[0] in self.habit.drowsy else earliest

    def wake(self, instance: Instance, earliest: int, latest: int) -> int:
        return self.top(earliest, latest) if instance[0] in self.habit.drowsy else earliest

    def takes_then(self, instance: Instance) -> bool:
        return instance[:2] not in self.habit.otherwise

    def goes_round(self, instance: Instance) -> bool:
        return self.habit.rounds is None or instance.iteration[-1] <= self.habit.rounds

    def input(self, instance: Instance, number: int) -> int:
        return self.habit.value

    def initial_value(self, variable: str) -> int:
        return self.habit.value

    def top(self, least: int, most: int) -> int:
        return least + self.habit.plenty if most != least and is_unlimited(most) else most
