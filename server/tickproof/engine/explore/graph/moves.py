"""From a state to the states after one more timed statement."""

from __future__ import annotations

from bisect import bisect_left, insort
from collections.abc import Collection, Iterator, Mapping
from itertools import product

from tickproof.engine.explore.graph.bursts import SMALLEST, Burst, Run, find_burst
from tickproof.engine.explore.graph.jobs import ORDER, Job, Space, Waiter, Way
from tickproof.engine.explore.graph.scheduler import Start, contenders, starts
from tickproof.engine.explore.graph.states import Frontier, Key, State
from tickproof.engine.explore.zones import zones
from tickproof.engine.explore.zones.zones import NOW, ZERO, Zone
from tickproof.engine.unrolled.pauses import Gap
from tickproof.engine.unrolled.threads import NEVER, Node
from tickproof.engine.values.memory import Valuation

# Threads that have not begun join a state in batches, so that its size does not grow with their number.
_BATCH = 32
# A greater gain in rank means that an endless loop was left out.
_LONGEST_STRIDE = 1 << 30

# For each watched instance, whether the zone keeps its start and its end.
Marks = Mapping[Node, tuple[bool, bool]]


class Moves:
    """With a bound, a state's level is its depth. Without, it is the sum of the threads' positions, so that
    states merge whichever branches led to them."""

    def __init__(self, space: Space, bound: int | None, valuation: Valuation | None) -> None:
        self.space = space
        self.bound = bound
        self.valuation = valuation
        self.by_priority = len({thread.priority for thread in space.threads}) > 1
        self.count = 0
        self._has_transients = False
        certain = [passage.ways[0].waiter for passage in space.beginnings if len(passage.ways) == 1]
        self.queue = sorted((waiter for waiter in certain if waiter), key=ORDER)

    def roots(self) -> Iterator[State]:
        beginnings = self.space.beginnings
        memory = self.valuation.initial if self.valuation else None
        open_threads = [thread for thread, passage in enumerate(beginnings) if len(passage.ways) > 1]
        admitted = min(len(self.queue), 2 * _BATCH)
        for ways in product(*(passage.ways for passage in beginnings)):
            chosen = [waiter for thread in open_threads if (waiter := ways[thread].waiter)]
            waiting = tuple(sorted(self.queue[:admitted] + chosen, key=ORDER))
            positions = sum(
                way.position << shift for way, shift in zip(ways, self.space.shifts, strict=False)
            )
            level = 0 if self.bound is not None else sum(way.position % _LONGEST_STRIDE for way in ways)
            root = State((waiting, (), admitted, memory, ()), 0, 0, 0, level, positions)
            root.origins.append((None, ways, root.whole_zone))
            yield root

    def waiters(self, state: State) -> tuple[Waiter, ...]:
        waiting, sleeping, admitted = state.key[:3]
        return (*waiting, *sleeping, *self.queue[admitted:])

    def starts(self, state: State) -> list[Start]:
        while state.key[2] < len(self.queue):
            waiting, sleeping, admitted, memory, seen = state.key
            if self.queue[admitted].low > max(state.high, contenders(waiting, state.high)[1]):
                break
            batch = self.queue[admitted : admitted + _BATCH]
            state.key = (
                tuple(sorted((*waiting, *batch), key=ORDER)),
                sleeping,
                admitted + len(batch),
                memory,
                seen,
            )
        return starts(state, self.by_priority)

    def burst(self, state: State, found: list[Start]) -> Burst | None:
        if len(found) < SMALLEST:
            return None
        admitted = state.key[2]
        late = self.queue[admitted].low if admitted < len(self.queue) else NEVER
        burst = find_burst(self.space, state, found, late)
        if burst is None or self.bound is None:
            return burst
        jobs, room = sum(len(run.jobs) for run in burst.runs), self.bound - state.depth
        if jobs <= room:
            return burst
        return burst._replace(room=room) if jobs == len(burst.runs) else None

    def run_together(self, state: State, runs: Collection[Run], start: Zone) -> State:
        waiting, _, admitted, memory, seen = state.key
        jobs = [job for run in runs for job in run.jobs]
        gone = {run.waiter for run in runs}
        following = [waiter for run in runs if (waiter := run.ways[-1].waiter)]
        waiting = tuple(sorted([each for each in waiting if each not in gone] + following, key=ORDER))
        shortest, longest = sum(job.shortest for job in jobs), sum(job.longest for job in jobs)
        zone = zones.delayed(start, state.size, NOW, shortest, longest)
        gains = [(run.waiter.thread, run.ways[-1].position - run.waiter.position) for run in runs]
        level = len(jobs) if self.bound is not None else sum(gain % _LONGEST_STRIDE or 1 for _, gain in gains)
        after = State(
            (waiting, (), admitted, memory, seen),
            *zones.limits(zone, state.size, NOW),
            state.depth + len(jobs),
            state.level + level,
            state.positions + sum(gain << self.space.shifts[thread] for thread, gain in gains),
        )
        if state.zone:
            after.zone, after.size = zone, state.size
        after.origins.append((state, tuple(way for run in runs for way in run.ways), start))
        self.count += len(jobs)
        return after

    def run(self, state: State, start: Start, job: Job, frontier: Frontier, marks: Marks | None) -> None:
        """Adds each state that can follow. Without `marks` this is no search, and the job's end is noted."""
        waiter, index, started = start
        waiting, sleeping, admitted, memory, seen = state.key
        size, zone = state.size, None
        low, high = job.shortest - started[NOW], job.longest + started[size]
        marked = None
        if marks and (marked := marks.get(job.node)):
            seen = (*seen, job.node)
        if size > 2 or (marked and True in marked):
            waiting, sleeping, zone, size = self._run_in_zone(state, start, job, marked)
        else:
            waiting = waiting[:index] + waiting[index + 1 :]
        if self._has_transients:
            waiting = self._without_passed(waiting, low)

        for passage in job.passages or self.space.passages(job):
            after = memory
            if memory is not None and self.valuation:
                after = self.valuation.run(memory, job.node)[passage.arm]
                if after is None:
                    continue
            if marks is None:
                passage.note(state, low, high)
            for way in passage.ways:
                gain = way.position - waiter.position
                level = state.level + (1 if self.bound is not None else gain % _LONGEST_STRIDE or 1)
                following, gap = way.waiter, way.gap
                if gap.longest and high + gap.longest > gap.earliest:
                    if low < high or zone is not None:
                        key = waiting, sleeping, admitted, after, seen
                        positions = state.positions + (gain << self.space.shifts[waiter.thread])
                        template = State(key, low, high, state.depth + 1, level, positions)
                        for new in self._fall_asleep(template, zone or zones.interval(low, high), size, way):
                            new.origins.append((state, (way,), started))
                            frontier.add(new)
                        continue
                    following = self.space.waiter(way.jobs, *gap.ready(low, high), transient=True)
                    self._has_transients = True
                queued = waiting
                if following is not None:
                    at = bisect_left(waiting, following.order, key=ORDER)
                    queued = waiting[:at] + (following,) + waiting[at:]  # noqa: RUF005
                key, origin = (queued, sleeping, admitted, after, seen), (state, (way,), started)
                if zone or marks or not frontier.extend(level, key, low, high, state.depth + 1, origin):
                    positions = state.positions + (gain << self.space.shifts[waiter.thread])
                    new = State(key, low, high, state.depth + 1, level, positions)
                    new.zone, new.size = zone, size
                    new.origins.append(origin)
                    frontier.add(new)
        self.count += 1 if zone is None else size

    def _run_in_zone(
        self, state: State, start: Start, job: Job, marked: tuple[bool, bool] | None
    ) -> tuple[tuple[Waiter, ...], tuple[Waiter, ...], Zone | None, int]:
        waiter, index, zone = start
        waiting, sleeping = state.key[:2]
        size = state.size
        mark_variables = [*range(2 + len(sleeping), size)]
        if marked and marked[0]:
            zone = zones.rearranged(zone, size, (*range(size), NOW))
            mark_variables.append(size)
            size += 1
        if marked and marked[1]:
            mark_variables.append(NOW)
        zone = zones.delayed(zone, size, NOW, job.shortest, job.longest)
        awake = [*waiting[:index], *waiting[index + 1 :]]
        asleep, variables = [], [ZERO, NOW]
        for variable, sleeper in enumerate(sleeping, 2):
            if sleeper is waiter:
                continue
            if zone[variable * size + NOW] <= 0:
                insort(awake, sleeper, key=ORDER)  # all that matters of its ready time is that it has passed
            else:
                asleep.append(sleeper)
                variables.append(variable)
        variables += mark_variables
        kept = zones.rearranged(zone, size, tuple(variables)) if len(variables) > 2 else None
        return tuple(awake), tuple(asleep), kept, len(variables)

    def _fall_asleep(self, template: State, zone: Zone, size: int, way: Way) -> Iterator[State]:
        waiting, sleeping, admitted, memory, seen = template.key
        sleeper = self.space.waiter(way.jobs)
        at = sum([other.thread < sleeper.thread for other in sleeping])
        key: Key = waiting, (*sleeping[:at], sleeper, *sleeping[at:]), admitted, memory, seen
        copied = zones.rearranged(zone, size, (*range(2 + at), NOW, *range(2 + at, size)))
        for asleep in with_ready_time(copied, size + 1, 2 + at, way.gap):
            if asleep is not None:
                low, high = zones.limits(asleep, size + 1, NOW)
                new = State(key, low, high, template.depth, template.level, template.positions)
                new.zone, new.size = asleep, size + 1
                yield new

    def _without_passed(self, waiting: tuple[Waiter, ...], now: int) -> tuple[Waiter, ...]:
        for count, waiter in enumerate(waiting):
            if waiter.low > now:
                break
            if waiter.transient and waiter.high <= now:
                woken = [
                    self.space.waiter(each.jobs) if each.transient and each.high <= now else each
                    for each in waiting[count:]
                ]
                return tuple(sorted((*waiting[:count], *woken), key=ORDER))
        return waiting


def with_ready_time(zone: Zone, size: int, variable: int, gap: Gap) -> Iterator[Zone | None]:
    """`variable` is a copy of now. The gap's delay may be what ends last, or its absolute time may."""
    relative = zones.delayed(zone, size, variable, gap.shortest, gap.longest)
    yield zones.at_most(relative, size, ZERO, variable, -gap.earliest)
    room = gap.latest + zone[NOW]
    if room > gap.longest:
        absolute = zones.delayed(zone, size, variable, gap.shortest, room)
        yield zones.within(absolute, size, variable, gap.earliest, gap.latest)
