"""The pairs of instances whose order matters, because they share a variable."""

from collections.abc import Iterator
from functools import cache

from tickproof.engine.budget import Budget
from tickproof.engine.findings import ConflictKey
from tickproof.engine.smt.encoding.scheduling import ran_before, rivals_among
from tickproof.engine.smt.plan.events import Event, earlier, no_later
from tickproof.engine.smt.plan.plan import Plan
from tickproof.engine.smt.text import FALSE, both, either, negation
from tickproof.engine.unrolled.sharing import Sharing
from tickproof.engine.unrolled.threads import Site
from tickproof.model.program import Timed

Pair = tuple[Event, Event]  # the lower thread first


def runs_first(first: Event, second: Event) -> str:
    return both(second.happened, ran_before(first, second))


def cuts_into(first: Event, second: Event) -> str:
    """That the second starts while the first is under way, or as it starts."""
    is_unfinished = either(negation(first.happened), earlier(second.start, first.end))
    return both(first.begun, second.begun, no_later(first.start, second.start), is_unfinished)


def suspects(
    plan: Plan, budget: Budget, races: bool = False
) -> Iterator[tuple[ConflictKey, tuple[Pair, ...]]]:
    """For each variable and pair of statements, the instances whose windows allow both orders."""
    sharing = Sharing(plan.program, plan.threads, races)

    @cache
    def keys(thread: int, site: Site, other: int) -> dict[tuple[str, Site], ConflictKey]:
        return {(each.key[0], each.site): each.key for each in sharing.partners(thread, site, [other])}

    users: dict[str, list[Event]] = {}
    written: set[str] = set()
    for event in plan.events:
        statement = event.node.statement
        if isinstance(statement, Timed) and not event.dead:
            written |= statement.writes
            for variable in statement.reads | statement.writes:
                users.setdefault(variable, []).append(event)
    for variable in sorted(written if races else written - plan.program.allowed_conflicts):
        by_key: dict[ConflictKey, list[Pair]] = {}
        for one, others in rivals_among(users[variable], budget).items():
            for other in (other for other in others if one.thread < other.thread):
                key = keys(one.thread, one.node.site, other.thread).get((variable, other.node.site))
                if key and FALSE not in (ran_before(one, other), ran_before(other, one)):
                    by_key.setdefault(key, []).append((one, other))
        for key in sorted(by_key):
            yield key, tuple(sorted(by_key[key], key=_iteration_order))


def _iteration_order(pair: Pair) -> tuple[object, ...]:
    instances = [event.node.instance for event in pair]
    return sorted((instance.iteration for instance in instances), reverse=True), instances
