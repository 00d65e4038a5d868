"""Surveys and climbs in turn, with ever more effort, until nothing is open or nothing more is learnt."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from itertools import islice, takewhile
from random import Random

from tickproof.engine.analysis import Case
from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.claims.formula import Claim
from tickproof.engine.evidence import Evidence
from tickproof.engine.machine.habits import Habit
from tickproof.engine.machine.history import Event
from tickproof.engine.machine.instructions import Layout
from tickproof.engine.machine.rules import DEADLOCK
from tickproof.engine.search.ambushes import Ambushes, AmbushTrial
from tickproof.engine.search.goals import Goal, Run, Spot
from tickproof.engine.search.habits import Repertoire
from tickproof.engine.search.moves import Aim, Scene
from tickproof.engine.search.openings import Opening, Openings
from tickproof.engine.search.orders import Conflicts, Races
from tickproof.engine.search.plans import Plan
from tickproof.engine.search.readings import Part
from tickproof.engine.search.structure import Structure
from tickproof.engine.search.surveys import Meter, Sights, Survey
from tickproof.engine.search.trials import Trial
from tickproof.engine.search.watchers import AssertionPart, ChainPart, LocalChecks, Watcher
from tickproof.engine.search.windows import Ends
from tickproof.model.properties import DataPath

_CORRECTIONS = 1  # runs to get steps to where they were aimed, and two more for each
_FLYING = 3  # a survey that gets this many steps for each that it runs is worth following far
_RUNWAY = 20_000  # the work that the first survey gets in which to begin repeating; the next gets half


class Search:
    def __init__(self, case: Case, budget: Budget) -> None:
        known, program = case.known, case.program
        self.meter = Meter(budget)
        self._known = known
        self._random = Random(0)
        self._layout = Layout(program)
        self._structure = structure = Structure(self._layout)
        self._repertoire = Repertoire(self._layout, structure)
        self._unit = 600 + 40 * len(program.threads)  # enough work to get something done
        self._local = LocalChecks(case)
        self._watchers: list[Watcher] = [self._local]
        parts, chained = self._watch_assertions(case, budget)
        self._races = Races(case, structure, self.meter) if known.races_open else None
        self._watchers += [self._races] if self._races else []
        self._watchers += [Conflicts(case, self.meter)] if known.conflicts_open else []
        stops = [node.instance for part in parts if part.first for node in part.first.nodes]
        self._sights = Sights(stops, chained, structure.values)
        self._habits = self._repertoire.habits(parts, known.open("deadline"))
        self._surveys = [self._survey(next(self._habits))]
        self._openings = Openings(structure, self._surveys[0], self.meter, self._random)
        self._to_try: dict[Goal, Iterator[Opening]] = {}
        self._read_up_to: dict[Survey, int] = {}

    def glance(self) -> Iterator[Evidence]:
        """The first stretch and the rare moments of the two plainest schedules."""
        self._surveys += map(self._survey, islice(self._habits, 1))
        for survey in self._surveys:
            survey.go_on(self._unit)
            if not survey.is_over:
                survey.visit_rare_moments(self._unit // 2)
            yield from self._read_survey(survey)

    def look(self, work: int, far_work: int, patience: int) -> Iterator[Evidence]:
        """It gives up after `patience` rounds in a row that bring no goal nearer."""
        yield from self._hunt(far_work)  # first, as its witnesses are short
        work += self.meter.spent
        share, idle_rounds = self._unit, 0
        while self.meter.spent < work and idle_rounds < patience:
            gains = self._gains()
            self._surveys += map(self._survey, islice(self._habits, len(self._surveys) + 2))
            for survey in self._surveys:
                if not survey.is_over and self.meter.spent < work and self._is_worth_it(survey):
                    yield from self._follow(survey, min(share, work - self.meter.spent))
            if share == self._unit:
                before = self.meter.spent
                yield from self._lie_in_wait(far_work)
                yield from self._visit_rare_moments()
                work += self.meter.spent - before
                yield from self._climb_all(lambda goal: goal.decides(), share, work // 3)
                before = self.meter.spent
                yield from self._look_far(far_work)
                work += self.meter.spent - before
            yield from self._climb_all(lambda goal: goal.decides(), 3 * share, work)
            yield from self._climb_all(lambda goal: not goal.decides(), share, work)
            if not self._open_goals():
                return
            idle_rounds = idle_rounds + 1 if self._gains() == gains else 0
            share *= 3

    def plod(self, work: int) -> Iterator[Evidence]:
        """Follows the longest schedule step by step, for a fault that builds up and never repeats."""
        survey, last = self._surveys[0], self.meter.spent + work
        while not survey.is_over and self.meter.spent < last and self._known.has_open_verdicts:
            yield from self._follow(survey, _RUNWAY)

    def reach_windows(self, work: int) -> Iterator[Evidence]:
        """Goes for the ends of each window, with ever more effort for as long as that makes some exact."""
        ends, last = Ends(self._known), self.meter.spent + work
        self._watchers = [*self._watchers[:1], ends]
        whole = [self._survey(habit) for habit in islice(self._repertoire.habits((), ()), 2)]
        try:
            for survey in whole:
                yield from self._follow(survey, work // 8)
            for later in (False, True):
                threads = dict.fromkeys(instance.thread for instance in ends.short(later))
                for habit in dict.fromkeys(self._repertoire.for_ends(thread, later) for thread in threads):
                    if self.meter.spent < last - work // 2:
                        yield from self._follow(self._survey(habit), work // 8)
            share, exact = 1, -1
            while self.meter.spent < last and exact < (exact := ends.count_exact()):
                for later in (True, False):
                    for instance in ends.short(later):
                        goal = ends.aim(instance, later)
                        yield from ends.read(whole[0 if later else -1], ())
                        yield from self._climb(goal, min(share, last - self.meter.spent))
                        self._to_try.pop(goal, None)
                share = max(self._unit, 3 * share)
        except OutOfBudget:
            yield ends.evidence()
            raise
        yield ends.evidence()

    def _watch_assertions(self, case: Case, budget: Budget) -> tuple[list[Part], set[int]]:
        """Gives the parts that name instances, and the threads of the others, which are chains."""
        known, parts, chained = case.known, [], set()
        measured = set(known.open_quantities())
        for check in [
            check for check in known.of_kind("assert") if known.is_open(check) or check in measured
        ]:
            for number, each in enumerate(case.program.assertions[check.id].parts):
                if isinstance(each, DataPath):
                    chained |= {thread for thread, _ in each.statements}
                    self._watchers.append(ChainPart(known, check, number, each, check in measured))
                elif (
                    part := Part(check, number, Claim(each), case.threads, budget)
                ).first and part.first.nodes:
                    parts.append(part)
                    self._watchers.append(AssertionPart(known, part, check in measured, self.meter))
        return parts, chained

    def _lie_in_wait(self, work: int) -> Iterator[Evidence]:
        """The schedules that are the worst where releases are free to come at any time."""
        known, structure, last = self._known, self._structure, self.meter.spent + work
        ambushes = Ambushes(structure, self._surveys[0])
        plans: list[Iterable[Plan]] = []
        if self._races:
            plans.append(plan for hunt in self._races.hunts() for plan in self._openings.late_cuts(*hunt))
        if known.open("deadlock"):
            plans.append(takewhile(lambda _: known.is_open(DEADLOCK), ambushes.deadlocks()))
        if self._repertoire.has_free_wakes:
            waiting = [thread for thread in structure.threads if structure.signallers(thread)]
            plans.append(ambushes.critical_instants([*self._local.threads_sought(worst=True), *waiting]))
            plans.append(ambushes.one_by_one(self._local.threads_sought(worst=False)))
        for left, each in zip(range(len(plans), 0, -1), plans, strict=True):
            its_last = last - (last - self.meter.spent) * (left > 1) // 4
            for plan in each:
                if self.meter.spent >= its_last:
                    break
                yield from self._try(plan, work // 3)

    def _hunt(self, work: int) -> Iterator[Evidence]:
        """For races: each statement lasts until those that may cut into it have come."""
        ambushes, last = Ambushes(self._structure, self._surveys[0]), self.meter.spent + work
        for victim, prey in self._races.hunts() if self._races else ():
            if self.meter.spent >= last:
                return
            plan = ambushes.race(victim, prey)
            yield from self._try(plan, 4 * (self._unit + len(self._structure.statements)))

    def _try(self, plan: Plan, work: int) -> Generator[Evidence, None, Trial]:
        trial = AmbushTrial(plan, self._structure) if plan.ambush else Trial(plan)
        trial.run(work)
        self.meter.spend(10 + trial.machine.work)
        yield from self._read(trial, trial.machine.history.events())
        return trial

    def _survey(self, habit: Habit) -> Survey:
        return Survey(self._layout, habit, self._sights, self.meter)

    def _open_goals(self) -> list[Goal]:
        return [goal for watcher in self._watchers for goal in watcher.goals if goal.is_open()]

    def _gains(self) -> int:
        return sum(goal.gains for watcher in self._watchers for goal in watcher.goals)

    def _is_worth_it(self, survey: Survey) -> bool:
        return survey is self._surveys[0] or bool(self._open_goals())

    def _follow(self, survey: Survey, work: int) -> Iterator[Evidence]:
        survey.go_on(work)
        return self._read_survey(survey)

    def _visit_rare_moments(self) -> Iterator[Evidence]:
        for survey in self._surveys:
            if not survey.is_over and self._is_undecided():
                survey.visit_rare_moments(self._unit)
                yield from self._read_survey(survey)

    def _look_far(self, work: int) -> Iterator[Evidence]:
        """For faults that come late. It is cheap unless it gets somewhere."""
        last = self.meter.spent + work
        for rank, survey in enumerate(self._surveys):
            its_last = self.meter.spent + (last - self.meter.spent) * 2 // 3
            while not survey.is_over and self.meter.spent < its_last and self._is_undecided():
                steps, spent = survey.machine.steps, self.meter.spent
                yield from self._follow(survey, max(self._unit, _RUNWAY // 4))
                has_had_its_chance = survey.machine.work > _RUNWAY >> rank
                if has_had_its_chance and survey.machine.steps - steps < _FLYING * (self.meter.spent - spent):
                    break

    def _is_undecided(self) -> bool:
        return any(goal.decides() for watcher in self._watchers for goal in watcher.goals)

    def _read_survey(self, survey: Survey) -> Iterator[Evidence]:
        history = survey.machine.history
        events = history.events(self._read_up_to.get(survey, 0))
        self._read_up_to[survey] = len(history.log)
        return self._read(survey, events)

    def _read(self, run: Run, events: Sequence[Event]) -> Iterator[Evidence]:
        if not run.machine.memory.lost_a_value:
            self.meter.spend(len(self._watchers) + (len(events) + len(run.machine.tasks)) // 4)
            for watcher in self._watchers:
                yield from watcher.read(run, events)

    def _climb_all(self, is_due: Callable[[Goal], bool], share: int, last: int) -> Iterator[Evidence]:
        goals = list(filter(is_due, self._open_goals()))
        for left, goal in zip(range(len(goals), 0, -1), goals, strict=True):
            yield from self._climb(goal, min(share, (last - self.meter.spent) // left))

    def _climb(self, goal: Goal, work: int) -> Iterator[Evidence]:
        """From each opening it keeps every move that is no worse, until none has helped for a while."""
        last, random = self.meter.spent + work, self._random
        while goal.spots and goal.is_open() and self.meter.spent < last:
            if goal not in self._to_try:
                self._to_try[goal] = self._openings.of(goal)
            spot = yield from self._pursue(goal, *next(self._to_try[goal]))
            failures = 0
            while (
                spot and isinstance(trial := spot.run, Trial) and goal.is_open() and self.meter.spent < last
            ):
                # One that is far from the best is soon given up.
                if failures >= (6 if spot.score >= max(goal.spots) else 1) or not trial.steering.steps:
                    break
                scene = Scene(trial, random.choice(spot.pulls or (None,)), random)
                aims = scene.move()
                for aim in aims:
                    aim.correct(trial.steering, scene.plan)
                found = (
                    None if scene.plan == trial.plan else (yield from self._pursue(goal, scene.plan, aims))
                )
                failures = 0 if found and found.score > spot.score else failures + 1
                spot = found if found and found.score >= spot.score else spot

    def _pursue(self, goal: Goal, plan: Plan, aims: Sequence[Aim]) -> Generator[Evidence, None, Spot | None]:
        best = None
        for _ in range(_CORRECTIONS + 2 * min(len(aims), 4)):
            trial = yield from self._try(plan, 8 * self._unit)
            if goal.latest and goal.latest.run is trial and (best is None or goal.latest.score >= best.score):
                best = goal.latest
            plan = plan.copy()
            if not goal.is_open() or not [aim for aim in aims if aim.correct(trial.steering, plan)]:
                break
        return best
