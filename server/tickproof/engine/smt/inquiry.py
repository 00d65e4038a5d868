"""What the solver can tell of the checks on one plan."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.claims.checks import VALUE_KINDS
from tickproof.engine.claims.formula import Claim
from tickproof.engine.evidence import NoFault, Violation
from tickproof.engine.findings import Check, Reach, Window
from tickproof.engine.machine.replay import broken_check, broken_claim, broken_path
from tickproof.engine.machine.simulation import Trace
from tickproof.engine.options import Counters
from tickproof.engine.smt.encoding.cases import Case, Cases
from tickproof.engine.smt.encoding.dataflow import Dataflow
from tickproof.engine.smt.encoding.rules import Numbers
from tickproof.engine.smt.encoding.timing import at_most
from tickproof.engine.smt.encoding.value_rules import ValueRules
from tickproof.engine.smt.live import LiveSolver
from tickproof.engine.smt.plan.plan import MOST_EVENTS, Plan, Scope, plan_with_limits
from tickproof.engine.smt.rounds.plan import RoundsPlan, needs_rounds, rounds_plan
from tickproof.engine.smt.session import GaveUp
from tickproof.engine.smt.text import FALSE, TRUE, any_of, both, negation
from tickproof.engine.smt.witnesses import trace_of
from tickproof.engine.unrolled.threads import room_for
from tickproof.engine.values.terms import UndecidableValue
from tickproof.model.program import Program
from tickproof.model.properties import DataPath

# What leaves a question open.
UNDECIDED = (OutOfBudget, UndecidableValue, GaveUp)

_LEAST_BATCH = 100  # events


def why_undecided(problem: Exception) -> str:
    return "the solver gave up" if isinstance(problem, GaveUp) else str(problem)


class Inquiry:
    """Its answers may raise what is UNDECIDED."""

    def __init__(self, solver: LiveSolver, plan: Plan) -> None:
        self.solver = solver
        self.plan = plan
        self._is_cut: bool | None = None

    def decide(self, check: Check, budget: Budget, effort: int | None = None) -> Violation | NoFault:
        cases, values = self.cases(check, budget)
        breaking = cases.breaking(check)
        if (index := self.first(breaking, budget, effort, values)) is not None:
            return self._violation(check, breaking[index], values, budget, effort)
        exercised = self.any_possible(cases.exercising(check), budget, effort)
        return NoFault(check, self.reach(budget, effort), exercised)

    def cases(self, check: Check, budget: Budget) -> tuple[Cases, ValueRules | None]:
        values = ValueRules(Dataflow(self.plan, budget), "check") if check.kind in VALUE_KINDS else None
        return Cases(self.plan, Numbers(), budget, values), values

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
                if not question.is_possible(any_of(case.formula for case in cases[low:high])):
                    continue
                while high - low > 1:
                    middle = (low + high) // 2
                    if not question.is_possible(any_of(case.formula for case in cases[low:middle])):
                        low = middle
                    else:
                        high = middle
                return low
        return None

    def reach(self, budget: Budget, effort: int | None = None) -> Reach | None:
        """None if the bound cuts no schedule short."""
        plan = self.plan
        if self._is_cut is None and plan.bound is not None:
            unavoidable = [event for event in plan.events if event.timed and not event.optional]
            if not plan.may_block and (
                len(unavoidable) > plan.bound or any(each.dead for each in unavoidable)
            ):
                self._is_cut = True
            else:
                full = negation(at_most(plan.events, plan.bound - plan.always_run - 1))
                case = Case(both(any_of(event.pending for event in plan.events), full), plan.scope_of(None))
                self._is_cut = self.any_possible([case], budget, effort)
        return Reach(plan.bound, plan.least_end) if plan.bound and self._is_cut else None

    def trace(
        self, case: Case, budget: Budget, effort: int | None = None, values: ValueRules | None = None
    ) -> Trace:
        return trace_of(self.plan, case, values, self.solver.counters, budget, effort)

    def any_possible(
        self,
        cases: Iterable[Case],
        budget: Budget,
        effort: int | None = None,
        values: ValueRules | None = None,
    ) -> bool:
        open_cases = []
        for case in cases:
            if case.formula == TRUE:
                return True
            if case.formula != FALSE:
                open_cases.append(case)
        for low, high, scope in self._batches(open_cases, budget):
            with self.solver.question(self.plan, scope, budget, effort, values) as question:
                if question.is_possible(any_of(case.formula for case in open_cases[low:high])):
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
    ) -> Violation:
        program, bound = self.plan.program, self.plan.bound
        trace = self.trace(case, budget, effort, values)
        if check.kind != "assert":
            return Violation(check, broken_check(program, bound, trace, check))
        if isinstance(part := program.assertions[check.id].parts[case.part], DataPath):
            return Violation(check, broken_path(program, bound, trace, part), case.part)
        assert case.binding
        witness = broken_claim(program, bound, trace, Claim(part), case.binding)
        return Violation(check, witness, case.part, case.binding.values)


class Inquirer:
    """Lives as long as a document. It keeps its last plan, so that the solver can keep the frames of that."""

    def __init__(self, counters: Counters) -> None:
        self._solver = LiveSolver(counters)
        self._last: tuple[object, Sequence[Window], Inquiry] | None = None

    def about(
        self,
        program: Program,
        bound: int | None,
        windows: Sequence[Window],
        budget: Budget,
        most_events: int = MOST_EVENTS,
    ) -> Inquiry:
        """`windows` must hold within the bound."""
        system = replace(program, assertions=(), allowed_conflicts=frozenset(), allowed_races=frozenset())
        wanted = system, room_for(program), bound
        last = self._last
        if last and last[0] == wanted and (isinstance(last[2].plan, RoundsPlan) or last[1] == windows):
            inquiry = last[2]
        elif needs_rounds(program):
            inquiry = Inquiry(self._solver, rounds_plan(program, bound, budget, most_events))
        else:
            inquiry = Inquiry(self._solver, plan_with_limits(program, bound, windows, budget, most_events))
        # Keeping the newest objects lets the next comparison stop at their identity.
        self._last, inquiry.plan.program = (wanted, windows, inquiry), program
        return inquiry
