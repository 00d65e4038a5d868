"""Watches all that is about one moment: deadlines, responses, races, deadlocks, counts and values."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from itertools import combinations, product

from tickproof.engine.analysis import Case
from tickproof.engine.claims.checks import VALUE_KINDS
from tickproof.engine.evidence import RACES, Quantity, ResponseOf
from tickproof.engine.explore.sets.exploration import Watcher
from tickproof.engine.explore.sets.moments import Happening, Moment
from tickproof.engine.explore.sets.steps import Stepper
from tickproof.engine.explore.sets.times import later
from tickproof.engine.explore.sets.traces import BadValues
from tickproof.engine.findings import Check, ConflictKey
from tickproof.engine.unrolled.threads import Node, Site
from tickproof.model.code import Expression
from tickproof.model.program import Ensure, Every, Signal


class Survey(Watcher):
    def __init__(self, case: Case, stepper: Stepper) -> None:
        super().__init__()
        self.extents: dict[Quantity, tuple[int, int]] = {}
        self.exercised: set[Check] = set()
        self.reached: set[Node] = set()  # passed, or waited for
        self.begun: set[Site] = set()
        self._case = case
        self._stepper = stepper
        self._checks = set(case.known.checks)
        self._checks_values = bool(stepper.valuation and stepper.valuation.with_checks)
        self._races: dict[tuple[Site, Site], list[ConflictKey]] = {}
        self._allowed: set[Hashable] = set()  # races that only a check of values is to hear of
        for check in case.known.of_kind("overflow"):
            self.extents[check] = 0, 0

    @property
    def is_satisfied(self) -> bool:
        return self._case.quick and bool(self.found - self._allowed)

    def look(self, before: Moment, moment: Moment) -> Iterator[Moment]:
        for at, happening in enumerate(moment.log):
            kind, node = happening[:2]
            self.reached.add(node)
            if kind == "end":
                yield from self._iteration_goes_on(moment, happening)
            elif kind == "loss":
                assert isinstance(node.statement, Signal)
                yield from self._show(moment, Check("overflow", None, node.statement.event))
            elif kind == "call" and isinstance(node.statement, Signal):
                event = node.statement.event
                self._widen(Check("overflow", None, event), (0, moment.counts[event]))
            if self._checks_values and kind in ("end", "ensure"):
                yield from self._values(moment, at)
        yield from self._overlaps(before, moment)
        yield from self._overdue(moment)
        if Check("deadlock", None, 0) in self._checks:
            scheduler = self._stepper.scheduler
            if scheduler.has_deadlock(scheduler.standing(moment)):
                yield from self._show(moment, Check("deadlock", None, 0))
        if self._checks_values and not any(place.node for place in moment.places):
            for index, postcondition in enumerate(self._case.program.postconditions):
                yield from self._condition(moment, None, index, postcondition.condition, len(moment.log))
        yield moment

    def _show(self, moment: Moment, fault: Hashable, about: Hashable = None) -> list[Moment]:
        return [] if fault in self.found else [moment.showing(fault, about=about)]

    def _widen(self, quantity: Quantity, ends: tuple[int, int]) -> None:
        low, high = self.extents.get(quantity, ends)
        self.extents[quantity] = min(low, ends[0]), max(high, ends[1])

    def _iteration_goes_on(self, moment: Moment, end: Happening) -> Iterator[Moment]:
        node, thread = end.node, end.node.thread.index
        for (depth, every), release in zip(_everys(node), end.times, strict=True):
            self.exercised.add(check := Check("deadline", thread, every.id))
            if not self._owes(node.after[end.arm], node, depth, surely=True):
                self._widen(ResponseOf(thread, every.id), moment.times.extent((-1, release)))
            if every.deadline is not None and check not in self.found:
                worst = moment.times.extent((-1, release))[1]
                if worst > every.deadline:
                    # The worst case is easier to recognise than one that is a tick too late.
                    late = moment.times.by(later(release, min(worst, 2 * every.deadline + every.period)))
                    yield moment.showing(check, late)

    def _overdue(self, moment: Moment) -> Iterator[Moment]:
        """A thread that is blocked or starved may never come to the end of the statement that is late."""
        is_cut = moment.depth == self._case.program.bound
        for thread, place in enumerate(moment.places):
            if (node := place.node) is None:
                continue
            self.reached.add(node)
            for (depth, every), release in zip(_everys(node), place.releases, strict=False):
                if every.deadline is None or (check := Check("deadline", thread, every.id)) in self.found:
                    continue
                needs = node.time.low if is_cut and node.timed and not place.work else 1
                needs -= bool(is_cut and place.work and "cores" in self._case.features)  # it may end now too
                late = moment.times.by(later(release.time, every.deadline + 1 - needs))
                if (
                    late
                    and self._owes(node, node, depth, surely=False)
                    and not (node.timed and self._may_end(moment, thread, is_cut))
                ):
                    yield moment.showing(check, late)

    def _may_end(self, moment: Moment, thread: int, is_cut: bool) -> bool:
        """Whether it is running: it then makes the better witness once it has ended."""
        return not is_cut and [thread] in self._stepper.scheduler.standing(moment).first

    def _owes(self, start: Node | None, inside: Node, depth: int, surely: bool) -> bool:
        """Whether each way from `start`, or some, has a timed statement in the iteration of `inside`."""
        loop, iteration = inside.site.loops[depth], inside.instance.iteration[: depth + 1]
        todo, seen = [start], {start}
        while todo:
            node = todo.pop()
            is_within = node and loop in node.site.loops and node.instance.iteration[: depth + 1] == iteration
            if not (node and is_within):
                if surely:
                    return False
            elif not node.timed:
                todo += (each for each in node.after if each not in seen)
                seen.update(node.after)
            elif not surely:
                return True
        return surely

    def _overlaps(self, before: Moment, moment: Moment) -> Iterator[Moment]:
        started = [each.node for each in moment.log if each.kind == "start"]
        self.begun.update(node.site for node in started)
        under_way = [place.node for place in before.places if place.work and place.node] if started else []
        for first, second in (*product(under_way, started), *combinations(started, 2)):
            if (pair := (first.site, second.site)) not in self._races:
                partners = self._case.race_sharing.partners(
                    first.thread.index, first.site, [second.thread.index]
                )
                self._races[pair] = [each.key for each in partners if each.site is second.site]
            for key in self._races[pair]:
                self._allowed.update([(RACES, key)] * (key[0] in self._case.program.allowed_races))
                yield from self._show(moment, (RACES, key), (first.instance, second.instance))

    def _values(self, moment: Moment, at: int) -> Iterator[Moment]:
        _, node, _, _, memory = moment.log[at]
        valuation, thread = self._stepper.valuation, node.thread.index
        assert valuation and memory
        if isinstance(node.statement, Ensure):
            yield from self._condition(moment, thread, node.statement.id, node.statement.condition, at)
        elif (check := Check("division", thread, node.statement.id)) in self._checks:
            self.exercised.add(check)
            if check not in self.found and valuation.may_divide_by_zero(memory, node):
                yield moment.showing(check, about=BadValues("division", None, _ends_after(moment, at)))

    def _condition(
        self, moment: Moment, thread: int | None, id: int, condition: Expression, at: int
    ) -> Iterator[Moment]:
        valuation = self._stepper.valuation
        memory = moment.memory if thread is None else moment.log[at].memory
        assert valuation and memory
        for kind in VALUE_KINDS:
            if (check := Check(kind, thread, id)) in self._checks:
                self.exercised.add(check)
                if check not in self.found and valuation.may_fail(memory, kind, condition):
                    yield moment.showing(check, about=BadValues(kind, condition, _ends_after(moment, at)))


def _everys(node: Node) -> list[tuple[int, Every]]:
    """Each with its depth among the loops."""
    return [
        (at, loop.statement) for at, loop in enumerate(node.site.loops) if isinstance(loop.statement, Every)
    ]


def _ends_after(moment: Moment, at: int) -> int:
    return sum(each.kind == "end" for each in moment.log[at + 1 :])
