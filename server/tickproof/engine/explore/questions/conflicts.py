"""Finds the pairs of instances that share a variable and run in either order."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

from tickproof.engine.budget import OutOfBudget
from tickproof.engine.claims.formula import AtMost, Point
from tickproof.engine.explore.graph.graph import Graph
from tickproof.engine.explore.graph.jobs import Job
from tickproof.engine.explore.questions.inputs import ONLY_LIMITS, traced
from tickproof.engine.explore.questions.watch import Effort, Search
from tickproof.engine.findings import Conflict
from tickproof.engine.machine.replay import in_order
from tickproof.engine.unrolled.threads import Site, UnrolledThread
from tickproof.engine.values.terms import UndecidableValue
from tickproof.model.program import Program, Timed

Key = tuple[str, int, int]  # as Conflict.key
_FIRST_THEN_SECOND = AtMost(((1, Point(0, "end")), (-1, Point(1, "start"))), 0)


class Partner(NamedTuple):
    thread: int
    site: Site
    key: Key


class Sharing:
    """Which statements of different threads could conflict."""

    def __init__(self, program: Program, threads: Sequence[UnrolledThread]) -> None:
        self._writers: dict[str, dict[int, list[Site]]] = defaultdict(dict)
        self._users: dict[str, dict[int, list[Site]]] = defaultdict(dict)
        self._threads = threads
        self._allowed = program.allowed_conflicts
        for thread in threads:
            for site in thread.sites.values():
                for variable, writes in self._accesses(site):
                    self._users[variable].setdefault(thread.index, []).append(site)
                    if writes:
                        self._writers[variable].setdefault(thread.index, []).append(site)

    def partners(self, thread: int, site: Site, among: Sequence[int] | None = None) -> Iterator[Partner]:
        for variable, writes in self._accesses(site):
            sites = (self._users if writes else self._writers)[variable]
            for other in sites if among is None else among:
                for partner in sites.get(other, ()) if other != thread else ():
                    first, second = sorted((site.statement.id, partner.statement.id))
                    yield Partner(other, partner, (variable, first, second))

    def pairs(self, but_for: Collection[Key]) -> Iterator[tuple[int, Site, Partner]]:
        for thread in self._threads:
            for site in thread.sites.values():
                for partner in self.partners(thread.index, site):
                    if partner.thread > thread.index and partner.key not in but_for:
                        yield thread.index, site, partner

    def _accesses(self, site: Site) -> list[tuple[str, bool]]:
        statement = site.statement
        if not isinstance(statement, Timed):
            return []
        variables = sorted((statement.reads | statement.writes) - self._allowed)
        return [(variable, variable in statement.writes) for variable in variables]


def find_conflicts(
    program: Program, graph: Graph, sharing: Sharing, effort: Effort, first_only: bool, known: Collection[Key]
) -> tuple[tuple[Conflict, ...], str | None]:
    """Other than the `known`, and with the cause if some pair was left undecided."""
    found: dict[Key, Conflict | None] = dict.fromkeys(known)
    tried: dict[tuple[Job, Job], Conflict | None] = {}
    doubt = None
    try:
        for job, other, key in _candidates(graph, sharing, found, effort):
            pair = (job, other) if job.thread < other.thread else (other, job)
            if pair not in tried:
                tried[pair] = _confirm(program, graph, pair, effort)
            if conflict := tried[pair]:
                found[key] = Conflict(key[0], conflict.instances, conflict.witnesses)
                if first_only:
                    break
    except (OutOfBudget, UndecidableValue) as cause:
        doubt = str(cause)
    return tuple(filter(None, found.values())), doubt


def _candidates(
    graph: Graph, sharing: Sharing, found: Collection[Key], effort: Effort
) -> Iterator[tuple[Job, Job, Key]]:
    """Each job, with those that have been passed at one of its starts and not at another."""
    space = graph.space
    by_site: dict[Site, list[Job]] = defaultdict(list)
    for jobs in graph.started:
        for job in jobs:
            by_site[job.node.site].append(job)
    unshared: set[Site] = set()
    for job in [job for job in space.jobs.values() if len(job.sources) > 1 or graph.burst_ends]:
        site = job.node.site
        if site in unshared or not job.sources:
            continue
        if all(partner.key in found for partner in sharing.partners(job.thread, site)):
            unshared.add(site)
            continue
        effort.budget.check()
        views = graph.views(job)
        varying = list(space.threads_in(reduce(or_, [view ^ views[0] for view in views])))
        for partner in sharing.partners(job.thread, site, varying[::-1]):
            if partner.key in found:
                continue
            positions = space.positions(views, partner.thread)
            others = by_site[partner.site]
            first, last = (
                bisect_left(others, end(positions), key=lambda job: job.rank) for end in (min, max)
            )
            for other in others[first:last]:
                if partner.key not in found:
                    yield job, other, partner.key


def _confirm(program: Program, graph: Graph, pair: tuple[Job, Job], effort: Effort) -> Conflict | None:
    orders = [(pair[0].node, pair[1].node), (pair[1].node, pair[0].node)]
    schedules = []
    for nodes in orders:
        schedule = Search(graph, nodes, effort).find(_FIRST_THEN_SECOND, must_run=(0, 1))
        if schedule is None:
            return None
        schedules.append(schedule)
    if not graph.exact:
        raise OutOfBudget(ONLY_LIMITS)
    one, other = (
        in_order(program, graph.bound, traced(graph, schedule), first.instance, second.instance)
        for schedule, (first, second) in zip(schedules, orders, strict=True)
    )
    return Conflict("", (pair[0].node.instance, pair[1].node.instance), (one, other))
