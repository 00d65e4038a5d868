"""The pairs of instances whose order matters, because they share a variable."""

from collections.abc import Iterator

from tickproof.engine.budget import Budget
from tickproof.engine.findings import ConflictKey
from tickproof.engine.smt.encoding.scheduling import ran_before, rivals_among
from tickproof.engine.smt.plan.events import Event
from tickproof.engine.smt.plan.plan import Plan
from tickproof.engine.smt.text import FALSE, both
from tickproof.model.program import Timed

Pair = tuple[Event, Event]  # the lower thread first


def runs_first(first: Event, second: Event) -> str:
    return both(second.happened, ran_before(first, second))


def suspects(plan: Plan, budget: Budget) -> Iterator[tuple[ConflictKey, tuple[Pair, ...]]]:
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
        by_statements: dict[tuple[int, ...], list[Pair]] = {}
        for one, others in rivals_among(users[variable], budget).items():
            for other in others:
                if (
                    one.thread < other.thread
                    and (one in writers[variable] or other in writers[variable])
                    and FALSE not in (ran_before(one, other), ran_before(other, one))
                ):
                    statements = tuple(sorted((one.node.statement.id, other.node.statement.id)))
                    by_statements.setdefault(statements, []).append((one, other))
        for (first, second), pairs in sorted(by_statements.items(), key=lambda item: item[0]):
            yield (variable, first, second), tuple(sorted(pairs, key=_iteration_order))


def _iteration_order(pair: Pair) -> tuple[object, ...]:
    instances = [event.node.instance for event in pair]
    return sorted((instance.iteration for instance in instances), reverse=True), instances
