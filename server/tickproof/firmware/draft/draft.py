"""Puts the draft together."""

from collections.abc import Sequence

from tickproof.firmware.draft.annotations import Annotations
from tickproof.firmware.draft.events import Events
from tickproof.firmware.draft.hazards import Hazards
from tickproof.firmware.draft.marks import Marks, Spellings
from tickproof.firmware.draft.parts import Part, Signal, depth, leaves, steps
from tickproof.firmware.draft.printer import Line, Printer
from tickproof.firmware.draft.ranks import Ranks
from tickproof.firmware.draft.releases import Releases
from tickproof.firmware.draft.shapes import Shaper, TooLarge
from tickproof.firmware.follow.memory import Memory
from tickproof.firmware.follow.threads import Thread
from tickproof.firmware.project import Project

_ROOM, _ROOM_WITH_TIMES = 120, 2000  # statements of one thread, beyond which their order is given up
_DEEPEST = 20
_MOST_IDLE = 8  # threads, beyond which those that share nothing are left out


class Draft:
    def __init__(
        self, project: Project, threads: Sequence[Thread], memory: Memory, seeks_conflicts: bool
    ) -> None:
        self.annotations = annotations = Annotations(project)
        self.ranks = Ranks(threads, project)
        self.hazards = Hazards(threads, self.ranks, project, lambda cell: annotations.allows(cell, "race"))
        self.marks = Marks(self.hazards, self.ranks, annotations.constants)
        if seeks_conflicts:
            self.marks.add_orders(
                self.hazards.sites.values(), lambda cell: annotations.allows(cell, "conflict")
            )
        self.blurred: set[Thread] = set()
        self.loose: dict[str, None] = {}
        bodies = self._shape(threads, memory)
        self.releases = Releases(bodies, self.ranks, annotations, project.tick)
        self.loose |= self.releases.loose
        bodies = {
            thread: parts for thread, parts in self.releases.bodies.items() if steps(parts) or _signals(parts)
        }
        if len(bodies) > _MOST_IDLE and not annotations.has_times:
            bodies = {thread: parts for thread, parts in bodies.items() if _shares(parts)}
        self.threads = list(bodies) or list(self.releases.bodies)[:1]

        self.printer = printer = Printer(annotations.tick, self.ranks.cooperative)
        for handle in self._events.initially_set:
            first = next(
                (t for t in self.threads if any(s.event == handle for s in _signals(bodies[t]))), None
            )
            if first:
                bodies[first] = [Signal((), first.function.place, "signal", handle), *bodies[first]]
        names = Spellings()
        for thread in self.threads:
            rank, core = self.ranks.drafted[thread]
            word, name = "interrupt" if thread.is_handler else "thread", names.fresh(thread.name)
            printer.thread(
                thread,
                f"{word} {name} priority {rank}" + f" core {core}" * bool(core),
                bodies.get(thread, []),
            )

        settings = [annotations.tick_item, "scheduler preemptive;"]
        plain = [name for name in self.marks.names if name not in self.marks.orders]
        if not seeks_conflicts or plain:
            settings.append(f"allow conflict {', '.join(plain) if seeks_conflicts else '*'};")
        self.lines = [Line(each) for each in settings if each]
        for handle, (name, place) in printer.mutexes.items():
            made = memory.made.get(handle)
            self.lines.append(
                Line(f"mutex {name} {'plain' if made and made.kind == 'semaphore' else 'inherit'};", place)
            )
        for handle, (name, place) in printer.events.items():
            capacity = self._events.capacities[handle]
            self.lines.append(Line(f"event {name}{f' capacity {capacity}' if capacity else ''};", place))
        self.lines += (
            printer.lines + [Line("")] * bool(annotations.items) + [Line(*each) for each in annotations.items]
        )

    def _shape(self, threads: Sequence[Thread], memory: Memory) -> dict[Thread, list[Part]]:
        """Giving up the order within a thread takes its events out of the whole draft."""
        known = [each for each in threads if not each.suspicion]
        has_peers = sum(not each.is_handler for each in known) > 1
        room = _ROOM_WITH_TIMES if self.annotations.has_times else _ROOM
        while True:
            self._events, count = Events(threads, self.blurred, memory), len(self.blurred)
            bodies = {}
            for thread in known:
                shaper = Shaper(thread, self.marks, self._events, self.annotations, has_peers, room)
                try:
                    if thread not in self.blurred and depth(parts := shaper.exact()) <= _DEEPEST:
                        bodies[thread] = parts
                        self.loose |= shaper.loose
                        continue
                except TooLarge:
                    pass
                self.blurred.add(thread)
                if self.annotations.has_times:
                    self.loose[f"`{thread.name}` is too large for its order and times to be kept"] = None
                bodies[thread] = shaper.blurred()
            if len(self.blurred) == count:
                return bodies


def _signals(parts: list[Part]) -> list[Signal]:
    return [each for each in leaves(parts) if isinstance(each, Signal)]


def _shares(parts: list[Part]) -> bool:
    return bool(_signals(parts)) or any(
        each.marks or sum(g.kind == "mutex" for g in each.guards) > 1 for each in steps(parts)
    )
