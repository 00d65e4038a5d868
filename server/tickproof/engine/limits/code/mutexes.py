"""How long a thread can be kept from each mutex, in kind: never, by work of its own level, or by anything."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from tickproof.engine.unrolled.threads import Site, UnrolledThread
from tickproof.model.program import Block, Every, Program, Sleep, SleepUntil, Wait


class Locking(NamedTuple):
    """A `lock` statement of one thread."""

    thread: int
    site: Site
    block: Block
    mutex: int

    @property
    def held(self) -> list[int]:
        return held_at(self.site)

    @property
    def sections(self) -> set[str]:
        """Inside one of these a thread that is blocked spins."""
        return {block.kind for block in self.site.blocks if block.kind != "lock"}


def held_at(site: Site) -> list[int]:
    return [block.mutex for block in site.blocks if block.mutex is not None]


class Mutexes:
    """No thread is ever blocked on a `clean` one: its ceiling keeps the other lockers from running.

    While one is blocked on a `tame` one, which the clean ones are too, its core runs nothing of a lower rank.
    """

    def __init__(self, program: Program, threads: Sequence[UnrolledThread]) -> None:
        self._program = program
        self.lockings: dict[int, list[Locking]] = defaultdict(list)
        self._pausing: set[int] = set()
        for thread in threads if program.mutexes else ():
            for site in thread.sites.values():
                block = site.statement
                if isinstance(block, Block) and block.mutex is not None and not site.closing:
                    self.lockings[block.mutex].append(Locking(thread.index, site, block, block.mutex))
                elif isinstance(block, Sleep | SleepUntil | Every | Wait):
                    self._pausing.update(held_at(site))
        self.all = [locking for each in self.lockings.values() for locking in each]
        self.wanted_at = self._wanted_at()
        self.clean = self._closed(self._has_a_true_ceiling, outwards=True)
        self.in_cycles = self._in_cycles()
        self.tame = self.clean | self._closed(self._lifts_its_holder, outwards=False)

    def lift(self, mutex: int) -> int | None:
        """The greatest priority that holding it can give."""
        protocol, ceiling = self._program.mutexes[mutex].protocol, self._program.mutexes[mutex].ceiling
        return self.wanted_at[mutex] if protocol == "inherit" else ceiling

    def _wanted_at(self) -> dict[int, int]:
        """For each mutex, the greatest effective priority with which a thread can come to lock it."""
        threads = self._program.threads
        self.wanted_at = wanted = {
            mutex: max(threads[each.thread].priority for each in lockings)
            for mutex, lockings in self.lockings.items()
        }
        while lifted := [
            (each.mutex, lift)
            for each in self.all
            for lift in map(self.lift, each.held)
            if lift is not None and lift > wanted[each.mutex]
        ]:
            wanted.update(sorted(lifted))
        return wanted

    def _is_local(self, mutex: int) -> bool:
        threads = [self._program.threads[each.thread] for each in self.lockings[mutex]]
        is_one_core = len({thread.core for thread in threads}) == 1
        return is_one_core and mutex not in self._pausing and not any(each.is_handler for each in threads)

    def _has_a_true_ceiling(self, mutex: int) -> bool:
        ceiling = self._program.mutexes[mutex].ceiling
        if ceiling is None or self._program.scheduler == "any" or not self._is_local(mutex):
            return False
        return all(self._program.threads[each.thread].priority <= ceiling for each in self.lockings[mutex])

    def _lifts_its_holder(self, mutex: int) -> bool:
        lockings, wanted = self.lockings[mutex], self.wanted_at[mutex]
        if mutex in self.in_cycles or not self._is_local(mutex) or any(each.sections for each in lockings):
            return False
        lift, least = self.lift(mutex), min(self._program.threads[each.thread].priority for each in lockings)
        return self._program.scheduler == "any" or least >= wanted or (lift is not None and lift >= wanted)

    def _closed(self, test: Callable[[int], bool], outwards: bool) -> set[int]:
        """Those that pass, as do all that are locked inside them and, if `outwards`, around them."""
        passing = set(filter(test, self.lockings))
        nested = {(outer, each.mutex) for each in self.all for outer in each.held}
        nested |= {(inner, outer) for outer, inner in nested if outwards}
        while failing := {one for one, other in nested if one in passing and other not in passing}:
            passing -= failing
        return passing

    def _in_cycles(self) -> set[int]:
        """Those that may be part of a deadlock.

        A core that a thread spins on is one more thing that it holds, and each holder needs its core.
        """
        threads = self._program.threads
        edges: list[_Edge] = []
        for each in self.all:
            core, sections = threads[each.thread].core, each.sections
            if each.mutex not in self.clean:
                holds: list[_Resource] = [*each.held]
                holds += [(core, threads[each.thread].is_handler)] if sections else []
                edges += [_Edge(held, each.mutex, each.thread, frozenset(each.held)) for held in holds]
            keep_out = [True] * ("critical" not in sections) + [False] * (not sections)
            edges += [_Edge(each.mutex, (core, kind), each.thread, frozenset(each.held)) for kind in keep_out]
        cyclic: set[int] = set()
        for part in _cycles(edges):
            # A cycle takes two threads, which cannot both hold one mutex.
            if len({edge.thread for edge in part}) > 1 and not frozenset.intersection(
                *(e.held for e in part)
            ):
                cyclic.update(edge.source for edge in part if isinstance(edge.source, int))
        return cyclic


_Resource = int | tuple[int, bool]  # a mutex; or a core, and whether it is a handler that spins on it


class _Edge(NamedTuple):
    source: _Resource
    target: _Resource
    thread: int
    held: frozenset[int]


def _cycles(edges: list[_Edge]) -> list[list[_Edge]]:
    """The edges within each strongly connected part."""
    ahead: dict[_Resource, set[_Resource]] = defaultdict(set)
    for edge in edges:
        ahead[edge.source].add(edge.target)
    reached = {}
    for source in list(ahead):
        seen, todo = set(), {source}
        while todo:
            seen |= todo
            todo = set().union(*(ahead[each] for each in todo)) - seen
        reached[source] = frozenset(seen)
    parts = defaultdict(list)
    for edge in edges:
        if edge.source in reached.get(edge.target, ()):
            parts[reached[edge.source]].append(edge)
    return list(parts.values())
