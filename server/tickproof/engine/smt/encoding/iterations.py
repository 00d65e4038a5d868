"""The instances of an iteration of an `every`, and what may follow one within it."""

from collections.abc import Iterable, Iterator

from tickproof.engine.smt.plan.events import Event
from tickproof.engine.smt.plan.plan import Plan
from tickproof.engine.unrolled.threads import Node


def steps_in(plan: Plan, thread: int, every: int) -> Iterator[tuple[Event, Node]]:
    """Those of all its iterations, each with its release."""
    site = plan.threads[thread].sites.get(every)
    for event in plan.by_thread[thread] if site else ():
        if site and event.step and site.loops[-1] in event.node.site.loops:
            release = event.node.thread.find(every, event.node.instance.iteration[: len(site.loops)])
            assert release
            yield event, release


def next_timed(starts: Iterable[Node | None], release: Node) -> Iterator[Node | None]:
    """The first timed statement on each way on from there. None is the end of the iteration."""
    beyond = release.rank + release.site.loops[-1].stride
    todo, seen = list(starts), set()
    while todo:
        node = todo.pop()
        if node is None or node.rank >= beyond or node.timed:
            yield node if node and node.rank < beyond else None
        elif node not in seen:
            seen.add(node)
            todo += node.after
