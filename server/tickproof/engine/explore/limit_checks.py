"""What safe limits settle of deadlines, response times and conflicts."""

from bisect import bisect_right
from collections.abc import Collection, Iterable
from itertools import accumulate

from tickproof.engine.budget import Budget
from tickproof.engine.checks import holding
from tickproof.engine.explore.conflicts import Key, Sharing
from tickproof.engine.explore.limits import Entry, Limits
from tickproof.engine.findings import Check, Response, Verdict
from tickproof.engine.unroll import Site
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
    checks: Iterable[Check], limits: Limits, responses: Iterable[Response], cut: str | None
) -> list[Verdict]:
    worst = {(response.thread, response.statement): response.worst for response in responses}
    met = []
    for check in checks:
        assert check.thread is not None
        site, time = limits.threads[check.thread].sites.get(check.id), worst[check.thread, check.id]
        if (
            site
            and time is not None
            and isinstance(site.statement, Every)
            and time <= (site.statement.deadline or 0)
        ):
            timed = (each for each in limits.threads[check.thread].sites.values() if each.timed)
            if any(site.loops[-1] in each.loops and not each.optional for each in timed):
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
