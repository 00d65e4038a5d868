"""Where the draft's times may differ from the firmware's, and which verdicts that touches."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from tickproof.firmware.draft.bodies.parts import Loop, Nap, Part, Signal, leaves, within
from tickproof.firmware.draft.races.hazards import Hazard
from tickproof.firmware.draft.races.locks import mutexes
from tickproof.firmware.draft.races.ranks import Ranks
from tickproof.firmware.draft.races.uses import Site
from tickproof.firmware.follow.threads import Thread
from tickproof.firmware.follow.values import CRITICAL, Guard, Handle
from tickproof.firmware.origins import Trust


@dataclass
class Slants:
    """What the drafting had to leave out or to add, each with the reason in the user's words."""

    everywhere: list[str] = field(default_factory=list)  # no time can be proved
    own: dict[Thread, str] = field(default_factory=dict)  # nor that of this thread, or of one that it delays
    others: dict[Thread, str] = field(default_factory=dict)  # only of one that it delays
    orders: dict[Thread, str] = field(default_factory=dict)  # deadlines can, but no order that involves it
    sites: dict[Site, str] = field(default_factory=dict)  # the draft may not show its race
    labels: dict[str, str] = field(default_factory=dict)  # an assertion sees only some of its runs
    loose: dict[Thread, str] = field(default_factory=dict)  # it may take longer in the draft than it can


class Doubts:
    def __init__(
        self, slants: Slants, ranks: Ranks, bodies: Mapping[Thread, list[Part]], has_times: bool
    ) -> None:
        self._has_times = has_times
        self._slants, self._ranks, self._bodies = slants, ranks, bodies
        self._influences: dict[Thread, list[Thread]] = {}
        for thread in bodies:
            if reason := self._standing(thread):
                slants.own[thread] = reason

    def _standing(self, thread: Thread) -> str | None:
        peers = [each for each in self._bodies if each is not thread and each.is_handler == thread.is_handler]
        if thread.core is None:
            return f"`{thread.name}` may run on any core"
        if thread.priority is None and any(each.core in (None, thread.core) for each in peers):
            return f"the priority of `{thread.name}` is not known"
        if thread.kind == "callback" and thread.group and any(each.group == thread.group for each in peers):
            return f"`{thread.name}` shares {thread.group} with others"
        return None

    def of_deadline(self, thread: Thread) -> Trust:
        slants, others = self._slants, self._influences_on(thread)[1:]
        # Whatever their order, all handlers go before a task.
        standing = [each for each in others if thread.is_handler or not each.is_handler or each.core is None]
        reasons = _of(slants.own, [thread, *standing]) + _of(slants.others, others)
        return Trust(next(iter(slants.everywhere + reasons), None), self._looseness([thread, *others]))

    def of_all(self, is_asserted: Callable[[str], bool]) -> Trust:
        repeated = (why for label, why in self._slants.labels.items() if is_asserted(label))
        looseness = self._looseness(list(self._bodies))
        return Trust(self.of_order(self._bodies) or next(repeated, None), looseness)

    def of_order(self, threads: Iterable[Thread]) -> str | None:
        slants = self._slants
        involved = [
            each for thread in threads if thread in self._bodies for each in self._influences_on(thread)
        ]
        reasons = [
            why for table in (slants.own, slants.others, slants.orders) for why in _of(table, involved)
        ]
        return next(iter(slants.everywhere + reasons), None)

    def of_hazard(self, hazard: Hazard) -> str | None:
        """Why it may happen though the draft rules it out."""
        subject = f"`{hazard.cell.name}` at {hazard.victim.uses[0].access.place.brief}"
        for site in (hazard.victim, hazard.intruder):
            if site in self._slants.sites and (site is hazard.victim or site.kind != "update"):
                return f"{subject} may be open to `{hazard.intruder.thread.name}`: {self._slants.sites[site]}"
        pair = hazard.victim.thread, hazard.intruder.thread
        doubt = next(iter(self._slants.everywhere), None) if self._are_free(*pair) else self.of_order(pair)
        return doubt and f"only times keep the threads from each other's use of {subject}, and {doubt}"

    def _are_free(self, one: Thread, other: Thread) -> bool:
        """Whether each runs at any pace beside the other in the draft, so that only events part them."""
        drafted, bodies, slants = self._ranks.drafted, self._bodies, self._slants
        if (
            self._has_times
            or one not in bodies
            or other not in bodies
            or drafted[one].core == drafted[other].core
        ):
            return False
        events = {each for each in self._ties[one] | self._ties[other] if isinstance(each, Handle)}
        rest = [each for each in bodies if each not in (one, other) and not each.is_handler]
        is_plain = not (slants.others or slants.orders) and None not in (one.priority, other.priority)
        return is_plain and not any(events & self._ties[each] or _may_spin(bodies[each]) for each in rest)

    def of_deadlock(self) -> Trust:
        """Mutexes that are always taken in one order cannot deadlock, whatever the times."""
        locks = self._ranks.locks
        cyclic = locks.cyclic
        lockers = sorted({each for mutex in cyclic for each in locks.lockers[mutex]}, key=lambda t: t.name)
        absent = [f"when `{each.name}` runs is not known" for each in lockers if each not in self._bodies]
        doubt = next(iter(absent), self.of_order(lockers)) if lockers else None
        return Trust(
            doubt and f"only times keep the mutexes from being taken in a cycle, and {doubt}",
            "a wait for one of the mutexes can time out" if cyclic & locks.tried else None,
        )

    def _looseness(self, involved: Sequence[Thread]) -> str | None:
        movable = [each for each in involved if each.core is None and len(involved) > 1]
        return next(iter(_of(self._slants.loose, involved) + _of(self._slants.own, movable)), None)

    def _influences_on(self, subject: Thread) -> list[Thread]:
        """Itself, and then all that can change when it runs."""
        if subject not in self._influences:
            found = self._influences[subject] = [subject]
            for thread in found:
                found += [each for each in self._bodies if each not in found and self._touches(each, thread)]
        return self._influences[subject]

    def _touches(self, other: Thread, thread: Thread) -> bool:
        if self._ties[other] & self._ties[thread]:
            return True
        (rank, core), (other_rank, other_core) = self._ranks.real[thread], self._ranks.real[other]
        if None not in (core, other_core) and core != other_core:
            return False
        holds_up = CRITICAL in self._guards[other] if thread.is_handler else bool(self._guards[other])
        if holds_up or (other.is_handler and not thread.is_handler):
            return True
        if other.is_handler != thread.is_handler:
            return False
        return (
            other.is_handler
            or other in self._ranks.cooperative
            or None in (rank, other_rank)
            or ((other_rank or 0) >= (rank or 0))
        )

    @cached_property
    def _ties(self) -> dict[Thread, set[object]]:
        """The mutexes and events of each thread."""
        return {
            thread: {
                tie
                for part in leaves(parts)
                for tie in (*mutexes(part.guards), *([part.event] if isinstance(part, Signal) else []))
            }
            for thread, parts in self._bodies.items()
        }

    @cached_property
    def _guards(self) -> dict[Thread, set[Guard]]:
        return {
            t: {guard for part in leaves(parts) for guard in part.guards} for t, parts in self._bodies.items()
        }


def _may_spin(parts: Sequence[Part]) -> bool:
    """Whether it may loop forever with no pause, and so starve a thread that could move to another core."""
    for part in parts:
        if (
            isinstance(part, Loop)
            and part.is_endless
            and not any(isinstance(each, Nap) for each in part.body)
        ):
            return True
        if any(map(_may_spin, within(part))):
            return True
    return False


def _of(reasons: Mapping[Thread, str], threads: Sequence[Thread]) -> list[str]:
    return [reasons[each] for each in threads if each in reasons]
