"""What safe limits settle of deadlines, response times and conflicts."""

from bisect import bisect_right
from collections.abc import Collection, Iterable, Sequence
from itertools import accumulate

from tickproof.engine.budget import Budget
from tickproof.engine.checks import holding
from tickproof.engine.explore.conflicts import Key, Sharing
from tickproof.engine.explore.limits import Entry, Limits
from tickproof.engine.findings import Check, Response, Verdict
from tickproof.engine.unroll import Site, UnrolledThread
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
    checks: Iterable[Check], threads: Sequence[UnrolledThread], responses: Iterable[Response], cut: str | None
) -> list[Verdict]:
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
            met.append(holding(check, True, cut))
    return met


def rules_out_conflicts(limits: Limits, sharing: Sharing, found: Collection[Key], budget: Budget) -> bool:
    """Other than those `found`."""
    runs: dict[Site, list[Entry]] = {}
    for node, entry in limits.entries.items():
        if node.timed:
            runs.setdefault(node.site, []).append(entry)
    for entries in runs.values():
        entries.sort(key=lambda entry: entry.low)
    last_starts = {site: [*accumulate((each.last_start for each in runs[site]), max)] for site in runs}
    for _, site, partner in sharing.pairs(found):
        budget.check()
        for entry in runs.get(site, ()):
            may_go_first = bisect_right(
                runs.get(partner.site, []), entry.last_start, key=lambda each: each.low
            )
            if may_go_first and last_starts[partner.site][may_go_first - 1] >= entry.low:
                return False
    return True
