"""Who may start now. This is the explorer's one account of the scheduler."""

from tickproof.engine.explore.graph.jobs import Waiter
from tickproof.engine.explore.graph.states import State
from tickproof.engine.explore.zones import zones
from tickproof.engine.explore.zones.zones import NOW, ZERO, Zone
from tickproof.engine.unrolled.threads import NEVER

# A waiter, its index in `waiting + sleeping`, and the zone with now at its start.
Start = tuple[Waiter, int, Zone]


def contenders(waiting: tuple[Waiter, ...], latest_now: int) -> tuple[tuple[Waiter, ...], int]:
    """Those that can be ready when the next statement starts, and the time by which one certainly is."""
    certain = NEVER
    for count, waiter in enumerate(waiting):
        if waiter.low > latest_now and waiter.low > certain:
            return waiting[:count], certain
        if waiter.high < certain:
            certain = waiter.high
    return waiting, certain


def starts(state: State, by_priority: bool) -> list[Start]:
    waiting, sleeping = state.key[:2]
    near, certain = contenders(waiting, state.high)
    cutoffs = _cutoffs(near) if by_priority and len(near) + len(sleeping) > 1 else None
    if state.zone is None:
        low, latest = state.low, max(state.high, certain)
        found: list[Start] = []
        for index, waiter in enumerate(near):
            first = low if low > waiter.low else waiter.low
            last = (
                latest if cutoffs is None or cutoffs[waiter.priority] > latest else cutoffs[waiter.priority]
            )
            if first <= last:
                found.append((waiter, index, (0, -first, last, 0)))
        return found

    size = state.size
    found = []
    for zone in _moments(state.zone, size, len(sleeping), certain):
        for index, waiter in enumerate(near):
            last = cutoffs[waiter.priority] if cutoffs else NEVER
            ready = zones.within(zone, size, NOW, waiter.low, last)
            if ready := _unrivalled(ready, size, waiter, sleeping):
                found.append((waiter, index, ready))
        for index, waiter in enumerate(sleeping):
            ready = zones.at_most(zone, size, 2 + index, NOW, 0)
            if by_priority:
                highs = [rival.high for rival in near if rival.priority > waiter.priority]
                ready = zones.at_most(ready, size, NOW, ZERO, min(highs, default=NEVER) - 1)
            if ready := _unrivalled(ready, size, waiter, sleeping):
                found.append((waiter, len(waiting) + index, ready))
    return found


def _cutoffs(waiters: tuple[Waiter, ...]) -> dict[int, int]:
    """For each priority, the last time at which no waiter of a higher one need be ready."""
    certain: dict[int, int] = {}
    for waiter in waiters:
        if waiter.high < certain.get(waiter.priority, NEVER):
            certain[waiter.priority] = waiter.high
    cutoffs = {}
    cutoff = NEVER
    for priority in sorted(certain, reverse=True):
        cutoffs[priority] = cutoff
        if certain[priority] <= cutoff:
            cutoff = certain[priority] - 1
    return cutoffs


def _moments(zone: Zone, size: int, sleepers: int, certain: int) -> list[Zone]:
    """A statement starts at once, or after an idle time that ends when the first thread is ready."""
    ceilings = [(2 + index, 0) for index in range(sleepers)]
    if certain != NEVER:
        ceilings.append((ZERO, certain))
    if any(zone[variable * size + NOW] + offset <= 0 for variable, offset in ceilings):
        return [zone]
    idle = zones.waited(zone, size, ceilings)
    if idle is None:
        return [zone]
    whole = zones.union(zone, idle, size)
    return [whole] if whole else [zone, idle]


def _unrivalled(zone: Zone | None, size: int, waiter: Waiter, sleeping: tuple[Waiter, ...]) -> Zone | None:
    for index, rival in enumerate(sleeping):
        if rival.priority > waiter.priority:
            zone = zones.at_most(zone, size, NOW, 2 + index, -1)
    return zone
