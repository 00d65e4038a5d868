"""Where a label stands among its thread's loops, which decides what instances it has."""

from typing import NamedTuple

from tickproof.model.lowering.threads import Declaration, Route
from tickproof.model.paths import never_ends
from tickproof.model.program import Block, Every, Loop, Statement


class Site(NamedTuple):
    """A labelled statement in one thread."""

    statement: Statement
    counts: tuple[int | None, ...]  # of the loops around it
    reached: bool  # False after an endless loop
    once: tuple[bool, ...]  # for each loop around it, whether its first iteration never ends


class Sites:
    def __init__(self) -> None:
        self._sites: dict[tuple[int, str, int | None], list[Site]] = {}
        self._lengths: dict[int, int] = {}

    def of(self, declaration: Declaration, label: str, thread: int | None) -> list[Site]:
        """The label in that thread, or else in each thread of the family where it differs."""
        key = (declaration.node.start, label, thread)
        if key not in self._sites:
            threads = (
                declaration.threads if thread is None else [declaration.threads[thread - declaration.first]]
            )
            route = declaration.labels[label].route
            found = [self._site(each.body, route) for each in threads] or [
                self._site(declaration.sample, route)
            ]
            is_loop = isinstance(found[0].statement, Loop | Every | Block)
            distinct = {
                (site.counts, site.reached, site.once, is_loop and id(site.statement)): site for site in found
            }
            self._sites[key] = list(distinct.values())
        return self._sites[key]

    def _site(self, body: tuple[Statement, ...], route: Route) -> Site:
        counts, once = [], []
        reached = route[0][1] <= self._live_length(body)
        statement = body[route[0][1]]
        for field, position in route[1:]:
            if isinstance(statement, Loop | Every):
                counts.append(statement.count)
                once.append(self._live_length(statement.body) < len(statement.body))
            body = getattr(statement, field)
            reached = reached and position <= self._live_length(body)
            statement = body[position]
        return Site(statement, tuple(counts), reached, tuple(once))

    def _live_length(self, body: tuple[Statement, ...]) -> int:
        """How many statements come before the first that never ends."""
        if id(body) not in self._lengths:
            ends = (position for position, statement in enumerate(body) if never_ends(statement))
            self._lengths[id(body)] = next(ends, len(body))
        return self._lengths[id(body)]


def why_missing(site: Site, fixed: list[tuple[int, int]]) -> str | None:
    """`fixed` has the depth and the value of each constant index."""
    for level, iteration in fixed:
        count = site.counts[level]
        if iteration < 1:
            return "iterations count from 1"
        if count is not None and iteration > count:
            return f"its loop runs {'once' if count == 1 else f'{count} times'}"
        if iteration > 1 and level < len(site.once) and site.once[level]:
            return "an endless loop within never lets this one repeat"
    return None if site.reached else "it comes after an endless loop"
