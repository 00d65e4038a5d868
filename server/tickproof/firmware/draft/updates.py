"""Finds where a thread reads a variable and then writes it: what another thread writes in between is lost."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

from tickproof.firmware.draft.locks import Locks
from tickproof.firmware.draft.uses import AccessKey, Use, key_of
from tickproof.firmware.follow.effects import (
    Access,
    Call,
    Choice,
    Edge,
    Effect,
    Pause,
    Period,
    Repeat,
    Summary,
    Sync,
    Timed,
    Work,
    bodies_of,
)
from tickproof.firmware.follow.threads import Thread
from tickproof.firmware.follow.values import ANY, CRITICAL, Cell, Guards, Variable, common, overlap


class _Read(NamedTuple):
    access: Access
    guards: Guards  # held ever since
    blocks: bool = False
    is_latest: bool = True  # an earlier one counts only for a write of the local that it went into


class _Digest(NamedTuple):
    variables: frozenset[Variable]
    blocks: bool
    may_block: bool = False  # in code that was not read, and that no annotation covers


Pending = tuple[_Read, ...]
Likeness = tuple[Cell | None, str, frozenset[str]]


def likeness_of(read: Access) -> Likeness:
    """Of reads that differ only in where they are, an update names just one."""
    return read.cell, read.spelling, read.locals


class Updates:
    def __init__(self, candidates: Collection[Variable], locks: Locks) -> None:
        self._candidates, self._locks = candidates, locks
        self._digests: dict[int, list[_Digest]] = {}
        self._called: dict[Summary, _Digest] = {}
        self._known: dict[tuple[int, Pending, bool], Pending] = {}
        self._found: dict[tuple[AccessKey, AccessKey, Guards, bool], None] = {}

    def find(
        self, writers: Mapping[Variable, Collection[Thread]], uses: Mapping[Thread, Mapping[AccessKey, Use]]
    ) -> list[Use]:
        updates = []
        for variable in [each for each in writers if each in self._candidates]:
            self._known, self._found = {}, {}
            for thread in writers[variable]:
                self._walk(thread.body, variable, (), False)
            for key, read, guards, blocks in self._found:
                for thread in writers[variable]:
                    if (write := uses[thread].get(key)) and read in uses[thread]:
                        updates.append(replace(write, guards=guards, read=uses[thread][read], blocks=blocks))
        return updates

    def _digests_of(self, effects: list[Effect]) -> list[_Digest]:
        if id(effects) not in self._digests:
            self._digests[id(effects)] = list(map(self._digest, effects))
        return self._digests[id(effects)]

    def _digest(self, effect: Effect) -> _Digest:
        if isinstance(effect, Access):
            is_wanted = effect.cell and effect.cell.variable in self._candidates
            return _Digest(frozenset([effect.cell.variable] if effect.cell and is_wanted else []), False)
        if isinstance(effect, Call) and effect.summary in self._called:
            return self._called[effect.summary]
        inner = [each for body in bodies_of(effect) for each in self._digests_of(body)]
        variables = frozenset[Variable]().union(*(each.variables for each in inner))
        is_unread = isinstance(effect, Work) and effect.may_block and CRITICAL not in effect.guards
        digest = _Digest(
            variables,
            self._blocks(effect) or any(each.blocks for each in inner),
            is_unread or (not isinstance(effect, Timed) and any(each.may_block for each in inner)),
        )
        if isinstance(effect, Call):
            self._called[effect.summary] = digest
        return digest

    def _blocks(self, effect: Effect) -> bool:
        if isinstance(effect, Sync):
            return effect.patience != 0
        if isinstance(effect, Edge):
            return effect.waits and effect.taken is not None and self._locks.is_contended(effect.taken)
        return isinstance(effect, Pause | Period)

    def _walk(self, effects: list[Effect], variable: Variable, pending: Pending, is_covered: bool) -> Pending:
        for effect, (variables, blocks, may_block) in zip(effects, self._digests_of(effects), strict=True):
            if variable in variables and not isinstance(effect, Access):
                pending = self._enter(effect, variable, pending, is_covered or isinstance(effect, Timed))
                continue
            blocks |= may_block and not is_covered
            if pending and (blocks or any(read.guards and read.guards != effect.guards for read in pending)):
                pending = _narrowed(pending, effect.guards, blocks)
            if variable in variables and isinstance(effect, Access):
                pending = self._access(effect, pending)
        return pending

    def _enter(self, effect: Effect, variable: Variable, pending: Pending, is_covered: bool) -> Pending:
        if isinstance(effect, Choice):
            arms = [self._walk(arm, variable, pending, is_covered) for arm in effect.arms]
            return _merged([read for arm in arms for read in arm])
        body = bodies_of(effect)[0]
        if (key := (id(body), pending, is_covered)) not in self._known:
            after = self._walk(body, variable, pending, is_covered)
            if isinstance(effect, Repeat):
                # What a later iteration writes may still come from a read before the loop.
                before = {read.access for read in pending}
                carried = [*(read for read in after if read.access in before), *_earlier(after)]
                self._walk(body, variable, _merged(carried), is_covered)
                after = _merged([*after, *pending])
            elif isinstance(effect, Call):
                before = {read.access for read in pending}
                gives_value = "void" not in effect.summary.function.head.partition("(")[0].split()
                after = tuple(
                    [
                        r
                        for r in after
                        if r.access in before or r.access.outlasts or (gives_value and r.is_latest)
                    ]
                )
            self._known[key] = after
        return self._known[key]

    def _access(self, access: Access, pending: Pending) -> Pending:
        same = [read for read in pending if _is_same(read.access, access)]
        others = [read for read in pending if read not in same]
        if access.kind == "write":
            for read in same:
                if read.is_latest or read.access.locals & access.locals:
                    self._found[key_of(access), key_of(read.access), read.guards, read.blocks] = None
        fresh = [_Read(access, access.guards)] * (access.kind == "read")
        kept = [read for read in same if not (fresh and read.access.locals == access.locals)]
        return _merged([*fresh, *others, *_earlier(kept)])


def _is_same(read: Access, other: Access) -> bool:
    """Two elements of an array are taken for the same only if their indexes are spelled alike."""
    assert read.cell and other.cell
    if ANY in read.cell.path + other.cell.path:
        return read.cell == other.cell and read.spelling == other.spelling
    return overlap(read.cell.path, other.cell.path)


def _earlier(reads: Collection[_Read]) -> Pending:
    return tuple([read._replace(is_latest=False) for read in reads if read.access.locals])


def _merged(reads: list[_Read]) -> Pending:
    kinds = {(likeness_of(each.access), *each[1:]): each for each in reversed(reads)}
    return tuple(reversed(kinds.values()))


def _narrowed(pending: Pending, guards: Guards, blocks: bool) -> Pending:
    return tuple(
        [_Read(r.access, common(r.guards, guards), r.blocks or blocks, r.is_latest) for r in pending]
    )
