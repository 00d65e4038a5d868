"""One pass over all schedules, as far as a watcher can tell them apart."""

from __future__ import annotations

from collections.abc import Container, Hashable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from heapq import heappop, heappush
from itertools import count
from math import inf
from operator import le, or_
from typing import NamedTuple

from tickproof.engine.budget import OUT_OF_WORK, Budget, OutOfBudget
from tickproof.engine.explore.sets.moments import Moment
from tickproof.engine.explore.sets.releases import everys_around
from tickproof.engine.explore.sets.steps import Stepper
from tickproof.engine.explore.sets.times import Time, Times
from tickproof.engine.findings import Reach
from tickproof.engine.unrolled.threads import Node, Site
from tickproof.engine.values.terms import UndecidableValue
from tickproof.model.program import Every, Loop, SleepUntil

_FEW_PIECES = 16
_MOST_STATES = 250_000  # about a gigabyte


class Watcher:
    """It may split a moment, drop it, keep a note and marks in it, and add moments that show a fault.

    It must give the same moments when it is shown one again, since that is how a schedule is traced.
    """

    needs_zero = False  # it reads absolute times, so no moment is taken for a shift of another
    clocked: Container[Site] = ()  # the statements whose start times it reads

    def __init__(self) -> None:
        self.found: set[Hashable] = set()  # faults that need not be shown again

    def look(self, before: Moment, moment: Moment) -> Iterable[Moment]:
        return [moment]

    def counted(self, moment: Moment) -> tuple[Hashable, tuple[int, ...]]:
        """What it needs to know of the iterations of endless loops, and leads of which more is safer."""
        return None, ()

    @property
    def is_satisfied(self) -> bool:
        return False


@dataclass(slots=True, eq=False)
class State:
    moment: Moment
    origins: list[State | None]  # each point follows from one of these; None is the beginning


class Fault(NamedTuple):
    name: Hashable
    about: Hashable
    origin: State | None


class Exploration:
    """It is `closed` if every schedule has been followed to its end, to the bound or into a recurrence."""

    def __init__(self, stepper: Stepper, watcher: Watcher, most_work: float, budget: Budget) -> None:
        self.stepper = stepper
        self.watcher = watcher
        self.faults: dict[Hashable, Fault] = {}
        self.stopped: str | None = None
        self.work = self.states = 0
        self.unfinished: list[Moment] = []  # at the bound, or where it stopped
        self._waiting: dict[Hashable, State] = {}
        self._queue: list[tuple[tuple[int, ...], int, Hashable]] = []
        self._covered: dict[Hashable, dict[tuple[int, ...], Times]] = {}
        self._shapes: dict[Node | None, Hashable] = {None: None}
        self._horizons: dict[Site, float] = {}
        self._numbers = count()
        self._latest: dict[Hashable, int] = {}
        self._went_back = False  # a moment was taken for a shift of a later one
        self._most_work = most_work
        self._explore(budget)

    @property
    def closed(self) -> bool:
        return self.stopped is None

    @cached_property
    def reach(self) -> Reach | None:
        if not self.unfinished:
            return None if self.closed else Reach(0)
        zeros = [(each.times, zero) for each in self.unfinished if (zero := each.zero or _grid_zero(each))]
        is_timed = len(zeros) == len(self.unfinished) and not self._went_back
        time = min(times.extent((-1, zero))[0] for times, zero in zeros) if is_timed else None
        return Reach(min(moment.depth for moment in self.unfinished), time)

    def following(self, moment: Moment, is_blank: bool) -> Iterator[Moment]:
        """Not yet compact."""
        stepper, watcher = self.stepper, self.watcher
        moved = stepper.beginnings(moment) if is_blank else stepper.successors(moment, watcher.clocked)
        for after in (seen for each in moved for seen in watcher.look(moment, each)):
            if after.zero and not self.watcher.needs_zero and self._is_steady(after, after.zero):
                after.zero = None
            yield after

    def _explore(self, budget: Budget) -> None:
        state = None
        try:
            self._add(self.following(self.stepper.blank(), is_blank=True), None)
            while self._queue:
                state = self._waiting.pop(heappop(self._queue)[2])
                budget.check()
                if self.states > _MOST_STATES or self.watcher.is_satisfied:
                    raise OutOfBudget(OUT_OF_WORK)
                if state.moment.depth == self.stepper.program.bound:
                    self.unfinished += [state.moment] * any(place.node for place in state.moment.places)
                elif self._keep_what_is_new(state.moment):
                    self.states += 1
                    self._add(self.following(state.moment, is_blank=False), state)
        except (OutOfBudget, UndecidableValue) as cause:
            self.stopped = str(cause)
            self.unfinished += [each.moment for each in (state, *self._waiting.values()) if state and each]
        self._waiting, self._queue, self._covered, self._latest = {}, [], {}, {}

    def _spend(self, work: int) -> None:
        """One moment can have countless successors, as when many threads may be released at once."""
        self.work += work
        if self.work > self._most_work:
            raise OutOfBudget(OUT_OF_WORK)

    def _add(self, moments: Iterable[Moment], origin: State | None) -> None:
        for after in moments:
            self._spend(after.times.pieces * _weight(after.times) + len(after.places) // 12)
            if after.fault:
                self.faults.setdefault(after.fault, Fault(after.fault, after.note, origin))
                self.watcher.found.add(after.fault)
                continue
            moment, _ = after.compact()
            identity = moment.identity
            if known := self._waiting.get(identity):
                known.moment.times |= moment.times
                known.origins += [origin] * (known.origins[-1] is not origin)
            else:
                self._waiting[identity] = State(moment, [origin])
                heappush(self._queue, (_level(moment), next(self._numbers), identity))

    def _keep_what_is_new(self, moment: Moment) -> bool:
        """The rules only compare times with each other, so a shifted moment has a shifted future."""
        bases: dict[int, int] = {}

        def note(time: Time) -> Time:
            bases[time[0]] = min(time[1], bases.get(time[0], time[1]))
            return time

        moment.with_times(note)
        zero, places, marks = moment.with_times(lambda time: (time[0], time[1] - bases[time[0]]))
        counted, leads = self.watcher.counted(moment)
        shapes = tuple([(self._shape(place.node), place[1:]) for place in places])
        depth = moment.depth if self.stepper.program.bound else 0
        key = shapes, zero, marks, moment.counts, moment.memory, moment.note, counted, depth
        shift = {variable: ticks for variable, ticks in bases.items() if ticks}
        moment.times = moment.times.tidied()
        own, by_lead = moment.times.shifted(shift), self._covered.setdefault(key, {})
        grid = _grid_zero(moment)
        when = bases[grid[0]] if grid else 0
        self._went_back |= when < self._latest.get(key, 0)
        self._latest[key] = when
        if rivals := [times for other, times in by_lead.items() if all(map(le, other, leads))]:
            old = reduce(or_, rivals)
            self.work += own.pieces * old.pieces * _weight(own) // 4 + len(by_lead) // 8
            new = [piece for piece in own.split() if not piece <= old]
            if not new:
                return False
            if len(new) < own.pieces:
                own = reduce(or_, new)
                moment.times = own.shifted({variable: -ticks for variable, ticks in shift.items()})
        whole = by_lead[leads] | own if leads in by_lead else own
        # Tidying compares all pairs of pieces, so a large set has it only now and then.
        is_due = whole is not own and (whole.pieces <= _FEW_PIECES or not whole.pieces % _FEW_PIECES)
        by_lead[leads] = whole.tidied() if is_due else whole
        return True

    def _shape(self, node: Node | None) -> Hashable:
        """An instance, but for the iterations of endless loops."""
        if node is not None and node not in self._shapes:
            counts = zip(node.site.loops, node.instance.iteration, strict=True)
            self._shapes[node] = node.site, tuple(number for loop, number in counts if loop.count is not None)
        return self._shapes[node]

    def _is_steady(self, moment: Moment, zero: Time) -> bool:
        """Whether no absolute time lies ahead, but for the releases of the loops that the threads are in."""
        horizon = 0.0
        for node in (place.node for place in moment.places if place.node):
            if node.site not in self._horizons:
                self._horizons[node.site] = _horizon(node.site, node.thread.sites.values())
            horizon = max(horizon, self._horizons[node.site])
        return not horizon or moment.times.extent((-1, zero))[0] >= horizon


def _horizon(site: Site, sites: Iterable[Site]) -> float:
    """The last absolute time that a thread at `site` can still meet."""
    endless = [loop for loop in site.loops if loop.count is None]
    trap = next(
        (
            each
            for each in endless[::-1]
            if not (isinstance(each.statement, Loop) and each.statement.may_stop)
        ),
        None,
    )
    around = set(site.loops[site.loops.index(trap) if trap else 0 :])
    horizon = 0.0
    for other in sites:
        if trap is None or trap in other.loops:
            if isinstance(other.statement, SleepUntil) and (
                other.base > site.base or around & {*other.loops}
            ):
                horizon = max(horizon, other.statement.time.high)
            if isinstance(other.statement, Every) and (
                other.base > site.base or around & {*other.loops[:-1]}
            ):
                return inf
    return horizon


def _weight(times: Times) -> int:
    """isl's work grows with the square of the number of variables."""
    return 1 + times.size**2 // 150


def _grid_zero(moment: Moment) -> Time | None:
    """Time 0, from a release that is still counted from it."""
    for place in moment.places:
        for every, release in zip(
            everys_around(place.node) if place.node else (), place.releases, strict=False
        ):
            if not (every.spread or every.sporadic or every.late == "shift"):
                return release.time[0], 0
    return None


def _level(moment: Moment) -> tuple[int, ...]:
    """It never falls along a schedule, so most of what leads to a state is in before that is expanded."""
    places = moment.places
    ranks = sum([place.node.rank if place.node else 0 for place in places])
    ended = sum([place.node is None for place in places])
    return moment.depth, ended, ranks, sum([bool(place.work) - bool(place.wakes) for place in places])
