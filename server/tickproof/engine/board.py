"""The findings of one check, as they come in."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from typing import Literal

from tickproof.engine.claims.checks import checks_of
from tickproof.engine.findings import (
    Check,
    CheckKind,
    Conflict,
    Findings,
    Holes,
    Response,
    Verdict,
    Window,
    Witness,
)
from tickproof.model.paths import longest_time, never_ends
from tickproof.model.program import Branch, Every, Loop, Program, Statement, walk

Subject = Check | Literal["conflicts", "responses"]
VALUE_KINDS: tuple[CheckKind, ...] = ("ensure", "division")


class FaultFound(Exception):
    """Ends a check that only asks whether there is any."""


class Board:
    """If `quick`, only verdicts and conflicts are wanted, and the first fault ends the check."""

    def __init__(
        self,
        program: Program,
        reason: str,
        quick: bool = False,
        on_progress: Callable[[Findings], None] | None = None,
    ) -> None:
        self.program = program
        self.quick = quick
        self._on_progress = on_progress
        self.verdicts = {check: Verdict(check, "unknown", reason) for check in checks_of(program)}
        self.conflicts: tuple[Conflict, ...] = ()
        self.conflict_search: Literal["proved", "bounded", "unknown"] = "unknown"
        self.conflict_reason: str | None = reason
        self.windows: tuple[Window, ...] = ()
        self.responses: tuple[Response, ...] = ()
        self.unreachable: tuple[tuple[int, int], ...] = ()
        self.holes: Holes | None = None
        self.sample: Witness | None = None
        # Where a search with no bound stopped.
        self._depths: dict[Subject, int] = {}
        self.forever = program.bound is None and any(
            _may_never_end(thread.body) for thread in program.threads
        )
        self.utilisation = _utilisation(program)

    def checks(self, *kinds: CheckKind) -> list[Check]:
        return [check for check in self.verdicts if check.kind in kinds]

    def undecided(self, *kinds: CheckKind) -> list[Check]:
        """Those of which more work could tell more."""
        return [
            check
            for check in self.checks(*kinds)
            if self.verdicts[check].status == "unknown" or check in self._depths
        ]

    @property
    def has_fault(self) -> bool:
        return bool(self.conflicts) or any(verdict.status == "violated" for verdict in self.verdicts.values())

    def settle(self, verdicts: Iterable[Verdict], depth: int | None = None) -> None:
        """`depth` is how far a search with no bound got. A verdict never replaces one that says more."""
        fault = False
        for verdict in verdicts:
            fault = fault or verdict.status == "violated"
            own_depth = depth if verdict.status in ("bounded", "vacuous") else None
            old = self.verdicts[verdict.check]
            if _worth(verdict, own_depth) >= _worth(old, self._depths.get(verdict.check)):
                self.verdicts[verdict.check] = verdict
                self.note_depth(verdict.check, own_depth)
        self._go_on(fault)

    def settle_conflicts(
        self,
        conflicts: tuple[Conflict, ...],
        cut: str | None,
        doubt: str | None,
        depth: int | None = None,
        whole: bool = False,
    ) -> None:
        """`doubt` says why there may be more. If `whole`, these take the place of those found before."""
        known = () if whole and doubt is None else self.conflicts
        by_key = {conflict.key: conflict for conflict in (*conflicts, *known)}
        self.conflicts = tuple(by_key[key] for key in sorted(by_key, key=lambda key: (key[1:], key[0])))
        if doubt is None and self.conflict_search != "proved":
            if depth is None or depth >= self._depths.get("conflicts", 0):
                self.conflict_search, self.conflict_reason = ("bounded", cut) if cut else ("proved", None)
                self.note_depth("conflicts", depth if cut else None)
        elif self.conflict_search == "unknown":
            self.conflict_reason = doubt
        self._go_on(bool(conflicts))

    @property
    def conflict_keys(self) -> set[tuple[str, int, int]]:
        return {conflict.key for conflict in self.conflicts}

    def explain(self, cause: str, instead_of: str | None = None) -> None:
        """Makes `cause` the reason for all that is `unknown`, or only where it was `instead_of`."""
        for check, verdict in self.verdicts.items():
            if verdict.status == "unknown" and instead_of in (None, verdict.reason):
                self.verdicts[check] = replace(verdict, reason=cause)
        if self.conflict_search == "unknown" and instead_of in (None, self.conflict_reason):
            self.conflict_reason = cause

    def publish(self) -> None:
        if self._on_progress:
            self._on_progress(self.findings())

    def findings(self) -> Findings:
        return Findings(
            verdicts=tuple(self.verdicts.values()),
            conflicts=self.conflicts,
            conflict_search=self.conflict_search,
            conflict_reason=self.conflict_reason,
            windows=self.windows,
            responses=self.responses,
            unreachable=self.unreachable,
            bound=min(self._depths.values(), default=self.program.bound),
            forever=self.forever,
            utilisation=self.utilisation,
            holes=self.holes,
            sample=self.sample,
        )

    def note_depth(self, check: Subject, depth: int | None) -> None:
        if depth is None:
            self._depths.pop(check, None)
        else:
            self._depths[check] = depth

    def _go_on(self, fault: bool) -> None:
        if fault and self.quick:
            raise FaultFound
        self.publish()


def _worth(verdict: Verdict, depth: int | None) -> tuple[int, int]:
    if verdict.status in ("unknown", "violated"):
        return (3 if verdict.status == "violated" else 0), 0
    return (2, 0) if depth is None else (1, depth)


def _may_never_end(body: tuple[Statement, ...]) -> bool:
    for statement in body:
        if isinstance(statement, Branch):
            if _may_never_end(statement.then) or _may_never_end(statement.otherwise):
                return True
        elif isinstance(statement, Loop | Every) and statement.count != 0:
            if statement.count is None:
                return True
            if _may_never_end(statement.body):
                return True
    return False


def _utilisation(program: Program) -> float | None:
    shares = []
    for thread in program.threads:
        loops = (each for each in walk(thread.body) if isinstance(each, Every) and each.count is None)
        own = [
            Fraction(longest_time(loop.body, with_sleeps=False), loop.period)
            for loop in loops
            if not any(map(never_ends, loop.body))
        ]
        shares += [max(own)] if own else []
    return float(sum(shares)) if shares else None
