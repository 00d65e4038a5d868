"""Follows the data of one instance of a chain's first statement at a time, so that one mark is enough."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from tickproof.engine.explore.sets.exploration import Watcher
from tickproof.engine.explore.sets.moments import Moment, Place
from tickproof.engine.explore.sets.times import NOW, Time, later
from tickproof.engine.unrolled.threads import Site, UnrolledThread
from tickproof.model.program import is_unlimited
from tickproof.model.properties import DataPath

BROKEN = "broken"


class _Holders(NamedTuple):
    """As bits, by place in the chain."""

    working: int  # the instance under way has read the data
    done: int  # the last instance that has ended had read it


class ChainWatch(Watcher):
    may_count_later = False

    def __init__(self, path: DataPath, threads: list[UnrolledThread], measuring: bool) -> None:
        """If not `measuring`, it stops at a fault, and forgets the age of data that is past the limit."""
        super().__init__()
        self.extent: tuple[int, int] | None = None
        self.exercised = False
        self.path = path
        self._measuring = measuring
        self._old = abs(path.constant) + 1
        self._last = 1 << (len(path.statements) - 1)
        sites = self._sites = [threads[thread].sites.get(statement) for thread, statement in path.statements]
        self._bits = {site: sum(1 << at for at, each in enumerate(sites) if each is site) for site in sites}
        self.clocked = [site for site in sites[:1] if site]

    @property
    def is_satisfied(self) -> bool:
        return bool(self.found) and not self._measuring

    def look(self, before: Moment, moment: Moment) -> Iterator[Moment]:
        if moment.note is None:
            yield moment
            sources = (each.times[0] for each in moment.log if each.kind == "start" and each.times)
            if source := next(sources, None):
                yield from self._follow(moment.within(moment.times), _Holders(1, 0), source)
        else:
            assert isinstance(moment.note, _Holders)
            yield from self._follow(moment, moment.note, moment.marks[0])

    def _follow(self, moment: Moment, holders: _Holders, source: Time | None) -> Iterator[Moment]:
        working, done = holders
        for kind, node, *_ in moment.log:
            bits = self._bits.get(node.site, 0)
            if kind == "start":
                working |= bits & (done << 1)
            elif kind == "end":
                if bits & self._last & (working if self.path.kind == "age" else done):
                    yield from self._arrive(moment, source or later(NOW, -self._old))
                working, done = working & ~bits, (done & ~bits) | (working & bits)
        if self.path.kind == "age":
            done &= ~self._last
        # Data goes no further than to a statement that will not start again.
        for at, ((thread, _), site) in enumerate(zip(self.path.statements, self._sites, strict=True)):
            if not _may_start(site, moment.places[thread]):
                working, done = working >> at << at, done >> at << at
        place = moment.places[self.path.statements[-1][0]]
        if not (_may_start(self._sites[-1], place) or (place.node and place.node.site is self._sites[-1])):
            return
        cases = moment.cases(later(source, self._old)) if source and not self._measuring else [(moment, True)]
        for case, is_young in cases if working or done else ():
            case.note, case.marks = _Holders(working, done), (source if is_young else None,)
            yield case

    def _arrive(self, moment: Moment, source: Time) -> Iterator[Moment]:
        self.exercised = True
        low, high = moment.times.extent((-1, source))
        known = self.extent or (low, high)
        self.extent = min(low, known[0]), max(high, known[1])
        times, limit, sign = moment.times, self.path.constant, self.path.operator
        if "<" in sign or sign == "==":
            # The worst case is easier to recognise than one that is a tick too old.
            least = limit + (sign != "<")
            broken = times.by(later(source, least if is_unlimited(high) else max(least, high)))
        elif sign == "!=":
            broken = (old := times.by(later(source, limit))) and old.after(later(source, limit + 1))
        if ">" in sign or (sign == "==" and not broken):
            broken = times.after(later(source, min(low + 1, limit + (sign == ">"))))
        if broken and not self.found:
            yield moment.showing(BROKEN, broken)


def _may_start(site: Site | None, place: Place) -> bool:
    if site is None or place.node is None:
        return False
    is_ahead = site.base > place.node.site.base or (site is place.node.site and not place.work)
    return is_ahead or (bool(site.loops) and site.loops[0] in place.node.site.loops)
