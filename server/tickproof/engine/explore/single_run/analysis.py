"""Reads the evidence off the runs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

from tickproof.engine.analysis import Case
from tickproof.engine.budget import Budget, Effort, OutOfBudget
from tickproof.engine.evidence import (
    Evidence,
    Limit,
    NoFault,
    ResponseOf,
    Seen,
    Violation,
    Windows,
)
from tickproof.engine.explore.episodes.schedules import MOST_WINDOWS
from tickproof.engine.explore.single_run.assertions import judge
from tickproof.engine.explore.single_run.orders import conflicts, races
from tickproof.engine.explore.single_run.runs import NotSingle, Runs, is_monotonic, may_be_single, run
from tickproof.engine.explore.single_run.timetable import Timetable
from tickproof.engine.findings import Check, Pause, Step, Window
from tickproof.engine.machine.instructions import Layout
from tickproof.engine.machine.replay import broken_check
from tickproof.engine.machine.simulation import Trace

_WORK_OF_RUNS = 1_500_000  # some seconds
_WORK_OF_A_QUESTION = 300_000


def check(case: Case, budget: Budget) -> Iterator[Evidence]:
    known = case.known
    runs = case.memo.get("single runs", budget, lambda: _runs(case, budget))
    for each in runs:
        yield from _checks(case, each, budget)
        yield from _responses(case, each)
    if not runs:
        return
    if not case.quick:
        yield _windows(case, runs)
    timetable = Timetable(case.program, runs, Effort(_WORK_OF_RUNS, budget))
    for assertion in known.of_kind("assert"):
        with suppress(NotSingle, OutOfBudget):
            yield from judge(case, timetable, assertion, Effort(_WORK_OF_A_QUESTION, budget))
    for is_open, find in ((known.races_open, races), (known.conflicts_open, conflicts)):
        with suppress(NotSingle, OutOfBudget):
            yield from find(case, timetable, budget) if is_open else ()


def _runs(case: Case, budget: Budget) -> list[Runs]:
    layout = Layout(case.program)
    with suppress(NotSingle, OutOfBudget):
        if may_be_single(layout) or (is_monotonic(case.program) and not layout.with_values):
            runs = run(layout, Effort(_WORK_OF_RUNS, budget))
            return [] if any(each.late.memory.lost_a_value for each in runs) else runs
    return []


def _checks(case: Case, runs: Runs, budget: Budget) -> Iterator[Evidence]:
    """All that the machine notes by itself. A deadline that is missed at all is missed in the late run."""
    machine, program = runs.late, case.program
    responded = {(last.instance.thread, every) for every, _, last in machine.responses}
    for each in case.known.open("deadline", "ensure", "division", "deadlock", "overflow"):
        is_here = (
            each.thread in runs.threads
            if each.thread is not None
            else len(runs.threads) == len(program.threads)
        )
        if not is_here:
            continue
        task = machine.tasks[each.thread or 0]
        if each in machine.broken or each in machine.overdue(task):
            due = max([task.ready, *(release + (every.deadline or 0) for every, release, _ in task.rounds)])
            time = max(1, machine.broken.get(each, (due,))[0])
            trace = Trace(until=time, habit=machine.chooser.habit, lead_in=time, budget=budget)
            yield Violation(each, broken_check(program, None, trace, each))
        elif each.kind == "ensure":
            yield NoFault(each, None, each[1:] in machine.reached)
        else:
            yield NoFault(each, None, each[1:] in responded or None)


def _responses(case: Case, runs: Runs) -> Iterator[Evidence]:
    times: dict[tuple[int, int], set[int]] = {}
    for machine in runs.machines:
        for every, time, last in machine.responses:
            times.setdefault((last.instance.thread, every), set()).add(time)
    gains = runs.repeat.gains if runs.repeat else {}
    for quantity in case.known.quantities:
        if isinstance(quantity, ResponseOf) and quantity.thread in runs.threads:
            ends = (min(found), max(found)) if (found := times.get(quantity)) else None
            yield from [Seen(quantity, ends)] if ends else []
            task, gain = runs.late.tasks[quantity.thread], gains.get(quantity.thread)
            stays_in = [
                round.every.id
                for round in task.rounds[: task.worked]
                if not gain or gain.loop != round.every.id
            ]
            if quantity.statement not in stays_in:
                yield Limit(quantity, ends)
        elif isinstance(quantity, Check) and quantity.kind == "overflow":
            ends = 0, runs.late.peaks[quantity.id]
            yield from (Seen(quantity, ends), Limit(quantity, ends))


def _windows(case: Case, runs: Sequence[Runs]) -> Windows:
    rows = []
    for each in runs:
        events = (event for event in each.early.history.log if isinstance(event, Step | Pause))
        for event in islice(events, MOST_WINDOWS // len(runs) if case.forever else None):
            late = (
                (event.start, event.end)
                if each.early is each.late
                else each.late.history.times(event.instance)
            )
            assert late
            rows.append(Window(event.instance, event.end, late[1], True))
    return Windows(tuple(sorted(rows, key=lambda row: row.instance.thread)), whole=not case.forever)
