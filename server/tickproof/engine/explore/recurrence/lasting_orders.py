"""Shows that the orders of a closed graph stay fixed forever. docs/forever.md has the argument."""

from collections.abc import Collection
from math import gcd

from tickproof.engine.budget import Budget
from tickproof.engine.explore.graph.graph import Graph
from tickproof.engine.explore.graph.jobs import Job
from tickproof.engine.explore.recurrence.symmetry import iterations_gained
from tickproof.engine.findings import ConflictKey
from tickproof.engine.unrolled.sharing import Sharing
from tickproof.engine.unrolled.threads import LoopSite, Site


def no_later_conflict(graph: Graph, sharing: Sharing, found: Collection[ConflictKey], budget: Budget) -> bool:
    """Given that the graph is closed, and has no conflict but those `found`."""
    jobs: dict[Site, list[Job]] = {}
    for started in graph.started:
        for job in started:
            jobs.setdefault(job.node.site, []).append(job)
    finished = {site: _is_finished(graph, runs[0]) for site, runs in jobs.items()}
    for thread, site, (other_thread, other, _) in sharing.pairs(found):
        budget.check()
        if site not in jobs or other not in jobs or finished[site] or finished[other]:
            continue
        loops = site.sole_endless_loop, other.sole_endless_loop
        if loops[0] is None or loops[1] is None:
            return False
        step = _common_step(graph, (thread, loops[0]), (other_thread, loops[1]))
        if step is None or not _keeps_order(graph, jobs[site], other_thread, other, loops[1], step):
            return False
    return True


def _is_finished(graph: Graph, job: Job) -> bool:
    """Whether every instance of its statement is behind the thread in each state that was not expanded."""
    site = job.node.site
    if site.endless_loop:
        return False
    last = job.node.thread.find(site.statement.id, tuple(loop.count or 1 for loop in site.loops))
    return last is not None and graph.is_complete(last)


def _common_step(graph: Graph, *loops: tuple[int, LoopSite]) -> tuple[int, int] | None:
    """The ranks that the two threads gain in the greatest shift of which every cover's is a multiple."""
    gains = {
        tuple(iterations_gained(graph.space, old, new, *loop) for loop in loops) for old, new in graph.covers
    } - {(0, 0)}
    if not gains:
        return 0, 0
    first, second = gcd(*(gain[0] for gain in gains)), gcd(*(gain[1] for gain in gains))
    if any(one <= 0 or other <= 0 or one * second != other * first for one, other in gains):
        return None
    return first * loops[0][1].stride, second * loops[1][1].stride


def _keeps_order(
    graph: Graph, jobs: list[Job], thread: int, other: Site, loop: LoopSite, step: tuple[int, int]
) -> bool:
    """Whether no instance of `other` lies between the positions that `thread` can have when a job starts.

    A job that starts after a covering state also starts, shifted, any number of steps later.
    """
    if step == (0, 0):
        return False
    first_level = min(old.level for old, _ in graph.covers)
    repeated: dict[int, tuple[int, int]] = {}
    for job in jobs:
        steps, phase = divmod(job.rank, step[0])
        positions = graph.space.positions(graph.views(job), thread)
        low, high = min(positions) - steps * step[1], max(positions) - steps * step[1]
        if phase in repeated:
            low, high = min(low, repeated[phase][0]), max(high, repeated[phase][1])
        if has_instance(other, loop, low + steps * step[1], high + steps * step[1]):
            return False
        if job.sources[-1].level >= first_level:
            repeated[phase] = low, high
    return True


def has_instance(site: Site, loop: LoopSite, low: int, high: int) -> bool:
    """With a rank from `low` to below `high`, if the loop went on both ways."""
    rank = site.base + (low - site.base) // loop.stride * loop.stride
    inner = site.loops[site.loops.index(loop) + 1 :]
    for first in (rank, rank + loop.stride):
        found = _first_from(first, inner, low)
        if found is not None and found < high:
            return True
    return False


def _first_from(base: int, loops: tuple[LoopSite, ...], low: int) -> int | None:
    """The least rank, from `low` on, of the instances in `loops` whose first is at `base`."""
    if base >= low:
        return base
    if not loops:
        return None
    before = (low - base) // loops[0].stride
    for gone in range(before, min(before + 2, loops[0].count or 0)):
        if (found := _first_from(base + gone * loops[0].stride, loops[1:], low)) is not None:
            return found
    return None
