"""What all schedules say of an assertion: each binding is watched along every path of the graph."""

from collections.abc import Iterator
from functools import cached_property
from heapq import heappop, heappush
from math import inf

from tests.oracle.case import Claim, Compare
from tests.oracle.layout import Instance, TooBig
from tests.oracle.ticks.bindings import Binder, parts
from tests.oracle.ticks.graph import Cost, Graph, in_steps
from tests.oracle.ticks.watch import ENDED, Memory, Watch


class Judgement:
    """All that it says was seen. For an endless program there may be more, unless it is `whole`."""

    def __init__(self, graph: Graph, binder: Binder, claim: Claim):
        self.graph, self.claim = graph, claim
        self._bindings = [(n, part, b) for n, part in enumerate(parts(claim)) for b in binder.bindings(part)]
        self._work, self._has_held = 0, False

    @cached_property
    def _decided(self) -> tuple[list[tuple[int, tuple[Instance, ...]]], bool]:
        self._work, broken = 0, {}
        for number, part, binding in self._bindings:
            watch = Watch(self.graph.layout, part, binding)
            for _, memory in self._follow(watch, in_steps):
                if watch.truth(memory):
                    self._has_held = True
                    continue
                broken[number, watch.instances(memory)] = None
                if self.graph.layout.forever:
                    return list(broken), False
        return list(broken), self.graph.whole and self._work <= self._allowance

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
        for _, part, binding in self._bindings:
            watch = Watch(self.graph.layout, part, binding)
            faults = (spent for spent, memory in self._follow(watch, cost) if not watch.truth(memory))
            least = min(least, next(faults, inf))
        return least

    @cached_property
    def measured(self) -> tuple[set[int], bool]:
        """The values of the sum, in a claim that is one comparison, and whether those are all."""
        self._work, sums = 0, set()
        for _, part, binding in self._bindings if isinstance(self.claim, Compare) else ():
            watch = Watch(self.graph.layout, part, binding, measuring=True)
            sums.update(memory.sums[0] for _, memory in self._follow(watch, in_steps))
        return sums, self.graph.whole and self._work <= self._allowance

    @property
    def extent(self) -> tuple[int, int] | None:
        sums, _ = self.measured
        return (min(sums), max(sums)) if sums else None

    @property
    def _allowance(self) -> int:
        return 2 * self.graph.size + self.graph.limit if self.graph.layout.forever else 30 * self.graph.limit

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
                        steps[key].append((numbers[memory], *self._prospects(watch, memory, move.is_cut)))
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
                if graph.layout.forever:
                    return
                raise TooBig

    def _prospects(self, watch: Watch, memory: Memory, is_cut: bool):
        """Whether the watch ends here, whether it is sure to hold, and the vertices from which it can end."""
        if watch.measuring:
            missing = [n for n, stage in enumerate(memory.stages) if stage != ENDED]
            ends, holds = not missing, False
        else:
            missing = watch.in_doubt(memory)
            ends, holds = is_cut and watch.truth(memory) is not None, watch.outlook(memory)
        return ends, holds, [self.graph.before(watch.targets[n].node) for n in missing]
