"""Pairs of instances that share a variable and can run in either order."""

from tickproof.engine.budget import Budget
from tickproof.engine.findings import Conflict, Witness
from tickproof.engine.machine.replay import in_order
from tickproof.engine.smt.encoding.cases import Case
from tickproof.engine.smt.encoding.orders import Pair, runs_first, suspects
from tickproof.engine.smt.verdicts import UNDECIDED, Inquiry, why_undecided


def find_conflicts(
    inquiry: Inquiry, budget: Budget, effort: int | None = None
) -> tuple[tuple[Conflict, ...], str | None]:
    """Those found, and why there may be more."""
    conflicts = []
    # Statements that share several variables are asked about once.
    answers: dict[tuple[Pair, ...], tuple[Pair, tuple[Witness, Witness]] | None] = {}
    try:
        for (variable, *_), pairs in suspects(inquiry.plan, budget):
            if pairs not in answers:
                answers[pairs] = _first_in_either_order(inquiry, pairs, budget, effort)
            if answer := answers[pairs]:
                (one, other), witnesses = answer
                conflicts.append(Conflict(variable, (one.node.instance, other.node.instance), witnesses))
    except UNDECIDED as problem:
        return tuple(conflicts), why_undecided(problem)
    return tuple(conflicts), None


def _first_in_either_order(
    inquiry: Inquiry, pairs: tuple[Pair, ...], budget: Budget, effort: int | None
) -> tuple[Pair, tuple[Witness, Witness]] | None:
    plan = inquiry.plan
    forwards, backwards = (
        [Case(runs_first(pair[side], pair[1 - side]), plan.scope_of_all(pair)) for pair in pairs]
        for side in (0, 1)
    )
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
