"""What all schedules say of an assertion: each binding is watched along every path of the graph."""

from collections.abc import Iterator
from functools import cached_property
from heapq import heappop, heappush
from math import inf

from tests.oracle.case import Chain, Claim, Compare
from tests.oracle.layout import Instance, TooBig
from tests.oracle.ticks.bindings import Binder, parts
from tests.oracle.ticks.chains import ChainWatch
from tests.oracle.ticks.graph import Cost, Graph, in_steps
from tests.oracle.ticks.watch import Memory, Watch


def watches(binder: Binder, part: Claim, measuring: bool = False) -> Iterator[Watch | ChainWatch]:
    if isinstance(part, Chain):
        yield ChainWatch(binder, part, measuring)
    else:
        yield from (Watch(binder.layout, part, binding, measuring) for binding in binder.bindings(part))


class Judgement:
    """All that it says was seen. For an endless program there may be more, unless it is `whole`."""

    def __init__(self, graph: Graph, binder: Binder, claim: Claim):
        self.graph, self.claim = graph, claim
        self._watches = [(n, watch) for n, part in enumerate(parts(claim)) for watch in watches(binder, part)]
        self._gauges = watches(binder, claim, measuring=True) if isinstance(claim, Compare | Chain) else ()
        self._work, self._has_held, self._gave_up = 0, False, False

    @cached_property
    def _decided(self) -> tuple[list[tuple[int, tuple[Instance, ...]]], bool]:
        self._work, broken = 0, {}
        for number, watch in self._watches:
            for _, memory in self._follow(watch, in_steps):
                if watch.truth(memory):
                    self._has_held = True
                    continue
                broken[number, watch.instances(memory)] = None
                if self.graph.layout.open_ended:
                    return list(broken), False
        return list(broken), self._is_whole

    @property
    def broken(self) -> list[tuple[int, tuple[Instance, ...]]]:
        """The part and the instances of each binding that can be false. Of an endless program, any one."""
        return self._decided[0]

    @property
    def settled(self) -> bool:
        """Some binding was true or false."""
        return bool(self.broken) or self._has_held

    @property
    def whole(self) -> bool:
        return self._decided[1]

    def first_fault(self, cost: Cost) -> float:
        """The least cost of a prefix that was seen to break it."""
        self._work, least = 0, inf
        for _, watch in self._watches:
            faults = (spent for spent, memory in self._follow(watch, cost) if not watch.truth(memory))
            least = min(least, next(faults, inf))
        return least

    @cached_property
    def measured(self) -> tuple[set[int], bool]:
        """The values of the sum, in a claim that is one comparison, and whether those are all.

        An infinite one stands for some that are too great to have been followed.
        """
        self._work, sums = 0, set()
        for watch in self._gauges:
            sums.update(watch.value(memory) for _, memory in self._follow(watch, in_steps))
        return sums, self._is_whole

    @property
    def extent(self) -> tuple[int, int] | None:
        sums, _ = self.measured
        return (min(sums), max(sums)) if sums else None

    @property
    def _is_whole(self) -> bool:
        return self.graph.whole and self._work <= self._allowance and not self._gave_up

    @property
    def _allowance(self) -> int:
        return (
            2 * self.graph.size + self.graph.limit if self.graph.layout.open_ended else 30 * self.graph.limit
        )

    def _follow(self, watch: Watch, cost: Cost) -> Iterator[tuple[int, Memory]]:
        """Each way in which the watch comes to its end, the cheapest first."""
        graph, marks = self.graph, self.graph.marks(*watch.nodes)
        memories, numbers, steps = [watch.first], {watch.first: 0}, {}
        heap, seen = [(0, 0, 0, False)], set()
        while heap:
            spent, vertex, number, is_over = heappop(heap)
            if is_over:
                yield spent, memories[number]
                continue
            if (vertex, number) in seen:
                continue
            seen.add((vertex, number))
            for move, target in graph.edges[vertex]:
                key = number, move.ticks, marks[move], move.is_cut
                if key not in steps:
                    steps[key] = []
                    for memory in watch.after(memories[number], move.ticks, marks[move]):
                        if numbers.setdefault(memory, len(memories)) == len(memories):
                            memories.append(memory)
                        ends, holds, needs = watch.prospects(memory, move.is_cut)
                        steps[key].append((numbers[memory], ends, holds, list(map(graph.before, needs))))
                    self._gave_up |= watch.gave_up
                    self._work += 3
                for after, ends, holds, needs in steps[key]:
                    if ends and (None, after) not in seen:
                        heappush(heap, (spent + cost(move), target, after, True))
                        if holds:
                            seen.add((None, after))
                    elif not (ends or (holds and self._has_held)) and all(target in ahead for ahead in needs):
                        heappush(heap, (spent + cost(move), target, after, False))
                self._work += 1
            if self._work > self._allowance:
                if graph.layout.open_ended:
                    return
                raise TooBig
