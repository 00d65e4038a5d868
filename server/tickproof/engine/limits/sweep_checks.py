"""What safe limits settle of deadlines, response times and conflicts."""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import accumulate

from tickproof.engine.budget import Budget
from tickproof.engine.findings import Check, ConflictKey, Response
from tickproof.engine.limits.sweep import Entry, Limits
from tickproof.engine.unrolled.sharing import Sharing
from tickproof.engine.unrolled.threads import Node, Site, UnrolledThread
from tickproof.model.program import Every, Program, walk


def limit_responses(program: Program, limits: Limits) -> tuple[Response, ...]:
    times: dict[tuple[int, int], list[int]] = {
        (index, statement.id): []
        for index, thread in enumerate(program.threads)
        for statement in walk(thread.body)
        if isinstance(statement, Every)
    }
    for node, entry in limits.entries.items():
        for every, release in node.releases() if node.timed else ():
            times[node.thread.index, every.id] += entry.low - release, entry.high - release
    return tuple(
        Response(*key, min(found, default=None), max(found, default=None), False)
        for key, found in times.items()
    )


def met_deadlines(
    checks: Iterable[Check], threads: Sequence[UnrolledThread], responses: Iterable[Response]
) -> list[Check]:
    worst = {Check("deadline", response.thread, response.statement): response.worst for response in responses}
    met = []
    for check in checks:
        sites = threads[check.thread or 0].sites
        every, time = sites.get(check.id), worst.get(check)
        if every is None or time is None or not isinstance(every.statement, Every):
            continue
        surely_runs = any(
            site.timed and every.loops[-1] in site.loops and not site.optional for site in sites.values()
        )
        if surely_runs and time <= (every.statement.deadline or 0):
            met.append(check)
    return met


def open_orders(
    limits: Limits, sharing: Sharing, but_for: Collection[ConflictKey], budget: Budget
) -> Iterator[tuple[ConflictKey, Iterator[tuple[Node, Node]]]]:
    """For each two statements that could conflict, the instances whose order the limits leave open."""
    runs: dict[Site, list[Entry]] = {}
    for node, entry in limits.entries.items():
        if node.timed:
            runs.setdefault(node.site, []).append(entry)
    for entries in runs.values():
        entries.sort(key=lambda entry: entry.low)
    last_starts = {site: [*accumulate((each.last_start for each in runs[site]), max)] for site in runs}

    def pairs(site: Site, other_site: Site) -> Iterator[tuple[Node, Node]]:
        others = runs[other_site]
        for entry in runs[site]:
            at = bisect_left(last_starts[other_site], entry.low)
            if at < len(others) and others[at].low <= entry.last_start:
                yield entry.node, others[at].node

    for _, site, partner in sharing.pairs(but_for):
        budget.check()
        if site in runs and partner.site in runs:
            yield partner.key, pairs(site, partner.site)


def rules_out_conflicts(
    limits: Limits, sharing: Sharing, found: Collection[ConflictKey], budget: Budget
) -> bool:
    """Other than those `found`."""
    return not any(next(pairs, None) for _, pairs in open_orders(limits, sharing, found, budget))
