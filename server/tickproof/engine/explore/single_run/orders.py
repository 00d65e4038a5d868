"""Races and conflicts. Each core can be early or late by itself, which gives four schedules to look in."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Collection, Iterator
from itertools import product

from tickproof.engine.analysis import Case
from tickproof.engine.budget import Budget
from tickproof.engine.evidence import CONFLICTS, RACES, Evidence, NoFault
from tickproof.engine.explore.single_run.timetable import Place, Series, Timetable
from tickproof.engine.findings import Conflict, ConflictKey, Race
from tickproof.engine.machine.habits import Habit
from tickproof.engine.machine.replay import in_order, racing
from tickproof.engine.machine.simulation import Trace
from tickproof.engine.unrolled.sharing import Sharing


def races(case: Case, timetable: Timetable, budget: Budget) -> Iterator[Evidence]:
    undecided: set[ConflictKey] = set()
    for places, keys in _pairs(case.race_sharing, case.known.races):
        (one, other), horizon = timetable.series(places)
        before, after = timetable.last_before(one, other, True), timetable.last_before(other, one, True)
        begun = range(bisect_right(other.early.starts, horizon))
        if not any(before[n] + 1 < len(after) and after[before[n] + 1] < n for n in begun):
            continue
        undecided.update(keys)
        if found := min(_overlaps(timetable, one, other, len(begun)), default=None):
            time, numbers, lateness = found
            first, second = map(timetable.instance, places, numbers)
            late = [place for place, is_late in zip(places, lateness, strict=True) if is_late]
            witness = racing(case.program, None, _trace(timetable, late, time + 1, budget), first, second)
            yield from (Race(key[0], (first, second), witness) for key in keys)
    if undecided <= case.known.races.keys():
        yield NoFault(RACES, None, True)


def conflicts(case: Case, timetable: Timetable, budget: Budget) -> Iterator[Evidence]:
    has_choices = any(each.early is not each.late for each in timetable.runs.values())
    for places, keys in _pairs(case.sharing, case.known.conflicts) if has_choices else ():
        (one, other), horizon = timetable.series(places)
        before, after = timetable.last_before(one, other, False), timetable.last_before(other, one, False)
        begun = range(bisect_right(other.early.starts, horizon))
        n = next((n for n in begun if before[n] >= 0 and after[before[n]] >= n), None)
        if n is None:
            continue
        instances = timetable.instance(places[0], before[n]), timetable.instance(places[1], n)
        time, witnesses = max(one.late.ends[before[n]], other.late.ends[n]), []
        for first, second in (instances, instances[::-1]):
            # On one core, the task below comes first only in the early run, and last in the late one.
            is_early = timetable.is_above(second.thread, first.thread)
            trace = _trace(timetable, [] if is_early else [second[:2]], time, budget)
            witnesses.append(in_order(case.program, None, trace, first, second))
        yield from (Conflict(key[0], instances, (witnesses[0], witnesses[1])) for key in keys)
    yield NoFault(CONFLICTS, None, True)


def _pairs(
    sharing: Sharing, found: Collection[ConflictKey]
) -> Iterator[tuple[tuple[Place, Place], list[ConflictKey]]]:
    """The lower thread first."""
    pairs: dict[tuple[Place, Place], list[ConflictKey]] = {}
    for thread, site, other in sharing.pairs(found):
        pairs.setdefault(((thread, site.statement.id), (other.thread, other.site.statement.id)), []).append(
            other.key
        )
    return ((places, keys) for places, keys in pairs.items() if any(key not in found for key in keys))


def _overlaps(
    timetable: Timetable, one: Series, other: Series, count: int
) -> Iterator[tuple[int, tuple[int, int], tuple[bool, ...]]]:
    """The first in each schedule: when it begins, the instances, and which of the two are late."""
    are_apart = timetable.runs[one.place[0]] is not timetable.runs[other.place[0]]
    for lateness in product((False, True), repeat=2):
        ours, theirs = (
            each.late if is_late else each.early for each, is_late in zip((one, other), lateness, strict=True)
        )
        for n in range(count if are_apart or lateness[0] == lateness[1] else 0):
            next = bisect_right(ours.ends, theirs.starts[n])
            if next < len(ours.ends) and ours.starts[next] < theirs.ends[n]:
                yield max(ours.starts[next], theirs.starts[n]), (next, n), lateness
                break


def _trace(timetable: Timetable, late: list[Place], time: int, budget: Budget) -> Trace:
    slow = {thread for place in late for thread in timetable.runs[place[0]].threads}
    return Trace(habit=Habit(slow=slow), lead_in=time, budget=budget)
