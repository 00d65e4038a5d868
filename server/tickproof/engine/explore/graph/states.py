"""States, and the frontier in which those that differ only in their times are merged."""

from __future__ import annotations

from heapq import heappop, heappush

from tickproof.engine.explore.graph.jobs import Waiter, Way
from tickproof.engine.explore.zones import zones
from tickproof.engine.explore.zones.zones import Zone
from tickproof.engine.unrolled.threads import Node
from tickproof.engine.values.memory import Memory

# All of a state but its times; a plain tuple, which is quicker to make than a named one:
#   waiting    the threads whose ready times are absolute, the earliest first
#   sleeping   the others, by thread; the zone has their ready times as variables 2, 3, …
#   admitted   how many of the queue of late starters have joined `waiting`
#   memory     None if values are not followed
#   seen       in a search, the watched instances that have happened; their marks end the zone
Key = tuple[tuple[Waiter, ...], tuple[Waiter, ...], int, Memory | None, tuple[Node, ...]]

# A state before, the ways taken from it in order, and the zone at the start of the first of their jobs.
# With no state before, the ways are those by which the threads begin.
Origin = tuple["State | None", tuple[Way, ...], Zone]


# Of the zones of a place, only those that share most bounds with a new one are tried for a union with it.
_UNIONS_TO_TRY = 6
_ALIKE = 1 << 30


class State:
    """The moment when a timed statement has ended, from `low` to `high`. Some schedule reaches each point.

    `zone` is None if now is its only variable. `depth` is the fewest timed statements that lead here.
    `level` grows with every move, and is the same for states that can be merged.
    """

    __slots__ = ("depth", "high", "key", "level", "low", "origins", "packed", "positions", "size", "zone")

    def __init__(self, key: Key, low: int, high: int, depth: int, level: int, positions: int) -> None:
        self.key = key
        self.low = low
        self.high = high
        self.depth = depth
        self.level = level
        self.positions = positions
        self.zone: Zone | None = None
        self.size = 2
        self.packed = 0
        self.origins: list[Origin] = []

    @property
    def whole_zone(self) -> Zone:
        return self.zone or zones.interval(self.low, self.high)


class Frontier:
    """Hands out states level by level, so that each is complete before it is expanded.

    If `loose`, all zones of one place are merged into their hull, which adds points that no schedule reaches.
    """

    def __init__(self, loose: bool = False) -> None:
        self._loose = loose
        self._levels: list[int] = []
        self._layers: dict[int, dict[Key, list[State]]] = {}
        self.comparisons = 0
        self.bytes = 0  # an estimate, of all states that it has kept

    def __bool__(self) -> bool:
        return bool(self._levels)

    def pop(self) -> list[State]:
        return [state for rivals in self._layers.pop(heappop(self._levels)).values() for state in rivals]

    def states(self) -> list[State]:
        return [state for layer in self._layers.values() for rivals in layer.values() for state in rivals]

    def add(self, new: State) -> None:
        layer = self._layers.get(new.level)
        if layer is None:
            layer = self._layers[new.level] = {}
            heappush(self._levels, new.level)
        rivals = layer.setdefault(new.key, [])
        before = len(rivals)
        if not before:
            rivals.append(new)
        elif new.zone is None:
            self._merge_interval(rivals, new)
        else:
            self._merge_zone(rivals, new, new.zone)
        if len(rivals) > before:
            self.bytes += 800 + 8 * len(new.key[0]) + 64 * new.size**2 + new.positions.bit_length() // 7

    def extend(self, level: int, key: Key, low: int, high: int, depth: int, origin: Origin) -> bool:
        """The common case of `add`, without making a state: the place has one interval, and it touches."""
        layer = self._layers.get(level)
        rivals = layer.get(key) if layer else None
        if not rivals or len(rivals) > 1:
            return False
        old = rivals[0]
        if low > old.high + 1 or high < old.low - 1:
            return False
        if depth < old.depth:
            old.depth = depth
        if low < old.low or high > old.high:
            old.low, old.high = min(low, old.low), max(high, old.high)
            old.origins.append(origin)
        return True

    def _merge_interval(self, rivals: list[State], new: State) -> None:
        apart = []
        for old in rivals:
            if old.low <= new.low and new.high <= old.high:
                if new.depth < old.depth:
                    old.depth = new.depth
                return
            if (old.low <= new.high + 1 and new.low <= old.high + 1) or self._loose:
                _absorb(new, old, old.low < new.low or new.high < old.high)
            else:
                apart.append(old)
        rivals[:] = *apart, new

    def _merge_zone(self, rivals: list[State], new: State, zone: Zone) -> None:
        guard = zones.guard_bits(new.size)
        while rivals:
            self.comparisons += 8 + len(rivals) // 8
            own = new.packed = zones.packed(zone)
            guarded = own | guard
            alike: list[tuple[int, int, State]] = []
            for old in rivals:
                other = old.packed = old.packed or zones.packed(old.whole_zone)
                wider, narrower = ((other | guard) - own) & guard, (guarded - other) & guard
                if wider == guard and own and other:
                    old.depth = min(old.depth, new.depth)
                    return
                alike.append(
                    (-_ALIKE if narrower == guard else -(wider & narrower).bit_count(), len(alike), old)
                )
            alike.sort()
            before = zone
            for tried, (likeness, _, old) in enumerate(alike):
                if likeness > -_ALIKE and tried >= _UNIONS_TO_TRY and own and not self._loose:
                    break
                other_zone = old.whole_zone
                if (
                    whole := zones.hull(zone, other_zone)
                    if self._loose
                    else zones.union(zone, other_zone, new.size)
                ):
                    _absorb(new, old, whole is not zone)
                    rivals.remove(old)
                    new.zone = zone = whole
            if zone is before:
                break
            new.packed = 0
        rivals.append(new)


class Successors(Frontier):
    """Keeps each state that it is given, as it is."""

    def __init__(self) -> None:
        super().__init__()
        self.found: list[State] = []

    def add(self, new: State) -> None:
        self.found.append(new)


def _absorb(new: State, old: State, adds_points: bool) -> None:
    if old.depth < new.depth:
        new.depth = old.depth
    if adds_points:
        new.origins = old.origins + new.origins
        if old.low < new.low:
            new.low = old.low
        if old.high > new.high:
            new.high = old.high
