"""Timing properties: their bindings, and what a schedule or a prefix of one says about each."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise, product
from math import inf
from typing import NamedTuple

from tests.oracle.case import Before, Claim, Compare, Index, Logic, Ref, Term
from tests.oracle.layout import Instance, Layout
from tests.oracle.machine import Happened, TooBig
from tests.oracle.schedules import Schedules
from tests.oracle.values import COMPARISONS

Times = dict[Instance, tuple[int, int]]  # the start and end of what has happened


def parts(claim: Claim) -> list[Claim]:
    if isinstance(claim, Before):
        return [Before(link) for link in pairwise(claim.chain)]
    if isinstance(claim, Logic) and claim.operator == "&&":
        return [part for operand in claim.operands for part in parts(operand)]
    return [claim]


def references(claim: Claim) -> list[Ref]:
    match claim:
        case Before(chain):
            return list(chain)
        case Compare(terms):
            return [term.ref for term in terms]
    return [ref for operand in claim.operands for ref in references(operand)]


def _left_out(part: Claim, level: int) -> Index:
    """The same iteration as the part's other labels, if they use just one name for that loop."""
    names = {index.name for ref in references(part) for index in ref.indexes[level : level + 1]} - {None}
    return Index(names.pop() if len(names) == 1 else f"#{level + 1}")


class Binder:
    """Finds the instances that the references of a claim name."""

    def __init__(self, layout: Layout, depth: int):
        self.layout = layout
        # Far enough that whatever is tied to an iteration within `depth` is there too.
        self.sure = layout.instances(horizon=3 * depth + 20)
        self.labelled = defaultdict(list)
        for instance in self.sure:
            label = getattr(layout.nodes[instance[:2]].statement, "label", None)
            if label:
                self.labelled[layout.runners[instance.thread].name, label].append(instance)

    def matches(self, ref: Ref, part: Claim) -> Iterator[tuple[dict[str, int], Instance]]:
        """Each instance that `ref` can name, with the values that this gives its index names."""
        for instance in self.labelled[ref.thread, ref.label]:
            indexes = ref.indexes or [_left_out(part, n) for n in range(len(instance.iteration))]
            pairs = list(zip(indexes, instance.iteration, strict=True))
            if ref.member:
                pairs.append((ref.member, self.layout.runners[instance.thread].member))
            names = {index.name: (at - index.offset) // index.scale for index, at in pairs if index.name}
            if all(index.scale * names.get(index.name, 0) + index.offset == at for index, at in pairs):
                yield names, instance

    def bindings(self, part: Claim, limit: int) -> list[dict[Ref, Instance]]:
        found = [({}, {})]
        for ref in dict.fromkeys(references(part)):
            matches = list(self.matches(ref, part))
            if len(found) * len(matches) > limit:
                raise TooBig
            found = [
                (names | more, named | {ref: instance})
                for (names, named), (more, instance) in product(found, matches)
                if all(names.get(name, value) == value for name, value in more.items())
            ]
        return [named for _, named in found]

    def bind(self, part: Claim, names: dict[str, int]) -> dict[Ref, Instance] | None:
        refs = references(part)
        named = {
            ref: found
            for ref in refs
            for own, found in self.matches(ref, part)
            if own.items() <= names.items()
        }
        return named if set(named) == set(refs) else None

    def truth(self, part: Claim, named: dict[Ref, Instance], times: Times, now: int) -> bool | None:
        """None if the binding is skipped, or still open after a prefix that ends at `now`."""
        to_come = [instance for instance in named.values() if instance not in times]
        if not all(self.sure[instance] for instance in to_come):
            return None

        def limits(term: Term) -> tuple[float, float]:
            instance = named[term.ref]
            if instance in times:
                low = high = times[instance][term.edge == "end"]
            else:
                node = self.layout.nodes[instance[:2]]
                low, high = now + (node.times[0] if node.timed and term.edge == "end" else 0), inf
            return (low, high) if term.sign > 0 else (-high, -low)

        truth = _kleene(part, limits)
        # One that lies wholly beyond the prefix can be too late, but does not count as checked.
        return None if truth and len(to_come) == len(named) else truth


def _kleene(claim: Claim, limits) -> bool | None:
    match claim:
        case Before(chain):
            gaps = ((Term(1, "end", a), Term(-1, "start", b)) for a, b in pairwise(chain))
            return _kleene(Logic("&&", tuple(Compare(gap, "<=", 0) for gap in gaps)), limits)
        case Compare(terms, operator, constant):
            low, high = map(sum, zip(*map(limits, terms), strict=True))
            # The outcome can change only at the constant, so these sums show every outcome there is.
            sums = [low, high, *([constant] if low <= constant <= high else [])]
            outcomes = {COMPARISONS[operator](total, constant) for total in sums}
            return outcomes.pop() if len(outcomes) == 1 else None
        case Logic("!", (operand,)):
            return {True: False, False: True, None: None}[_kleene(operand, limits)]
        case Logic("=>", (premise, conclusion)):
            return _kleene(Logic("||", (Logic("!", (premise,)), conclusion)), limits)
    decisive = claim.operator == "||"
    outcomes = {_kleene(operand, limits) for operand in claim.operands}
    if decisive in outcomes:
        return decisive
    return None if None in outcomes else not decisive


class Judgement(NamedTuple):
    settled: bool  # some binding was true or false
    broken: list[tuple[int, tuple[Instance, ...]]]  # the part and instances of each binding that can be false
    extent: tuple[int, int] | None  # of the sum, in a claim that is one comparison


class Judge:
    """What a prefix settles stays settled as it grows, so only the longest prefixes are looked at."""

    def __init__(self, schedules: Schedules):
        self.schedules = schedules
        self.binder = Binder(schedules.layout, schedules.depth)
        self._edges = [
            (source, target, {e.instance: (e.start, e.end) for e in events if isinstance(e, Happened)})
            for source, target, events in schedules.edges
        ]
        self._histories = {}
        self._work = 0

    def judge(self, claim: Claim) -> Judgement:
        settled, broken, sums = False, [], set()
        self._work = 0
        for number, part in enumerate(parts(claim)):
            for named in self.binder.bindings(part, 10 * self.schedules.limit):
                watched = frozenset(named.values()) & self.schedules.happened
                truths = set()
                for times, now in self._history(watched):
                    self._spend(10)
                    truths.add(self.binder.truth(part, named, times, now))
                    if isinstance(claim, Compare) and all(instance in times for instance in named.values()):
                        sums.add(sum(s * times[named[ref]][edge == "end"] for s, edge, ref in claim.terms))
                settled |= bool(truths - {None})
                if False in truths:
                    broken.append((number, tuple(named.values())))
        return Judgement(settled, broken, (min(sums), max(sums)) if sums else None)

    def _history(self, watched: frozenset[Instance]) -> list[tuple[Times, int]]:
        """Each way that the watched instances can have gone, with the time at which that schedule stops."""
        if watched not in self._histories:
            pasts = defaultdict(set, {0: {frozenset()}})
            for source, target, times in self._edges:
                self._spend(len(pasts[source]))
                seen = [(instance, times[instance]) for instance in watched if instance in times]
                pasts[target] |= {past.union(seen) for past in pasts[source]} if seen else pasts[source]
            stops = {(past, at.now) for vertex, at in self.schedules.stops.items() for past in pasts[vertex]}
            self._histories[watched] = [(dict(past), now) for past, now in stops]
        return self._histories[watched]

    def _spend(self, work: int) -> None:
        self._work += work
        if self._work > 50 * self.schedules.limit:
            raise TooBig
