"""From a point of a state back to time 0: one concrete schedule that reaches it."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from tickproof.engine.explore.graph.jobs import Job, Way
from tickproof.engine.explore.graph.moves import Marks
from tickproof.engine.explore.graph.states import Origin, State
from tickproof.engine.explore.graph.watched_sleeps import SplitWay
from tickproof.engine.explore.zones import zones
from tickproof.engine.explore.zones.zones import NOW, Zone
from tickproof.engine.machine.simulation import Trace
from tickproof.engine.options import InternalError
from tickproof.engine.unrolled.pauses import Path, in_order
from tickproof.engine.unrolled.threads import NEVER, Node
from tickproof.model.program import Branch, Every, Sleep, SleepUntil

# A variable of a zone: a sleeping thread's ready time, or the start (0) or end (1) of an instance.
Name = int | tuple[Node, int]


class Move(NamedTuple):
    job: Job
    way: Way
    start: int
    end: int


class Schedule(NamedTuple):
    beginnings: tuple[Way, ...]
    moves: list[Move]
    pinned: dict[Way, list[int]]  # for a way past watched sleeps: when it begins, and when each leg ends


def variable_names(state: State, marks: Marks) -> list[Name]:
    """Of variables 2, 3, …"""
    _, sleeping, _, _, seen = state.key
    marked = [(node, edge) for node in seen for edge in (0, 1) if marks[node][edge]]
    return [*(sleeper.thread for sleeper in sleeping), *marked]


def schedule_to(state: State, zone: Zone, marks: Marks) -> Schedule:
    """`zone` is a part of the state's."""
    point = zones.some_point(zone, state.size)
    moves: list[Move] = []
    pinned: dict[Way, list[int]] = {}
    while True:
        known = dict(zip(variable_names(state, marks), point[2:], strict=True))
        for origin in state.origins:
            before, ways, _ = origin
            split: dict[Way, list[int]] = {
                way: _leg_times(way, point[NOW], known) for way in ways if isinstance(way, SplitWay)
            }
            if not all(split.values()):
                continue
            if before is None:
                if point[NOW] == 0:  # the beginning may have been merged with a state after a branch
                    return Schedule(ways, moves[::-1], pinned | split)
            elif undone := _undo(before, origin, point[NOW], known, marks):
                moves += _spread(ways, undone[0], point[NOW])[::-1]
                pinned |= split
                state, point = before, undone[1]
                break
        else:
            raise InternalError("a state has a point that none of its origins reaches")


def latest_schedule_to(state: State) -> Schedule:
    last = zones.within(state.whole_zone, state.size, NOW, state.high, state.high)
    if last is None:
        raise InternalError("a state does not hold its own latest time")
    return schedule_to(state, last, {})


def _leg_times(way: SplitWay, since: int, known: dict[Name, int]) -> list[int]:
    """Empty if the way cannot give these times."""
    times = [since]
    names: list[Name] = [*(leg.mark for leg in way.legs), *(job.thread for job in way.jobs)]
    for name, gap in zip(names, [*(leg.gap for leg in way.legs), way.gap], strict=False):
        earliest, latest = gap.ready(times[-1], times[-1])
        if name not in known or not earliest <= known[name] <= latest:
            return []
        times.append(known[name])
    return times


def _undo(
    before: State, origin: Origin, end: int, known: dict[Name, int], marks: Marks
) -> tuple[int, list[int]] | None:
    """When the move started and from which point, if it can lead to these times."""
    _, ways, started = origin
    jobs = [way.passage.job for way in ways if way.passage.job]
    thread, size = jobs[0].thread, before.size
    if thread in known and not isinstance(ways[0], SplitWay):
        earliest, latest = ways[0].gap.ready(end, end)
        if not earliest <= known[thread] <= latest:
            return None
    shortest, longest = sum(job.shortest for job in jobs), sum(job.longest for job in jobs)
    zone = zones.within(started, size, NOW, end - longest, end - shortest)
    if known.get((jobs[0].node, 1), end) != end:
        return None
    if (start := known.get((jobs[0].node, 0))) is not None:
        zone = zones.within(zone, size, NOW, start, start)
    for variable, name in enumerate(variable_names(before, marks), 2):
        if name in known and name != thread:
            zone = zones.within(zone, size, variable, known[name], known[name])
    if zone is None:
        return None
    point = zones.some_point(zone, size)
    start = point[NOW]
    # Now was the start, unless the processor was idle.
    latest_now = before.whole_zone[size : 2 * size]
    point[NOW] = min(start, *(point[at] + latest_now[at] for at in range(size) if at != NOW))
    return start, point


def _spread(ways: Sequence[Way], start: int, end: int) -> list[Move]:
    jobs = [way.passage.job for way in ways if way.passage.job]
    spare = end - start - sum(job.shortest for job in jobs)
    moves = []
    for job, way in zip(jobs, ways, strict=True):
        extra = min(spare, job.longest - job.shortest)
        moves.append(Move(job, way, start, start + job.shortest + extra))
        start, spare = moves[-1].end, spare - extra
    return moves


def trace_of(schedule: Schedule, upcoming: Collection[Job] = ()) -> Trace:
    """Each thread is ready as late as it can be, which keeps it out of the way of the others.

    A thread that still has a choice at the end heads for a job in `upcoming`.
    """
    trace = Trace([(move.job.node.instance, move.start, move.end) for move in schedule.moves])

    def go(way: Way, job: Job | None, since: int, start: int) -> None:
        if isinstance(way, SplitWay):
            times = schedule.pinned[way]
            for leg, begins, ends in zip(way.legs, times, times[1:], strict=False):
                _follow(trace, leg.path, begins, ends)
            since = times[len(way.legs)]
        if path := way.paths[job]:
            _follow(trace, path, since, min(start, path.gap.ready(since, since)[1]))

    open_ways = {thread: (way, 0) for thread, way in enumerate(schedule.beginnings)}
    for move in schedule.moves:
        way, since = open_ways[move.job.thread]
        go(way, move.job, since, move.start)
        open_ways[move.job.thread] = move.way, move.end
    for way, since in open_ways.values():
        go(way, min(way.paths, key=lambda job: job not in upcoming), since, NEVER)
    return trace


def _follow(trace: Trace, path: Path | None, since: int, ready: int) -> None:
    """Writes down the choices and sleeps with which a thread that begins `path` at `since` is `ready`."""
    for link in reversed(in_order(path)):
        node = link.node
        if isinstance(node.statement, Branch):
            trace.choices[node.instance] = link.arm == 0
        elif isinstance(node.statement, Sleep | SleepUntil | Every):
            trace.sleep_ends[node.instance] = ready
            latest_before = link.before.gap.ready(since, since)[1] if link.before else since
            ready = min(latest_before, ready - node.time.low if isinstance(node.statement, Sleep) else ready)
