"""The ways in which a check can be broken, earliest iteration first."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tickproof.engine.budget import Budget
from tickproof.engine.claims.bindings import Binding, bindings
from tickproof.engine.claims.checks import VALUE_KINDS
from tickproof.engine.claims.formula import All, AtMost, Claim, Formula, Point
from tickproof.engine.findings import Check
from tickproof.engine.smt.encoding.chains import has_value, is_broken
from tickproof.engine.smt.encoding.dataflow import Outcome
from tickproof.engine.smt.encoding.iterations import next_timed, steps_in
from tickproof.engine.smt.encoding.rules import DEADLOCK, PREFIX_END, Numbers, loss_of
from tickproof.engine.smt.encoding.value_rules import ValueRules
from tickproof.engine.smt.plan.events import Event, Time, earlier, no_later
from tickproof.engine.smt.plan.plan import Plan, Scope
from tickproof.engine.smt.text import (
    FALSE,
    TRUE,
    all_of,
    any_of,
    both,
    either,
    negation,
    number,
    times,
    total,
)
from tickproof.engine.unrolled.threads import Node
from tickproof.model.program import Timed
from tickproof.model.properties import DataPath


class Case(NamedTuple):
    formula: str
    scope: Scope
    part: int = 0
    binding: Binding | None = None


class Cases:
    """`values` is needed for an `ensure` or a division."""

    def __init__(
        self, plan: Plan, numbers: Numbers, budget: Budget, values: ValueRules | None = None
    ) -> None:
        self._plan = plan
        self._numbers = numbers
        self._budget = budget
        self._values = values

    def breaking(self, check: Check) -> list[Case]:
        if check.kind == "assert":
            return sorted(self._of_assertion(check.id, broken=True), key=_iteration_order)
        if check.kind in ("deadlock", "overflow"):
            return [Case(DEADLOCK if check.kind == "deadlock" else loss_of(check.id), self._plan.whole)]
        cases = self._missed_deadlines(check) if check.kind == "deadline" else self._bad_values(check)
        return [case for case in cases if case.formula != FALSE]

    def spelled_out(self, check: Check) -> Iterator[Case]:
        """Of an assertion: like `breaking`, but nothing is settled by the limits alone."""
        return self._of_assertion(check.id, broken=True, folded=False)

    def exercising(self, check: Check) -> Iterator[Case]:
        """If nothing breaks the check and none of these can happen either, it is vacuous."""
        if check.kind == "assert":
            yield from self._of_assertion(check.id, broken=False)
        elif check.thread is None:
            yield Case(self._all_ended() if check.kind in VALUE_KINDS else TRUE, self._plan.whole)
        elif check.kind == "deadline":
            steps = steps_in(self._plan, check.thread, check.id)
            yield from (Case(event.happened, self._plan.scope_of(event)) for event, _ in steps if event.timed)
        else:
            yield from (Case(event.happened, self._plan.scope_of(event)) for event in self._own(check))

    def _of_assertion(self, index: int, broken: bool, folded: bool = True) -> Iterator[Case]:
        plan = self._plan
        for part, written in enumerate(plan.program.assertions[index].parts):
            if isinstance(written, DataPath):
                yield Case(
                    both(has_value(plan, written), is_broken(written) if broken else TRUE), plan.whole, part
                )
                continue
            claim = Claim(written)
            for binding in bindings(claim, plan.threads, plan.last_iteration, self._budget):
                events = [plan.event_of.get(node) for node in binding.nodes]
                happened = [event.begun if event else FALSE for event in events]
                counts = both(
                    any_of(happened) if happened and not broken else TRUE,
                    *(each for each, node in zip(happened, binding.nodes, strict=True) if node.optional),
                )
                if counts == FALSE:
                    continue
                if broken or any(each != TRUE for each in happened):
                    outcome = claim.broken if broken else claim.holds
                    counts = both(counts, self._settled(outcome, binding.nodes, events, folded))
                if counts != FALSE:
                    yield Case(counts, plan.scope_of_all(events), part, binding)

    def _settled(
        self, formula: Formula, nodes: Sequence[Node], events: Sequence[Event | None], folded: bool
    ) -> str:
        """That it is true whatever comes after the prefix."""
        if not isinstance(formula, AtMost):
            operands = (self._settled(operand, nodes, events, folded) for operand in formula.operands)
            return all_of(operands) if isinstance(formula, All) else any_of(operands)
        needed, terms = [], []
        for factor, point in (term for term in formula.terms if term[0]):
            node, event = nodes[point.slot], events[point.slot]
            # One still to come starts at the end of the prefix or any time later. A release may be past.
            must_be_known = factor > 0 or point.edge == "release"
            if event is None or event.dead:
                if must_be_known:
                    return FALSE
                terms.append((factor, self._soonest(node, None, point.edge)))
                continue
            known, time = event.begun if point.edge == "start" else event.happened, self.time_at(event, point)
            if must_be_known or event.certain or (event.optional and known == event.begun):
                needed.append(known)
            else:
                time = Time(f"(ite {known} {time.text} {self._soonest(node, event, point.edge).text})")
            terms.append((factor, time))
        value = weighted(terms)
        if folded and (value.low > formula.limit or value.high <= formula.limit):
            return both(*needed) if value.high <= formula.limit else FALSE
        return both(*needed, f"(<= {value.text} {number(formula.limit)})")

    def time_at(self, event: Event, point: Point) -> Time:
        if point.edge == "release":
            return self._numbers.release(event.node)
        return event.start if point.edge == "start" else event.end

    def _soonest(self, node: Node, event: Event | None, edge: str) -> Time:
        if edge == "start" or not isinstance(node.statement, Timed):
            return PREFIX_END
        left = self._numbers.range(node)[0].text
        if event and event.begun != event.happened:
            left = f"(ite {event.begun} (ite {event.is_finishing} 0 1) {left})"
        return Time(f"(+ {PREFIX_END.text} {left})")

    def _missed_deadlines(self, check: Check) -> Iterator[Case]:
        assert check.thread is not None
        for event, release in steps_in(self._plan, check.thread, check.id):
            due = self._numbers.due(release)
            if event.timed:
                hopeless = both(event.pending, earlier(due, self._soonest(event.node, event, "end")))
                yield Case(
                    either(both(event.happened, earlier(due, event.end)), hopeless),
                    self._plan.scope_of(event),
                )
            elif any(next_timed([event.node], release)):
                yield Case(both(event.pending, no_later(due, PREFIX_END)), self._plan.whole)

    def _bad_values(self, check: Check) -> Iterator[Case]:
        assert self._values
        dataflow, printer = self._values.dataflow, self._values.printer
        outcomes: list[tuple[str, Outcome]]
        if check.thread is None:
            condition = self._plan.program.postconditions[check.id].condition
            ended = self._all_ended()
            outcomes = [] if ended == FALSE else [(ended, dataflow.evaluate(condition, None))]
        else:
            outcomes = [(event.happened, dataflow.outcomes[event]) for event in self._own(check)]
        for happened, outcome in outcomes:
            if check.kind == "division":
                yield Case(both(happened, printer.truth(outcome.divides_by_zero)), self._plan.whole)
            else:
                yield Case(both(happened, negation(printer.truth(outcome.condition))), self._plan.whole)

    def _own(self, check: Check) -> list[Event]:
        assert check.thread is not None
        events = self._plan.by_thread[check.thread]
        return [event for event in events if event.node.statement.id == check.id and not event.dead]

    def _all_ended(self) -> str:
        if any(event.dead and not event.optional for event in self._plan.events):
            return FALSE
        return negation(any_of(event.pending for event in self._plan.events))


def weighted(terms: Sequence[tuple[int, Time]]) -> Time:
    terms = [(factor, time) for factor, time in terms if factor]
    return Time(
        total(times(factor, time.text) for factor, time in terms),
        sum(factor * (time.low if factor > 0 else time.high) for factor, time in terms),
        sum(factor * (time.high if factor > 0 else time.low) for factor, time in terms),
    )


def _iteration_order(case: Case) -> tuple[object, ...]:
    iterations = [node.instance.iteration for node in case.binding.nodes] if case.binding else []
    return max(iterations, default=()), case.part, iterations
