"""Watches the order of instances that share a variable."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterator, Mapping
from typing import NamedTuple

from tickproof.engine.explore.recurrence.lasting_orders import has_instance
from tickproof.engine.explore.sets.exploration import Watcher
from tickproof.engine.explore.sets.moments import Moment
from tickproof.engine.findings import ConflictKey
from tickproof.engine.unrolled.sharing import Sharing
from tickproof.engine.unrolled.threads import LoopSite, Node, Site


class Pace(NamedTuple):
    """An endless loop, and how many of its iterations make one step that several loops take together."""

    loop: LoopSite
    iterations: int

    def steps(self, node: Node | None) -> int:
        """That lie behind its thread."""
        if node is None or self.loop not in node.site.loops:
            return 0
        return (node.instance.iteration[node.site.loops.index(self.loop)] - 1) // self.iterations

    @property
    def ranks(self) -> int:
        return self.loop.stride * self.iterations


class Views:
    """For each instance, the least and greatest position of each thread that it shares with, as it starts."""

    def __init__(self, sharing: Sharing) -> None:
        self.seen: dict[Node, dict[int, tuple[int, int]]] = {}
        self._sharing = sharing
        self._partners: dict[Site, set[int]] = {}

    def note(self, before: Moment, moment: Moment) -> None:
        for node in (each.node for each in moment.log if each.kind == "start"):
            if node.site not in self._partners:
                self._partners[node.site] = {
                    each.thread for each in self._sharing.partners(node.thread.index, node.site)
                }
            for thread in self._partners[node.site]:
                step = before.places[thread].node
                position = step.rank if step else _PAST_ALL
                low, high = self.seen.setdefault(node, {}).get(thread, (position, position))
                self.seen[node][thread] = min(low, position), max(high, position)

    def open_orders(self, but_for: Collection[ConflictKey]) -> Iterator[tuple[ConflictKey, Node, Node]]:
        """Pairs of which each may have been passed when the other starts, the earliest first."""
        by_site: dict[Site, list[Node]] = {}
        for node in self.seen:
            by_site.setdefault(node.site, []).append(node)
        for node, views in self.seen.items():
            own = node.thread.index
            varying = [thread for thread, (low, high) in views.items() if low < high and thread > own]
            for thread, site, key in self._sharing.partners(own, node.site, varying):
                low, high = views[thread]
                for other in by_site.get(site, ()):
                    if (
                        key not in but_for
                        and low <= other.rank < high
                        and self.seen[other][own][1] > node.rank
                    ):
                        yield key, node, other


_PAST_ALL = 1 << 4096


class InOrder(Watcher):
    """Looks for a schedule in which one instance ends before another starts, and that one ends too."""

    def __init__(self, first: Node, second: Node) -> None:
        super().__init__()
        self._first, self._second = first, second

    @property
    def is_satisfied(self) -> bool:
        return bool(self.found)

    def counted(self, moment: Moment) -> tuple[Hashable, tuple[int, ...]]:
        return tuple(min(moment.position(node), node.rank + 1) for node in (self._first, self._second)), ()

    def look(self, before: Moment, moment: Moment) -> Iterator[Moment]:
        first, second = self._first, self._second
        news = {each[:2] for each in moment.log}
        moment.note = before.note or ("end", first) in news
        if ("start", second) in news and not before.note:
            return
        if ("end", second) in news:
            yield moment.showing("in order")
        elif moment.position(second) <= second.rank and (moment.note or moment.position(first) <= first.rank):
            yield moment


class InStep(Watcher):
    """Takes a moment for an earlier one only if the paced loops have all gained the same number of steps.

    Each start of an instance is then one that was seen, moved on by whole steps.
    """

    def __init__(self, sharing: Sharing, paces: Mapping[int, Pace], finite: Mapping[int, int]) -> None:
        """`finite` has the rank of each thread's last sharing instance outside its endless loop."""
        super().__init__()
        self.views = Views(sharing)
        self._paces = paces
        self._finite = finite

    def counted(self, moment: Moment) -> tuple[Hashable, tuple[int, ...]]:
        nodes = {thread: moment.places[thread].node for thread in {*self._paces, *self._finite}}
        if any(node and node.rank <= self._finite.get(thread, -1) for thread, node in nodes.items()):
            return tuple(nodes.values()), ()
        steps = min((pace.steps(nodes[thread]) for thread, pace in self._paces.items()), default=0)
        return tuple(
            (node := nodes[thread]) and node.rank - steps * pace.ranks for thread, pace in self._paces.items()
        ), ()

    def look(self, before: Moment, moment: Moment) -> list[Moment]:
        self.views.note(before, moment)
        return [moment]

    def keeps_order(self, thread: int, site: Site, other_thread: int, other: Site) -> bool:
        """Whether each instance of `other` has always or never ended when one of `site` starts.

        The exploration must be closed. One of two statements that overlap may still be able to say so.
        """
        if site.endless_loop and not other.endless_loop:
            return False
        if not site.endless_loop:
            seen = self.views.seen
            spans = [views[other_thread] for node, views in seen.items() if node.site is site]
            return not any(
                low <= node.rank < high for node in seen if node.site is other for low, high in spans
            )
        pace, other_pace = self._paces[thread], self._paces[other_thread]
        laid_over: dict[int, tuple[int, int]] = {}
        for node, views in self.views.seen.items():
            if node.site is site:
                steps = pace.steps(node)
                low, high = (position - steps * other_pace.ranks for position in views[other_thread])
                known = laid_over.get(phase := node.rank - steps * pace.ranks, (low, high))
                laid_over[phase] = min(low, known[0]), max(high, known[1])
        return not any(has_instance(other, other_pace.loop, *ends) for ends in laid_over.values())
