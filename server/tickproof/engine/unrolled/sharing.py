"""Which statements of different threads use the same variable."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

from tickproof.engine.findings import ConflictKey
from tickproof.engine.unrolled.threads import Site, UnrolledThread
from tickproof.engine.values.slicing import variables_that_matter
from tickproof.model.program import Every, Program, Timed


class Partner(NamedTuple):
    thread: int
    site: Site
    key: ConflictKey


class Sharing:
    """Which statements of different threads could conflict, or else race, if their times allowed."""

    def __init__(self, program: Program, threads: Sequence[UnrolledThread], races: bool = False) -> None:
        self._writers: dict[str, dict[int, list[Site]]] = defaultdict(dict)
        self._users: dict[str, dict[int, list[Site]]] = defaultdict(dict)
        self._threads = threads
        self._races = races
        self._allowed = program.allowed_conflicts
        if races:  # a check of values must hear even of a race that is allowed
            self._allowed = program.allowed_races.difference(variables_that_matter(program, with_checks=True))
        for thread in threads:
            for site in thread.sites.values():
                for variable, writes in self._accesses(site):
                    self._users[variable].setdefault(thread.index, []).append(site)
                    if writes:
                        self._writers[variable].setdefault(thread.index, []).append(site)

    def partners(self, thread: int, site: Site, among: Sequence[int] | None = None) -> Iterator[Partner]:
        for variable, writes in self._accesses(site):
            sites = (self._users if writes else self._writers)[variable]
            for other in sites if among is None else among:
                for partner in sites.get(other, ()) if other != thread else ():
                    if site.blocks and not _mutexes(site).isdisjoint(_mutexes(partner)):
                        continue
                    first, second = sorted((site.statement.id, partner.statement.id))
                    yield Partner(other, partner, (variable, first, second))

    def pairs(self, but_for: Collection[ConflictKey]) -> Iterator[tuple[int, Site, Partner]]:
        for thread in self._threads:
            for site in thread.sites.values():
                for partner in self.partners(thread.index, site):
                    if partner.thread > thread.index and partner.key not in but_for:
                        yield thread.index, site, partner

    def pairs_where(
        self, but_for: Collection[ConflictKey], test: Callable[[int, Site, int, Site], bool]
    ) -> Iterator[tuple[int, Site, Partner]]:
        """`test` is asked once for all the statements of two threads that lie in the same kinds of block."""
        for variable in self._writers:
            alike: dict[tuple[int, bool, Hashable], list[Site]] = defaultdict(list)
            for thread, sites in self._users[variable].items():
                writers = set(self._writers[variable].get(thread, ()))
                for site in sites:
                    kinds = tuple([(block.kind, block.mutex) for block in site.blocks])
                    alike[thread, site in writers, kinds].append(site)
            for ((thread, writes, _), sites), ((other, other_writes, _), others) in combinations(
                alike.items(), 2
            ):
                is_open = (
                    thread != other
                    and (writes or other_writes)
                    and _mutexes(sites[0]).isdisjoint(_mutexes(others[0]))
                )
                for site, partner in (
                    product(sites, others) if is_open and test(thread, sites[0], other, others[0]) else ()
                ):
                    first, second = sorted((site.statement.id, partner.statement.id))
                    if (variable, first, second) not in but_for:
                        yield thread, site, Partner(other, partner, (variable, first, second))

    def _accesses(self, site: Site) -> list[tuple[str, bool]]:
        statement = site.statement
        if not isinstance(statement, Timed) or (not self._races and _accepts_any_order(site)):
            return []
        variables = sorted((statement.reads | statement.writes) - self._allowed)
        return [(variable, variable in statement.writes) for variable in variables]


def _mutexes(site: Site) -> set[int]:
    return {block.mutex for block in site.blocks if block.mutex is not None}


def _accepts_any_order(site: Site) -> bool:
    is_sporadic = any(isinstance(loop.statement, Every) and loop.statement.sporadic for loop in site.loops)
    return is_sporadic or any(block.kind == "critical" for block in site.blocks)
