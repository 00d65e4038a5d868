"""Which semaphores, queues and notifications are events. A wait for any other may end at any time."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from tickproof.firmware.follow.effects import Sync, Timed, everything
from tickproof.firmware.follow.memory import Memory
from tickproof.firmware.follow.threads import Thread
from tickproof.firmware.follow.values import CRITICAL, EXCLUSIVE, Handle


class Events:
    """An event is exact only if the draft has every give and take of it, and no take has a timeout."""

    def __init__(self, threads: Sequence[Thread], blurred: Collection[Thread], memory: Memory) -> None:
        self.capacities: dict[Handle, int | None] = {}  # None is a flag
        self.initially_set: set[Handle] = set()
        users: dict[Handle | str, list[tuple[Thread, Sync]]] = defaultdict(list)
        timed = set()
        for thread in threads:
            for effect in everything(thread.body):
                if isinstance(effect, Sync):
                    users[subject(thread, effect) or effect.kind].append((thread, effect))
                elif isinstance(effect, Timed):
                    timed.add(thread)
        for handle, uses in users.items():
            made = memory.made.get(handle) if isinstance(handle, Handle) else None
            takes = [(thread, each) for thread, each in uses if each.does == "take"]
            is_exact = all(
                each.is_forever
                and each.clears
                and not thread.is_handler
                and not {CRITICAL, EXCLUSIVE} & {*each.guards}
                for thread, each in takes
            )
            is_seen = uses[0][1].kind not in users and not any(
                t.suspicion or t in blurred or t.is_one_of_many for t, _ in uses
            )
            if not (
                made and isinstance(handle, Handle) and is_exact and is_seen and 0 < len(takes) < len(uses)
            ):
                continue
            if handle in memory.exposed or made.initial not in ((None,) if made.kind == "task" else (0, 1)):
                continue
            may_block = any(each.does == "give" and each.patience != 0 for _, each in uses)
            if made.kind == "task" or (made.capacity == 1 and not may_block):
                self.capacities[handle] = None
            elif (
                made.capacity
                and made.capacity > 0
                and not may_block
                and timed.issuperset(thread for thread, _ in uses)
            ):
                self.capacities[handle] = made.capacity  # with no times, every queue could overflow
            if made.initial and handle in self.capacities:
                self.initially_set.add(handle)


def subject(thread: Thread, sync: Sync) -> Handle | None:
    if sync.kind == "notification" and sync.does == "take":
        return thread.spawns[0].handle if thread.spawns else None
    return sync.handle
