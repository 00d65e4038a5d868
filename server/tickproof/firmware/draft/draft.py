"""Puts the draft together."""

from collections.abc import Collection, Iterator, Sequence

from tickproof.firmware.draft.annotations import Annotations
from tickproof.firmware.draft.bodies.events import Events, straight
from tickproof.firmware.draft.bodies.parts import Birth, Nap, Part, Signal, Step, Tick, leaves, steps
from tickproof.firmware.draft.bodies.shapes import Shape, Shaper
from tickproof.firmware.draft.printer import Line, Printer
from tickproof.firmware.draft.races.hazards import Hazards
from tickproof.firmware.draft.races.locks import mutexes
from tickproof.firmware.draft.races.marks import Marks, Spellings
from tickproof.firmware.draft.races.ranks import Ranks, is_triggered
from tickproof.firmware.draft.timing.doubts import Doubts, Slants
from tickproof.firmware.draft.timing.releases import Releases
from tickproof.firmware.draft.timing.starts import Starts
from tickproof.firmware.follow.effects import Timed, everything
from tickproof.firmware.follow.loops import Follower
from tickproof.firmware.follow.memory import Memory
from tickproof.firmware.follow.threads import Thread
from tickproof.firmware.follow.values import Handle
from tickproof.firmware.places import Place
from tickproof.firmware.project import Project

# Statements of one thread, beyond which their order is given up. Many races are found faster among few.
ROOM, ROOM_WITH_TIMES, ROOM_AMONG_MANY = 120, 2000, 12
_MOST_IDLE = 8  # threads, beyond which those that share nothing are left out


class Draft:
    def __init__(
        self, project: Project, threads: Sequence[Thread], follower: Follower, seeks_conflicts: bool
    ) -> None:
        memory = follower.memory
        self.annotations = annotations = Annotations(project)
        self.ranks = Ranks(threads, project)
        self.hazards = Hazards(threads, self.ranks, project, lambda cell: annotations.allows(cell, "race"))
        self.ranks.place((each.victim.thread, each.intruder.thread) for each in self.hazards.open)
        self.marks = Marks(self.hazards, self.ranks, annotations.constants)
        if seeks_conflicts:
            self.marks.add_orders(self.hazards.meetings, lambda cell: annotations.allows(cell, "conflict"))
        self.slants = Slants([*follower.notes.doubts, *_suspicions(threads, self.hazards.users)])
        self.events = Events(threads, self.ranks.booting, memory)
        shapes = self._shape(threads)
        self._note_shapes(shapes)
        self._bodies = self._release(shapes, project.tick)
        self.threads = list(self._bodies)
        nameless = [(key, each) for key, each in self.events.exact.items() if isinstance(key.home, Place)]
        names = {handle: f"wake_{event.taker.name}" for handle, event in nameless}
        self.printer = Printer(annotations.tick, self.ranks.cooperative, names)
        self._print_threads()
        self.lines = [*self._settings(seeks_conflicts), *self._declarations(memory), *self.printer.lines]
        self.lines += [Line("")] * bool(annotations.items) + [Line(*each) for each in annotations.items]
        self._note_printing()
        self.doubts = Doubts(self.slants, self.ranks, self._bodies, annotations.has_times)

    def _shape(self, threads: Sequence[Thread]) -> dict[Thread, Shape]:
        """An event that one thread cannot keep is taken out of all."""
        known = [each for each in threads if not each.suspicion]
        has_peers = sum(not each.is_handler and each not in self.ranks.booting for each in known) > 1
        room = ROOM_AMONG_MANY if self.marks.are_many else ROOM
        room = ROOM_WITH_TIMES if self.annotations.has_times else room
        shapes: dict[Thread, Shape] = {}
        while stale := [each for each in known if each not in shapes]:
            before = set(self.events.exact)
            for thread in stale:
                shaper = Shaper(thread, self.marks, self.events, self.ranks, self.annotations, has_peers)
                shapes[thread] = shaper.shape(room)
                self._give_up_events(thread, shapes[thread])
            for handle in before - set(self.events.exact):
                for user, _ in self.events.users[handle]:
                    shapes.pop(user, None)
        return {thread: shapes[thread] for thread in known}

    def _give_up_events(self, thread: Thread, shape: Shape) -> None:
        """One that is signalled during an update wakes its taker where nothing overlaps with it."""
        if shape.is_blurred:
            self.events.give_up(thread)
        for site, pauses in shape.pauses.items():
            intruders = {each.intruder.thread for each in self.marks.drafted if each.victim is site}
            for handle in [each.event for each in _signals(pauses) if isinstance(each.event, Handle)]:
                is_intruders = any(user in intruders for user, _ in self.events.users[handle])
                if is_intruders or not self.annotations.has_times:
                    self.events.exact.pop(handle, None)

    def _note_shapes(self, shapes: dict[Thread, Shape]) -> None:
        slants = self.slants
        for thread, shape in shapes.items():
            if shape.loose:
                slants.loose[thread] = shape.loose
            if shape.doubt:
                slants.own[thread] = shape.doubt
            if shape.end:
                slants.orders[thread] = f"`{thread.name}` may end at {shape.end.brief}"
            # With no times, any statement may last until the intruder comes.
            for site, (pause, *_) in shape.pauses.items() if self.annotations.has_times else ():
                slants.sites[site] = f"it can get in at {pause.place.brief}, between the read and the write"
        for site in [each for each in self.marks.victims if each.holding.blocks]:
            slants.sites[site] = f"`{site.thread.name}` may sleep or wait between the read and the write"

    def _release(self, shapes: dict[Thread, Shape], tick: int) -> dict[Thread, list[Part]]:
        pauses = [part for shape in shapes.values() for parts in shape.pauses.values() for part in parts]
        vague = {each.spawn for each in pauses if isinstance(each, Birth) and each.spawn}
        bodies = {thread: shape.parts for thread, shape in shapes.items()}
        starts = Starts(bodies, self.ranks, self.annotations, vague)
        releases = Releases(starts, self.ranks, self.annotations, tick, self.slants)
        bodies = {thread: parts for thread, parts in releases.bodies.items() if _is_felt(parts)}
        if len(bodies) > _MOST_IDLE and not self.annotations.has_times:
            bodies = {thread: parts for thread, parts in bodies.items() if self._shares(parts)}
        for handle, event in self.events.exact.items():
            signal = Signal((), event.taker.function.place, "signal", handle)
            bodies.get(event.taker, [])[:0] = [signal] * event.initial
        return bodies or {next(iter(shapes)): []}

    def _shares(self, parts: list[Part]) -> bool:
        is_waited_for = any(self.marks.mutexes.intersection(each.guards) for each in leaves(parts))
        return is_waited_for or bool(_signals(parts)) or any(each.marks for each in steps(parts))

    def _print_threads(self) -> None:
        names = Spellings()
        for thread, parts in self._bodies.items():
            rank, core = self.ranks.drafted[thread]
            word, name = "interrupt" if thread.is_handler else "thread", names.fresh(thread.name)
            self.printer.thread(
                thread, f"{word} {name} priority {rank}" + f" core {core}" * bool(core), parts
            )

    def _settings(self, seeks_conflicts: bool) -> list[Line]:
        settings = [self.annotations.tick_item, "scheduler preemptive;"]
        plain = [name for name in self.marks.names if name not in self.marks.orders]
        if not seeks_conflicts or plain:
            settings.append(f"allow conflict {', '.join(plain) if seeks_conflicts else '*'};")
        return [Line(each) for each in settings if each]

    def _declarations(self, memory: Memory) -> list[Line]:
        lines = []
        for handle, (name, place) in self.printer.mutexes.items():
            made = memory.made.get(handle)
            lines.append(
                Line(f"mutex {name} {'plain' if made and made.kind == 'semaphore' else 'inherit'};", place)
            )
        for key, (name, place) in self.printer.events.items():
            capacity = self.events.exact[key].capacity if isinstance(key, Handle) else None
            lines.append(Line(f"event {name}{f' capacity {capacity}' if capacity else ''};", place))
        return lines

    def _note_printing(self) -> None:
        self.slants.others |= self.printer.seams
        if self.marks.incomplete and not self.annotations.has_times:  # so its locks were left out
            self.slants.everywhere.append(self.marks.incomplete)
        for label, place in self.printer.repeated_labels.items():
            self.slants.labels[label] = (
                f"the statement `{label}` at {place.brief} is reached from more than one place"
            )
        printed = {mark.site for line in self.printer.lines for mark in line.marks}
        for site in [site for hazard in self.marks.drafted for site in (hazard.victim, hazard.intruder)]:
            if site not in printed or site in self.marks.thinned:
                self.slants.sites[site] = "not all of its uses are in the model"
        for thread, parts in self._bodies.items():
            for wait in [each for each in leaves(parts) if isinstance(each, Tick) and each.length]:
                self.slants.loose[thread] = (
                    f"the period at {wait.place.brief} is taken for a sleep of up to that long"
                )
        for main in [each for each in self.ranks.holding_tasks if steps(self._bodies.get(each, []))]:
            reason = "code that runs before the scheduler starts is counted as if it ran after"
            self.slants.loose[main] = reason
            if main not in self.ranks.booting:
                self.slants.orders[main] = reason

    def assumptions(self) -> Iterator[str]:
        parts = [each for body in self._bodies.values() for each in leaves(body)]
        if self.annotations.has_times:
            yield "annotated code takes the time given, and sleeps only in the system's own calls"
        if self.annotations.has_times and any(
            isinstance(each, Signal | Nap) or each.guards for each in parts
        ):
            yield "the system's own calls and its switches take no time"
        if self.annotations.has_times and (unsure := _conditional(self.threads)):
            yield f"these are made, though that hangs on a condition: {', '.join(unsure)}"
        has_tasks = any(each.kind == "thread" for each in self.threads)
        if self.annotations.has_times and has_tasks and not self.ranks.holding_tasks:
            yield "the first thread is made just as the system's tick comes"

    def warnings(self, threads: Sequence[Thread]) -> dict[Place, str]:
        shared = [each.name for each in self.hazards.shared]
        found = self.annotations.warnings | self.annotations.unused_allowances(shared)
        bodies = [effect for thread in threads for effect in thread.body] if self.annotations.times else []
        run = {each.annotation.place for each in everything(bodies) if isinstance(each, Timed)}
        found |= dict.fromkeys(
            [each for each in self.annotations.times if each not in run],
            "no thread runs the code that has this time",
        )
        for thread in threads:
            if thread.release and not is_triggered(thread):
                message = (
                    f"`{thread.name}` is no handler, so this has no effect: its own code says when it runs"
                )
                found[thread.release.place] = message
        return found

    @property
    def blocking_events(self) -> frozenset[str]:
        blocking = {handle for handle, event in self.events.exact.items() if event.blocks}
        return frozenset([name for key, (name, _) in self.printer.events.items() if key in blocking])


def _suspicions(threads: Sequence[Thread], users: Collection[Thread]) -> Iterator[str]:
    """A function that is suspected only for its name, and uses nothing, is taken not to run."""
    for thread in threads:
        if thread.suspicion and (thread.suspicion[0] != thread.function.place or thread in users):
            yield f"when `{thread.name}` runs is not known"


def _conditional(threads: Sequence[Thread]) -> list[str]:
    parents = {parent for thread in threads for parent in thread.parents}
    certain = {each for parent in parents for each in straight(parent.body)}
    return [each.name for each in threads if each.spawns and certain.isdisjoint(each.spawns)]


def _signals(parts: list[Part]) -> list[Signal]:
    return [each for each in leaves(parts) if isinstance(each, Signal)]


def _is_felt(parts: list[Part]) -> bool:
    return any(isinstance(each, Step | Signal) or mutexes(each.guards) for each in leaves(parts))
