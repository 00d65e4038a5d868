"""Whether a pointer that was not followed, or that unread code got, could hide a race."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tickproof.firmware.draft.races.ranks import Holding, Ranks
from tickproof.firmware.draft.races.uses import Site, Use
from tickproof.firmware.follow.threads import Thread
from tickproof.firmware.places import Gap


class _Stray(NamedTuple):
    """The uses of unknown pointers that differ only in their places."""

    holding: Holding
    kind: str


class Pointers:
    def __init__(self, uses: Sequence[Use], ranks: Ranks) -> None:
        self._ranks = ranks
        self._uses: dict[_Stray, list[Use]] = {}
        for use in uses:
            self._uses.setdefault(_Stray(Holding(use.thread, use.guards), use.access.kind), []).append(use)
        writes = [each for each in self._uses if each.kind == "write"]
        self.do_write = bool(writes)
        # Two that are not known may lead to the same place.
        self._hiding = {
            one
            for one in self._uses
            if any(self._meet(one, *other) for other in (self._uses if one.kind == "write" else writes))
        }

    def _meet(self, stray: _Stray, holding: Holding, kind: str) -> bool:
        own, can_cut = stray.holding, self._ranks.can_cut
        is_clash = own.thread is not holding.thread and (stray.kind, kind) != ("read", "read")
        return is_clash and (can_cut(own, holding) or can_cut(holding, own))

    def _reaches(self, stray: _Stray, sites: Sequence[Site]) -> bool:
        return any(
            stray.holding.thread not in site.unborn and self._meet(stray, site.holding, site.kind)
            for site in sites
        )

    def stranger(self, sites: Sequence[Site]) -> Thread | None:
        """A thread whose unknown pointer would race with one of these, if it led to the same variable."""
        return next((each.holding.thread for each in self._uses if self._reaches(each, sites)), None)

    def may_lead_to(self, sites: Sequence[Site]) -> None:
        self._hiding.update([s for s in self._uses if s not in self._hiding and self._reaches(s, sites)])

    @property
    def suspects(self) -> set[Thread]:
        return {each.holding.thread for each in self._hiding if each.holding.thread.suspicion}

    def gaps(self) -> Iterator[Gap]:
        message = "where this pointer leads was not worked out"
        for stray, uses in self._uses.items():
            for use in () if stray.holding.thread.suspicion else uses:
                yield Gap("pointer", message, use.access.place, stray in self._hiding)
