"""Which overlaps would do harm, if the times allow them."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import permutations
from typing import Literal, NamedTuple

from tickproof.firmware.draft.ranks import Holding, Ranks
from tickproof.firmware.draft.updates import find_updates
from tickproof.firmware.draft.uses import Use, find_uses
from tickproof.firmware.follow.threads import Thread
from tickproof.firmware.follow.values import ANY, Cell, Guard, Variable, overlap
from tickproof.firmware.places import Gap
from tickproof.firmware.project import Project


@dataclass(eq=False)
class Site:
    """The uses of one thread that differ only in their places."""

    holding: Holding
    cell: Cell
    kind: str  # "read", "write", "update" or "escape"
    size: int | None
    unborn: frozenset[Thread]
    uses: list[Use] = field(default_factory=list)

    @property
    def thread(self) -> Thread:
        return self.holding.thread


class Hazard(NamedTuple):
    harm: Literal["torn", "lost update"]
    victim: Site
    intruder: Site

    @property
    def cell(self) -> Cell:
        return narrower(self.victim.cell, self.intruder.cell)


def narrower(one: Cell, other: Cell) -> Cell:
    return max(one, other, key=lambda cell: (len(cell.path), ANY not in cell.path))


def can_meet(one: Site, other: Site) -> bool:
    exist = other.thread not in one.unborn and one.thread not in other.unborn
    return one.thread is not other.thread and exist and overlap(one.cell.path, other.cell.path)


class Hazards:
    def __init__(
        self, threads: Sequence[Thread], ranks: Ranks, project: Project, is_allowed: Callable[[Cell], bool]
    ) -> None:
        self.open: list[Hazard] = []
        self.guarded: list[Hazard] = []  # that guards or priorities rule out
        self.lent: set[Guard] = set()  # mutexes whose inheritance opens a hazard
        self.gaps: dict[Gap, None] = {}
        self.harmful_suspects: set[Thread] = set()
        self._listed: set[Variable] = set()
        self._ranks, self._word = ranks, project.platform.word
        by_thread = find_uses(threads, ranks.holding_tasks)
        uses = [use for each in by_thread.values() for use in each.values()]
        self._wild = [use for use in uses if use.access.cell is None]
        self._wild_kinds = dict.fromkeys(
            (Holding(use.thread, use.guards), use.access.kind) for use in self._wild
        )
        written = {use.access.cell.variable for use in uses if use.access.cell and use.access.kind != "read"}
        self.shared = {use.access.cell.variable for use in uses if use.access.cell}
        self.users = {use.thread for use in uses}
        uses += find_updates(by_thread, ranks.locks)

        sites: dict[Variable, dict[object, Site]] = defaultdict(dict)
        for use in uses:
            cell, size = use.access.cell, use.access.size
            if cell and cell.variable in written and not is_allowed(cell):
                holding, kind = (
                    Holding(use.thread, use.guards, use.blocks),
                    "update" if use.read else use.access.kind,
                )
                key = holding, cell, kind, size, use.unborn
                sites[cell.variable].setdefault(key, Site(*key)).uses.append(use)
        self.sites = {variable: list(each.values()) for variable, each in sites.items()}
        for each in self.sites.values():
            self._pair(each)
        self._list_pointers()

    def _pair(self, sites: list[Site]) -> None:
        hidden: dict[Site, Site] = {}
        met = (
            [pair for pair in permutations(sites, 2) if can_meet(*pair)]
            if len({s.thread for s in sites}) > 1
            else []
        )
        varying = {
            site.cell.path
            for site in {pair[0] for pair in met}
            if site.kind == "escape"
            or (site.kind == "write" and not all(u.access.is_constant for u in site.uses))
        }
        for victim, intruder in met:
            harm = self._harm(victim, intruder, varying)
            if harm is None:
                continue
            hazard = Hazard("lost update" if victim.kind == "update" else "torn", victim, intruder)
            suspects = [each.thread for each in (victim, intruder) if each.thread.suspicion]
            escapes = [pair for pair in ((victim, intruder), (intruder, victim)) if pair[0].kind == "escape"]
            if not self._ranks.can_cut(victim.holding, intruder.holding):
                self.guarded += [hazard] * (harm and not suspects and not escapes)
            elif suspects:
                self.harmful_suspects.update(suspects)
            elif escapes:
                hidden.update(escapes)
            elif harm:
                self.open.append(hazard)
                self.lent.update(self._ranks.borrowed(victim.holding, intruder.holding))
            else:
                message = f"`{victim.cell.name}` may be torn: the size of its type is not known"
                self.gaps[Gap("size", message, victim.uses[0].access.place)] = None
        stranger = self._stranger(sites) if any(site.kind == "escape" for site in sites) else None
        for site in sites:
            if site.kind == "escape" and not site.thread.suspicion:
                self._list_escape(site, hidden.get(site), stranger)

    def _harm(self, victim: Site, intruder: Site, varying: set[tuple[str | int, ...]]) -> bool | None:
        """None if there is none, and False if it hangs on a size that is not known."""
        if intruder.kind == "update" or (victim.kind == "read" and intruder.kind == "read"):
            return None
        is_varying = any(overlap(path, victim.cell.path) for path in varying)
        is_wide = (victim.size or 0) > self._word
        if victim.kind == "escape":
            return True if intruder.kind != "read" or is_wide or victim.size is None else None
        if victim.kind == "update":
            is_torn_too = is_wide and all(_is_one_statement(use) for use in victim.uses)
            return True if intruder.kind != "read" and is_varying and not is_torn_too else None
        # A loop over the elements of an array is torn by what replaces the whole array.
        if is_wide or (ANY in victim.cell.path and len(intruder.cell.path) < len(victim.cell.path)):
            return True
        return False if victim.size is None else None

    def _stranger(self, sites: list[Site]) -> Thread | None:
        """A thread whose unknown pointer would race with one of these, if it led to the same variable."""
        for holding, kind in self._wild_kinds:
            for site in sites:
                can_meet = holding.thread is not site.thread and holding.thread not in site.unborn
                if (
                    can_meet
                    and (kind, site.kind) != ("read", "read")
                    and self._overlap(holding, site.holding)
                ):
                    return holding.thread
        return None

    def _overlap(self, one: Holding, other: Holding) -> bool:
        return self._ranks.can_cut(one, other) or self._ranks.can_cut(other, one)

    def _list_escape(self, site: Site, other: Site | None, stranger: Thread | None) -> None:
        if site.cell.variable in self._listed and not (other or stranger):
            return
        self._listed.add(site.cell.variable)
        for use in site.uses if other or stranger else site.uses[:1]:
            message = f"`{site.cell.name}` is given to {use.access.spelling}"
            if other:
                message += f", and `{other.thread.name}` uses it too"
            elif stranger:
                message += f", and `{stranger.name}` uses a pointer that may lead to it"
            self.gaps[Gap("pointer", message, use.access.place, bool(other or stranger))] = None

    def _list_pointers(self) -> None:
        """Two pointers that are not known may lead to the same place."""
        hiding = {
            (one, kind): any(
                other.thread is not one.thread and "write" in (kind, its_kind) and self._overlap(one, other)
                for other, its_kind in self._wild_kinds
            )
            for one, kind in self._wild_kinds
        }
        for use in self._wild:
            hides = hiding[Holding(use.thread, use.guards), use.access.kind]
            if not use.thread.suspicion:
                self.gaps[
                    Gap("pointer", "where this pointer leads was not worked out", use.access.place, hides)
                ] = None
            elif hides:
                self.harmful_suspects.add(use.thread)


def _is_one_statement(update: Use) -> bool:
    return (
        update.read is not None
        and update.read.access.statement == update.access.statement
        and not update.blocks
    )
