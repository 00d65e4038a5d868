"""Follows the data of any one instance of a chain's first statement, until it is overwritten everywhere."""

from math import inf
from typing import NamedTuple

from tests.oracle.case import Chain
from tests.oracle.ticks.bindings import Binder
from tests.oracle.ticks.events import Mark
from tests.oracle.ticks.watch import Prospects
from tests.oracle.values import COMPARISONS


class Data(NamedTuple):
    age: float | None  # since the start of the source; None until that is chosen
    read: frozenset[int] = frozenset()  # the stages whose instance under way has read it
    written: frozenset[int] = frozenset()  # those whose last instance to end had
    has_arrived: bool = False  # its age is now a value of the term


class ChainWatch:
    """It is used as a Watch is. An age past the constant and the layout's `patience` is infinite."""

    first = Data(None)
    gave_up = False

    def __init__(self, binder: Binder, chain: Chain, measuring: bool = False):
        self.chain, self.measuring = chain, measuring
        instances = (next(iter(binder.labelled[ref.thread, ref.label])) for ref in chain.stages)
        self.stages = [binder.layout.nodes[instance[:2]] for instance in instances]
        self.nodes = set(self.stages)
        self._oldest = chain.constant + (2 * binder.layout.patience if measuring else 0)

    def after(self, data: Data, ticks: int, marks: tuple[Mark, ...]) -> list[Data]:
        ways = [data if data.age is None else data._replace(age=data.age + ticks)]
        for mark in marks:
            stages = {n for n, node in enumerate(self.stages) if node is mark.node}
            if mark.kind == "start":
                ways = [after for way in ways for after in self._started(way, stages, mark)]
            elif mark.kind == "end":
                ways = [after for way in ways for after in self._ended(way, stages)]
        alive = (way for way in ways if way.age is None or way.read or way.written or way.has_arrived)
        return [way._replace(age=inf) if (way.age or 0) > self._oldest else way for way in alive]

    def _started(self, data: Data, stages: set[int], mark: Mark) -> list[Data]:
        if data.age is None:
            return [data, Data(-mark.at, frozenset([0]))] if 0 in stages else [data]
        return [data._replace(read=data.read | {n for n in stages if n - 1 in data.written})]

    def _ended(self, data: Data, stages: set[int]) -> list[Data]:
        last = len(self.stages) - 1
        # A reaction ends with the instance after one that had the data.
        arrives = last in stages and last in (data.read if self.chain.kind == "age" else data.written)
        after = data._replace(read=data.read - stages, written=(data.written - stages) | (data.read & stages))
        return [after, Data(data.age, has_arrived=True)] if arrives else [after]

    def prospects(self, data: Data, is_cut: bool) -> Prospects:
        return Prospects(data.has_arrived, False, self.stages[-1:])

    def truth(self, data: Data) -> bool | None:
        return COMPARISONS[self.chain.operator](data.age, self.chain.constant) if data.has_arrived else None

    def value(self, data: Data) -> float:
        return data.age

    def instances(self, data: Data) -> tuple:
        return ()
