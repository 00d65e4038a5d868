"""Program -> Findings: fills the holes, climbs the ladder, and keeps what the next edit may leave true."""

from __future__ import annotations

import gc
from collections.abc import Callable, Sequence
from dataclasses import replace

from tickproof.engine import ladder
from tickproof.engine.analysis import Case
from tickproof.engine.budget import Budget
from tickproof.engine.findings import Findings, Holes, Witness
from tickproof.engine.ledger import Ledger
from tickproof.engine.machine.replay import sample
from tickproof.engine.memo import Memo
from tickproof.engine.options import Counters, Options
from tickproof.engine.smt import rung as smt
from tickproof.engine.unrolled.threads import room_for, unroll
from tickproof.engine.utilisation import with_utilisation
from tickproof.engine.verdicts import findings_from
from tickproof.model.program import Program, has_holes
from tickproof.syntax.collector import collector_paused

Progress = Callable[[Findings], None]

_NOT_YET = "it has not been checked yet"
_OUT_OF_REACH = "no analysis could settle it"
_NO_VALUES = "no values for the holes were found"
_SAMPLE_STEPS = 200
_STATES_WORTH_COLLECTING = 30_000
_USUAL = Options()


def unsettled(program: Program, reason: str) -> Findings:
    return findings_from(Ledger(program, quick=True), reason, with_utilisation(Findings(), program))


class Checker:
    """One for each document."""

    def __init__(self) -> None:
        self.counters = Counters()
        self._document = Memo()
        self._memo = Memo()
        self._system: object = None  # all that the memo depends on
        self._states_before = 0
        self._holes: tuple[Program, Options, Holes] | None = None
        self._last: tuple[Program, Options, Case, Findings] | None = None

    def check(
        self, program: Program, options: Options = _USUAL, on_progress: Progress | None = None
    ) -> Findings:
        """`on_progress` gets the findings so far. An exception from it ends the check, and does no harm."""
        budget = Budget(options.timeout)
        self._last = None
        filled = _with_bound(program, options)
        holes = None
        with collector_paused():
            if has_holes(filled):
                from tickproof.engine.synthesis.holes import fill

                holes = self._solve_holes(filled, options, budget.share(0.7), on_progress)
                if holes.outcome != "found":
                    reason = budget.cause if holes.outcome == "timeout" else _NO_VALUES
                    return replace(unsettled(filled, reason), holes=holes)
                filled = fill(filled, holes.values)
            case = self._case(filled, options, self._memo_for(filled), quick=False)
            shown = case.memo.resident("sample", lambda: _sample(filled))
            extras = with_utilisation(Findings(holes=holes, sample=shown), filled)
            try:
                findings = _climb(_steps(options), case, extras, budget, on_progress)
                self._last = (program, options, case, extras) if options.engine == "auto" else None
                return findings
            finally:
                case.memo.end_check(was_cancelled=self._last is None)

    def confirm(
        self, program: Program, options: Options = _USUAL, on_progress: Progress | None = None
    ) -> Findings | None:
        """Goes on with Z3's second opinion on the last check. None if that was of another program."""
        if self._last is None or self._last[:2] != (program, options):
            return None
        _, _, case, extras = self._last
        return _climb(ladder.BACKGROUND, case, extras, Budget(options.timeout), on_progress)

    def verify(self, program: Program, options: Options, budget: Budget) -> Findings:
        """Only whether a program with no holes has a fault: it stops at the first, and gives no times."""
        program = _with_bound(program, options)
        return _climb(
            _steps(options),
            self._case(program, options, Memo(), quick=True),
            Findings(),
            budget,
            None,
        )

    def glance(self, program: Program, budget: Budget) -> Findings:
        """Only what busy windows prove of an endless program, which takes next to no time."""
        case = self._case(program, _USUAL, Memo(), quick=True)
        return _climb(ladder.AT_A_GLANCE, case, Findings(), budget, None)

    def _case(self, program: Program, options: Options, memo: Memo, quick: bool) -> Case:
        threads = memo.resident("threads", lambda: unroll(program))
        document, counters = self._document, self.counters
        return Case(
            program,
            threads,
            Ledger(program, threads, quick),
            options.timeout,
            memo,
            document,
            counters,
            lambda: smt.value_solver(document, counters),
        )

    def _memo_for(self, program: Program) -> Memo:
        system = replace(program, assertions=(), allowed_conflicts=frozenset()), room_for(program)
        if system != self._system:
            self._memo, self._system = Memo(), system
            if self.counters.states - self._states_before > _STATES_WORTH_COLLECTING:
                gc.collect()
            self._states_before = self.counters.states
        return self._memo

    def _solve_holes(
        self, program: Program, options: Options, budget: Budget, on_progress: Progress | None
    ) -> Holes:
        from tickproof.engine.synthesis.holes import solve_holes

        def verify(filled: Program, left: Budget) -> Findings:
            return self.verify(filled, options, left)

        def on_answer(holes: Holes) -> None:
            if on_progress:
                on_progress(replace(unsettled(program, _NOT_YET), holes=holes))

        if self._holes and self._holes[:2] == (program, options):
            return self._holes[2]
        holes = solve_holes(program, verify, budget, self.counters, on_answer)
        if holes.outcome != "timeout":
            self._holes = program, options, holes
        return holes


def _climb(
    steps: Sequence[ladder.Step], case: Case, extras: Findings, budget: Budget, on_progress: Progress | None
) -> Findings:
    def findings(cause: str) -> Findings:
        return findings_from(case.known, cause, extras)

    ladder.climb(steps, case, budget, lambda: on_progress(findings(_NOT_YET)) if on_progress else None)
    return findings(budget.cause if budget.spent else _OUT_OF_REACH)


def _steps(options: Options) -> Sequence[ladder.Step]:
    return ladder.SOLVER_ALONE if options.engine == "smt" else ladder.LADDER


def _with_bound(program: Program, options: Options) -> Program:
    return program if options.bound is None else replace(program, bound=options.bound)


def _sample(program: Program) -> Witness:
    steps = max(_SAMPLE_STEPS, 2 * len(program.threads))
    return sample(program, min(steps, program.bound or steps))
