"""The small changes to a trial by which an instance may come later or sooner."""

from __future__ import annotations

from collections.abc import Callable
from random import Random
from typing import NamedTuple

from tickproof.engine.findings import Instance, Step
from tickproof.engine.search.goals import Pull
from tickproof.engine.search.plans import ALL_OF_IT, Plan
from tickproof.engine.search.steering import Steering
from tickproof.engine.search.trials import Trial


class Aim(NamedTuple):
    """One step is to start, or to be ready, so long after another becomes ready, or starts."""

    step: Instance
    starts: bool
    other: Instance
    other_starts: bool
    after: int

    def correct(self, steering: Steering, plan: Plan) -> bool:
        """Whether the plan had to be changed, and could be."""
        step, other = steering.events.get(self.step), steering.events.get(self.other)
        if not isinstance(step, Step) or not isinstance(other, Step):
            return False
        time = (other.start if self.other_starts else other.ready) + self.after
        if time == (step.start if self.starts else step.ready):
            return False
        extras = (steering.to_start if self.starts else steering.to_be_ready)(step, time).extras
        plan.extras.update(extras)
        return bool(extras)


def blocking(blocker: Instance, victim: Instance, plan: Plan) -> Aim:
    """The longest wait that one statement can cause: it starts a tick before the victim is ready."""
    plan.extras[blocker] = ALL_OF_IT
    return Aim(blocker, True, victim, False, -1)


class Scene:
    """A trial, a step of it that should move, and the plan of the next trial, which a move changes."""

    def __init__(self, trial: Trial, pull: Pull | None, random: Random) -> None:
        self.plan = trial.plan.copy()
        self._trial = trial
        self._steering = steering = trial.steering
        self._random = random
        self._later = pull[1] if pull else random.random() < 0.5
        self._step = random.choice(steering.steps)
        if pull and (event := steering.events.get(pull[0])):
            own = [each for each in steering.by_thread[pull[0].thread] if each.start <= event.start]
            steps = [each for each in own if isinstance(each, Step)]
            if steps:
                self._step = steps[-1] if random.random() < 0.6 else random.choice(steps[-8:])
            if event is not self._step and random.random() < 0.5:
                self.plan.extras[event.instance] = ALL_OF_IT * self._later

    def move(self) -> list[Aim]:
        return self._random.choice(_LATER if self._later else _SOONER)(self)

    def _near(self, reach: int = 1) -> Step:
        steps, spread = self._steering.steps, reach * (2 + len(self._steering.by_thread))
        place = self._steering.place(self._step.start)
        return self._random.choice(steps[max(0, place - spread) : place + spread])

    def _long_and_near(self) -> Step:
        others = [self._near(self._random.choice((1, 1, 4))) for _ in range(4)]
        thread = self._step.instance.thread
        return max(
            others,
            key=lambda step: (step.instance.thread != thread, self._steering.ends(step)[1] - step.start),
        )

    def block(self) -> list[Aim]:
        return [blocking(self._long_and_near().instance, self._step.instance, self.plan)]

    def walk_into(self) -> list[Aim]:
        blocker = self._long_and_near().instance
        self.plan.extras[blocker] = ALL_OF_IT
        return [Aim(self._step.instance, False, blocker, True, 1)]

    def pile_up(self) -> list[Aim]:
        """Others become ready as it does, or just in time to go first."""
        victim, at_start = self._step.instance, self._random.random() < 0.3
        others = {step.instance.thread: step.instance for step in (self._near() for _ in range(6))}
        others.pop(victim.thread, None)
        self.plan.turns[victim] = 1
        self.plan.extras.update(dict.fromkeys(others.values(), ALL_OF_IT))
        return [Aim(other, False, victim, at_start, 0) for other in others.values()]

    def stretch(self) -> list[Aim]:
        """All that it waits for takes its longest, or its shortest."""
        step = self._step
        waited_for = [other for other in self._steering.busy_before(step) if other.end > step.ready]
        self.plan.extras.update({other.instance: ALL_OF_IT * self._later for other in (step, *waited_for)})
        self.plan.turns[step.instance] = 1 if self._later else -1
        return []

    def slide(self) -> list[Aim]:
        distance = self._random.choice((1, 1 + self._step.end - self._step.start, self.plan.habit.plenty))
        time = self._step.ready + (distance if self._later else -distance)
        self.plan.extras.update(self._steering.to_be_ready(self._step, time).extras)
        return []

    def dodge(self) -> list[Aim]:
        """One that it waits for comes too late to go first."""
        other = next(self._steering.busy_before(self._step), self._step)
        self.plan.turns[self._step.instance] = -1
        return [Aim(other.instance, False, self._step.instance, False, 1)]

    def vary_a_time(self) -> list[Aim]:
        step = self._near(2)
        own = self._steering.by_thread[step.instance.thread]
        event = own[max(0, own.index(step) - self._random.randrange(2))]
        earliest, latest = self._steering.ends(event)
        self.plan.extras[event.instance] = self._random.choice(
            (0, ALL_OF_IT, self._random.randint(0, max(0, self._trial.top(earliest, latest) - earliest)))
        )
        return []

    def vary_a_turn(self) -> list[Aim]:
        """Or a branch, or the inputs."""
        told, random = self._trial.told, self._random
        if told.choices and random.random() < 0.6:
            instance, taken = random.choice(list(told.choices.items()))
            self.plan.arms[instance] = not taken
        elif (told.inputs or told.initial_values) and random.random() < 0.6:
            self.plan.seed = random.getrandbits(32)
        else:
            self.plan.turns[self._near().instance] = random.randint(-2, 2)
        return []


_Move = Callable[[Scene], list[Aim]]
_EITHER_WAY: tuple[_Move, ...] = (Scene.stretch, Scene.slide, Scene.vary_a_time, Scene.vary_a_turn)
_LATER: tuple[_Move, ...] = (Scene.block, Scene.block, Scene.walk_into, Scene.pile_up, *_EITHER_WAY)
_SOONER: tuple[_Move, ...] = (Scene.dodge, *_EITHER_WAY)
