"""What a graph says of each statement: when it ends, how long its iteration takes, whether it runs at all."""

from collections.abc import Sequence

from tickproof.engine.claims.checks import never_run
from tickproof.engine.evidence import ResponseOf
from tickproof.engine.explore.graph.graph import Graph
from tickproof.engine.explore.graph.jobs import Job, Passage
from tickproof.engine.findings import Window
from tickproof.engine.unrolled.threads import Node, UnrolledThread, release_time
from tickproof.model.program import Every, Program, Sleep, SleepUntil


def windows(graph: Graph, only_complete: bool, most: int | None = None) -> tuple[Window, ...]:
    """With `most`, about that many, from the same stretch of time in each thread."""
    rows = []
    for thread in range(len(graph.threads)):
        limits: dict[Node, tuple[int, int]] = {}
        for passage in graph.reached_passages(thread):
            earliest, latest = passage.earliest, passage.latest
            if passage.job:
                _widen(limits, passage.job.node, earliest, latest)
            for path in passage.passed:
                if isinstance(path.node.statement, Sleep | SleepUntil):
                    _widen(limits, path.node, *path.gap.ready(earliest, latest))
        for node in sorted(limits, key=lambda node: node.rank):
            if not only_complete or graph.is_complete(node):
                rows.append(Window(node.instance, *limits[node], graph.exact))
    if most is not None and len(rows) > most:
        last = sorted(row.earliest_end for row in rows)[most]
        rows = [row for row in rows if row.earliest_end <= last or set(row.instance.iteration) <= {1}]
    return tuple(rows)


def _widen(limits: dict[Node, tuple[int, int]], node: Node, low: int, high: int) -> None:
    if node in limits:
        low, high = min(low, limits[node][0]), max(high, limits[node][1])
    limits[node] = low, high


def responses(graph: Graph) -> dict[ResponseOf, tuple[int, int]]:
    """The best and the worst, of each `every` of which an iteration ends."""
    times: dict[ResponseOf, list[int]] = {}
    for thread in graph.threads:
        is_periodic = any(isinstance(loop.statement, Every) for loop in thread.loops)
        for passage in graph.reached_passages(thread.index) if is_periodic else ():
            if job := passage.job:
                for depth, loop in enumerate(job.node.site.loops):
                    if isinstance(loop.statement, Every) and _may_leave(passage, job, depth):
                        release = release_time(loop.statement, job.node.instance.iteration[depth])
                        found = times.setdefault(ResponseOf(thread.index, loop.statement.id), [])
                        found += passage.earliest - release, passage.latest - release
    return {every: (min(found), max(found)) for every, found in times.items()}


def _may_leave(passage: Passage, job: Job, depth: int) -> bool:
    """Whether the job can be the last of its iteration of the loop at `depth`."""
    loop, iteration = job.node.site.loops[depth], job.node.instance.iteration[: depth + 1]
    for way in passage.ways:
        if not way.jobs:
            return True
        last = way.jobs[-1].node
        if loop not in last.site.loops or last.instance.iteration[: depth + 1] != iteration:
            return True
    return False


def unreachable(
    program: Program, threads: Sequence[UnrolledThread], graph: Graph | None
) -> tuple[tuple[int, int], ...]:
    may_run: set[tuple[int, int]] = set()
    for index, thread in enumerate(threads):
        reached = set(thread.sites)
        if graph and graph.closed and any(site.optional for site in thread.sites.values()):
            reached = set()
            for passage in graph.reached_passages(index):
                reached.update(path.node.statement.id for path in passage.passed)
                reached.update(job.node.statement.id for way in passage.ways for job in way.jobs)
        may_run.update((index, statement) for statement in reached)
    return never_run(program, may_run)


def starved(graph: Graph) -> tuple[tuple[int, int], ...]:
    """Of a closed graph: the statements that a thread waits to run, and that never get the processor."""
    if not graph.covers:
        return ()
    started = {job.node.site for jobs in graph.started for job in jobs}
    waiters = {waiter for _, state in graph.covers for waiter in graph.moves.waiters(state)}
    sites = {(job.thread, job.node.site) for waiter in waiters for job in waiter.jobs}
    return tuple((thread, site.statement.id) for thread, site in sites if site not in started)
