"""What one run says of a part of an assertion."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from math import inf
from typing import Literal, NamedTuple

from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.claims.bindings import Binding, bindings
from tickproof.engine.claims.formula import All, AtMost, Claim, Formula, Point
from tickproof.engine.findings import Check, Instance
from tickproof.engine.machine.judging import edges_of, instance_of, is_settled
from tickproof.engine.machine.rules import Machine
from tickproof.engine.unrolled.threads import Node, UnrolledThread

Values = tuple[tuple[str, int], ...]  # of the index names
_EDGES: tuple[Literal["start", "end", "release"], ...] = "start", "end", "release"
Times = dict[Point, int]

_TRIED_IN_TURN = 200  # values of an index name


class Reading(NamedTuple):
    """Of a binding whose instances have all run."""

    values: Values
    instances: tuple[Instance, ...]
    times: Times


def nearness(formula: Formula, times: Times) -> tuple[float, AtMost | None]:
    """How near the formula is to being true, which it is from 0 on, and the comparison that decides that."""
    if isinstance(formula, AtMost):
        return formula.limit - sum([factor * times[point] for factor, point in formula.terms]), formula
    parts = [nearness(operand, times) for operand in formula.operands]
    if isinstance(formula, All):
        return min(parts, key=lambda part: part[0], default=(inf, None))
    return max(parts, key=lambda part: part[0], default=(-inf, None))


class Part:
    def __init__(
        self, check: Check, number: int, claim: Claim, threads: Sequence[UnrolledThread], budget: Budget
    ) -> None:
        self.check = check
        self.number = number
        self.claim = claim
        self.first = next(bindings(claim, threads, None, budget), None)
        self._threads = threads
        self._points = [[Point(slot, edge) for edge in _EDGES] for slot in range(len(claim.references))]

    def bindings_of(self, instances: Iterable[Instance]) -> Iterator[Values]:
        """Those that name the instances. A name that one leaves open keeps the value that it last had."""
        assert self.first
        values = dict(self.first.values)
        seen = {self.first.values}
        yield self.first.values
        for thread, statement, iteration in instances:
            for reference in self.claim.references:
                if reference.statement != statement:
                    continue
                for index, at in zip(
                    (reference.thread, *reference.iteration), (thread, *iteration), strict=True
                ):
                    if index.name:
                        values[index.name] = (at - index.offset) // index.scale
                if (found := tuple(values.items())) not in seen:
                    seen.add(found)
                    yield found

    def read(self, machine: Machine, values: Values) -> Reading | None:
        named, times, instances = dict(values), {}, []
        for reference, (start, end, release) in zip(self.claim.references, self._points, strict=True):
            instance = instance_of(reference, named)
            found = edges_of(machine, instance) if 0 <= instance.thread < len(self._threads) else None
            if not found or found[1] is None:
                return None
            times[start], times[end], times[release] = found[0], found[1], found[1]
            instances.append(instance)
        return Reading(values, tuple(instances), times)

    def binding(self, values: Values) -> Binding | None:
        nodes = [self._node(instance_of(reference, dict(values))) for reference in self.claim.references]
        return Binding(values, tuple(filter(None, nodes))) if all(nodes) else None

    def is_broken(self, machine: Machine, values: Values, by: int | None = None) -> bool:
        """Whatever is still to come. With `by`, as soon as all that starts before that time has run."""
        binding = self.binding(values)
        if binding is None:
            return False
        is_known = all(
            edges_of(machine, node.instance) or self._is_ahead(machine, node) for node in binding.nodes
        )
        return is_known and is_settled(self.claim.broken, binding.nodes, machine, by)

    def earliest_like(self, machine: Machine, values: Values) -> Values:
        """A binding that is broken too, and the first such if that is early or comes from a drift."""
        assert self.first
        for place, (name, first) in enumerate(self.first.values):
            last = values[place][1]
            others = range(first, last, 1 if last > first else -1)

            def at(value: int, place: int = place, name: str = name, values: Values = values) -> Values:
                return (*values[:place], (name, value), *values[place + 1 :])

            def is_broken(value: int, at: Callable[[int], Values] = at) -> bool:
                return self.is_broken(machine, at(value))

            early = next(filter(is_broken, others[:_TRIED_IN_TURN]), None)
            with suppress(IndexError, OverflowError):
                values = at(others[bisect_left(others, True, key=is_broken)] if early is None else early)
        return values

    def time_shown(self, machine: Machine, values: Values) -> int:
        """When the broken binding is first seen to be so, and one of its instances has run if any does."""
        low, high = 0, machine.now
        while low < high:
            middle = (low + high) // 2
            low, high = (low, middle) if self.is_broken(machine, values, middle) else (middle + 1, high)
        found = (edges_of(machine, instance_of(each, dict(values))) for each in self.claim.references)
        return max(high, min([times[0] + 1 for times in found if times], default=1))

    def _node(self, instance: Instance) -> Node | None:
        with suppress(OutOfBudget):
            if 0 <= instance.thread < len(self._threads):
                return self._threads[instance.thread].find(*instance[1:])
        return None

    def _is_ahead(self, machine: Machine, node: Node) -> bool:
        """Rather than leapt over."""
        task = machine.tasks[node.instance.thread]
        upcoming = self._node(task.instance) if task.at else None
        return upcoming is not None and upcoming.rank <= node.rank
