"""Who can hold up, and who can cut into, whom on one core."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from math import inf
from typing import NamedTuple

from tickproof.engine.limits.code.mutexes import Mutexes, held_at
from tickproof.engine.limits.code.stretches import Body, arms, reachable, totals
from tickproof.engine.unrolled.threads import Site, UnrolledThread
from tickproof.model.program import Block, Branch, Ensure, Every, Loop, Program, Signal, Timed, Wait


class Rank(NamedTuple):
    is_handler: bool
    priority: float


EXCLUSIVE, CRITICAL = Rank(False, inf), Rank(True, inf)


class Hold(NamedTuple):
    """A stretch in which a thread can run above its own rank."""

    statement: int
    rank: Rank
    ticks: float  # that can be left of it when a thread that it keeps waiting becomes ready
    mutex: int | None  # None if no thread below its rank can begin such a stretch while it lasts


class Ranks:
    def __init__(self, program: Program, threads: Sequence[UnrolledThread]) -> None:
        self.program = program
        self.mutexes = mutexes = Mutexes(program, threads)
        self.cores = [thread.core for thread in program.threads]
        self.own = [Rank(program.threads[each.index].is_handler, each.priority) for each in threads]
        self._interrupted = {thread.core for thread in program.threads if thread.is_handler}
        self._calling = {
            thread.index
            for thread in threads
            if any(isinstance(site.statement, Block | Signal | Wait) for site in thread.sites.values())
        }
        self._may_be_blocked = {each.thread for each in mutexes.all if each.mutex not in mutexes.clean}
        self._sharing_a_rank = Counter(zip(self.cores, self.own, strict=True))
        self._has_nesting = any(each.held for each in mutexes.all)
        # No call can make a thread ready, so one that is ready at an instant is so before any is made.
        self.wakes_by_time = not program.events and mutexes.tame >= mutexes.lockings.keys()
        # Each statement runs to its end, and the processor is given out anew only between two.
        self.is_classic = not (program.is_preemptive or self._interrupted or self._calling)

    def takes_turns(self, thread: int) -> bool:
        return not (self.program.is_preemptive or self.own[thread].is_handler)

    def shield(self, thread: int, kinds: Sequence[str] = ()) -> Rank | None:
        """What it takes to preempt a statement in blocks of these kinds; None if any higher rank can."""
        if "critical" in kinds:
            return CRITICAL
        if self.own[thread].is_handler or not ("exclusive" in kinds or self.takes_turns(thread)):
            return None
        return EXCLUSIVE if self.cores[thread] in self._interrupted else CRITICAL

    def competes(self, thread: int, site: Site) -> bool:
        """Whether it starts only at an instant at which no thread of a higher rank has work to do."""
        return not site.blocks and not (thread in self._calling and self.takes_turns(thread))

    def keeps_its_turn(self, thread: int) -> bool:
        """Whether it may leave a block in a turn in which it has run nothing, and so go on at once."""
        return self.takes_turns(thread) and _leaks(self.program.threads[thread].body)

    def holds(self, thread: int, body: Body, is_shielded: bool = False) -> Iterator[Hold]:
        for statement in reachable(body):
            if isinstance(statement, Timed) and self.takes_turns(thread) and not is_shielded:
                yield Hold(statement.id, EXCLUSIVE, statement.duration.high - self.wakes_by_time, None)
            elif isinstance(statement, Block):
                yield from self._hold_of(thread, statement)
                yield from self.holds(thread, statement.body, is_shielded or statement.kind != "lock")
            elif isinstance(statement, Branch):
                for arm in arms(statement):
                    yield from self.holds(thread, arm, is_shielded)
            elif isinstance(statement, Loop | Every):
                yield from self.holds(thread, statement.body, is_shielded)

    def _hold_of(self, thread: int, block: Block) -> Iterator[Hold]:
        """It has run a tick by the time that another is ready, unless a call of the same instant is why."""
        work, has_begun = totals(block.body).most_work, self.wakes_by_time
        if self.takes_turns(thread) and _leaks((block,)):
            work = inf
        rank, mutex = CRITICAL if block.kind == "critical" else EXCLUSIVE, block.mutex
        if mutex is not None:
            if (lift := self.mutexes.lift(mutex)) is None:
                return
            rank = Rank(False, lift)
            if mutex in self.mutexes.clean:
                mutex = None
            elif self._has_nesting or self._sharing_a_rank[self.cores[thread], self.own[thread]] > 1:
                has_begun = False
        yield Hold(block.id, rank, max(0, work - has_begun), mutex)

    def may_cut_in(self, thread: int, site: Site, other: int, under_way: Site) -> bool:
        """Whether a statement can start while one of another thread has started and not ended."""
        if self.cores[thread] != self.cores[other]:
            return True
        shield = self.shield(other, [block.kind for block in under_way.blocks])
        if shield or self.own[thread].is_handler or self.own[other].is_handler:
            return self.own[thread] > (shield or self.own[other])
        # The other's priority cannot fall during its statement. This one must get the processor at its own,
        # unless it has been kept waiting inside a block that lifts it.
        priority, other_priority = self.own[thread].priority, self.own[other].priority
        ceilings = [self.program.mutexes[mutex].ceiling for mutex in held_at(under_way)]
        least = max([other_priority, *(each for each in ceilings if each is not None)])
        if {thread, other} & self._may_be_blocked:
            lifts = (each for each in map(self.mutexes.lift, held_at(site)) if each is not None)
            return max([priority, *lifts]) >= least
        goes_first = least in ceilings or self.program.scheduler == "unsliced"
        return priority > least or (priority == least and not goes_first)


def _leaks(body: Body) -> bool:
    for statement in reachable(body):
        if isinstance(statement, Block) and not _ends_with_work(statement.body):
            return True
        if isinstance(statement, Block | Loop | Every) and _leaks(statement.body):
            return True
        if isinstance(statement, Branch) and any(map(_leaks, arms(statement))):
            return True
    return False


def _ends_with_work(body: Body) -> bool:
    """Whether the turn in which it ends has run a timed statement."""
    last = next((each for each in [*reachable(body)][::-1] if not isinstance(each, Signal | Ensure)), None)
    if isinstance(last, Branch):
        return all(map(_ends_with_work, arms(last)))
    if isinstance(last, Block) or (isinstance(last, Loop) and not last.may_stop):
        return _ends_with_work(last.body)
    return isinstance(last, Timed)
