"""The habits that are worth following from time 0, the likeliest to show something first."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from tickproof.engine.claims.formula import atoms
from tickproof.engine.findings import Check
from tickproof.engine.machine.habits import Habit
from tickproof.engine.machine.instructions import Layout
from tickproof.engine.search.readings import Part
from tickproof.engine.search.structure import Structure


class Repertoire:
    def __init__(self, layout: Layout, structure: Structure) -> None:
        self._structure = structure
        self._all = frozenset(structure.threads)
        places = [(thread, at) for thread, each in enumerate(layout.instructions) for at in each.values()]
        # Habits that differ only where there is no choice are one habit.
        self._can_be_slow = {thread for thread, at in places if at.kind == "timed" and at.has_range}
        self._can_be_drowsy = {thread for thread, at in places if at.kind != "timed" and at.has_range}
        self.has_free_wakes = bool(self._can_be_drowsy)
        is_mixed = len(layout.cores) > 1 or layout.may_block
        self._can_tie = {thread for thread in self._all if is_mixed or structure.has_equals(thread)}
        self._may_stop = any(at.kind == "may_stop" for _, at in places)

    def habits(self, parts: Sequence[Part], deadlines: Sequence[Check]) -> Iterator[Habit]:
        """In the first, each statement takes its longest, and in the second its shortest."""
        longest, shortest = self._structure.heaviest, self._structure.lightest
        habits = [longest, shortest, *map(self._against, parts), replace(longest, rounds=None)]
        habits += [replace(longest, drowsy=self._all), replace(shortest, drowsy=self._all)]
        habits += [replace(longest, value=value) for value in self._structure.values[1:3]]
        habits += [replace(longest, patient={check.thread or 0}) for check in deadlines]
        habits += [replace(longest, slow=()), replace(shortest, slow=self._all)]
        return iter(dict.fromkeys(map(self._plain, habits)))

    def for_ends(self, thread: int, later: bool) -> Habit:
        """It keeps the thread waiting, or out of all waits."""
        if later:
            return self._plain(replace(self._structure.heaviest, drowsy={thread}, patient={thread}))
        return self._plain(replace(self._structure.lightest, drowsy=self._all - {thread}, eager={thread}))

    def _plain(self, habit: Habit) -> Habit:
        def among(threads: Collection[int], chosen: Collection[int]) -> frozenset[int]:
            return frozenset(chosen).intersection(threads)

        return replace(
            habit,
            slow=among(self._can_be_slow, habit.slow),
            drowsy=among(self._can_be_drowsy, habit.drowsy),
            eager=among(self._can_tie, habit.eager),
            patient=among(self._can_tie, habit.patient),
            rounds=habit.rounds if self._may_stop else 0,
        )

    def _against(self, part: Part) -> Habit:
        """The threads whose lateness would break it are late, and each branch leads to what it names."""
        assert part.first
        weights: dict[int, int] = {}
        for comparison in atoms(part.claim.broken):
            for factor, point in comparison.terms:
                thread = part.first.nodes[point.slot].instance.thread
                weights[thread] = weights.get(thread, 0) + factor
        late = {thread for thread, weight in weights.items() if weight <= 0}
        soon = weights.keys() - late
        habit = replace(
            self._structure.heaviest, slow=self._all - soon, drowsy=late, eager=soon, patient=late
        )
        return self._structure.leading_to([node.instance[:2] for node in part.first.nodes], habit)
