"""What a schedule so far shows of an assertion, whatever is still to come."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from math import inf
from operator import eq, ge, gt, le, lt, ne
from typing import NamedTuple

from tickproof.engine.claims.formula import All, AtMost, Formula, Point
from tickproof.engine.findings import Instance, Step
from tickproof.engine.machine.history import Release
from tickproof.engine.machine.rules import Machine
from tickproof.engine.unrolled.threads import Node
from tickproof.model.program import Every
from tickproof.model.properties import DataPath, Index, Reference

COMPARISONS = {"<": lt, "<=": le, "==": eq, "!=": ne, ">=": ge, ">": gt}

_Ranges = dict[Point, tuple[float, float]]


def instance_of(reference: Reference, values: dict[str, int]) -> Instance:
    def value(index: Index) -> int:
        return index.offset + (index.scale * values[index.name] if index.name else 0)

    return Instance(value(reference.thread), reference.statement, tuple(map(value, reference.iteration)))


def edges_of(machine: Machine, instance: Instance) -> tuple[int, int | None] | None:
    """Its start, and its end unless it is under way. Both are the release of an iteration."""
    if found := machine.history.find(instance):
        event, later = found
        start, end = (event.time, event.time) if isinstance(event, Release) else (event.start, event.end)
        return start + later, end + later
    task = machine.tasks[instance.thread]
    return (task.pieces[0], None) if task.pieces and task.instance == instance else None


def is_settled(formula: Formula, nodes: Sequence[Node], machine: Machine, by: int | None = None) -> bool:
    """Whether it is true. With `by`, whether it already was at that time."""
    now = machine.now if by is None else by
    ranges: _Ranges = {}
    for slot, node in enumerate(nodes):
        edges, task = edges_of(machine, node.instance), machine.tasks[node.instance.thread]
        start: tuple[float, float]
        end: tuple[float, float]
        if isinstance(node.statement, Every) and edges:
            start = end = edges[0], edges[0]
        elif edges and (by is None or edges[0] < by):
            start = edges[0], edges[0]
            is_known = edges[1] is not None and (
                by is None or edges[1] <= by or machine.layout.is_plain or not node.timed
            )
            # The bound may have cut the schedule among the statements that end now.
            end = (
                (edges[1] or 0, edges[1] or 0)
                if is_known
                else (now + (by is not None or task.spent != task.need), inf)
            )
        elif node.optional:
            return False
        elif isinstance(node.statement, Every):
            start = end = -inf, inf  # a release that its thread has not come to may be long past
        else:
            start, end = (now, inf), (now + (node.time.low if node.timed else 0), inf)
        ranges[Point(slot, "start")], ranges[Point(slot, "end")], ranges[Point(slot, "release")] = (
            start,
            end,
            end,
        )
    return _is_sure(formula, ranges)


def _is_sure(formula: Formula, ranges: _Ranges) -> bool:
    if isinstance(formula, AtMost):
        most = [(factor, ranges[point][factor > 0]) for factor, point in formula.terms if factor]
        return (
            all(time != inf for _, time in most)
            and sum(factor * time for factor, time in most) <= formula.limit
        )
    results = (_is_sure(operand, ranges) for operand in formula.operands)
    return all(results) if isinstance(formula, All) else any(results)


class Arrival(NamedTuple):
    """The age or the reaction at one instance of a chain's last statement."""

    value: int
    steps: tuple[Step, ...]  # from the source on


class Tracer:
    """Follows the data along a chain. From some moment on, it must be shown each step of the chain."""

    def __init__(self, path: DataPath) -> None:
        self._path = path
        self._places: dict[tuple[int, int], list[int]] = {}
        for place, statement in enumerate(path.statements):
            self._places.setdefault(statement, []).append(place)
        # For each place: the end of each instance, and the steps by which its data came, if it had any.
        self._ends: list[list[int]] = [[] for _ in path.statements]
        self._routes: list[list[tuple[Step, ...]]] = [[] for _ in path.statements]

    def arrivals(self, entries: Iterable[object]) -> Iterator[Arrival]:
        for step in entries:
            if not isinstance(step, Step):
                continue
            for place in self._places.get(step.instance[:2], ()):
                before = bisect_right(self._ends[place - 1], step.start) if place else 0
                source = self._routes[place - 1][before - 1] if before else ()
                routes = self._routes[place]
                routes.append((*source, step) if source or not place else ())
                self._ends[place].append(step.end)
                if place + 1 < len(self._ends) or not routes[-1]:
                    continue
                if self._path.kind == "age":
                    yield Arrival(step.end - routes[-1][0].start, routes[-1])
                elif len(routes) > 1 and routes[-2]:
                    yield Arrival(step.end - routes[-2][0].start, (*routes[-2], step))

    def breaks(self, arrival: Arrival) -> bool:
        return not COMPARISONS[self._path.operator](arrival.value, self._path.constant)
