"""Which overlaps would do harm, if the times allow them."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Literal, NamedTuple

from tickproof.firmware.draft.races.overlaps import Overlaps
from tickproof.firmware.draft.races.pointers import Pointers
from tickproof.firmware.draft.races.ranks import Ranks
from tickproof.firmware.draft.races.updates import Updates
from tickproof.firmware.draft.races.uses import Site, Use, find_uses, sites_of
from tickproof.firmware.follow.threads import Thread
from tickproof.firmware.follow.values import ANY, Cell, Guard, Variable
from tickproof.firmware.places import Gap
from tickproof.firmware.project import Project

# Beyond these, the search for races is not complete.
MOST_HAZARDS = 400
MOST_PAIRS = 100_000  # of uses of one variable
_FAIR_SHARE = 4  # of hazards, for each variable once there are too many


class Hazard(NamedTuple):
    harm: Literal["torn", "lost update"]
    victim: Site
    intruder: Site

    @property
    def cell(self) -> Cell:
        return self.victim.cell


class Meetings:
    """The uses of one variable by other threads that each of its uses can meet, whatever the guards."""

    def __init__(self, sites: Sequence[Site]) -> None:
        self.sites = sites
        self._by_cell: dict[Cell, list[Site]] = defaultdict(list)
        for site in sites:
            self._by_cell[site.cell].append(site)
        self._overlaps = Overlaps(self._by_cell)
        self._varying: dict[Cell, bool] = {}

    def near(self, cell: Cell) -> Iterator[Site]:
        return (site for each in self._overlaps.of(cell) for site in self._by_cell[each])

    def of(self, site: Site) -> Iterator[Site]:
        thread, unborn = site.thread, site.unborn
        for other in self.near(site.cell):
            if other.thread is not thread and other.thread not in unborn and thread not in other.unborn:
                yield other

    def is_varying(self, cell: Cell) -> bool:
        """Whether, with threads about, it is written with anything but constants."""
        if cell not in self._varying:
            self._varying[cell] = any(
                (site.kind == "escape" or not all(use.access.is_constant for use in site.uses))
                and any(self.of(site))
                for site in self.near(cell)
                if site.kind in ("write", "escape")
            )
        return self._varying[cell]


class Hazards:
    def __init__(
        self, threads: Sequence[Thread], ranks: Ranks, project: Project, is_allowed: Callable[[Cell], bool]
    ) -> None:
        self.open: list[Hazard] = []
        self.guarded: list[Hazard] = []  # that guards or priorities rule out
        self.lent: set[Guard] = set()  # mutexes whose inheritance opens a hazard
        self.gaps: dict[Gap, None] = {}
        self.meetings: list[Meetings] = []
        self.cut_short: list[Variable] = []
        self._ranks, self._word = ranks, project.platform.word
        by_variable: dict[Variable | None, list[Use]] = defaultdict(list)
        by_thread = find_uses(threads, ranks.holding_tasks)
        for use in (use for each in by_thread.values() for use in each.values()):
            by_variable[use.access.cell.variable if use.access.cell else None].append(use)
        self._pointers = pointers = Pointers(by_variable.pop(None, []), ranks)
        self.harmful_suspects = pointers.suspects
        self.shared = [variable for variable in by_variable if variable]
        self.users = {thread for thread, uses in by_thread.items() if uses}
        updates = Updates(by_thread, ranks.locks)
        for variable in self.shared:
            uses = [
                use for use in by_variable[variable] if use.access.cell and not is_allowed(use.access.cell)
            ]
            if any(use.access.kind != "read" for use in uses) or (
                variable.is_pointed_at and pointers.do_write
            ):
                # One that is known to hide a race need not be shown to hide another.
                uses = [use for use in uses if use.thread not in self.harmful_suspects]
                self._examine(variable, sites_of([*uses, *updates.among(uses)]))
        self.harmful_suspects |= pointers.suspects
        self.gaps |= dict.fromkeys(pointers.gaps())

    def _examine(self, variable: Variable, sites: list[Site]) -> None:
        hidden: dict[Site, Site] = {}
        if len({site.thread for site in sites}) > 1:
            self.meetings.append(meetings := Meetings(sites))
            before = len(self.open)
            for count, (victim, intruder) in enumerate(self._pairs(meetings)):
                if count > MOST_PAIRS or len(self.open) > max(MOST_HAZARDS, before + _FAIR_SHARE):
                    self.cut_short.append(variable)
                    break
                self._judge(victim, intruder, meetings, hidden)
        if variable.is_pointed_at:
            self._pointers.may_lead_to(sites)
        if escapes := [site for site in sites if site.kind == "escape" and not site.thread.suspicion]:
            self._list_escapes(escapes, hidden, self._pointers.stranger(sites))

    def _pairs(self, meetings: Meetings) -> Iterator[tuple[Site, Site]]:
        harmful = self.harmful_suspects
        for victim in sorted(meetings.sites, key=lambda site: bool(site.thread.suspicion)):
            is_word = victim.size is not None and victim.size <= self._word and ANY not in victim.cell.path
            for intruder in () if is_word and victim.kind in ("read", "write") else meetings.of(victim):
                if victim.thread in harmful:
                    break
                is_harmless = intruder.kind == "update" or (victim.kind, intruder.kind) == ("read", "read")
                if not (is_harmless or intruder.thread in harmful):
                    yield victim, intruder

    def _judge(self, victim: Site, intruder: Site, meetings: Meetings, hidden: dict[Site, Site]) -> None:
        harm = self._harm(victim, intruder, meetings)
        if harm is None:
            return
        hazard = Hazard("lost update" if victim.kind == "update" else "torn", victim, intruder)
        suspects = [each.thread for each in (victim, intruder) if each.thread.suspicion]
        escapes = [pair for pair in ((victim, intruder), (intruder, victim)) if pair[0].kind == "escape"]
        name, place = victim.cell.name, victim.uses[0].access.place
        if not self._ranks.can_cut(victim.holding, intruder.holding):
            self.guarded += [hazard] * (
                harm and not suspects and not escapes and not victim.cell.variable.is_lent
            )
        elif suspects:
            self.harmful_suspects.update(suspects)
        elif escapes:
            hidden.update(escapes)
        elif victim.cell.variable.is_lent:  # they may each have an object of their own
            self.gaps[
                Gap("pointer", f"`{name}` is handed on by a pointer, and several threads use it", place)
            ] = None
        elif harm:
            self.open.append(hazard)
            self.lent.update(self._ranks.borrowed(victim.holding, intruder.holding))
        else:
            self.gaps[Gap("size", f"`{name}` may be torn: the size of its type is not known", place)] = None

    def _harm(self, victim: Site, intruder: Site, meetings: Meetings) -> bool | None:
        """None if there is none, and False if it hangs on a size that is not known."""
        is_wide = (victim.size or 0) > self._word
        if victim.kind == "escape":
            return True if intruder.kind != "read" or is_wide or victim.size is None else None
        if victim.kind == "update":
            is_torn_too = is_wide and all(use.is_one_statement for use in victim.uses)
            return (
                True
                if intruder.kind != "read" and not is_torn_too and meetings.is_varying(victim.cell)
                else None
            )
        # A loop over the elements of an array is torn by what replaces the whole array.
        if is_wide or (ANY in victim.cell.path and len(intruder.cell.path) < len(victim.cell.path)):
            return True
        return False if victim.size is None else None

    def _list_escapes(
        self, escapes: Sequence[Site], hidden: dict[Site, Site], stranger: Thread | None
    ) -> None:
        """All that may hide a race, or else one for the variable."""
        hiding = [site for site in escapes if stranger or site in hidden]
        for site in hiding or escapes[:1]:
            for use in site.uses if hiding else site.uses[:1]:
                message = f"`{site.cell.name}` is given to {use.access.spelling}"
                if site in hidden:
                    message += f", and `{hidden[site].thread.name}` uses it too"
                elif stranger:
                    message += f", and `{stranger.name}` uses a pointer that may lead to it"
                self.gaps[Gap("pointer", message, use.access.place, bool(hiding))] = None
