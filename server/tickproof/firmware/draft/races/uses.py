"""Each thread's uses of shared variables, with the calls that lead to them and the threads not yet made."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import NamedTuple

from tickproof.firmware.draft.races.ranks import Holding
from tickproof.firmware.follow.effects import (
    Access,
    Call,
    Effect,
    Enable,
    Repeat,
    Spawn,
    Start,
    Work,
    bodies_of,
    everything,
)
from tickproof.firmware.follow.threads import Thread
from tickproof.firmware.follow.values import WILD, Cell, Guards
from tickproof.firmware.places import Place

# The same access has an Access for each context of its function.
AccessKey = tuple[Place, str, Cell | None, Guards]


class Route(NamedTuple):
    call: Call
    outer: "Route | None"


@dataclass(eq=False, slots=True)
class Use:
    """With a `read`, it is an update: all from that read to `access`, which writes."""

    thread: Thread
    access: Access
    guards: Guards
    unborn: frozenset[Thread]
    route: Route | None
    read: "Use | None" = None
    blocks: bool = False  # the thread may sleep or wait during the update

    @property
    def is_one_statement(self) -> bool:
        return self.read is None or (self.read.access.statement == self.access.statement and not self.blocks)


@dataclass(eq=False)
class Site:
    """The uses of one thread that differ only in their places."""

    thread: Thread
    holding: Holding
    cell: Cell
    kind: str  # "read", "write", "update" or "escape"
    size: int | None
    unborn: frozenset[Thread]
    uses: list[Use] = field(default_factory=list)


def sites_of(uses: Iterable[Use]) -> list[Site]:
    sites: dict[object, Site] = {}
    for use in uses:
        assert use.access.cell
        kind = "update" if use.read else use.access.kind
        key = Holding(use.thread, use.guards, use.blocks), use.access.cell, kind, use.access.size, use.unborn
        if key not in sites:
            sites[key] = Site(use.thread, *key)
        sites[key].uses.append(use)
    return list(sites.values())


def key_of(access: Access) -> AccessKey:
    return access.place, access.kind, access.cell, access.guards


def find_uses(
    threads: Sequence[Thread], holding_tasks: Collection[Thread]
) -> dict[Thread, dict[AccessKey, Use]]:
    """Those that are `holding_tasks` start the scheduler, and no task runs until they do."""
    main = [thread for thread in threads if thread.kind == "main"]
    parents = {t: frozenset(t.parents or main) for t in threads if t.kind != "main" and (t.parents or main)}
    twins = {thread.function for thread in threads if thread.is_one_of_many}
    runs_once = {each for each in threads if each.kind in ("main", "thread") and each.function not in twins}
    return {
        thread: _Walk(thread, parents if thread in runs_once else {}, thread in holding_tasks).uses
        for thread in threads
    }


class _Walk:
    def __init__(self, thread: Thread, parents: dict[Thread, frozenset[Thread]], holds_tasks: bool) -> None:
        self.uses: dict[AccessKey, Use] = {}
        self._thread, self._parents, self._holds_tasks = thread, parents, holds_tasks
        self._waiting = [child for child, its in parents.items() if thread in its]
        self._unborn = self._not_yet_made()
        self._seen: dict[int, frozenset[Thread]] = {}
        self._visit(thread.body, None)

    def _not_yet_made(self) -> frozenset[Thread]:
        """Those that only it can still make, or others of their kind."""
        found, count = set[Thread](), -1
        while self._waiting and len(found) > count:
            count, makers = len(found), found | {self._thread}
            found |= {
                child
                for child, its in self._parents.items()
                if its <= makers and (self._thread not in its or child in self._waiting)
            }
        return frozenset(found)

    def _visit(self, effects: list[Effect], route: Route | None) -> None:
        if self._seen.get(id(effects)) is self._unborn:
            return
        self._seen[id(effects)] = self._unborn
        for effect in effects:
            if isinstance(effect, Access):
                known = self.uses.get(key_of(effect))
                if known is None or known.unborn is not self._unborn or not effect.is_constant:
                    self._record(effect, route, known)
            elif isinstance(effect, Call):
                self._visit(effect.summary.body, Route(effect, route))
            else:
                if self._waiting:
                    self._bring_about(effect)
                for body in bodies_of(effect):
                    self._visit(body, route)

    def _record(self, access: Access, route: Route | None, known: Use | None) -> None:
        if known is None:
            self.uses[key_of(access)] = Use(self._thread, access, access.guards, self._unborn, route)
            return
        if known.unborn is not self._unborn:
            known.unborn, known.route = self._unborn, route
        if known.access.is_constant and not access.is_constant:
            known.access = access

    def _bring_about(self, effect: Effect) -> None:
        """What a loop makes exists throughout it, from its second iteration on."""
        for each in everything([effect]) if isinstance(effect, Repeat) else [effect]:
            if isinstance(each, Spawn | Start | Work | Enable | Repeat):
                waiting = [child for child in self._waiting if not self._starts(each, child)]
                if len(waiting) < len(self._waiting):
                    self._waiting = waiting
                    self._unborn = self._not_yet_made()

    def _starts(self, effect: Effect, child: Thread) -> bool:
        if isinstance(effect, Start):
            return True
        if child.spawns:
            return effect in child.spawns and (child.is_handler or not self._holds_tasks)
        # Which register or library call enables a handler that is known only by its name is not known.
        if isinstance(effect, Spawn):  # what it starts may enable it
            return not (self._holds_tasks or effect.kind == "handler")
        if isinstance(effect, Work):
            return any(fnmatchcase(child.function.name, pattern) for pattern in effect.arms.split())
        if isinstance(effect, Enable):  # only an interrupt that is known to be another's is not its own
            owners = [each for each in self._parents if effect.line is not None and effect.line in each.lines]
            return child in owners or WILD in child.lines or not owners or any(map(_may_enable, owners))
        return isinstance(effect, Repeat) and effect.count is None


def _may_enable(handler: Thread) -> bool:
    return any(
        (isinstance(each, Enable) and not each.is_global) or (isinstance(each, Work) and each.arms != "")
        for each in everything(handler.body)
    )
