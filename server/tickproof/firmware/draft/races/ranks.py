"""Who can get between whose instructions: as the firmware is, and as the draft has it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from tickproof.firmware.draft.races.locks import Locks, mutexes
from tickproof.firmware.follow.effects import Start, everything
from tickproof.firmware.follow.threads import Thread
from tickproof.firmware.follow.values import CRITICAL, EXCLUSIVE, Guard, Guards
from tickproof.firmware.project import Project


class Standing(NamedTuple):
    """A greater rank is more urgent. None could be any."""

    rank: int | None
    core: int | None


class Holding(NamedTuple):
    thread: Thread
    guards: Guards
    blocks: bool = False


def is_triggered(thread: Thread) -> bool:
    """Whether it is run from its start again and again."""
    return thread.kind in ("handler", "callback")


class Ranks:
    def __init__(self, threads: Sequence[Thread], project: Project) -> None:
        is_reversed = bool(project.setting("low_is_urgent"))
        known = [each for each in threads if not each.suspicion]
        mains = [each for each in known if each.kind == "main"]
        self.holding_tasks = [t for t in mains if any(isinstance(each, Start) for each in everything(t.body))]
        # A sketch goes on after the start, as the idle task.
        self.booting = [t for t in self.holding_tasks if not any(isinstance(each, Start) for each in t.body)]
        self.cores, self.locks = project.cores, Locks(threads, project.cores)
        self.real: dict[Thread, Standing] = {}
        levels: dict[bool, set[int]] = defaultdict(set)
        for thread in threads:
            levels[thread.is_handler].update([] if thread.priority is None else [thread.priority])
        for thread in threads:
            peers = levels[thread.is_handler]
            rank = thread.priority
            if rank is not None and (is_reversed or thread.is_handler):
                rank = max(peers) + 1 - rank
            elif rank is not None:
                rank -= min(0, *peers)
            self.real[thread] = Standing(rank, thread.core)
        # An unknown priority is drafted as the greatest, where it overlaps with the most.
        top = max((each.rank or 0 for each in self.real.values()), default=0)
        self.drafted: dict[Thread, Standing] = {}
        for thread in known:
            rank, core = self.real[thread]
            top += rank is None
            self.drafted[thread] = Standing(top if rank is None else rank, core)
        for main in self.booting:
            self.drafted[main] = self.drafted[main]._replace(rank=top + 1)
        is_preemptive = project.setting("preemptive") != 0
        self.cooperative = {
            each
            for each in threads
            if not each.is_handler and (not is_preemptive or (is_reversed and (each.priority or 0) < 0))
        }

    def place(self, pairs: Iterable[tuple[Thread, Thread]]) -> None:
        """Drafts each thread that may run on any core away from most of those that it could race with."""
        rivals: dict[Thread, list[Thread]] = defaultdict(list)
        for one, other in pairs:
            rivals[one].append(other)
            rivals[other].append(one)
        for thread in [each for each, standing in self.drafted.items() if standing.core is None]:
            near = Counter(self.drafted[each].core for each in rivals[thread])
            load = Counter(each.core for each in self.drafted.values())
            core = min((near[each], load[each], each) for each in range(self.cores))[2]
            self.drafted[thread] = self.drafted[thread]._replace(core=core)

    def can_cut(self, victim: Holding, intruder: Holding, as_drafted: bool = False) -> bool:
        first, second = victim.thread, intruder.thread
        if any(guard.kind == "mutex" and guard in intruder.guards for guard in victim.guards):
            return False
        if not as_drafted:
            is_off = second.is_handler and all(Guard("line", line) in victim.guards for line in second.lines)
            if is_off or (first.group and first.group == second.group):
                return False
        standings = self.drafted if as_drafted else self.real
        (rank, core), (other_rank, other_core) = standings[first], standings[second]
        if core is None or core != other_core or (victim.blocks and not as_drafted):
            return True
        if CRITICAL in victim.guards:
            return False
        if first.suspicion or second.suspicion:  # it may be a handler
            return True
        if first.is_handler != second.is_handler:
            return second.is_handler
        keeps_turn = first in self.cooperative and not victim.blocks
        if not first.is_handler and (EXCLUSIVE in victim.guards or keeps_turn):
            return False
        if rank is None or other_rank is None:
            return True
        if first.is_handler:
            return other_rank > rank
        lenders = self._lenders(intruder.guards) - {first}
        inherited = [standings[each].rank for each in lenders if each in standings]
        return any(each is None or each >= rank for each in (other_rank, *inherited))

    def borrowed(self, victim: Holding, intruder: Holding) -> list[Guard]:
        """The mutexes by which the intruder inherits a priority, if it needs that to cut in."""
        held = mutexes(intruder.guards)
        is_needed = held and not self.can_cut(victim, intruder._replace(guards=()))
        return [*held, *self.locks.around(held)] if is_needed else []

    def _lenders(self, guards: Guards) -> set[Thread]:
        """Those whose priority the holder of these may inherit."""
        held = mutexes(guards)
        return {thread for mutex in (*held, *self.locks.around(held)) for thread in self.locks.lockers[mutex]}
