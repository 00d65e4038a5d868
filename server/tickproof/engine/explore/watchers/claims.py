"""Watches one part of an assertion. As the first instance of a binding happens, a copy of the moment takes
that binding up, and keeps the times of its instances until it is settled."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from functools import reduce
from operator import gt, or_

from tickproof.engine.budget import OUT_OF_WORK, Budget, OutOfBudget
from tickproof.engine.claims.bindings import bindings, least_duration
from tickproof.engine.claims.formula import All, AtMost, Claim, Formula, Point, Terms, atoms
from tickproof.engine.explore.recurrence.symmetry import Counter, Symmetry
from tickproof.engine.explore.sets.exploration import Watcher
from tickproof.engine.explore.sets.moments import Moment
from tickproof.engine.explore.sets.times import NOW, Time, Times, later
from tickproof.engine.explore.watchers.orders import Pace
from tickproof.engine.unrolled.threads import LoopSite, Node, UnrolledThread
from tickproof.model.paths import takes_time
from tickproof.model.program import is_unlimited

BROKEN = "broken"
_KINDS = ("start", "end", "pause", "release")

# For each slot: its start or release, and its end. Each is there once it has happened.
_Marks = tuple[Time | None, ...]
_News = dict[tuple[str, Node], tuple[Time, ...]]


class ClaimWatch(Watcher):
    def __init__(
        self,
        claim: Claim,
        threads: Sequence[UnrolledThread],
        symmetry: Symmetry | None,
        iterations: int,
        bound: int | None,
        ends_tie: bool,
        measuring: bool,
        budget: Budget,
    ) -> None:
        """It follows an endless loop for that many `iterations`. If `measuring`, no binding is left early.

        With `ends_tie`, statements can end at one time, and the bound can fall between them.
        """
        super().__init__()
        self.extent: tuple[int, int] | None = None
        self.exercised = False
        self.claim = claim
        self._bound = bound
        self._ends_tie = ends_tie
        self._measuring = measuring
        self._iterations = iterations
        self.bindings = list(bindings(claim, threads, self._last_iteration, budget))
        self._naming: dict[Node, list[int]] = {}
        for number, binding in enumerate(self.bindings):
            for node in dict.fromkeys(binding.nodes):
                self._naming.setdefault(node, []).append(number)
        self._sites = self.clocked = {node.site for node in self._naming}
        slots = zip(*(binding.nodes for binding in self.bindings), strict=True)
        self._last = [
            [*{node.thread: node for node in sorted(nodes, key=lambda node: node.rank)}.values()]
            for nodes in slots
        ]
        self._read = {_mark(point) for atom in atoms(claim.holds) for factor, point in atom.terms if factor}
        self.needs_zero = any(sum(factor for factor, _ in atom.terms) for atom in atoms(claim.holds))
        self._in_step: list[Counter] = []
        self._leading: list[Counter] = []
        if symmetry and not symmetry.passed:
            behind = [
                *(each for group in symmetry.in_step for each in group),
                *(pair[1] for pair in symmetry.leading),
            ]
            self._in_step = list(dict.fromkeys(behind))
            self._leading = list(dict.fromkeys(pair[0] for pair in symmetry.leading))
        self.may_count_later = bool(self._leading)  # a shift that only makes it safer can bring a binding

    def _last_iteration(self, loop: LoopSite) -> int:
        if self._bound is not None and takes_time(loop.statement.body):
            return min(loop.count or self._bound + 2, self._bound + 2)
        return loop.count or self._iterations

    @property
    def is_satisfied(self) -> bool:
        return bool(self.found) and not self._measuring

    def counted(self, moment: Moment) -> tuple[Hashable, tuple[int, ...]]:
        if isinstance(moment.note, int):
            return _positions(moment, self.bindings[moment.note].nodes), ()
        if not self._in_step:
            return _positions(moment, [node for nodes in self._last for node in nodes]), ()

        def position(counter: Counter, steps: int) -> int:
            node = moment.places[counter.thread].node
            return node.rank - steps * counter.scale * counter.loop.stride if node else -1

        steps = min(
            Pace(each.loop, each.scale).steps(moment.places[each.thread].node) for each in self._in_step
        )
        leads = tuple(position(each, steps) for each in self._leading)
        return tuple(position(each, steps) for each in self._in_step), leads

    def look(self, before: Moment, moment: Moment) -> Iterator[Moment]:
        news: _News = {
            each[:2]: each.times
            for each in moment.log
            if each.kind in _KINDS and each.node.site in self._sites
        }
        for _, node in news:
            if any(map(gt, node.instance.iteration, map(self._last_iteration, node.site.loops))):
                raise OutOfBudget(OUT_OF_WORK)
        if isinstance(moment.note, int):
            yield from self._follow(moment, moment.note, moment.marks, news)
            return
        begun = {node for kind, node in news if kind != "end"}
        for number in sorted({number for node in begun for number in self._naming.get(node, ())}):
            nodes = self.bindings[number].nodes
            if all(node in begun or moment.is_to_come(node) for node in nodes):
                yield from self._follow(moment.within(moment.times), number, (None, None) * len(nodes), news)
        if all(any(map(moment.is_to_come, nodes)) for nodes in self._last) and self.bindings:
            yield from self._none_taken_up(moment)

    def _none_taken_up(self, moment: Moment) -> Iterator[Moment]:
        if not self.needs_zero:
            yield moment
            return
        # Time alone can break a binding, as when a thread starves, and can make all that are left safe.
        nothing = (None, None) * len(self._last)
        longest = [max(nodes, key=least_duration) for nodes in self._last]
        if not self.found and self._settled(self.claim.broken, moment, longest, nothing):
            for number, (_, nodes) in enumerate(self.bindings):
                is_due = all(moment.is_to_come(node) and not node.optional for node in nodes)
                if is_due and (times := self._settled(self.claim.broken, moment, nodes, nothing)):
                    yield moment.showing(BROKEN, times, number)
                    break
        safe = (
            self._settled(self.claim.holds, moment, None, nothing)
            if self.exercised and not self._measuring
            else None
        )
        if times := moment.times.without(safe) if safe else moment.times:
            yield moment.within(times)

    def _follow(self, moment: Moment, number: int, old: _Marks, news: _News) -> Iterator[Moment]:
        nodes, marks = self.bindings[number].nodes, list(old)
        for slot, node in enumerate(nodes):
            if start := news.get(("start", node)):
                marks[2 * slot] = start[0]
            if ends := news.get(("pause", node)) or news.get(("release", node)):
                marks[2 * slot : 2 * slot + 2] = ends
            if ("end", node) in news:
                marks[2 * slot + 1] = NOW
            if marks[2 * slot] is None and not moment.is_to_come(node):
                return  # its branch was not taken
        rest: Times | None = moment.times
        if all(marks[2 * slot] or not node.optional for slot, node in enumerate(nodes)):
            if not self.found and (broken := self._settled(self.claim.broken, moment, nodes, marks)):
                yield moment.showing(BROKEN, self._worst(broken, moment, marks), number)
            held = self._settled(self.claim.holds, moment, nodes, marks)
            self.exercised |= bool(held)
        else:
            held = self._settled(self.claim.holds, moment, nodes, marks) if self.exercised else None
        if all(marks):
            if self.claim.measure:
                low, high = moment.times.extent(*self._sum(self.claim.measure, moment, nodes, marks))
                self.extent = min(low, (self.extent or (low,))[0]), max(high, (self.extent or (0, high))[1])
            return
        if held and not self._measuring:
            rest = moment.times.without(held)
        if rest:
            kept = moment.within(rest)
            # Of a time that is not read, it only matters that it has come.
            times = (
                mark and (kept.lasting(mark) if at in self._read else NOW) for at, mark in enumerate(marks)
            )
            kept.note, kept.marks = number, tuple(times)
            yield kept

    def _worst(self, broken: Times, moment: Moment, marks: Sequence[Time | None]) -> Times:
        """The worst case is easier to recognise than one that is a tick too late."""
        atom = self.claim.broken
        if not isinstance(atom, AtMost) or not all(marks):
            return broken
        terms = self._sum(atom.terms, moment, None, marks)
        least = broken.extent(*terms)[0]
        return broken if is_unlimited(least) else broken.where(least, *terms) or broken

    def _settled(
        self, formula: Formula, moment: Moment, nodes: Sequence[Node] | None, marks: Sequence[Time | None]
    ) -> Times | None:
        """The times at which it is true whatever comes after."""

        def within(times: Times | None, part: Formula) -> Times | None:
            if times is None:
                return None
            if isinstance(part, All):
                for operand in part.operands:
                    times = within(times, operand)
                return times
            if not isinstance(part, AtMost):
                found = [each for operand in part.operands if (each := within(times, operand))]
                return reduce(or_, found) if found else None
            for factor, point in part.terms:
                if factor and not marks[_mark(point)] and (factor > 0 or point.edge == "release"):
                    return None
            return times.where(part.limit, *self._sum(part.terms, moment, nodes, marks))

        return within(moment.times, formula)

    def _sum(
        self, terms: Terms, moment: Moment, nodes: Sequence[Node] | None, marks: Sequence[Time | None]
    ) -> list[tuple[int, Time]]:
        """What is still to come counts at its earliest."""

        def earliest(point: Point) -> Time:
            if point.edge != "end" or nodes is None:
                return NOW
            is_cut = self._ends_tie and moment.depth == self._bound
            return later(NOW, (not is_cut) if marks[2 * point.slot] else least_duration(nodes[point.slot]))

        timed = [(factor, marks[_mark(point)] or earliest(point)) for factor, point in terms]
        drift = sum(factor for factor, _ in terms)
        return [*timed, (-drift, moment.zero)] if drift and moment.zero else timed


def _mark(point: Point) -> int:
    return 2 * point.slot + (point.edge == "end")


def _positions(moment: Moment, nodes: Sequence[Node]) -> tuple[int, ...]:
    return tuple(min(moment.position(node), node.rank + 1) for node in nodes)
