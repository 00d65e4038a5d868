"""The rules that hold whatever the times are: each thread keeps to its own order."""

from collections.abc import Hashable, Iterator

from tickproof.engine.smt.encoding.rules import Rule
from tickproof.engine.smt.plan.events import Edge, Event
from tickproof.engine.smt.text import TRUE, any_of, both, implies, negation


def structure_rules(event: Event, bounded: bool, entered: bool = True) -> Iterator[Rule]:
    """Without `entered`, the events that lead to it are left out of the formula."""
    if entered:
        ways = [(taken(edge, bounded), edge[0]) for edge in event.edges]
        if (reached := reached_symbol(event, bounded)) != TRUE:
            yield Rule(
                "A thread reaches an instance when the one before it has happened, by the arm that it took.",
                f"(= {reached} {any_of(way for way, _ in ways)})",
            )
        for way, source in ways if len(ways) > 1 else ():
            yield Rule(
                "After a branch, a thread's ready time is that of the arm that it took.",
                implies(way, f"(= {event.ready.text} {source.end.text if source else 0})"),
            )
    if event.step:
        yield Rule(
            "A timed statement starts no earlier than its thread is ready.",
            f"(<= {event.ready.text} {event.start.text})",
        )
        if bounded:
            yield Rule(
                "A timed statement is in the prefix only if its thread has reached it.",
                implies(happened_symbol(event, bounded), reached_symbol(event, bounded)),
            )


def shape(event: Event) -> Hashable:
    """All that its structure rules depend on."""
    edges = tuple(
        (source and (source.name, source.step, source.end.text), arm) for source, arm in event.edges
    )
    return event.step, event.optional, edges


def reached_symbol(event: Event, bounded: bool) -> str:
    """Unlike Event.reached, it does not depend on the times."""
    return f"reached.{event.name}" if bounded or event.optional else TRUE


def happened_symbol(event: Event, bounded: bool) -> str:
    return f"ran.{event.name}" if bounded and event.step else reached_symbol(event, bounded)


def taken(edge: Edge, bounded: bool) -> str:
    source, arm = edge
    if source is None:
        return TRUE
    choice = TRUE if arm is None else source.choice if arm else negation(source.choice)
    return both(happened_symbol(source, bounded), choice)
