"""A survey that tells all instances apart, and so also gives their windows and the orders that are open."""

from __future__ import annotations

from collections.abc import Hashable, Iterator

from tickproof.engine.analysis import Case
from tickproof.engine.explore.sets.exploration import Exploration
from tickproof.engine.explore.sets.moments import Moment
from tickproof.engine.explore.sets.steps import Stepper
from tickproof.engine.explore.sets.times import NOW
from tickproof.engine.explore.watchers.orders import Views
from tickproof.engine.explore.watchers.survey import Survey
from tickproof.engine.findings import Window
from tickproof.engine.unrolled.threads import Node
from tickproof.model.program import UNLIMITED, is_unlimited


class Instances(Survey):
    needs_zero = True

    def __init__(self, case: Case, stepper: Stepper) -> None:
        super().__init__(case, stepper)
        self.views = Views(case.sharing)
        self._ends: dict[Node, tuple[int, int]] = {}

    def counted(self, moment: Moment) -> tuple[Hashable, tuple[int, ...]]:
        return tuple([place.node for place in moment.places]), ()

    def look(self, before: Moment, moment: Moment) -> Iterator[Moment]:
        assert moment.zero
        self.views.note(before, moment)
        for kind, node, times, *_ in moment.log if not self._case.quick else ():
            if kind in ("end", "pause"):
                ends = moment.times.extent((1, NOW if kind == "end" else times[1]), (-1, moment.zero))
                low, high = self._ends.get(node, ends)
                self._ends[node] = min(low, ends[0]), max(high, ends[1])
        return super().look(before, moment)

    def windows(self, exploration: Exploration) -> Iterator[Window]:
        """If it stopped short, of those that all schedules have passed or that may come at any time."""
        waiting = () if exploration.closed else exploration.unfinished
        time = (exploration.reach and exploration.reach.time) or 0
        passed: dict[int, int] = {}
        for node in sorted(self._ends, key=lambda node: (node.thread.index, node.rank)):
            low, high = self._ends[node]
            if node.thread.index not in passed:
                passed[node.thread.index] = min(
                    (each.position(node) for each in waiting), default=node.thread.size
                )
            if exploration.closed or (waiting and node.rank < passed[node.thread.index]):
                yield Window(node.instance, low, UNLIMITED if is_unlimited(high) else high, True)
            elif low <= time and self._case.forever and "sporadic releases" in self._case.features:
                yield Window(node.instance, low, UNLIMITED, is_unlimited(high))
