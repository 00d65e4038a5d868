"""Which threads take which mutexes, and within which others."""

from collections import defaultdict
from collections.abc import Sequence

from tickproof.firmware.follow.effects import Edge, everything
from tickproof.firmware.follow.threads import Thread
from tickproof.firmware.follow.values import Guard, Guards


class Locks:
    def __init__(self, threads: Sequence[Thread]) -> None:
        self.lockers: dict[Guard, set[Thread]] = defaultdict(set)
        self.tried: set[Guard] = set()  # that some thread gives up waiting for
        self._outer: dict[Guard, set[Guard]] = defaultdict(set)
        for thread in threads:
            for edge in [each for each in everything(thread.body) if isinstance(each, Edge)]:
                held = mutexes(edge.guards)
                for position, mutex in enumerate(held):
                    self._add(thread, mutex, held[:position])
                if edge.taken and edge.waits:
                    mutex = Guard("mutex", edge.taken.key)
                    self._add(thread, mutex, held)
                    self.tried.update([mutex] * (edge.taken.kind == "tried"))

    def _add(self, thread: Thread, mutex: Guard, held: Sequence[Guard]) -> None:
        self.lockers[mutex].add(thread)
        self._outer[mutex].update(() if mutex in held else held)

    def is_contended(self, taken: Guard) -> bool:
        return len(self.lockers[Guard("mutex", taken.key)]) > 1

    def around(self, inner: Sequence[Guard]) -> list[Guard]:
        """The mutexes that a thread may hold as it waits for one of these, and so on outwards."""
        found = list(dict.fromkeys(each for mutex in inner for each in self._outer[mutex]))
        for mutex in found:
            found += [each for each in self._outer[mutex] if each not in found]
        return found

    @property
    def cyclic(self) -> set[Guard]:
        """Those that are taken in more than one order."""
        return {mutex for mutex in list(self.lockers) if mutex in self.around([mutex])}


def mutexes(guards: Guards) -> list[Guard]:
    return [guard for guard in dict.fromkeys(guards) if guard.kind == "mutex"]
