"""Pairs of instances that share a variable and can run in either order."""

from collections.abc import Container, Iterator

from tickproof.engine.budget import Budget
from tickproof.engine.evidence import CONFLICTS, NoFault
from tickproof.engine.findings import Conflict, ConflictKey, Witness
from tickproof.engine.machine.replay import in_order
from tickproof.engine.smt.encoding.cases import Case
from tickproof.engine.smt.encoding.orders import Pair, runs_first, suspects
from tickproof.engine.smt.inquiry import Inquiry
from tickproof.engine.smt.plan.events import Event
from tickproof.engine.smt.plan.plan import Plan


def find_conflicts(
    inquiry: Inquiry, known: Container[ConflictKey], budget: Budget, effort: int | None = None
) -> Iterator[Conflict | NoFault]:
    """Those that are not known yet, and then that there are no others. It may raise what is UNDECIDED."""
    # Statements that share several variables are asked about once.
    answers: dict[tuple[Pair, ...], tuple[Pair, tuple[Witness, Witness]] | None] = {}
    for key, pairs in suspects(inquiry.plan, budget):
        if key in known:
            continue
        if pairs not in answers:
            answers[pairs] = _first_in_either_order(inquiry, pairs, budget, effort)
        if answer := answers[pairs]:
            (one, other), witnesses = answer
            yield Conflict(key[0], (one.node.instance, other.node.instance), witnesses)
    yield NoFault(CONFLICTS, inquiry.reach(budget, effort), exercised=True)


def _order_case(plan: Plan, first: Event, second: Event) -> Case:
    return Case(runs_first(first, second), plan.scope_of_all((first, second)))


def _first_in_either_order(
    inquiry: Inquiry, pairs: tuple[Pair, ...], budget: Budget, effort: int | None
) -> tuple[Pair, tuple[Witness, Witness]] | None:
    plan = inquiry.plan
    forwards = [_order_case(plan, one, other) for one, other in pairs]
    backwards = [_order_case(plan, other, one) for one, other in pairs]
    # Skips ahead to the next pair that can run in one order, then in the other, until both stop at the same.
    index, agreeing = 0, 0
    cases, others = backwards, forwards
    while agreeing < 2:
        skipped = inquiry.first(cases[index:], budget, effort)
        if skipped is None:
            return None
        index += skipped
        agreeing = 1 if skipped else agreeing + 1
        cases, others = others, cases
    one, other = (event.node.instance for event in pairs[index])
    return pairs[index], (
        in_order(plan.program, plan.bound, inquiry.trace(forwards[index], budget, effort), one, other),
        in_order(plan.program, plan.bound, inquiry.trace(backwards[index], budget, effort), other, one),
    )
