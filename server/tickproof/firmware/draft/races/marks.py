"""Gives the draft its variables, so that two statements can race just where an overlap would do harm.

The engine reports any overlap with a write. Where that would take in a harmless one, such as that of two
stores of a word, a variable becomes several: one for each use that can be harmed, and what harms it.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

from tickproof.firmware.draft.races.hazards import MOST_HAZARDS, Hazard, Hazards, Meetings
from tickproof.firmware.draft.races.ranks import Holding, Ranks
from tickproof.firmware.draft.races.uses import AccessKey, Site, Use, key_of
from tickproof.firmware.follow.threads import Thread
from tickproof.firmware.follow.values import Cell, Guards, Variable
from tickproof.syntax.lexer import RESERVED

MANY_HAZARDS = 25
_MOST_PAIRS = 600  # of places, beyond which a few stand for those that are like them
_MOST_GUARDED = 60  # beyond which what the guards settle is left out of the draft


class Mark(NamedTuple):
    name: str
    kind: str  # as the draft has it: "read", "write" or "update"
    site: Site
    use: Use
    is_apart: bool = False  # it stands outside its guards, or else it could not overlap

    @property
    def guards(self) -> Guards:
        return () if self.is_apart else self.use.guards


class Spellings:
    """Names that are valid in a .tp file, and distinct."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = {*RESERVED, "true", "false", "sizeof", *taken}
        self._owners: set[str] = set()  # of fields

    def fresh(self, wanted: str, has_fields: bool = False) -> str:
        parts = [re.sub(r"\W+", "_", each, flags=re.A).strip("_")[:60] or "_" for each in wanted.split(".")]
        parts = [f"_{each}" if each[0].isdigit() else each + "_" * (each in RESERVED) for each in parts]
        is_clear = has_fields and len(parts) == 2 and parts[0] not in self._taken
        base = name = ".".join(parts) if is_clear else "_".join(parts)[:200]
        number = 1
        while name in self._taken or name in self._owners:
            number += 1
            name = f"{base}_{number}"
        self._taken.add(name)
        self._owners.update(parts[:1] if is_clear else ())
        return name


class Marks:
    def __init__(self, hazards: Hazards, ranks: Ranks, taken: Iterable[str]) -> None:
        self.by_access: dict[tuple[Thread, AccessKey], list[Mark]] = defaultdict(list)
        self.names: dict[str, str] = {}  # the C name of each variable of the draft
        self.orders: set[str] = set()  # those that stand for conflicts alone
        self._ranks, self._spellings = ranks, Spellings(taken)
        self.drafted = _fair_share(hazards.open)
        self.victims = {each.victim for each in self.drafted}
        self.incomplete = next(
            (f"`{each.name}` has too many uses to pair them all" for each in hazards.cut_short), None
        )
        if len(self.drafted) < len(hazards.open):
            self.incomplete = (
                f"there are over {MOST_HAZARDS} ways to race, so one was looked at for each variable"
            )
        self.are_many = len(self.drafted) > MANY_HAZARDS or self.incomplete is not None
        # With no times, a mutex matters for a deadlock, a lent priority, or a wait that lets others run.
        locks = ranks.locks
        slow = {each for each in list(locks.lockers) if locks.is_contended(each) and not locks.is_brisk(each)}
        self.mutexes = set() if self.incomplete else hazards.lent | locks.cyclic
        self.mutexes |= slow if self.drafted and not self.are_many else set()
        pairs = sum(len(each.victim.uses) * len(each.intruder.uses) for each in self.drafted)
        self._most_uses = 1 if pairs > _MOST_PAIRS or self.incomplete else _MOST_PAIRS
        self.thinned: set[Site] = set()
        shown = hazards.guarded if len(hazards.guarded) + len(hazards.open) <= _MOST_GUARDED else []
        guarded = _by_cell(
            [each for each in shown if not {s.thread for s in each[1:]} & {*ranks.holding_tasks}]
        )
        harmful = _by_cell(self.drafted)
        for cell in {**harmful, **guarded}:
            self._variable(cell, harmful.get(cell, []), guarded.get(cell, []))

    def of(self, thread: Thread) -> list[Mark]:
        return [mark for (owner, _), each in self.by_access.items() if owner is thread for mark in each]

    def add_orders(self, meetings: Iterable[Meetings], is_allowed: Callable[[Cell], bool]) -> None:
        shared: dict[Cell, dict[Site, None]] = defaultdict(dict)
        for each in meetings:
            for one in [site for site in each.sites if site.kind == "write" and not site.thread.suspicion]:
                for other in each.of(one):
                    if other.kind in ("read", "write") and not other.thread.suspicion:
                        shared[min(one.cell, other.cell, key=lambda cell: len(cell.path))].update(
                            {one: None, other: None}
                        )
        for cell, users in shared.items():
            if not is_allowed(cell):
                self.orders.add(name := self._name(cell))
                for site in users:
                    self._mark(name, site.kind, site)

    def _variable(self, cell: Cell, harmful: list[Hazard], guarded: list[Hazard]) -> None:
        if all(self._is_in_reach(each.victim, each.intruder) for each in harmful):
            wanted = {frozenset(each[1:]) for each in harmful}
            for hazards in (harmful + guarded, harmful):
                sites = list(dict.fromkeys(site for each in hazards for site in each[1:]))
                if not any(
                    frozenset(pair) not in wanted and self._races(*pair) for pair in combinations(sites, 2)
                ):
                    name = self._name(cell) if sites else ""
                    for site in sites:
                        self._mark(name, site.kind, site)
                    return
        for victim in dict.fromkeys(each.victim for each in harmful):
            name = self._name(cell)
            self._mark(name, "update" if victim.kind == "update" else "write", victim)
            for intruder in (each.intruder for each in harmful if each.victim is victim):
                # Where only a sleep or an unknown priority lets it in, its own guards must not keep it out.
                self._mark(name, "read", intruder, is_apart=not self._is_in_reach(victim, intruder))

    def _is_in_reach(self, victim: Site, intruder: Site) -> bool:
        """Whether the draft lets the intruder cut into the victim, or else the victim into the intruder."""
        can_cut, last = self._ranks.can_cut, victim.uses[-1]
        taken = (*last.access.guards, *(last.read.guards if last.read else ()))
        return can_cut(victim.holding, intruder.holding, as_drafted=True) or can_cut(
            intruder.holding, Holding(victim.thread, taken), as_drafted=True
        )

    def _races(self, one: Site, other: Site) -> bool:
        writes = one.kind != "read" or other.kind != "read"
        return writes and one.thread is not other.thread and self._overlaps(one.holding, other.holding)

    def _overlaps(self, one: Holding, other: Holding) -> bool:
        return self._ranks.can_cut(one, other, as_drafted=True) or self._ranks.can_cut(
            other, one, as_drafted=True
        )

    def _name(self, cell: Cell) -> str:
        name = self._spellings.fresh(cell.name, has_fields=True)
        self.names[name] = cell.name
        return name

    def _mark(self, name: str, kind: str, site: Site, is_apart: bool = False) -> None:
        if len(site.uses) > self._most_uses:
            self.thinned.add(site)
        for use in site.uses[-self._most_uses :]:
            self.by_access[use.thread, key_of(use.access)].append(Mark(name, kind, site, use, is_apart))


def _by_cell(hazards: Collection[Hazard]) -> dict[Cell, list[Hazard]]:
    found: dict[Cell, list[Hazard]] = {}
    for hazard in hazards:
        found.setdefault(hazard.cell, []).append(hazard)
    return found


def _fair_share(hazards: Sequence[Hazard]) -> list[Hazard]:
    """Where there are too many, one for each variable, and among as few threads as it takes."""
    if len(hazards) <= MOST_HAZARDS:
        return list(hazards)
    shares = Counter(site.thread for each in hazards for site in (each.victim, each.intruder))
    chosen: dict[Variable, Hazard] = {}
    for hazard in sorted(
        hazards, key=lambda each: -min(shares[each.victim.thread], shares[each.intruder.thread])
    ):
        chosen.setdefault(hazard.cell.variable, hazard)
    return list(chosen.values())[:MOST_HAZARDS]
