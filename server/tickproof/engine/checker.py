"""Program -> Findings. Exploration goes first; Z3 confirms its verdicts and takes over what it leaves."""

from __future__ import annotations

import gc
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from tickproof.engine.board import Board, FaultFound
from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.explore.explorer import WORTH_COLLECTING, Explorer, system_of
from tickproof.engine.explore.finite import Finite
from tickproof.engine.explore.forever import Forever
from tickproof.engine.findings import Findings, Holes, Witness
from tickproof.engine.handover import decide_the_rest, get_second_opinions
from tickproof.engine.machine.replay import sample
from tickproof.engine.options import Counters, Options
from tickproof.engine.synthesis.parameters import has_holes
from tickproof.model.program import Program
from tickproof.syntax.collector import collector_paused

if TYPE_CHECKING:
    from tickproof.engine.smt.engine import SmtEngine
    from tickproof.engine.smt.values import ValueSolver

Progress = Callable[[Findings], None]

_NOT_YET = "it has not been checked yet"
_NO_VALUES = "no values for the holes were found"
_SAMPLE_STEPS = 200
_USUAL = Options()


def unsettled(program: Program, reason: str) -> Findings:
    return Board(program, reason).findings()


class Checker:
    """One for each document: it keeps the solver, and all that the next edit may leave true."""

    def __init__(self) -> None:
        self.counters = Counters()
        self._explorer: Explorer | None = None
        self._holes: tuple[Program, Options, Holes] | None = None

    def check(
        self, program: Program, options: Options = _USUAL, on_progress: Progress | None = None
    ) -> Findings:
        """`on_progress` gets the findings so far. An exception from it ends the check, and does no harm."""
        budget = Budget(options.timeout)
        program = _with_bound(program, options)
        holes = None
        with collector_paused():
            if has_holes(program):
                from tickproof.engine.synthesis.holes import fill

                holes = self._solve_holes(program, options, budget.share(0.7), on_progress)
                if holes.outcome != "found":
                    reason = budget.cause if holes.outcome == "timeout" else _NO_VALUES
                    return replace(unsettled(program, reason), holes=holes)
                program = fill(program, holes.values)
            board = Board(program, _NOT_YET, on_progress=on_progress)
            board.holes = holes
            if options.engine == "smt":
                return self._by_solver_alone(board, budget, on_progress)
            if self._explorer is None or self._explorer.system != system_of(program):
                is_large = self._explorer is not None and self._explorer.bytes > WORTH_COLLECTING
                self._explorer = None
                if is_large:
                    gc.collect()
                self._explorer = self._new_explorer(program)
            explorer = self._explorer
            explorer.forget_unfinished()  # of a check that was cancelled
            board.sample = explorer.remembered(None, "sample", budget, lambda: _sample(program))
            self._decide(explorer, board, options, budget)
            get_second_opinions(board, explorer, lambda: self._smt, budget)
            explorer.forget_unused()
            return board.findings()

    def verify(self, program: Program, options: Options, budget: Budget) -> Findings:
        """Only whether a program with no holes has a fault: it stops at the first, and gives no times."""
        program = _with_bound(program, options)
        board = Board(program, _NOT_YET, quick=True)
        if options.engine == "smt":
            return self._by_solver_alone(board, budget, None)
        with suppress(FaultFound):
            self._decide(self._new_explorer(program), board, options, budget)
        return board.findings()

    @cached_property
    def _smt(self) -> SmtEngine:
        from tickproof.engine.smt.engine import SmtEngine

        return SmtEngine(self.counters)

    @cached_property
    def _value_solver(self) -> ValueSolver:
        from tickproof.engine.smt.values import ValueSolver

        return ValueSolver(self.counters)

    def _new_explorer(self, program: Program) -> Explorer:
        return Explorer(system_of(program), self.counters, lambda: self._value_solver)

    def _decide(self, explorer: Explorer, board: Board, options: Options, budget: Budget) -> None:
        with suppress(OutOfBudget):
            if board.forever:
                Forever(explorer, board, options.timeout, budget).check()
            else:
                Finite(explorer, board, budget).check()
        with suppress(OutOfBudget):
            decide_the_rest(board, lambda: self._smt, budget)
        board.explain(budget.cause, instead_of=_NOT_YET)

    def _by_solver_alone(self, board: Board, budget: Budget, on_progress: Progress | None) -> Findings:
        program = board.program
        shown = None if board.quick else _sample(program)

        def completed(findings: Findings) -> Findings:
            return replace(findings, utilisation=board.utilisation, holes=board.holes, sample=shown)

        progress = (lambda findings: on_progress(completed(findings))) if on_progress else None
        return completed(self._smt.analyse(program, program.bound, budget, progress))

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


def _with_bound(program: Program, options: Options) -> Program:
    return program if options.bound is None else replace(program, bound=options.bound)


def _sample(program: Program) -> Witness:
    steps = max(_SAMPLE_STEPS, 2 * len(program.threads))
    return sample(program, min(steps, program.bound or steps))
