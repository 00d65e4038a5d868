"""Follows one binding of an assertion along a schedule, or any one of an endless series of bindings."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from math import inf
from typing import NamedTuple

from tests.oracle.case import Before, Claim, Compare, Every, Logic, Term
from tests.oracle.layout import Instance, Layout, Node
from tests.oracle.ticks.bindings import Binding
from tests.oracle.ticks.events import Mark
from tests.oracle.values import COMPARISONS

TO_COME, STARTED, ENDED = range(3)
_STAGES = {"start": STARTED, "end": ENDED, "release": ENDED}
_TRUTHS = {"true": True, "false": False}


class Memory(NamedTuple):
    """For each target its stage and the laps before it; for each comparison its sum, or its truth.

    In a sum, a time that is still to come counts as now.
    """

    stages: tuple[int, ...]
    laps: tuple[int, ...]
    sums: tuple[int | str, ...]
    skipped: tuple[int, ...]  # laps that each target was moved on by; counted only under a bound


class Prospects(NamedTuple):
    is_over: bool  # it has its truth, or its value
    is_safe: bool  # it can no longer turn out false
    needs: list[Node]  # it comes to nothing unless these statements can still run


class Watch:
    """If `measuring`, the sums are kept to the end. Otherwise each is dropped once its truth is known."""

    def __init__(self, layout: Layout, part: Claim, binding: Binding, measuring: bool = False):
        self.layout, self.measuring = layout, measuring
        self.gave_up = False  # on a release that was so long ago that its time is lost
        self.targets = list(binding.values())
        self._named = len(self.targets)  # the others are releases
        self._positions = {ref: n for n, ref in enumerate(binding)}
        self._comparisons = []
        self._formula = self._numbered(part)
        self.loops = [layout.folds.get(target.node) for target in self.targets]
        self.nodes = {*self.loops, *(target.node for target in self.targets)} - {None}
        self._sites, self._slopes, self._outlooks = defaultdict(list), {}, {}
        for n, target in enumerate(self.targets):
            for kind in ("start", "end") if n < self._named else ("release",):
                self._sites[kind, target.node, target.iteration].append(n)
        none = (0,) * len(self.targets)
        self.first = Memory(none, tuple(t.lap for t in self.targets), (0,) * len(self._comparisons), none)

    def _position(self, term: Term) -> int:
        if term.edge != "release":
            return self._positions[term.ref]
        inner = self.targets[self._positions[term.ref]]
        nodes = (node for node in self.layout.nodes.values() if isinstance(node.statement, Every))
        every = max((node for node in nodes if inner.node in node.walk()), key=lambda node: node.loops)
        release = inner._replace(node=every, iteration=inner.iteration[: every.loops + 1], sure=True)
        self.targets.append(release if every in self.layout.folds else release._replace(lap=0, name=None))
        return len(self.targets) - 1

    def _numbered(self, claim: Claim):
        """The claim, with a number in the place of each comparison."""
        match claim:
            case Before(chain):
                gaps = ((Term(1, "end", a), Term(-1, "start", b)) for a, b in pairwise(chain))
                return Logic("&&", tuple(self._numbered(Compare(gap, "<=", 0)) for gap in gaps))
            case Compare(terms, operator, constant):
                own = [(term.sign, _STAGES[term.edge], self._position(term)) for term in terms]
                self._comparisons.append((own, COMPARISONS[operator], constant))
                return len(self._comparisons) - 1
        return Logic(claim.operator, tuple(map(self._numbered, claim.operands)))

    def after(self, memory: Memory, ticks: int, marks: tuple[Mark, ...]) -> list[Memory]:
        """None if the binding is passed over. Two if a later binding of the series may be the one."""
        if memory.stages not in self._slopes:
            self._slopes[memory.stages] = [
                sum(sign for sign, stage, n in terms if memory.stages[n] < stage)
                for terms, _, _ in self._comparisons
            ]
        ways = [_added(memory, self._slopes[memory.stages], ticks)]
        for mark in marks:
            if mark.kind == "lap":
                ways = [after for way in ways for after in self._lapped(way, mark)]
            elif mark.at == -inf and mark[:3] in self._sites:
                ways, self.gave_up = [], True
            elif mark[:3] in self._sites:
                ways = [self._marked(way, mark) for way in ways]
        return ways if self.measuring else [self._settled(way) for way in ways]

    def _marked(self, memory: Memory, mark: Mark) -> Memory:
        stage = _STAGES[mark.kind]
        for n in self._sites[mark[:3]]:
            if not memory.laps[n] and memory.stages[n] < stage:
                signs = [sum(t[0] for t in terms if t[1:] == (stage, n)) for terms, _, _ in self._comparisons]
                stages = (*memory.stages[:n], stage, *memory.stages[n + 1 :])
                memory = _added(memory._replace(stages=stages), signs, mark.at)
        return memory

    def _lapped(self, memory: Memory, mark: Mark) -> Iterator[Memory]:
        own = [n for n, loop in enumerate(self.loops) if loop is mark.node and memory.stages[n] != ENDED]
        if any(not memory.laps[n] for n in own):
            return
        laps = tuple(left - (n in own) for n, left in enumerate(memory.laps))
        chosen = {t.name for t, left in zip(self.targets, memory.laps, strict=True) if not left}
        ways = [memory._replace(laps=laps)]
        for name in {self.targets[n].name for n in own if not laps[n]} - chosen - {None}:
            ways += [self._moved_on(way, name) for way in ways]
        yield from ways

    def _moved_on(self, memory: Memory, name: str) -> Memory:
        def plus(counts):
            return tuple(n + t.stride * (t.name == name) for n, t in zip(counts, self.targets, strict=True))

        skipped = memory.skipped if self.layout.forever else plus(memory.skipped)
        return memory._replace(laps=plus(memory.laps), skipped=skipped)

    def _settled(self, memory: Memory) -> Memory:
        sums = list(memory.sums)
        for number, (terms, holds, constant) in enumerate(self._comparisons):
            if isinstance(sums[number], str):
                continue
            low = high = sums[number]
            for sign, stage, n in terms:
                if memory.stages[n] < stage:
                    soonest = self._soonest(n, memory.stages[n], stage)
                    low, high = (low + sign * soonest, inf) if sign > 0 else (-inf, high + sign * soonest)
            # The outcome can change only at the constant, so these sums show every outcome there is.
            outcomes = {holds(total, constant) for total in (low, high, min(max(low, constant), high))}
            if len(outcomes) == 1:
                sums[number] = "true" if outcomes.pop() else "false"
        return memory._replace(sums=tuple(sums))

    def _soonest(self, n: int, stage: int, wanted: int) -> float:
        """From now. A release that its thread has not come to may be long past."""
        node = self.targets[n].node
        if n >= self._named:
            return -inf
        if not node.timed or wanted == STARTED:
            return 0
        return 1 if stage == STARTED else node.shortest

    def prospects(self, memory: Memory, is_cut: bool) -> Prospects:
        if self.measuring:
            missing = [n for n, stage in enumerate(memory.stages) if stage != ENDED]
            return Prospects(not missing, False, [self.targets[n].node for n in missing if n < self._named])
        is_over = is_cut and self.truth(memory) is not None
        return Prospects(is_over, self.outlook(memory), [self.targets[n].node for n in self.in_doubt(memory)])

    def value(self, memory: Memory) -> int:
        return memory.sums[0]

    def outlook(self, memory: Memory) -> bool | None:
        """Its truth in every sequel in which it counts, if that is known."""
        truths = tuple(map(_TRUTHS.get, memory.sums))
        if truths not in self._outlooks:
            self._outlooks[truths] = _kleene(self._formula, truths)
        return self._outlooks[truths]

    def in_doubt(self, memory: Memory) -> list[int]:
        """The targets that are in a branch and still to come."""
        return [n for n, target in enumerate(self.targets) if not target.sure and not memory.stages[n]]

    def truth(self, memory: Memory) -> bool | None:
        """At the end of a prefix. One of which nothing has happened can be too late, but does not hold."""
        outlook = None if self.in_doubt(memory) else self.outlook(memory)
        return None if outlook and not any(memory.stages[: self._named]) else outlook

    def instances(self, memory: Memory) -> tuple[Instance, ...]:
        pairs = zip(self.targets[: self._named], memory.skipped, strict=False)
        return tuple(self.layout.unfolded(t.node, t.iteration, t.lap + more) for t, more in pairs)


def _added(memory: Memory, factors: list[int], time: int) -> Memory:
    if not time or not any(factors):
        return memory
    pairs = zip(memory.sums, factors, strict=True)
    return memory._replace(
        sums=tuple(old if old in _TRUTHS else old + factor * time for old, factor in pairs)
    )


def _kleene(formula, truths) -> bool | None:
    match formula:
        case int():
            return truths[formula]
        case Logic("!", (operand,)):
            return {True: False, False: True, None: None}[_kleene(operand, truths)]
        case Logic("=>", (premise, conclusion)):
            return _kleene(Logic("||", (Logic("!", (premise,)), conclusion)), truths)
    decisive = formula.operator == "||"
    outcomes = {_kleene(operand, truths) for operand in formula.operands}
    if decisive in outcomes:
        return decisive
    return None if None in outcomes else not decisive
