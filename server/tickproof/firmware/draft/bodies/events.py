"""Which semaphores, queues and notifications are events. A wait for any other may end at any time."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from tickproof.firmware.follow.effects import Call, Effect, Sync, Timed, bodies_of, everything
from tickproof.firmware.follow.memory import Made, Memory
from tickproof.firmware.follow.threads import Thread
from tickproof.firmware.follow.values import CRITICAL, EXCLUSIVE, Handle

_MOST_INITIAL = 16
_MOST_STRAIGHT = 100_000


class Event(NamedTuple):
    capacity: int | None  # None is a flag
    taker: Thread
    initial: int  # the signals that are there at time 0
    blocks: bool  # a sender waits when it is full, which the draft leaves out


class Events:
    """An event is exact only if the draft has every give and take of it, and no take has a timeout."""

    def __init__(self, threads: Sequence[Thread], booting: Collection[Thread], memory: Memory) -> None:
        self.exact: dict[Handle, Event] = {}
        self.users: dict[Handle | str, list[tuple[Thread, Sync]]] = defaultdict(list)
        self._booting = booting
        self._timed = set(booting)
        for thread in threads:
            for effect in everything(thread.body):
                if isinstance(effect, Sync):
                    self.users[subject(thread, effect) or effect.kind].append((thread, effect))
                elif isinstance(effect, Timed):
                    self._timed.add(thread)
        for handle, uses in self.users.items():
            is_seen = uses[0][1].kind not in self.users and handle not in memory.exposed
            made = memory.made.get(handle) if isinstance(handle, Handle) and is_seen else None
            if isinstance(handle, Handle) and made and (event := self._event(handle, made, uses)):
                self.exact[handle] = event

    def give_up(self, thread: Thread) -> None:
        """On all that it uses."""
        for handle in [each for each in self.exact if any(user is thread for user, _ in self.users[each])]:
            del self.exact[handle]

    def _event(self, handle: Handle, made: Made, uses: list[tuple[Thread, Sync]]) -> Event | None:
        takes = [(thread, each) for thread, each in uses if each.does == "take"]
        if not takes or len(takes) == len(uses) or any(t.suspicion or t.is_one_of_many for t, _ in uses):
            return None
        for thread, take in takes:
            is_masked = thread.is_handler or {CRITICAL, EXCLUSIVE} & {*take.guards}
            if is_masked or thread in self._booting or not (take.is_forever and take.clears):
                return None
        taker, initial = takes[0][0], self._initial(handle, made)
        if initial is None or (initial and any(thread is not taker for thread, _ in takes)):
            return None
        blocks = any(
            each.does == "give" and each.patience != 0 and t not in self._booting for t, each in uses
        )
        if made.kind == "task" or (made.capacity == 1 and not blocks):
            return Event(None, taker, min(initial, 1), False)
        # With no times, every queue could overflow.
        if (made.capacity or 0) >= max(initial, 1) and self._timed.issuperset(thread for thread, _ in uses):
            return Event(made.capacity, taker, initial, blocks)
        return None

    def _initial(self, handle: Handle, made: Made) -> int | None:
        """With what `main` gives before it starts the scheduler, if that is certain."""
        count = 0 if made.kind == "task" else made.initial
        for main in {thread for thread, _ in self.users[handle] if thread in self._booting}:
            effects = straight(main.body)
            gives = {each for thread, each in self.users[handle] if thread is main}
            is_branched = any(each in gives for each in everything([e for e in effects if bodies_of(e)]))
            if count is None or is_branched or len(effects) == _MOST_STRAIGHT:
                return None
            count += sum(each in gives for each in effects)
        return count if count is not None and 0 <= count <= _MOST_INITIAL else None


def straight(effects: list[Effect]) -> list[Effect]:
    """Those that are in no branch or loop, as often as they are called."""
    return list(islice(_straight(effects), _MOST_STRAIGHT))


def _straight(effects: list[Effect]) -> Iterator[Effect]:
    for effect in effects:
        yield from _straight(bodies_of(effect)[0]) if isinstance(effect, Call | Timed) else [effect]


def subject(thread: Thread, sync: Sync) -> Handle | None:
    if sync.kind == "notification" and sync.does == "take":
        return thread.spawns[0].handle if thread.spawns else None
    return sync.handle
