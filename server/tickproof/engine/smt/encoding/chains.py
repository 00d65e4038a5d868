"""The age of the data that passes along a chain of statements, and the time that it takes to react."""

from collections.abc import Iterator

from tickproof.engine.smt.plan.events import Event, no_later
from tickproof.engine.smt.plan.plan import Plan
from tickproof.engine.smt.text import FALSE, TRUE, any_of, both, number
from tickproof.model.properties import DataPath

CHAIN_VALUE = "chain.value"

# That an instance has a source, and when that started.
_Source = tuple[str, str]


def has_value(plan: Plan, path: DataPath) -> str:
    """That CHAIN_VALUE is the value for some instance of the last statement."""
    first, *others = (
        [
            each
            for each in plan.by_thread[thread]
            if each.timed and each.node.statement.id == statement and not each.dead
        ]
        for thread, statement in path.statements
    )
    sources = {event: (TRUE, event.start.text) for event in first}
    definitions: list[str] = []
    for stage, events in enumerate(others):
        earlier, sources = sources, {}
        for event in events:
            is_fed, origin = _latest(
                {each: both(each.happened, no_later(each.end, event.start)) for each in earlier}, earlier
            )
            sources[event] = f"is.fed.{stage}.{event.name}", f"origin.{stage}.{event.name}"
            definitions += f"(= {sources[event][0]} {is_fed})", f"(= {sources[event][1]} {origin})"
    return both(*definitions, any_of(_values(sources, path)))


def is_broken(path: DataPath) -> str:
    operator = {"<": ">=", "<=": ">", "==": "distinct", "!=": "=", ">=": "<", ">": "<="}[path.operator]
    return f"({operator} {CHAIN_VALUE} {number(path.constant)})"


def _values(sources: dict[Event, _Source], path: DataPath) -> Iterator[str]:
    before: dict[Event, str] = {}
    for event, own in sources.items():
        is_fed, origin = own if path.kind == "age" else _latest(before, sources)
        yield both(event.happened, own[0], is_fed, f"(= {CHAIN_VALUE} (- {event.end.text} {origin}))")
        before[event] = event.happened


def _latest(conditions: dict[Event, str], sources: dict[Event, _Source]) -> _Source:
    """The source of the last instance, in their thread's order, whose condition holds."""
    is_fed, origin = FALSE, "0"
    for event, condition in conditions.items():
        if condition == TRUE:
            is_fed, origin = sources[event]
        elif condition != FALSE:
            is_fed = f"(ite {condition} {sources[event][0]} {is_fed})"
            origin = f"(ite {condition} {sources[event][1]} {origin})"
    return is_fed, origin
