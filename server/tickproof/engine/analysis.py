"""The one interface of the rungs: what an analysis is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

from tickproof.engine.budget import Budget
from tickproof.engine.evidence import Evidence
from tickproof.engine.features import Feature, features_of
from tickproof.engine.findings import Reach
from tickproof.engine.ledger import Ledger
from tickproof.engine.memo import Memo
from tickproof.engine.options import Counters
from tickproof.engine.unrolled.calendar import Calendar, calendar_of
from tickproof.engine.unrolled.sharing import Sharing
from tickproof.engine.unrolled.threads import UnrolledThread
from tickproof.engine.values.memory import Solver
from tickproof.model.paths import may_be_cut
from tickproof.model.program import Program

_RELEASES_PER_SECOND = 240_000
_FEW_RELEASES = 200_000
_FEW_ASSERTIONS = 24


@dataclass(frozen=True)
class Case:
    """One check of one program, whose holes are filled. An analysis changes it only by yielding evidence."""

    program: Program
    threads: list[UnrolledThread]
    known: Ledger
    timeout: float  # limits on work follow from it, so that they are the same in each run
    memo: Memo  # lasts while only assertions change
    document: Memo  # lasts through every edit
    counters: Counters
    value_solver: Callable[[], Solver]

    @property
    def quick(self) -> bool:
        """Only whether there is any fault is wanted: no times, and the first fault ends the climb."""
        return self.known.quick

    @property
    def forever(self) -> bool:
        """The program is endless, and has no bound."""
        return self.known.forever

    @property
    def has_more_to_learn(self) -> bool:
        known = self.known
        return known.has_open_verdicts or known.windows_open or bool(known.open_quantities())

    @property
    def has_many_assertions(self) -> bool:
        """Then what takes them one by one waits for a brief exploration, which answers all at once."""
        return len(self.program.assertions) > _FEW_ASSERTIONS

    @cached_property
    def features(self) -> frozenset[Feature]:
        return features_of(self.program)

    @cached_property
    def at_bound(self) -> Reach | None:
        """The reach of an answer about all schedules: no further than the bound, if that may cut one."""
        bound = self.program.bound
        return Reach(bound) if bound is not None and may_be_cut(self.program, bound) else None

    @cached_property
    def sharing(self) -> Sharing:
        key = "sharing", self.program.allowed_conflicts
        return self.memo.resident(key, lambda: Sharing(self.program, self.threads))

    @cached_property
    def race_sharing(self) -> Sharing:
        return self.memo.resident("racing", lambda: Sharing(self.program, self.threads, races=True))

    def calendar(self, budget: Budget) -> Calendar | None:
        """The episodes of a task set. A long cycle is gone through only if there is something to learn."""
        most = self.timeout * _RELEASES_PER_SECOND if self.forever else float("inf")

        def up_to(releases: float) -> Calendar | None:
            key = "calendar", releases
            return self.memo.get(
                key, budget, lambda: calendar_of(self.program, self.threads, releases, budget)
            )

        is_open = not self.forever or self.known.has_open_verdicts or self.known.open_quantities()
        return up_to(min(most, _FEW_RELEASES)) or (up_to(most) if is_open else None)


@dataclass(frozen=True)
class Analysis:
    """`run` may raise OutOfBudget. After each piece that it yields, `Case.known` is up to date."""

    name: str
    features: frozenset[Feature]  # it is not run on a program that has any other
    applies: Callable[[Case], bool]  # also: whether there is still something for it to learn
    run: Callable[[Case, Budget], Iterator[Evidence]]
    finds_earliest: bool = False  # its faults take the place of those that others came upon
