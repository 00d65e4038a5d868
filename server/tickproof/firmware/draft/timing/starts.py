"""What happens before time 0, and when each task is made.

Time 0 is when the scheduler starts, or else when the first thread or handler is made.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

from tickproof.firmware.draft.annotations import Annotations
from tickproof.firmware.draft.bodies.parts import Birth, Fork, Loop, Part, Signal, Step, Tick, is_trap, leaves
from tickproof.firmware.draft.races.ranks import Holding, Ranks, is_triggered
from tickproof.firmware.follow.effects import Spawn, everything
from tickproof.firmware.follow.threads import Thread

_MOST_FOLLOWED = 12  # threads, beyond which one that is made late may start at any time


class Making(NamedTuple):
    """The one place in the draft that makes a task."""

    parent: Thread
    birth: Birth


class Starts:
    def __init__(
        self,
        bodies: Mapping[Thread, list[Part]],
        ranks: Ranks,
        annotations: Annotations,
        vague: Collection[Spawn],
    ) -> None:
        self.bodies = dict(bodies)
        self.prompt: set[Thread] = set()  # that are there at time 0
        self.makings: dict[Thread, Making] = {}
        self._ranks, self._annotations = ranks, annotations
        self._children = {spawn: thread for thread in bodies for spawn in thread.spawns}
        for main in [each for each in bodies if each.kind == "main"]:
            self._boot(main)
        for parent, parts in self.bodies.items() if len(bodies) <= _MOST_FOLLOWED else ():
            self._find_makings(parent, parts)
        for child in [self._children[each] for each in vague if each in self._children]:
            self.prompt.discard(child)
            self.makings.pop(child, None)

    def _boot(self, main: Thread) -> None:
        parts = self.bodies[main]
        if main in self._ranks.holding_tasks:
            self._are_prompt([each for each in everything(main.body) if isinstance(each, Spawn)])
            needed = [n for n, part in enumerate(parts) if self._is_needed(part)]
            if main in self._ranks.booting:
                parts = _ending(parts[needed[0] : needed[-1] + 1]) if needed else []
            else:
                parts = parts[
                    next((n for n, p in enumerate(parts) if n in needed or _goes_on(p)), len(parts)) :
                ]
        else:
            # Any register or library call may enable a handler that is known only by its name.
            has_named = any(each.is_handler and not each.spawns for each in self.bodies)
            starts = [
                self._is_needed(part)
                or _goes_on(part)
                or any(isinstance(each, Birth) and (each.spawn or has_named) for each in leaves([part]))
                for part in parts
            ]
            parts = parts[starts.index(True) :] if True in starts else []
            self._first_births(main, parts)
        self.bodies[main] = [part for part in parts if not is_trap(part) or self._competes(main)]

    def _first_births(self, main: Thread, parts: list[Part]) -> None:
        """A task that outranks `main` runs before the next is made. Static ones are all made at once."""
        static = [each for each in main.body if isinstance(each, Spawn)]
        self._are_prompt(static)
        earlier = [self._children[each] for each in static if each in self._children]
        for part in parts:
            if type(part) not in (Birth, Part) or part.guards:
                break
            spawn = part.spawn if isinstance(part, Birth) else None
            if spawn in self._children and spawn not in static:
                child = self._children[spawn]
                if not any(self._delays(each, main, child) for each in earlier):
                    self._are_prompt([spawn])
                earlier.append(child)

    def _delays(self, earlier: Thread, main: Thread, child: Thread) -> bool:
        """Whether it holds up the making of the child, where it would not hold up the child anyway."""
        ranks, (own, mains, its) = self._ranks, (Holding(each, ()) for each in (earlier, main, child))
        if ranks.real[earlier].core not in (None, ranks.real[main].core):
            return False
        return ranks.can_cut(mains, own) and ranks.can_cut(own, its)

    def _are_prompt(self, spawns: Collection[Spawn]) -> None:
        children = [self._children[each] for each in spawns if each in self._children]
        self.prompt.update(
            each for each in children if {*each.spawns} <= {*spawns} and not each.is_one_of_many
        )

    def _find_makings(self, parent: Thread, parts: list[Part]) -> None:
        births = [each.spawn for each in leaves(parts) if isinstance(each, Birth)]
        for part in parts if not is_triggered(parent) else ():
            if isinstance(part, Birth) and part.spawn in self._children and births.count(part.spawn) == 1:
                child = self._children[part.spawn]
                if child.kind == "thread" and child not in self.prompt and child.spawns == [part.spawn]:
                    self.makings[child] = Making(parent, part)

    def _competes(self, main: Thread) -> bool:
        """Only with times does an empty loop matter, and only to tasks that do not outrank it."""
        drafted = self._ranks.drafted
        return self._annotations.has_times and any(
            drafted[each].core == drafted[main].core
            and (drafted[each].rank or 0) <= (drafted[main].rank or 0)
            for each in self.bodies
            if each is not main and not each.is_handler
        )

    def _is_needed(self, part: Part) -> bool:
        is_named = self._annotations.is_asserted
        return any(
            isinstance(each, Step) and (each.marks or each.reads or is_named(each.label))
            for each in leaves([part])
        ) or (isinstance(part, Loop) and is_named(part.label))


def _goes_on(part: Part) -> bool:
    is_endless = isinstance(part, Loop) and part.is_endless
    return is_endless or any(isinstance(each, Signal | Tick) for each in leaves([part]))


def _ending(parts: list[Part]) -> list[Part]:
    """A path on which the scheduler never starts must not starve the tasks."""
    found: list[Part] = []
    for part in parts:
        if isinstance(part, Fork):
            part = replace(part, arms=list(map(_ending, part.arms)))
        elif isinstance(part, Loop):
            part = replace(part, head="loop *" if part.is_endless else part.head, body=_ending(part.body))
        found.append(part)
    return found
