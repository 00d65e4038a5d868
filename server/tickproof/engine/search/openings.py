"""Where a climb begins: the schedules that are known to be the worst for simple task sets."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from random import Random

from tickproof.engine.findings import Step
from tickproof.engine.machine.releases import release_of
from tickproof.engine.search.goals import Goal, Spot
from tickproof.engine.search.moves import Aim, blocking
from tickproof.engine.search.steering import Steering
from tickproof.engine.search.surveys import Meter, Survey
from tickproof.engine.search.trials import Plan, Trial
from tickproof.model.program import Every, Sleep, walk

Opening = tuple[Plan, list[Aim]]

_BLOCKERS = 3  # the longest statements that are tried
_TRIES = 40  # instances of each that are looked at
_FURTHEST_APART = 500  # steps between the instances that one trial moves


class Openings:
    def __init__(self, longest: Survey, meter: Meter, random: Random) -> None:
        """In the survey given, each statement takes its longest."""
        self._longest = longest
        self._meter = meter
        self._random = random
        self._steering: tuple[int, Steering] | None = None
        statements = [each for thread in longest.layout.program.threads for each in walk(thread.body)]
        self._threads = range(len(longest.machine.tasks))
        self._jitter = max((each.jitter for each in statements if isinstance(each, Every)), default=0)
        # Where sleeps carry a delay on, choices that lie far back still count.
        self._looks_back = 6 if any(isinstance(each, Sleep) for each in statements) else 1

    def of(self, goal: Goal) -> Iterator[Opening]:
        """Without end. The later ones begin from what has been learnt by then."""
        for round in count():
            best = goal.best_spots()[0]
            if not best.pulls:
                yield self._by_luck(best, round), []
                continue
            yield self.extreme(best), []
            for _ in range(3):
                yield from self._gatherings(best)
            yield from self._blockings(best, round)
            for spot in goal.best_spots():
                is_kept = isinstance(spot.run, Trial) and self._random.random() < 0.7
                plan = self._around(spot, self._random.choice((1, 1, 3)))
                yield spot.run.plan.copy() if isinstance(spot.run, Trial) and is_kept else plan, []

    def extreme(self, spot: Spot) -> Plan:
        """For one that is to be late, the critical instant: all is ready as it is, and all goes first."""
        plan = self._around(spot, 1)
        late = {instance.thread for instance, later in spot.pulls if later}
        soon = {instance.thread for instance, later in spot.pulls if not later} - late
        others = set(self._threads) - soon
        plan.habit = replace(plan.habit, slow=others if late else (), drowsy=others, patient=late, eager=soon)
        for instance, later in spot.pulls:
            at = plan.survey.layout.instructions[instance.thread][instance.statement]
            for loop, number in zip(at.loops, instance.iteration, strict=True):
                if later and isinstance(loop, Every):
                    plan.instant = release_of(loop, number) + loop.jitter
        return plan

    def _around(self, spot: Spot, scale: int) -> Plan:
        survey = spot.run if isinstance(spot.run, Survey) else spot.run.plan.survey
        times = [
            time for instance, _ in spot.pulls for time in spot.run.machine.history.times(instance) or ()
        ]
        return self._between(survey, min(times), max(times), scale * self._looks_back)

    def _between(self, survey: Survey, first: int, last: int, scale: int) -> Plan:
        machine = survey.machine
        pace = machine.now / max(1, machine.steps)  # the time from one step to the next
        margin = int(pace * (len(self._threads) + 4))
        first = max(first, last - int(pace * _FURTHEST_APART))
        return Plan(
            survey,
            first - 2 * scale * margin - self._jitter,
            last + scale * margin + self._jitter,
            survey.habit,
        )

    def _by_luck(self, spot: Spot, round: int) -> Plan:
        survey, random = self._longest, self._random
        slow, drowsy, patient = (
            {thread for thread in self._threads if random.random() < 0.5} for _ in range(3)
        )
        plan = self._between(survey, 0, 0, 2 + round)
        habit = replace(survey.habit, slow=slow, drowsy=drowsy, patient=patient)
        return replace(plan, since=0, habit=habit, seed=random.getrandbits(32))

    def _blockings(self, spot: Spot, round: int) -> Iterator[Opening]:
        """The longest statements that can be made to start a tick before the thread is ready."""
        steering = self._steering_of_longest()
        times = [
            time for instance, _ in spot.pulls for time in spot.run.machine.history.times(instance) or ()
        ]
        for thread in sorted({instance.thread for instance, later in spot.pulls if later}):
            victims = steering.steps_of(thread)
            by_statement: dict[tuple[int, int], list[Step]] = {}
            for step in steering.steps if victims else ():
                if step.instance.thread != thread:
                    by_statement.setdefault(step.instance[:2], []).append(step)
            self._meter.spend(len(steering.steps) // 8)
            lengths = {place: steps[0].end - steps[0].start for place, steps in by_statement.items()}
            found = 0
            for place in sorted(lengths, key=lengths.__getitem__, reverse=True)[: 4 * _BLOCKERS]:
                options = list(self._feasible(steering, by_statement[place], victims))
                if options and found < _BLOCKERS:
                    found += 1
                    blocker, victim, since = self._random.choice(options) if round else options[0]
                    reach = max(times) - min(times)
                    last = max(blocker.end, victim.end) + lengths[place] + reach
                    plan = self._between(self._longest, min(since, victim.ready - reach), last, 1)
                    plan.habit = replace(plan.habit, patient={thread})
                    yield plan, [blocking(blocker.instance, victim.instance, plan)]

    def _gatherings(self, spot: Spot) -> Iterator[Opening]:
        """The critical instant of loops that sleep: each is steered to it over its last laps."""
        steering, tasks = self._steering_of_longest(), self._longest.machine.tasks
        late = [instance.thread for instance, later in spot.pulls if later]
        victims = steering.steps_of(late[0]) if late and self._looks_back > 1 else []
        choices = [
            self._gathered(steering, victim) for victim in self._random.sample(victims, min(4, len(victims)))
        ]
        if not choices:
            return
        victim, since, steps = max(
            choices, key=lambda choice: sum(step.end - step.start for step in choice[2])
        )
        work = sum(step.end - step.start for step in steps)
        plan = self._between(self._longest, since, victim.end + work, 1)
        plan.habit = replace(plan.habit, patient={late[0]})
        lower = [step for step in steps if tasks[step.instance.thread].rank < tasks[late[0]].rank]
        aims = [Aim(step.instance, False, victim.instance, False, 0) for step in steps if step not in lower]
        if lower:
            aims.append(
                blocking(max(lower, key=lambda step: step.end - step.start).instance, victim.instance, plan)
            )
        plan.until = max(plan.until, *(step.end + work for step in (victim, *steps)))
        yield plan, aims

    def _gathered(self, steering: Steering, victim: Step) -> tuple[Step, int, list[Step]]:
        """A step of each other thread that can be ready with the victim, and when steering them begins."""
        since, steps = victim.ready, []
        self._meter.spend(20 * len(self._threads))
        for thread in self._threads:
            own = steering.steps_of(thread) if thread != victim.instance.thread else []
            after = bisect_left(own, victim.ready, key=lambda step: step.ready)
            for step in own[max(0, after - 1) : after + 1]:
                if not (shift := steering.to_be_ready(step, victim.ready)).missing:
                    since = min(since, shift.since)
                    steps.append(step)
                    break
        return victim, since, steps

    def _feasible(
        self, steering: Steering, blockers: Sequence[Step], victims: Sequence[Step]
    ) -> Iterator[tuple[Step, Step, int]]:
        if len(blockers) > _TRIES:
            blockers = [*blockers[: _TRIES // 2], *self._random.sample(blockers, _TRIES // 2)]
        self._meter.spend(8 * len(blockers))
        for blocker in blockers:
            after = bisect_left(victims, blocker.start, key=lambda victim: victim.ready)
            for victim in victims[max(0, after - 1) : after + 1]:
                shift = steering.to_start(blocker, victim.ready - 1)
                if not shift.missing and victim.ready > 0:
                    yield blocker, victim, shift.since

    def _steering_of_longest(self) -> Steering:
        history = self._longest.machine.history
        if self._steering is None or self._steering[0] != len(history.log):
            self._steering = len(history.log), Steering(self._longest.layout, history.events())
            self._meter.spend(len(history.log) // 4)
        return self._steering[1]
