"""What a thread passes between two timed statements: sleeps, releases, `if (*)` and `ensure`."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NamedTuple

from tickproof.engine.budget import Budget
from tickproof.engine.unrolled.threads import Node
from tickproof.model.program import Every, Sleep, SleepUntil


class Gap(NamedTuple):
    """Any run of sleeps comes to this: a relative delay, and an absolute time to wait for."""

    shortest: int
    longest: int
    earliest: int
    latest: int

    def ready(self, low: int, high: int) -> tuple[int, int]:
        """When the thread can be ready, if its timed statement ended from `low` to `high`."""
        return max(low + self.shortest, self.earliest), max(high + self.longest, self.latest)

    def then(self, node: Node) -> Gap:
        shortest, longest, earliest, latest = self
        if isinstance(node.statement, Sleep):
            low, high = node.time
            if latest:
                earliest, latest = earliest + low, latest + high
            return Gap(shortest + low, longest + high, earliest, latest)
        if isinstance(node.statement, Every | SleepUntil):
            low, high = node.time
            return Gap(shortest, longest, max(earliest, low), max(latest, high))
        return self


NO_GAP = Gap(0, 0, 0, 0)


class Path(NamedTuple):
    """The last node passed, which of its exits was taken, and the gap up to and including it."""

    before: Path | None
    node: Node
    arm: int
    gap: Gap


def in_order(path: Path | None) -> list[Path]:
    links = []
    while path is not None:
        links.append(path)
        path = path.before
    return links[::-1]


def paths_from(
    start: Node | None, passed: list[Path], budget: Budget, end: int, stops: Collection[Node] = ()
) -> Iterator[tuple[Node | None, Gap, Path | None]]:
    """One path for each timed statement (or the thread's end) that can come next, and each gap up to it.

    Every path on the way is added to `passed`. The thread ends at the rank `end`, and `stops` end a path too.
    """
    todo: list[tuple[Node | None, Gap, Path | None]] = [(start, NO_GAP, None)]
    seen: set[tuple[Node | None, Gap]] = set()
    while todo:
        node, gap, path = todo.pop()
        if node is None or node.rank >= end:
            yield None, gap, path
            continue
        if node.timed or node in stops:
            yield node, gap, path
            continue
        gap = gap.then(node)
        exits = node.after
        passed.append(Path(path, node, 0, gap))
        if len(exits) == 1 and not seen and len(passed) & 255:
            todo.append((exits[0], gap, passed[-1]))
            continue
        budget.check()
        for arm in reversed(range(len(exits))):
            if (exits[arm], gap) not in seen:
                seen.add((exits[arm], gap))
                todo.append((exits[arm], gap, Path(path, node, arm, gap)))
