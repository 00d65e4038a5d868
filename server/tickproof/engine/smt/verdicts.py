"""Asks the solver for verdicts on one plan."""

from collections.abc import Iterable, Iterator, Sequence

from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.claims.checks import holding
from tickproof.engine.claims.formula import Claim
from tickproof.engine.findings import Check, Verdict
from tickproof.engine.machine.replay import broken_check, broken_claim
from tickproof.engine.machine.simulation import Trace
from tickproof.engine.options import Counters
from tickproof.engine.smt.encoding.cases import Case, Cases
from tickproof.engine.smt.encoding.dataflow import Dataflow
from tickproof.engine.smt.encoding.rules import Numbers
from tickproof.engine.smt.encoding.timing import at_most
from tickproof.engine.smt.encoding.value_rules import ValueRules
from tickproof.engine.smt.live import LiveSolver
from tickproof.engine.smt.plan.plan import Plan, Scope
from tickproof.engine.smt.session import GaveUp
from tickproof.engine.smt.text import FALSE, TRUE, any_of, both, negation
from tickproof.engine.smt.witnesses import trace_of
from tickproof.engine.values.terms import UndecidableValue

GAVE_UP = "the solver gave up"

# What leaves a question open.
UNDECIDED = (OutOfBudget, UndecidableValue, GaveUp)

_LEAST_BATCH = 100  # events


def why_undecided(problem: Exception) -> str:
    return GAVE_UP if isinstance(problem, GaveUp) else str(problem)


class Inquiry:
    """All but `verdict` may raise what is UNDECIDED."""

    def __init__(self, solver: LiveSolver, plan: Plan, counters: Counters) -> None:
        self.solver = solver
        self.plan = plan
        self._counters = counters
        self._is_cut: bool | None = None

    def verdict(self, check: Check, cut: str | None, budget: Budget, effort: int | None = None) -> Verdict:
        """`cut` is the reason to give if the bound cuts a schedule."""
        plan = self.plan
        try:
            with_values = check.kind in ("ensure", "division")
            values = ValueRules(Dataflow(plan, budget), "check") if with_values else None
            cases = Cases(plan, Numbers(), budget, values)
            breaking = cases.breaking(check)
            if not breaking and self.solver.reside(plan, budget):
                breaking = [Case(FALSE, plan.whole)]  # the solver still has to confirm the windows
            if (index := self.first(breaking, budget, effort, values)) is not None:
                return self._violation(check, breaking[index], values, budget, effort)
            checked = self.any_possible(cases.exercising(check), budget, effort)
            return holding(check, checked, cut if self.is_cut(budget, effort) else None)
        except UNDECIDED as problem:
            return Verdict(check, "unknown", why_undecided(problem))

    def first(
        self,
        cases: Sequence[Case],
        budget: Budget,
        effort: int | None = None,
        values: ValueRules | None = None,
    ) -> int | None:
        """The index of the first case that can happen."""
        for low, high, scope in self._batches(cases, budget):
            with self.solver.question(self.plan, scope, budget, effort, values) as question:
                if question.example(any_of(case.formula for case in cases[low:high])) is None:
                    continue
                while high - low > 1:
                    middle = (low + high) // 2
                    if question.example(any_of(case.formula for case in cases[low:middle])) is None:
                        low = middle
                    else:
                        high = middle
                return low
        return None

    def is_cut(self, budget: Budget, effort: int | None = None) -> bool:
        """Whether the bound cuts some schedule short."""
        plan = self.plan
        if self._is_cut is None and plan.bound is not None:
            unavoidable = [event for event in plan.events if event.timed and not event.optional]
            if len(unavoidable) > plan.bound or any(event.dead for event in unavoidable):
                self._is_cut = True
            else:
                full = negation(at_most(plan.events, plan.bound - plan.always_run - 1))
                case = Case(both(any_of(event.pending for event in plan.events), full), plan.scope_of(None))
                self._is_cut = self.any_possible([case], budget, effort)
        return bool(self._is_cut)

    def trace(
        self, case: Case, budget: Budget, effort: int | None = None, values: ValueRules | None = None
    ) -> Trace:
        return trace_of(self.plan, case, values, self._counters, budget, effort)

    def any_possible(self, cases: Iterable[Case], budget: Budget, effort: int | None = None) -> bool:
        open_cases = []
        for case in cases:
            if case.formula == TRUE:
                return True
            if case.formula != FALSE:
                open_cases.append(case)
        for low, high, scope in self._batches(open_cases, budget):
            with self.solver.question(self.plan, scope, budget, effort) as question:
                if question.example(any_of(case.formula for case in open_cases[low:high])) is not None:
                    return True
        return False

    def _batches(self, cases: Sequence[Case], budget: Budget) -> Iterator[tuple[int, int, Scope]]:
        """Runs of cases that need much the same scope."""
        if cases:
            self.solver.reside(self.plan, budget)
        low = 0
        while low < len(cases):
            scope, high = cases[low].scope, low + 1
            most = max(_LEAST_BATCH, 2 * scope.size)
            while high < len(cases):
                wider = scope.join(cases[high].scope)
                if wider.size > most and not self.solver.holds(self.plan, wider):
                    break
                scope, high = wider, high + 1
            yield low, high, scope
            low = high

    def _violation(
        self, check: Check, case: Case, values: ValueRules | None, budget: Budget, effort: int | None
    ) -> Verdict:
        program, bound = self.plan.program, self.plan.bound
        trace = self.trace(case, budget, effort, values)
        if case.binding is None:
            return Verdict(check, "violated", witness=broken_check(program, bound, trace, check))
        claim = Claim(program.assertions[check.id].parts[case.part])
        witness = broken_claim(program, bound, trace, claim, case.binding)
        return Verdict(check, "violated", witness=witness, part=case.part, binding=case.binding.values)
