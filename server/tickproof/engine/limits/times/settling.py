"""Writes each wait for a mutex or a signal as a time, and raises those times until the limits bear them out.

No schedule can then be the first to pass one of them, since up to that moment all the limits were true.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import count
from math import ceil, inf, prod
from typing import NamedTuple, cast

from tickproof.engine.limits.code.mutexes import Locking
from tickproof.engine.limits.code.ranks import Ranks
from tickproof.engine.limits.code.stretches import Body, call, repeats, times, totals
from tickproof.engine.limits.code.tasks import Curve, Demand
from tickproof.engine.limits.times.busy_windows import Allowance, Goal, Level, Origin
from tickproof.engine.limits.times.latest import Walk, ready_at
from tickproof.engine.limits.times.rows import Row
from tickproof.engine.limits.times.timetable import Timetable
from tickproof.engine.unrolled.threads import Site, UnrolledThread
from tickproof.model.program import (
    UNLIMITED,
    Block,
    Branch,
    Every,
    Loop,
    Range,
    Signal,
    Sleep,
    SleepUntil,
    Statement,
    Timed,
    Wait,
    walk,
)

_MOST_ROUNDS = 12
_RARELY = 10**40  # the period of signals that come only a few times

Place = tuple[int, int]  # a thread and a statement


class Feed(NamedTuple):
    """The signals that a `loop { wait e; ... }` takes, as the releases of an `every` with no body."""

    releases: Every
    producer: Place | None = None  # set if the loop's iteration n takes that signal's instance n


def settle(ranks: Ranks, threads: Sequence[UnrolledThread], effort: Allowance) -> Timetable:
    return _Settling(ranks, threads).run(effort)


def most_queued(timetable: Timetable, event: int) -> float:
    """The highest count, if there were no capacity. Other takers only lower it."""
    counts = [inf]
    for row in timetable.rows.values():
        task, first = row.task, row.task.body[0] if row.task.body else None
        site = task.thread.sites.get(first.id) if task.every and first else None
        if site and isinstance(site.statement, Wait) and site.statement.event == event:
            counts += (
                [row.waits.level.most_waiting(row.jobs)] if task.count == inf and not site.optional else []
            )
    signals = ((thread.index, site) for thread in timetable.threads for site in thread.sites.values())
    sent = (
        _runs(site)
        for _, site in signals
        if isinstance(site.statement, Signal) and site.statement.event == event
    )
    return min(*counts, sum(sent))


class _Settling:
    def __init__(self, ranks: Ranks, threads: Sequence[UnrolledThread]) -> None:
        self._ranks, self._threads = ranks, threads
        self._lockings = [each for each in ranks.mutexes.all if each.mutex not in ranks.mutexes.tame]
        self._delays: dict[Place, float] = {(each.thread, each.block.id): 0 for each in self._lockings}
        self._signals: dict[int, list[tuple[int, Site]]] = defaultdict(list)
        self._takers: Counter[int] = Counter()
        self._consumers: dict[Place, int] = {}
        for thread in threads if ranks.program.events else ():
            for site in thread.sites.values():
                if isinstance(site.statement, Signal):
                    self._signals[site.statement.event].append((thread.index, site))
                elif isinstance(wait := site.statement, Wait):
                    self._takers[wait.event] += 1
                    loop = site.loops[0].statement if len(site.loops) == 1 and not site.blocks else None
                    if isinstance(loop, Loop) and not loop.may_stop and loop.body[0] is wait:
                        self._consumers[thread.index, loop.id] = wait.event
        self._feeds = dict.fromkeys(self._consumers, Feed(_releases(Fraction(_RARELY), 0)))
        self._lossy: set[Place] = set()

    def run(self, effort: Allowance) -> Timetable:
        for rounds in count():
            threads = self._ranks.program.threads
            bodies = [self._rewritten(index, thread.body) for index, thread in enumerate(threads)]
            timetable = Timetable(self._ranks, self._threads, bodies, effort)
            self._link_clocks(timetable)
            gives_up = rounds >= _MOST_ROUNDS or effort.half_spent
            if not self._raise_delays(timetable, gives_up) | self._update_feeds(timetable, gives_up):
                break
        return timetable

    def _rewritten(self, thread: int, body: Body) -> Body:
        return tuple(new for statement in body for new in self._rewrite(thread, statement))

    def _rewrite(self, thread: int, statement: Statement) -> Iterator[Statement]:
        match statement:
            case Timed(duration=Range(low, high)) if high >= UNLIMITED:
                statement = replace(statement, duration=_range(low, inf))
            case Sleep(length=Range(low, high)) if high >= UNLIMITED:
                statement = replace(statement, length=_range(low, inf))
            case SleepUntil(time=Range(low, high)) if high >= UNLIMITED:
                statement = replace(statement, time=_range(low, inf))
            case Branch(test=test, then=then, otherwise=otherwise):
                test = test and cast(Timed, next(self._rewrite(thread, test)))
                then, otherwise = self._rewritten(thread, then), self._rewritten(thread, otherwise)
                statement = replace(statement, test=test, then=then, otherwise=otherwise)
            case Loop(body=(wait, *rest)) if feed := self._feeds.get((thread, statement.id)):
                body = (call(wait.id), *self._rewritten(thread, tuple(rest)))
                statement = replace(feed.releases, id=statement.id, count=statement.count, body=body)
            case Loop() | Every() | Block():
                statement = replace(statement, body=self._rewritten(thread, statement.body))
        if delay := self._delays.get((thread, statement.id)):
            if any(block.kind != "lock" for block in self._threads[thread].sites[statement.id].blocks):
                yield Timed(~statement.id, None, _range(0, delay), (), frozenset(), frozenset())  # it spins
            else:
                yield Sleep(~statement.id, None, _range(0, delay))
        yield statement

    def _raise_delays(self, timetable: Timetable, gives_up: bool) -> bool:
        holds = {(each.thread, each.block.id): _longest_hold(timetable, each) for each in self._lockings}
        has_grown = False
        for each in self._lockings:
            place = each.thread, each.block.id
            if self._delays[place] < inf and (delay := _delay(timetable, each, holds)) > self._delays[place]:
                self._delays[place], has_grown = inf if gives_up else delay, True
        return has_grown

    def _update_feeds(self, timetable: Timetable, gives_up: bool) -> bool:
        before = dict(self._feeds)
        for place, old in before.items():
            event = self._consumers[place]
            if old.producer and most_queued(timetable, event) > (
                self._ranks.program.events[event].capacity or 1
            ):
                self._lossy.add(place)
            new = self._paired(timetable, place) or _merged(timetable, self._signals[event])
            if new and new.releases.jitter <= old.releases.jitter and _shape(new) == _shape(old):
                continue
            if new is None or gives_up:
                del self._feeds[place]
            else:
                self._feeds[place] = new
        return self._feeds != before

    def _paired(self, timetable: Timetable, place: Place) -> Feed | None:
        """Where each iteration of one periodic task sends one signal, and the loop takes them all."""
        event = self._consumers[place]
        if place in self._lossy or self._takers[event] > 1 or len(self._signals[event]) != 1:
            return None
        [(thread, site)] = self._signals[event]
        row, signal = timetable.row(thread, site.statement.id), site.statement.id
        every, slot = row.task.every, row.slot(signal)
        if not every or site.optional or len(site.loops) > 1 or slot.latest_end == inf:
            return None
        if row.task.count < timetable.row(*place).task.count:
            return None
        offset, jitter = int(slot.earliest_end), int(slot.latest_end - slot.earliest_end)
        sporadic = every.sporadic or every.late != "catch_up"
        releases = replace(
            every, id=0, body=(), offset=offset, jitter=jitter, sporadic=sporadic, late="catch_up"
        )
        return Feed(releases, (thread, signal))

    def _link_clocks(self, timetable: Timetable) -> None:
        for place in self._feeds:
            root, seen = place, {place}
            while (feed := self._feeds.get(root)) and feed.producer:
                loop = timetable.row(*feed.producer).task.loop
                root = feed.producer[0], loop.id if loop else -1
                if root in seen:
                    break
                seen.add(root)
            row = timetable.row(*place)
            row.clock, row.is_virtual = timetable.row(*root), root in self._feeds


def _shape(feed: Feed) -> object:
    return replace(
        feed.releases, jitter=0, offset=feed.releases.offset if feed.producer else 0
    ), feed.producer


def _range(low: int, high: float) -> Range:
    return Range(low, cast(int, high))


def _releases(period: Fraction, jitter: int) -> Every:
    whole, fraction = divmod(period, 1)
    return Every(0, None, None, (), whole, -jitter, jitter, None, fraction, sporadic=True)


def _runs(site: Site, depth: int = 0) -> float:
    """How often it can run in one iteration of its loop at that depth; at 0, in all."""
    return prod(repeats(loop.statement) for loop in site.loops[depth:])


def _occurrences(row: Row, site: Site, lasts: bool) -> Curve | None:
    """As jobs whose work is their number: how many runs of a statement can meet one window."""
    task, slot = row.task, row.slot(site.statement.id)
    each = _runs(site, task.loop is not None)
    if task.every and slot.latest_end < inf:
        curve = Curve(each, task.period, slot.latest_end - slot.earliest_start, task.count)
    elif lap := task.loop and task.totals.least_time:
        curve = Curve(each, lap, lap if lasts or each > 1 else 0, task.count)
    else:
        curve = Curve(times(each, task.count), _RARELY, 0, 1)
    return curve if curve.work < inf and curve.period < inf else None


def _merged(timetable: Timetable, signals: list[tuple[int, Site]]) -> Feed | None:
    """A source sends less than one period's worth above its rate, so one curve can cover them all."""
    rate, burst = Fraction(0), Fraction(0)
    for thread, site in signals:
        curve = _occurrences(timetable.row(thread, site.statement.id), site, lasts=False)
        if curve is None:
            return None
        rate += int(curve.work) / Fraction(curve.period)
        burst += int(curve.work) * (int(curve.jitter) / Fraction(curve.period) + 1)
    if rate > 1:
        return None
    return Feed(_releases(1 / rate, ceil((burst - 1) / rate)) if rate else _releases(Fraction(_RARELY), 0))


def _longest_hold(timetable: Timetable, locking: Locking) -> float:
    row = timetable.row(locking.thread, locking.block.id)
    block = next((each for each in walk(row.task.body) if each.id == locking.block.id), None)
    assert isinstance(block, Block)
    if "critical" in locking.sections:
        return totals(block.body).most_work
    return (
        Walk(timetable.waits(locking.thread))
        .through((*block.body, call(block.id)), ready_at(0, Origin()))
        .now
    )


def _delay(timetable: Timetable, locking: Locking, holds: dict[Place, float]) -> float:
    """From when a thread comes to a lock until it is ready with nobody left to take the mutex first.

    Nothing is handed over, so before each hold of another it may wait for the processor in vain.
    """
    ranks, thread = timetable.ranks, locking.thread
    waits = timetable.row(thread, locking.block.id).waits
    retry = 0 if "critical" in locking.sections else waits.latest(Origin(), Goal(0)) - 1
    once: float = 0
    rivals: Counter[Demand] = Counter()
    for other in ranks.mutexes.lockings[locking.mutex]:
        is_local, hold = ranks.cores[other.thread] == ranks.cores[thread], holds[other.thread, other.block.id]
        keeps_it_out = "critical" in other.sections or (other.sections and not ranks.own[thread].is_handler)
        if other.thread == thread or (is_local and keeps_it_out and not ranks.own[other.thread].is_handler):
            continue
        if is_local and ranks.own[other.thread].is_handler:
            continue  # it holds the mutex only inside `critical`
        timetable.effort.spend(10)
        if is_local and locking.sections:
            return inf  # the holder cannot run while this one spins
        if (
            is_local
            and ranks.own[other.thread] < ranks.own[thread]
            and ranks.competes(other.thread, other.site)
        ):
            once = max(once, hold + 1)
        elif curve := _occurrences(timetable.row(other.thread, other.block.id), other.site, lasts=True):
            rivals[Demand((curve._replace(work=curve.work * (hold + retry + 1)),), False)] += 1
        else:
            return inf
    return Level(rivals, 0, timetable.effort).served(once)
