"""Finds where a thread reads a variable and then writes it: what another thread writes in between is lost."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from tickproof.firmware.draft.races.locks import Locks, sleeps
from tickproof.firmware.draft.races.overlaps import Overlaps
from tickproof.firmware.draft.races.uses import AccessKey, Use, key_of
from tickproof.firmware.follow.effects import Access, Call, Edge, Effect, Repeat, Timed, Work, bodies_of
from tickproof.firmware.follow.threads import Thread
from tickproof.firmware.follow.values import ANY, CRITICAL, Cell, Guard, Guards, Variable, common, overlap

Likeness = tuple[Cell | None, str, frozenset[str]]


class _Read(NamedTuple):
    access: Access
    guards: Guards  # held ever since
    blocks: bool = False
    is_latest: bool = True  # an earlier one counts only for a write of the local that it went into


class _Digest(NamedTuple):
    """All that matters of an effect, to a cell that it does not touch."""

    cells: int = 0  # a bit for each that it does
    sleeps: bool = False
    may_sleep: bool = False  # in code that was not read, and that no annotation covers
    awaited: frozenset[Guard] = frozenset()  # mutexes that others take too


_Pending = tuple[_Read, ...]


def likeness_of(read: Access) -> Likeness:
    """Of reads that differ only in where they are, an update names just one."""
    return read.cell, read.spelling, read.locals


class Updates:
    def __init__(self, uses: Mapping[Thread, Mapping[AccessKey, Use]], locks: Locks) -> None:
        self._uses, self._locks = uses, locks
        writers: dict[Cell, set[Thread]] = defaultdict(set)
        for use in (use for each in uses.values() for use in each.values()):
            if use.access.cell and use.access.kind != "read":
                writers[use.access.cell].add(use.thread)
        self._digests = _Digests(_contested(writers), locks)

    def among(self, uses: Sequence[Use]) -> list[Use]:
        """Those that end in one of these uses of a variable, where another of them writes it too."""
        writers: dict[Cell, dict[Thread, None]] = defaultdict(dict)
        readers: dict[Cell, set[Thread]] = defaultdict(set)
        for use in uses:
            if use.access.cell and use.access.kind != "read":
                writers[use.access.cell][use.thread] = None
            elif use.access.cell:
                readers[use.access.cell].add(use.thread)
        updates, read_cells = [], Overlaps(readers)
        for cell in _contested(writers):
            search = _Search(cell, self._digests, self._locks)
            reading = {thread for each in read_cells.of(cell) for thread in readers[each]}
            for thread in filter(reading.__contains__, writers[cell]):
                left = search.walk(thread.body, (), is_covered=thread.is_handler)  # no handler sleeps
                # A handler or a callback runs again, and finds what it kept.
                kept = (_Read(each.access, (), True, False) for each in left if each.access.outlasts)
                if thread.kind != "thread" and (again := tuple(each for each in kept if each.access.locals)):
                    search.walk(thread.body, again, is_covered=thread.is_handler)
            for key, read, guards, blocks in search.found:
                for own in map(self._uses.__getitem__, writers[cell]):
                    if key in own and read in own:
                        updates.append(replace(own[key], guards=guards, read=own[read], blocks=blocks))
        return updates


def _by_variable(cells: Iterable[Cell]) -> dict[Variable, Overlaps]:
    found: dict[Variable, list[Cell]] = defaultdict(list)
    for cell in cells:
        found[cell.variable].append(cell)
    return {variable: Overlaps(each) for variable, each in found.items()}


def _contested(writers: Mapping[Cell, Collection[Thread]]) -> list[Cell]:
    overlaps = _by_variable(writers)
    return [
        cell
        for cell in writers
        if len({thread for other in overlaps[cell.variable].of(cell) for thread in writers[other]}) > 1
    ]


class _Digests:
    def __init__(self, cells: Collection[Cell], locks: Locks) -> None:
        self.bits = {cell: 1 << position for position, cell in enumerate(cells)}
        self._overlaps, self._locks = _by_variable(cells), locks
        self._accesses: dict[Cell, _Digest] = {}
        self._each: dict[int, list[_Digest]] = {}
        self._whole: dict[int, _Digest] = {}

    def of_each(self, effects: list[Effect]) -> list[_Digest]:
        if id(effects) not in self._each:
            self._each[id(effects)] = list(map(self._digest, effects))
        return self._each[id(effects)]

    def _digest(self, effect: Effect) -> _Digest:
        if isinstance(effect, Access) and (cell := effect.cell):
            if cell not in self._accesses:
                near = self._overlaps[cell.variable].of(cell) if cell.variable in self._overlaps else ()
                self._accesses[cell] = _Digest(sum(map(self.bits.__getitem__, near)))
            return self._accesses[cell]
        if isinstance(effect, Work):
            return _Digest(may_sleep=effect.may_block and CRITICAL not in effect.guards)
        if isinstance(effect, Edge) and effect.waits and effect.taken:
            mutex = Guard("mutex", effect.taken.key)
            return _Digest(awaited=frozenset([mutex] * self._locks.is_contended(mutex)))
        if not (bodies := bodies_of(effect)):
            return _Digest(sleeps=sleeps(effect))
        for body in bodies:
            if id(body) not in self._whole:
                self._whole[id(body)] = _joined(self.of_each(body))
        digest = _joined([self._whole[id(body)] for body in bodies])
        return digest._replace(may_sleep=False) if isinstance(effect, Timed) else digest


def _joined(digests: Iterable[_Digest]) -> _Digest:
    cells, does_sleep, may_sleep, awaited = _Digest()
    for each in digests:
        cells |= each.cells
        does_sleep |= each.sleeps
        may_sleep |= each.may_sleep
        awaited = awaited | each.awaited if each.awaited else awaited
    return _Digest(cells, does_sleep, may_sleep, awaited)


class _Search:
    """For the updates of one cell."""

    def __init__(self, cell: Cell, digests: _Digests, locks: Locks) -> None:
        self.found: dict[tuple[AccessKey, AccessKey, Guards, bool], None] = {}
        self._cell, self._bit, self._digests, self._locks = cell, digests.bits[cell], digests, locks
        self._known: dict[tuple[int, _Pending, bool], _Pending] = {}

    def walk(self, effects: list[Effect], pending: _Pending, is_covered: bool) -> _Pending:
        if (key := (id(effects), pending, is_covered)) in self._known:
            return self._known[key]
        for effect, digest in zip(effects, self._digests.of_each(effects), strict=True):
            if not digest.cells & self._bit:
                pending = pending and self._passed(pending, effect, digest, is_covered)
            elif isinstance(effect, Access):
                pending = self._access(effect, self._passed(pending, effect, digest, is_covered))
            elif isinstance(effect, Call):
                # A function cannot see its caller's locals.
                seen = tuple([each for each in pending if each.is_latest or each.access.outlasts])
                hidden = tuple([each for each in pending if each not in seen])
                unseen = self._passed(hidden, effect, digest, is_covered)
                pending = _merged([*self._call(effect, seen, is_covered), *unseen])
            else:
                pending = self._enter(effect, pending, is_covered or isinstance(effect, Timed))
        self._known[key] = pending
        return pending

    def _passed(self, pending: _Pending, effect: Effect, digest: _Digest, is_covered: bool) -> _Pending:
        blocks = digest.sleeps or (digest.may_sleep and not is_covered)
        may_block, guards = blocks or digest.awaited, effect.guards
        if all((read.blocks or not may_block) and read.guards in ((), guards) for read in pending):
            return pending
        return tuple(
            [
                read._replace(
                    guards=common(read.guards, guards),
                    blocks=read.blocks or blocks or any(self._waits(read, each) for each in digest.awaited),
                )
                for read in pending
            ]
        )

    def _waits(self, read: _Read, mutex: Guard) -> bool:
        """No thread below it can have got a mutex that it held at the read."""
        return mutex not in read.access.guards or not self._locks.is_brisk(mutex)

    def _call(self, call: Call, pending: _Pending, is_covered: bool) -> list[_Read]:
        before = {read.access for read in pending}
        gives_value = "void" not in call.summary.function.head.partition("(")[0].split()
        return [
            read
            for read in self.walk(call.summary.body, pending, is_covered)
            if read.access in before or read.access.outlasts or (gives_value and read.is_latest)
        ]

    def _enter(self, effect: Effect, pending: _Pending, is_covered: bool) -> _Pending:
        after = [read for body in bodies_of(effect) for read in self.walk(body, pending, is_covered)]
        if isinstance(effect, Repeat):
            # A read counts in the next iteration only by way of a local, unless it came before the loop.
            before = {read.access for read in pending}
            self.walk(
                effect.body, _merged([r for r in after if r.access in before] + _earlier(after)), is_covered
            )
            after += pending
        return _merged(after)

    def _access(self, access: Access, pending: _Pending) -> _Pending:
        same = [read for read in pending if _is_same(read.access, access)]
        others = [read for read in pending if read not in same]
        for read in pending if access.kind == "write" and access.cell == self._cell else ():
            # An element with another index may yet be this one, which counts if its value is written.
            is_used = read.access.locals & access.locals or read.access.statement == access.statement
            if (read.is_latest and read in same) or is_used:
                self.found[key_of(access), key_of(read.access), read.guards, read.blocks] = None
        fresh = [_Read(access, access.guards)] * (access.kind == "read")
        kept = [read for read in same if not (fresh and read.access.locals == access.locals)]
        return _merged([*fresh, *others, *_earlier(kept)])


def _is_same(read: Access, other: Access) -> bool:
    """Two elements of an array are taken for the same only if their indexes are spelled alike."""
    assert read.cell and other.cell
    if ANY in read.cell.path and ANY in other.cell.path:
        return read.cell == other.cell and read.spelling == other.spelling
    return ANY not in read.cell.path + other.cell.path and overlap(read.cell.path, other.cell.path)


def _earlier(reads: Iterable[_Read]) -> list[_Read]:
    return [read._replace(is_latest=False) for read in reads if read.access.locals]


def _merged(reads: list[_Read]) -> _Pending:
    """Of those that are alike one will do, with the least that any of them has in its favour."""
    kinds: dict[object, _Read] = {}
    for read in reads:
        key = likeness_of(read.access), read.is_latest
        if known := kinds.get(key):
            guards, blocks = common(known.guards, read.guards), known.blocks or read.blocks
            is_worse = (read.guards, read.blocks) == (guards, blocks) != (known.guards, known.blocks)
            read = (read if is_worse else known)._replace(guards=guards, blocks=blocks)
        kinds[key] = read
    return tuple(kinds.values())
