"""Where a climb begins: the schedules that are known to be the worst for simple task sets."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, islice
from random import Random

from tickproof.engine.findings import Instance, Step
from tickproof.engine.machine.judging import edges_of
from tickproof.engine.search.conjunctions import conjunction
from tickproof.engine.search.goals import Goal, Spot
from tickproof.engine.search.moves import Aim, blocking
from tickproof.engine.search.plans import ALL_OF_IT, Place, Plan
from tickproof.engine.search.steering import Steering, work_of
from tickproof.engine.search.structure import Structure
from tickproof.engine.search.surveys import Meter, Survey
from tickproof.engine.search.trials import Trial
from tickproof.model.program import Every, Sleep

Opening = tuple[Plan, list[Aim]]

_BLOCKERS = 3  # the longest statements that are tried
_TRIES = 40  # instances of each that are looked at
_FURTHEST_APART = 500  # steps between the instances that one trial moves


class Openings:
    def __init__(self, structure: Structure, longest: Survey, meter: Meter, random: Random) -> None:
        """In the survey given, each statement takes its longest."""
        self._structure = structure
        self._longest = longest
        self._meter = meter
        self._random = random
        self._steering: tuple[int, Steering] | None = None
        self._threads, self._jitter = structure.threads, structure.jitter
        # Where a delay is carried on from one iteration to the next, choices that lie far back still count.
        carries = (
            isinstance(each, Sleep) or getattr(each, "sporadic", False) for each in structure.statements
        )
        self._looks_back = 6 if any(carries) else 1

    def of(self, goal: Goal) -> Iterator[Opening]:
        """Without end. The later ones begin from what has been learnt by then."""
        for round in count():
            best = goal.best_spots()[0]
            if not best.pulls:
                yield self._by_luck(round), []
                yield best.run.plan.copy() if isinstance(best.run, Trial) else self._by_luck(round), []
                continue
            yield self.extreme(best), []
            yield from self._meetings(best)
            for _ in range(3):
                yield from self._gatherings(best)
            yield from self._blockings(best, round)
            yield from self._coincidences(best, round)
            for spot in goal.best_spots():
                is_kept = isinstance(spot.run, Trial) and self._random.random() < 0.7
                plan = self._around(spot, self._random.choice((1, 1, 3)))
                yield spot.run.plan.copy() if isinstance(spot.run, Trial) and is_kept else plan, []
            yield self._by_luck(round), []

    def extreme(self, spot: Spot) -> Plan:
        """For one that is to be late, the critical instant: all is ready as it is, and all goes first."""
        plan = self._around(spot, 1)
        late = {instance.thread for instance, later in spot.pulls if later}
        soon = {instance.thread for instance, later in spot.pulls if not later} - late
        others = set(self._threads) - soon
        plan.habit = replace(plan.habit, slow=others if late else (), drowsy=others, patient=late, eager=soon)
        for instance, later in spot.pulls:
            at = plan.survey.layout.instructions[instance.thread][instance.statement]
            for depth, loop in enumerate(at.loops, 1):
                release = edges_of(
                    spot.run.machine, Instance(instance.thread, loop.id, instance.iteration[:depth])
                )
                if later and release and isinstance(loop, Every):
                    plan.instant = release[0] + loop.jitter
        return plan

    def late_cuts(self, victim: Place, prey: Sequence[Place]) -> Iterator[Plan]:
        """The moments far in at which each of the prey comes to its statement just after the victim has."""
        every, lead = self._structure.periodic_loop(victim), self._least_lead(victim)
        for place in prey if every else ():
            other = self._structure.periodic_loop(place)
            time = every and other and conjunction(every, other, lead + 1 - self._least_lead(place))
            if every and time and time > self._longest.machine.now:
                plan = self._between(self._longest, time, time + every.period, 1)
                plan.habit = self._structure.leading_to([victim, place], plan.habit)
                yield plan

    def _least_lead(self, place: Place) -> int:
        """From a release to the start of the statement, as seen in the longest schedule."""
        every, machine = self._structure.periodic_loop(place), self._longest.machine
        steps = (step for step in self._steering_of_longest().steps_of(place[0]) if step[0][:2] == place)
        releases = (
            (step, every and edges_of(machine, Instance(place[0], every.id, step.instance.iteration[:1])))
            for step in islice(steps, _TRIES)
        )
        return min((step.start - release[0] for step, release in releases if release), default=0)

    def _meetings(self, spot: Spot) -> Iterator[Opening]:
        """Of two in different threads, each becomes ready just after the other has started."""
        instances = [instance for instance, _ in spot.pulls]
        if len(instances) == 2 and instances[0].thread != instances[1].thread:
            for first, second in (instances, instances[::-1]):
                plan = self._around(spot, 1)
                plan.extras[first], plan.turns[first] = ALL_OF_IT, 1
                yield plan, [Aim(second, False, first, True, 1), Aim(first, True, second, False, -1)]

    def _around(self, spot: Spot, scale: int) -> Plan:
        survey = spot.run if isinstance(spot.run, Survey) else spot.run.plan.survey
        times = _times_of(spot)
        return self._between(survey, min(times), max(times), scale * self._looks_back)

    def _between(self, survey: Survey, first: int, last: int, scale: int) -> Plan:
        machine = survey.machine
        pace = max([task.last.end for task in machine.tasks if task.last], default=1) / max(
            1, machine.steps
        )  # the time from step to step
        margin = int(pace * (len(self._threads) + 4))
        first = max(first, last - int(pace * _FURTHEST_APART))
        return Plan(
            survey,
            first - 2 * scale * margin - self._jitter,
            last + scale * margin + self._jitter,
            survey.habit,
        )

    def _by_luck(self, round: int) -> Plan:
        survey, random = self._longest, self._random
        slow, drowsy, patient = (
            {thread for thread in self._threads if random.random() < 0.5} for _ in range(3)
        )
        plan = self._between(survey, 0, 0, 2 + round)
        habit = replace(survey.habit, slow=slow, drowsy=drowsy, patient=patient)
        return replace(plan, since=0, habit=habit, seed=random.getrandbits(32), is_wild=random.random() < 0.6)

    def _blockings(self, spot: Spot, round: int) -> Iterator[Opening]:
        """The longest statements that can be made to start a tick before the thread is ready."""
        steering = self._steering_of_longest()
        times = _times_of(spot)
        for thread in sorted({instance.thread for instance, later in spot.pulls if later}):
            victims = steering.steps_of(thread)
            by_statement: dict[tuple[int, int], list[Step]] = {}
            for step in steering.steps if victims else ():
                if step.instance.thread != thread:
                    by_statement.setdefault(step.instance[:2], []).append(step)
            self._meter.spend(len(steering.steps) // 8)
            lengths = {
                each.first: each.length
                for each in self._structure.blockers[::-1]
                if each.first in by_statement
            }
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

    def _coincidences(self, spot: Spot, round: int) -> Iterator[Opening]:
        """Where periods have little in common, a blocker is released just before the thread only far in."""
        structure, late = self._structure, [instance for instance, later in spot.pulls if later]
        every = structure.periodic_loop(late[0][:2]) if late else None
        if every is None:
            return
        reach, found = max(_times_of(spot)) - min(_times_of(spot)), 0
        for blocker in structure.blockers[: 4 * _BLOCKERS]:
            other = structure.periodic_loop(blocker.first)
            time = other and conjunction(other, every, 1, round)
            if time and time > self._longest.machine.now and found < _BLOCKERS:
                found += 1
                yield self._between(self._longest, time - reach, time + blocker.length + reach, 1), []

    def _gatherings(self, spot: Spot) -> Iterator[Opening]:
        """The critical instant of loops that sleep: each is steered to it over its last laps."""
        steering, urgency = self._steering_of_longest(), self._structure.urgency
        late = [instance.thread for instance, later in spot.pulls if later]
        victims = steering.steps_of(late[0]) if late and self._looks_back > 1 else []
        choices = [
            self._gathered(steering, victim) for victim in self._random.sample(victims, min(4, len(victims)))
        ]
        if not choices:
            return
        victim, since, steps = max(choices, key=lambda choice: sum(work_of(step) for step in choice[2]))
        work = sum(work_of(step) for step in steps)
        plan = self._between(self._longest, since, victim.end + work, 1)
        plan.habit = replace(plan.habit, patient={late[0]})
        lower = [step for step in steps if urgency(step.instance.thread) < urgency(late[0])]
        aims = [Aim(step.instance, False, victim.instance, False, 0) for step in steps if step not in lower]
        if lower:
            aims.append(blocking(max(lower, key=lambda step: work_of(step)).instance, victim.instance, plan))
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


def _times_of(spot: Spot) -> list[int]:
    edges = (edges_of(spot.run.machine, instance) or () for instance, _ in spot.pulls)
    return [time for each in edges for time in each if time is not None]
