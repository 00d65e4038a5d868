"""Finds the pairs of instances that share a variable and run in either order."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import reduce
from operator import or_

from tickproof.engine.budget import Effort, OutOfBudget
from tickproof.engine.claims.formula import AtMost, Point
from tickproof.engine.claims.schedules import ONLY_LIMITS
from tickproof.engine.explore.graph.graph import Graph
from tickproof.engine.explore.graph.jobs import Job
from tickproof.engine.explore.questions.inputs import traced
from tickproof.engine.explore.questions.watch import Search
from tickproof.engine.findings import Conflict, ConflictKey
from tickproof.engine.machine.replay import in_order
from tickproof.engine.unrolled.sharing import Sharing
from tickproof.engine.unrolled.threads import Site
from tickproof.engine.values.terms import UndecidableValue
from tickproof.model.program import Program

_FIRST_THEN_SECOND = AtMost(((1, Point(0, "end")), (-1, Point(1, "start"))), 0)


def find_conflicts(
    program: Program,
    graph: Graph,
    sharing: Sharing,
    effort: Effort,
    first_only: bool,
    known: Collection[ConflictKey],
) -> tuple[tuple[Conflict, ...], str | None]:
    """Other than the `known`, and with the cause if some pair was left undecided."""
    found: dict[ConflictKey, Conflict | None] = dict.fromkeys(known)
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
    graph: Graph, sharing: Sharing, found: Collection[ConflictKey], effort: Effort
) -> Iterator[tuple[Job, Job, ConflictKey]]:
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
