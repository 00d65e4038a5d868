"""Pairs of instances that share a variable and can run in either order."""

from collections.abc import Iterator

from tickproof.engine.budget import Budget
from tickproof.engine.findings import Conflict, Witness
from tickproof.engine.machine.replay import in_order
from tickproof.engine.smt.encoding.cases import Case
from tickproof.engine.smt.encoding.scheduling import ran_before, rivals_among
from tickproof.engine.smt.plan.events import Event
from tickproof.engine.smt.plan.plan import Plan
from tickproof.engine.smt.text import FALSE, both
from tickproof.engine.smt.verdicts import UNDECIDED, Inquiry, why_undecided
from tickproof.model.program import Timed

_Pair = tuple[Event, Event]


def find_conflicts(
    inquiry: Inquiry, budget: Budget, effort: int | None = None
) -> tuple[tuple[Conflict, ...], str | None]:
    """Those found, and why there may be more."""
    conflicts = []
    # Statements that share several variables are asked about once.
    answers: dict[tuple[_Pair, ...], tuple[_Pair, tuple[Witness, Witness]] | None] = {}
    try:
        for variable, pairs in _suspects(inquiry.plan, budget):
            if pairs not in answers:
                answers[pairs] = _first_in_either_order(inquiry, pairs, budget, effort)
            if answer := answers[pairs]:
                (one, other), witnesses = answer
                conflicts.append(Conflict(variable, (one.node.instance, other.node.instance), witnesses))
    except UNDECIDED as problem:
        return tuple(conflicts), why_undecided(problem)
    return tuple(conflicts), None


def _suspects(plan: Plan, budget: Budget) -> Iterator[tuple[str, tuple[_Pair, ...]]]:
    """For each variable and pair of statements, the instances whose windows allow both orders."""
    users: dict[str, list[Event]] = {}
    writers: dict[str, set[Event]] = {}
    for event in plan.events:
        statement = event.node.statement
        if isinstance(statement, Timed) and not event.dead:
            for variable in statement.reads | statement.writes:
                users.setdefault(variable, []).append(event)
            for variable in statement.writes:
                writers.setdefault(variable, set()).add(event)
    for variable in sorted(writers.keys() - plan.program.allowed_conflicts):
        by_statements: dict[tuple[int, ...], list[_Pair]] = {}
        for one, others in rivals_among(users[variable], budget).items():
            for other in others:
                if (
                    one.thread < other.thread
                    and (one in writers[variable] or other in writers[variable])
                    and FALSE not in (ran_before(one, other), ran_before(other, one))
                ):
                    statements = tuple(sorted((one.node.statement.id, other.node.statement.id)))
                    by_statements.setdefault(statements, []).append((one, other))
        for _, pairs in sorted(by_statements.items(), key=lambda item: item[0]):
            yield variable, tuple(sorted(pairs, key=_iteration_order))


def _iteration_order(pair: _Pair) -> tuple[object, ...]:
    instances = [event.node.instance for event in pair]
    return sorted((instance.iteration for instance in instances), reverse=True), instances


def _first_in_either_order(
    inquiry: Inquiry, pairs: tuple[_Pair, ...], budget: Budget, effort: int | None
) -> tuple[_Pair, tuple[Witness, Witness]] | None:
    plan = inquiry.plan
    forwards, backwards = (
        [
            Case(
                both(pair[1 - side].happened, ran_before(pair[side], pair[1 - side])), plan.scope_of_all(pair)
            )
            for pair in pairs
        ]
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
