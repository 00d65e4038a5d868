"""Who may have each core at an instant."""

from collections import defaultdict
from typing import NamedTuple

from tests.oracle.case import Section
from tests.oracle.layout import Layout
from tests.oracle.ticks.places import Place

REST, IN_TURN, EXCLUSIVE, HANDLER, CRITICAL = range(5)


class Contest(NamedTuple):
    winners: list[list[int]]  # for each core that is not idle, the ready threads of the greatest rank
    blocked: set[int]
    is_shared: bool  # some core may change its thread at the very next tick
    is_deadlocked: bool


class Ranks:
    def __init__(self, layout: Layout):
        self.runners = layout.runners
        self.scheduler = layout.case.scheduler
        self.cooperative = self.scheduler in ("any", "priority")
        self.inherited = {mutex.name for mutex in layout.case.mutexes if mutex.protocol == "inherit"}
        lockers = defaultdict(list)
        for node in layout.nodes.values():
            if isinstance(node.statement, Section):
                lockers[node.statement.mutex].append(self.runners[node.thread].priority)
        self.ceilings = {
            name: max(lockers[name], default=0) if ceiling is None else ceiling
            for name, protocol, ceiling in layout.case.mutexes
            if protocol == "ceiling"
        }

    def contest(self, places: tuple[Place, ...], counts: dict[str, int]) -> Contest:
        awake = [n for n, place in enumerate(places) if place.is_awake]
        holders = {mutex: n for n, place in enumerate(places) for mutex in place.at.mutexes}
        wants, blocked = {}, set()
        for n in awake:
            at = places[n].at
            if at.kind == "enter" and at.node.statement.mutex in holders:
                wants[n] = at.node.statement.mutex
                blocked.add(n)
            elif at.kind == "wait" and not counts[at.node.statement.event]:
                blocked.add(n)
        priorities = self._effective_priorities(places, holders, wants)
        cores = {}
        for n in awake:
            # One that is blocked inside `critical` or `exclusive` spins.
            if n not in blocked or places[n].at.sections - {"lock"}:
                rank, core = self._rank(n, places[n], priorities[n]), self.runners[n].core
                if core not in cores or rank > cores[core][0]:
                    cores[core] = rank, [n]
                elif rank == cores[core][0]:
                    cores[core][1].append(n)
        is_shared = any(
            len(equals) > 1 and (rank[0] != REST or not self.cooperative) for rank, equals in cores.values()
        )
        ready = [n for n in awake if n not in blocked]
        is_deadlocked = bool(wants) and self._has_cycle(
            places, ready, {n: holders[m] for n, m in wants.items()}
        )
        return Contest([equals for _, equals in cores.values()], blocked, is_shared, is_deadlocked)

    def _effective_priorities(self, places, holders, wants) -> list[int]:
        priorities = [runner.priority for runner in self.runners]
        for mutex, holder in holders.items():
            priorities[holder] = max(priorities[holder], self.ceilings.get(mutex, priorities[holder]))
        for _ in wants:
            for waiter, mutex in wants.items():
                if mutex in self.inherited:
                    priorities[holders[mutex]] = max(priorities[holders[mutex]], priorities[waiter])
        return priorities

    def _rank(self, thread: int, place: Place, priority: int) -> tuple:
        runner, at = self.runners[thread], place.at
        if "critical" in at.sections:
            return (CRITICAL,)
        if runner.is_handler:
            return HANDLER, runner.priority, bool(place.turn)
        if "exclusive" in at.sections:
            return (EXCLUSIVE,)
        if self.cooperative and place.turn:
            return (IN_TURN,)
        if self.scheduler == "any":
            return (REST,)
        return REST, priority, bool(place.turn) or any(self.ceilings.get(m) == priority for m in at.mutexes)

    def _has_cycle(self, places, ready: list[int], holder_for: dict[int, int]) -> bool:
        waits = {n: set() for n in ready} | {n: {holder} for n, holder in holder_for.items()}
        for spinner in holder_for:
            sections = places[spinner].at.sections
            for n in ready:
                kept_out = "critical" in sections or (
                    "exclusive" in sections and not self.runners[n].is_handler
                )
                if kept_out and self.runners[n].core == self.runners[spinner].core:
                    waits[n].add(spinner)
        while free := [n for n, others in waits.items() if not others & waits.keys()]:
            for n in free:
                del waits[n]
        return bool(waits)
