"""Watches when instances end, for the windows whose safe limits may be the true ones."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import inf

from tickproof.engine.evidence import EndsSeen, Evidence
from tickproof.engine.findings import Instance
from tickproof.engine.ledger import Ledger
from tickproof.engine.machine.history import Event
from tickproof.engine.search.goals import Goal, Run


class Ends:
    """When the instances end whose windows are not known to be exact."""

    def __init__(self, known: Ledger) -> None:
        self.goals: list[Goal] = []
        self._limits = {row.instance: row[1:3] for row in known.windows if not row.exact}
        self._seen: dict[Instance, list[float]] = {instance: [inf, -inf] for instance in self._limits}
        self._aims: dict[Instance, tuple[Goal, bool]] = {}

    def read(self, run: Run, events: Sequence[Event]) -> Iterator[Evidence]:
        for event in events:
            if seen := self._seen.get(event.instance):
                seen[:] = min(seen[0], event.end), max(seen[1], event.end)
        for instance, (goal, later) in self._aims.items():
            if times := run.machine.history.times(instance):
                goal.offer(times[1] if later else -times[1], run, ((instance, later),))
        return iter(())

    def short(self, later: bool) -> list[Instance]:
        """Those that fall short of that limit, and the nearest to exact first."""
        gaps = {
            instance: (seen[0] - self._limits[instance][0], self._limits[instance][1] - seen[1])
            for instance, seen in self._seen.items()
        }
        return sorted(
            (instance for instance, gap in gaps.items() if gap[later]), key=lambda each: gaps[each][not later]
        )

    def aim(self, instance: Instance, later: bool) -> Goal:
        """There is one such goal at a time."""
        goal = Goal(lambda: False, lambda: self._seen[instance][later] != self._limits[instance][later])
        self._aims = {instance: (goal, later)}
        return goal

    def count_exact(self) -> int:
        return sum(tuple(seen) == self._limits[instance] for instance, seen in self._seen.items())

    def evidence(self) -> EndsSeen:
        return EndsSeen(
            {each: (int(low), int(high)) for each, (low, high) in self._seen.items() if low <= high}
        )
