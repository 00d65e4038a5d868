"""Who may run now. This is the one account of the scheduler in this part of the explorer."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from tickproof.engine.explore.sets.moments import Moment
from tickproof.engine.unrolled.threads import Site
from tickproof.model.program import Block, Program, Signal, Wait, walk

_THE_REST, _IN_TURN, _EXCLUSIVE, _HANDLER, _CRITICAL = range(5)


class _Held(NamedTuple):
    mutexes: tuple[int, ...]
    ceilings: tuple[int, ...]
    section: int


class Standing(NamedTuple):
    first: list[list[int]]  # for each core that has a thread ready, those of the greatest rank
    blocked: dict[int, int | None]  # each with the holder of its mutex, or None at a `wait`
    ranks: dict[int, tuple[int, int, bool]]  # of those that are ready, or spin


class Scheduler:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._held: dict[Site, _Held] = {}
        self._signallers: list[set[int]] = [set() for _ in program.events]
        for at, thread in enumerate(program.threads):
            for statement in walk(thread.body):
                if isinstance(statement, Signal):
                    self._signallers[statement.event].add(at)

    def has_turns(self, thread: int) -> bool:
        """Whether being in its turn can raise its rank."""
        return self._program.scheduler != "preemptive" or self._program.threads[thread].is_handler

    def standing(self, moment: Moment) -> Standing:
        program = self._program
        sites = {at: place.node.site for at, place in enumerate(moment.places) if place.node}
        held = {at: self._held.get(site) or self._holding(site) for at, site in sites.items() if site.blocks}
        holders = {mutex: at for at, each in held.items() for mutex in each.mutexes}
        awake = [at for at in sites if moment.places[at].wakes is None]
        blocked: dict[int, int | None] = {}
        heirs: dict[int, int] = {}
        for at in awake:
            statement = sites[at].statement
            if isinstance(statement, Wait) and not moment.counts[statement.event]:
                blocked[at] = None
            elif isinstance(statement, Block) and statement.mutex in holders and not sites[at].closing:
                blocked[at] = holders[statement.mutex]
                if program.mutexes[statement.mutex].protocol == "inherit":
                    heirs[at] = holders[statement.mutex]
        effective = self._effective(awake, held, heirs)

        ranks = {}
        for at in awake:
            thread, section = program.threads[at], held[at].section if at in held else _THE_REST
            in_turn = bool(moment.places[at].turn)
            if at in blocked and section == _THE_REST:
                continue
            if thread.is_handler and section != _CRITICAL:
                ranks[at] = _HANDLER, thread.priority, in_turn
            elif section != _THE_REST or (in_turn and not program.is_preemptive):
                ranks[at] = section or _IN_TURN, 0, False
            elif program.scheduler == "any":
                ranks[at] = _THE_REST, 0, False
            else:
                is_at_ceiling = at in held and effective[at] in held[at].ceilings
                ranks[at] = _THE_REST, effective[at], is_at_ceiling or in_turn
        by_core: dict[int, list[int]] = {}
        for at, rank in ranks.items():
            rivals = by_core.setdefault(program.threads[at].core, [])
            if not rivals or rank >= ranks[rivals[0]]:
                rivals[:] = [*rivals, at] if rivals and rank == ranks[rivals[0]] else [at]
        return Standing(list(by_core.values()), blocked, ranks)

    def has_deadlock(self, standing: Standing) -> bool:
        """Each of a cycle waits for a mutex that the next holds, or for a core on which the next spins."""
        waits_for = self._waits_for(standing)
        for start in waits_for:
            at = start
            for _ in waits_for:
                at = waits_for.get(at, -1)
                if at == start:
                    return True
        return False

    def stuck(self, moment: Moment) -> set[int]:
        """The threads that can never go on, as all that they wait for is itself stuck or has ended."""
        standing = self.standing(moment)
        causes = {at: {other} for at, other in self._waits_for(standing).items()}
        for at in standing.blocked:
            if (node := moment.places[at].node) and isinstance(node.statement, Wait):
                causes[at] = {
                    each for each in self._signallers[node.statement.event] if moment.places[each].node
                }
        stuck = set(causes)
        while free := {at for at in stuck if not causes[at] <= stuck}:
            stuck -= free
        return stuck

    def _waits_for(self, standing: Standing) -> dict[int, int]:
        waits_for = {at: holder for at, holder in standing.blocked.items() if holder is not None}
        for first in standing.first:
            if len(first) == 1 and (spinner := first[0]) in waits_for:
                core = self._program.threads[spinner].core
                on_core = (at for at in standing.ranks if self._program.threads[at].core == core)
                waits_for = dict.fromkeys(on_core, spinner) | waits_for
        return waits_for

    def _effective(
        self, awake: Sequence[int], held: dict[int, _Held], heirs: dict[int, int]
    ) -> dict[int, int]:
        threads = self._program.threads
        effective = {at: threads[at].priority for at in awake}
        for at, each in held.items():
            effective[at] = max([threads[at].priority, *each.ceilings])
        for _ in heirs:
            for at, holder in heirs.items():
                effective[holder] = max(effective[holder], effective[at])
        return effective

    def _holding(self, site: Site) -> _Held:
        mutexes = tuple(block.mutex for block in site.blocks if block.mutex is not None)
        ceilings = (self._program.mutexes[mutex].ceiling for mutex in mutexes)
        kinds = {block.kind for block in site.blocks}
        section = _CRITICAL if "critical" in kinds else _EXCLUSIVE if "exclusive" in kinds else _THE_REST
        self._held[site] = _Held(mutexes, tuple(each for each in ceilings if each is not None), section)
        return self._held[site]
