"""What the checker asks of Z3."""

from collections.abc import Sequence

from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.claims.checks import cut_by
from tickproof.engine.findings import Check, Conflict, Findings, Verdict, Window
from tickproof.engine.options import Counters
from tickproof.engine.smt.analysis import Progress
from tickproof.engine.smt.conflicts import find_conflicts
from tickproof.engine.smt.deepening import analyse
from tickproof.engine.smt.live import RESIDENT_EVENTS, LiveSolver
from tickproof.engine.smt.plan.events import TOO_LARGE
from tickproof.engine.smt.plan.plan import MOST_EVENTS, plan_with_limits
from tickproof.engine.smt.verdicts import Inquiry
from tickproof.model.program import Program


class SmtEngine:
    """Lives as long as a document. `windows` must be safe for the `bound` that they come with."""

    def __init__(self, counters: Counters) -> None:
        self._counters = counters
        self._solver = LiveSolver(counters)
        self._inquiry: Inquiry | None = None
        self._planned: object = None  # all that the inquiry's plan depends on
        self._refused: object = None  # the same, of the last that was too large for a second opinion

    def analyse(
        self, program: Program, bound: int | None, budget: Budget, on_progress: Progress | None = None
    ) -> Findings:
        """Everything, with nothing learnt from exploration."""
        return analyse(program, bound, self._counters, budget, on_progress or (lambda _: None))

    def decide(
        self,
        program: Program,
        bound: int | None,
        check: Check,
        windows: Sequence[Window],
        budget: Budget,
        effort: int | None = None,
        cut: str | None = None,
    ) -> Verdict:
        """With `effort`, in Z3's steps, it is a second opinion: `unknown` unless that is quick to give.

        `cut` is the reason to give if the bound cuts a schedule.
        """
        try:
            inquiry = self._inquire(program, bound, windows, budget, only_if_small=effort is not None)
        except OutOfBudget as problem:
            return Verdict(check, "unknown", str(problem))
        return inquiry.verdict(check, cut or (None if bound is None else cut_by(bound)), budget, effort)

    def conflicts(
        self, program: Program, bound: int | None, windows: Sequence[Window], budget: Budget
    ) -> tuple[tuple[Conflict, ...], str | None]:
        """Those found, and why there may be more within the bound."""
        try:
            inquiry = self._inquire(program, bound, windows, budget, only_if_small=False)
        except OutOfBudget as problem:
            return (), str(problem)
        return find_conflicts(inquiry, budget)

    def _inquire(
        self,
        program: Program,
        bound: int | None,
        windows: Sequence[Window],
        budget: Budget,
        only_if_small: bool,
    ) -> Inquiry:
        values = bool(program.postconditions), program.initial_values
        wanted = (program.threads, program.scheduler, values, bound, windows)
        if only_if_small and (len(windows) > RESIDENT_EVENTS or wanted == self._refused):
            raise OutOfBudget(TOO_LARGE)
        if self._inquiry is None or wanted != self._planned:
            try:
                most_events = RESIDENT_EVENTS if only_if_small else MOST_EVENTS
                plan = plan_with_limits(program, bound, windows, budget, most_events)
            except OutOfBudget:
                self._refused = None if budget.spent else wanted
                raise
            self._inquiry = Inquiry(self._solver, plan, self._counters)
        # Keeping the newest objects lets the next comparison stop at their identity.
        self._planned, self._inquiry.plan.program = wanted, program
        if only_if_small and not self._solver.reside(self._inquiry.plan, budget):
            raise OutOfBudget(TOO_LARGE)
        return self._inquiry
