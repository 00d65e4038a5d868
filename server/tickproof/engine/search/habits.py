"""The habits that are worth following from time 0, the likeliest to show something first."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from tickproof.engine.claims.checks import computation, descendants
from tickproof.engine.claims.formula import atoms
from tickproof.engine.findings import Check
from tickproof.engine.machine.habits import Habit
from tickproof.engine.machine.instructions import Layout
from tickproof.engine.search.readings import Part
from tickproof.model.paths import longest_time
from tickproof.model.program import Branch, walk


class Repertoire:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._all = frozenset(range(len(layout.entries)))
        places = [(thread, at) for thread, each in enumerate(layout.instructions) for at in each.values()]
        self._branches: list[tuple[int, Branch]] = [
            (thread, at.statement) for thread, at in places if at.kind == "either"
        ]
        # Habits that differ only where there is no choice are one habit.
        self._can_be_slow = {thread for thread, at in places if at.kind == "timed" and at.has_range}
        self._can_be_drowsy = {thread for thread, at in places if at.kind != "timed" and at.has_range}
        self._priorities = [
            thread.priority * (layout.program.scheduler != "any") for thread in layout.program.threads
        ]
        self._has_ties = len(set(self._priorities)) < len(self._priorities)
        self.values = _values_to_try(layout)

    def habits(self, parts: Sequence[Part], deadlines: Sequence[Check]) -> Iterator[Habit]:
        """In the first, each statement takes its longest."""
        heavier_else = frozenset(
            (thread, branch.id)
            for thread, branch in self._branches
            if longest_time(branch.otherwise, with_sleeps=False)
            > longest_time(branch.then, with_sleeps=False)
        )
        lighter_else = frozenset((thread, branch.id) for thread, branch in self._branches) - heavier_else
        longest = Habit(slow=self._all, otherwise=heavier_else)
        habits = [longest, Habit(otherwise=lighter_else)]
        habits += [self._against(part) for part in parts]
        habits += [replace(longest, drowsy=self._all), Habit(drowsy=self._all, otherwise=lighter_else)]
        habits += [replace(longest, value=value) for value in self.values[1:3]]
        habits += [replace(longest, patient={check.thread or 0}) for check in deadlines]
        habits += [replace(longest, otherwise=lighter_else), Habit(otherwise=heavier_else)]
        return iter(dict.fromkeys(map(self.plain, habits)))

    def for_ends(self, thread: int, later: bool) -> Habit:
        """It keeps the thread waiting, or out of all waits."""
        if later:
            return self.plain(Habit(slow=self._all, drowsy={thread}, patient={thread}))
        return self.plain(Habit(drowsy=self._all - {thread}, eager={thread}))

    def plain(self, habit: Habit) -> Habit:
        def among(threads: Collection[int], chosen: Collection[int]) -> frozenset[int]:
            return frozenset(chosen).intersection(threads)

        tied = self._all if self._has_ties else ()
        return replace(
            habit,
            slow=among(self._can_be_slow, habit.slow),
            drowsy=among(self._can_be_drowsy, habit.drowsy),
            eager=among(tied, habit.eager),
            patient=among(tied, habit.patient),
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
        named = {reference.statement for reference in part.claim.references}
        otherwise = frozenset(
            (thread, branch.id)
            for thread, branch in self._branches
            if any(statement.id in named for statement in walk(branch.otherwise))
        )
        return Habit(self._all - soon, late, soon, late, otherwise)


def _values_to_try(layout: Layout) -> list[int]:
    """The constants of the code, and their neighbours."""
    if not layout.with_values:
        return [0]
    program = layout.program
    code = [
        each
        for thread in program.threads
        for statement in walk(thread.body)
        for each in computation(statement)
    ]
    code += [postcondition.condition for postcondition in program.postconditions]
    constants = {inner for each in code for inner in descendants(each) if isinstance(inner, int)}
    return list(
        dict.fromkeys(
            [0, 1, *sorted({each + step for each in constants for step in (-1, 0, 1)}, reverse=True), -1]
        )
    )
