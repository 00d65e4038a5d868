"""Which threads take which mutexes, and within which others."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

from tickproof.firmware.follow.effects import Edge, Effect, Pause, Period, Sync, Work, everything
from tickproof.firmware.follow.threads import Thread
from tickproof.firmware.follow.values import Guard, Guards


class Locks:
    def __init__(self, threads: Sequence[Thread], cores: int) -> None:
        self.lockers: dict[Guard, set[Thread]] = defaultdict(set)
        self.tried: set[Guard] = set()  # that some thread gives up waiting for
        self._outer: dict[Guard, set[Guard]] = defaultdict(set)
        self._cores = cores
        self._slept_with: set[Guard] = set()
        for thread in threads:
            for effect in everything(thread.body):
                if isinstance(effect, Edge):
                    self._edge(thread, effect)
                elif effect.guards and (sleeps(effect) or (isinstance(effect, Work) and effect.may_block)):
                    self._slept_with.update(effect.guards)

    def _edge(self, thread: Thread, edge: Edge) -> None:
        held = mutexes(edge.guards)
        for position, mutex in enumerate(held):
            self._add(thread, mutex, held[:position])
        if edge.taken and edge.waits:
            mutex = Guard("mutex", edge.taken.key)
            self._add(thread, mutex, held)
            self._slept_with.update(held)
            self.tried.update([mutex] * (edge.taken.kind == "tried"))

    def _add(self, thread: Thread, mutex: Guard, held: Sequence[Guard]) -> None:
        self.lockers[mutex].add(thread)
        self._outer[mutex].update(() if mutex in held else held)

    def is_contended(self, mutex: Guard) -> bool:
        return len(self.lockers[mutex]) > 1

    def is_brisk(self, mutex: Guard) -> bool:
        """Whoever holds it keeps the one processor busy."""
        return self._cores == 1 and mutex not in self._slept_with

    def around(self, inner: Sequence[Guard]) -> list[Guard]:
        """The mutexes that a thread may hold as it waits for one of these, and so on outwards."""
        found = list(dict.fromkeys(each for mutex in inner for each in self._outer[mutex]))
        for mutex in found:
            found += [each for each in self._outer[mutex] if each not in found]
        return found

    @cached_property
    def cyclic(self) -> set[Guard]:
        """Those that are taken in more than one order."""
        return {mutex for mutex in list(self.lockers) if mutex in self.around([mutex])}


def sleeps(effect: Effect) -> bool:
    return isinstance(effect, Pause | Period) or (isinstance(effect, Sync) and effect.patience != 0)


def mutexes(guards: Guards) -> list[Guard]:
    return [guard for guard in dict.fromkeys(guards) if guard.kind == "mutex"]
