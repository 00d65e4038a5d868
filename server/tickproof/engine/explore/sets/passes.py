"""The explorations of one round of work, each kept for as long as the threads stay as they are."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar, cast

from tickproof.engine.analysis import Case
from tickproof.engine.budget import OUT_OF_WORK, Budget
from tickproof.engine.evidence import Doubt, NoFault, Subject
from tickproof.engine.explore.sets.exploration import Exploration, Fault, Watcher
from tickproof.engine.explore.sets.steps import Stepper
from tickproof.engine.explore.sets.traces import trace_to
from tickproof.engine.explore.watchers.instances import Instances
from tickproof.engine.explore.watchers.survey import Survey
from tickproof.engine.findings import Witness
from tickproof.engine.ledger import depth_of
from tickproof.engine.machine.simulation import Trace
from tickproof.engine.values.memory import Purpose, Valuation
from tickproof.model.program import Block, Branch, Signal, Wait, statements_of, walk

FIRST_WORK, GROWTH = 600, 5
_NO_RECURRENCE = "no recurrence of the program's states was found"

Scope = frozenset[int]  # threads
_Watcher = TypeVar("_Watcher", bound=Watcher)


class Passes:
    def __init__(self, case: Case, work: int, budget: Budget, only_flags: bool = False) -> None:
        """With `only_flags`, most timed `if`s go both ways. That adds schedules, so it can only prove."""
        self.case = case
        self.work = work
        self.budget = budget
        self.exact = not only_flags
        self.has_timed_if = any(
            isinstance(each, Branch) and each.test for each in statements_of(case.program)
        )
        self.values: Purpose | None = "flags" if only_flags else "branches" if self.has_timed_if else None
        self.groups = case.memo.resident("groups", lambda: _groups(case))

    def scope(self, threads: Iterable[int]) -> Scope:
        """All that can have an effect on these."""
        own = set(threads)
        return frozenset().union(*(group for group in self.groups if group & own))

    def explore(
        self,
        question: Hashable,
        scope: Scope,
        watcher: Callable[[Stepper, int], _Watcher],
        values: Purpose | None = None,
        most_work: int | None = None,
    ) -> tuple[Exploration, _Watcher]:
        """That of an earlier round, if it needed no more work."""
        case, purpose, work = self.case, values or self.values, FIRST_WORK

        def explore() -> Exploration:
            valuation = Valuation(case.program, purpose, case.value_solver(), budget) if purpose else None
            stepper = Stepper(case.program, case.threads, sorted(scope), valuation, budget)
            exploration = Exploration(stepper, watcher(stepper, work), work, budget)
            case.counters.explorations += 1
            case.counters.states += exploration.states
            return exploration

        while True:
            budget = self.budget.share(0.6)
            exploration = case.memo.get((question, scope, purpose, work), budget, explore)
            is_last = work >= min(self.work, most_work or self.work)
            if is_last or exploration.stopped != OUT_OF_WORK or exploration.watcher.is_satisfied:
                return exploration, cast(_Watcher, exploration.watcher)
            work *= GROWTH

    def witness(self, exploration: Exploration, fault: Fault, replay: Callable[[Trace], Witness]) -> Witness:
        def traced() -> Witness:
            exploration.stepper.use(self.budget)
            return replay(trace_to(exploration, fault))

        return self.case.memo.get((exploration, fault.name), self.budget, traced)

    def no_fault(
        self, subject: Subject, explorations: Iterable[Exploration], exercised: bool | None
    ) -> NoFault | Doubt:
        """As far as the least of them goes. Other threads only add to a schedule's statements."""
        least = min(explorations, key=lambda each: (depth_of(each.reach), each.closed), default=None)
        if least is None:
            return NoFault(subject, self.case.at_bound, exercised)
        if least.stopped and not (self.exact and self.case.forever and depth_of(least.reach)):
            return Doubt(subject, least.stopped)
        cause = _NO_RECURRENCE if least.stopped == OUT_OF_WORK else least.stopped
        return NoFault(subject, least.reach, exercised if self.exact or not exercised else None, cause)


def instances(passes: Passes, scope: Scope, most_work: int | None = None) -> tuple[Exploration, Instances]:
    case = passes.case
    question = "instances", case.program.allowed_conflicts
    return passes.explore(question, scope, lambda stepper, _: Instances(case, stepper), most_work=most_work)


def survey_of(passes: Passes, scope: Scope) -> tuple[Exploration, Survey]:
    if passes.case.forever:
        return passes.explore("survey", scope, lambda stepper, _: Survey(passes.case, stepper))
    return instances(passes, scope)


def _groups(case: Case) -> list[Scope]:
    """Cores that share no mutex or event are explored apart. A bound, and values, are common to all."""
    is_one = case.program.bound is not None or "values" in case.features
    groups: list[tuple[set[Hashable], set[int]]] = []
    for index, thread in enumerate(case.program.threads):
        uses: set[Hashable] = {None if is_one else thread.core}
        for statement in walk(thread.body):
            if isinstance(statement, Signal | Wait):
                uses.add(("event", statement.event))
            elif isinstance(statement, Block) and statement.mutex is not None:
                uses.add(("mutex", statement.mutex))
        joined = [group for group in groups if group[0] & uses]
        groups = [group for group in groups if not group[0] & uses]
        groups.append(
            (uses.union(*(each[0] for each in joined)), {index}.union(*(each[1] for each in joined)))
        )
    return sorted((frozenset(threads) for _, threads in groups), key=min)
