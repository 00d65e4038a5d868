"""Marks that show by how much a schedule breaks a check."""

from collections.abc import Iterator
from itertools import pairwise

from tickproof.engine.findings import Verdict
from tickproof.model.properties import Before, Comparison, DataPath
from tickproof.render.timeline.picture import Link, Mark, Period
from tickproof.render.timeline.schedule import Faults, Schedule
from tickproof.report.deadlock import cycle
from tickproof.report.lateness import lateness
from tickproof.report.meaning import spell_sum
from tickproof.report.names import resolve
from tickproof.report.run import Run
from tickproof.report.violations import moments_in


def fault_marks(schedule: Schedule, verdict: Verdict) -> Faults:
    """Nothing for a check that has no moment or distance to point at."""
    if verdict.check.kind == "deadline":
        return _lateness(schedule, verdict)
    if verdict.check.kind == "deadlock":
        return _standstill(schedule.run)
    if verdict.check.kind == "assert":
        part = schedule.names.program.assertions[verdict.check.id].parts[verdict.part]
        if isinstance(part, Before):
            return Faults(_overtaking(schedule, part, dict(verdict.binding)))
        if isinstance(part, Comparison):
            return Faults(_distance(schedule, part, dict(verdict.binding)))
        if isinstance(part, DataPath):
            return Faults(_distance(schedule, part, {}), links=tuple(_links(schedule, part)))
    return Faults()


def overlap(schedule: Schedule) -> Faults:
    """Of a race: the time in which both statements are under way."""
    names, run = schedule.names, schedule.run
    steps = [run.steps[instance] for instance in schedule.witness.focus if instance in run.steps]
    if len(steps) < 2:
        return Faults()
    start, end = (
        max(step.start for step in steps),
        min(step.end if step.finished else run.now for step in steps),
    )
    text = f"`{names.instance(steps[0].instance)}` and `{names.instance(steps[1].instance)}` overlap"
    return Faults(Mark("gap", start, end, text, text))


def _standstill(run: Run) -> Faults:
    """A deadlock lasts, so it is drawn some way past the end of the witness."""
    needs = cycle(run)
    threads = {need.instance.thread for need in needs}
    taken = (start for block, start, end in run.blocks if block.thread in threads and end == run.now)
    end = run.now + max(1, (run.now - min(taken, default=run.now)) // 3)
    marks = (
        (
            instance.thread,
            Mark("blocked", run.now, end, text, f"needs {run.names.thread(other)}", instance.statement),
        )
        for instance, other, text in needs
    )
    return Faults(Mark("gap", run.now, end, "deadlock", "deadlock"), tuple(marks))


def _overtaking(schedule: Schedule, order: Before, binding: dict[str, int]) -> Mark | None:
    first, second = resolve(order.first, binding), resolve(order.second, binding)
    start = schedule.run.moment(second, "start")
    if start is None:
        return None
    ends = schedule.times.get(first) or schedule.pending.get(first) or Period(start, schedule.run.now)
    names = schedule.names
    early = "at least " * (first not in schedule.times) + names.length(ends.end - start)
    text = f"`{names.instance(second)}` starts {early} before `{names.instance(first)}` ends"
    return Mark("gap", start, ends.end, text, text) if start < ends.end else None


def _distance(schedule: Schedule, comparison: Comparison | DataPath, binding: dict[str, int]) -> Mark | None:
    terms = moments_in(schedule.run, comparison, binding)
    if terms is None or sorted(factor for factor, _ in terms) not in ([1], [-1, 1]):
        return None
    moments, names = {-1: 0} | dict(terms), schedule.names
    text = f"`{spell_sum(names, comparison, binding)}` = {names.time(moments[1] - moments[-1])}"
    start = min(moments.values()) if len(terms) == 2 else moments[1]
    return Mark("gap", start, max(moments.values()), text, text)


def _links(schedule: Schedule, path: DataPath) -> Iterator[Link]:
    names, times = schedule.names, schedule.times
    for writer, reader in pairwise(schedule.witness.focus[: len(path.statements)]):
        if writer in times and reader in times:
            text = f"{names.phrase(reader)} reads the data of {names.phrase(writer)}"
            mark = Mark("link", times[writer].end, times[reader].start, text, statement=reader.statement)
            yield Link(mark, writer.thread, reader.thread)


def _lateness(schedule: Schedule, verdict: Verdict) -> Faults:
    names, late = schedule.names, lateness(schedule.run, verdict.check)
    if late is None:
        return Faults()
    thread, loop, iteration = late.iteration
    end = schedule.pending[late.instance].end if late.instance in schedule.pending else late.end
    due_text = f"iteration {iteration[-1]} of `{names.thread(thread)}` is due at {names.time(late.due)}"
    late_text = f"{'at least ' * (not late.has_ended)}{names.length(end - late.due)} late"
    if end <= late.due:
        late_text = "unfinished when it is due"
    gap = Mark("gap", late.due, max(end, late.due), late_text, late_text)
    return Faults(gap, ((thread, Mark("deadline", late.due, late.due, due_text, statement=loop)),))
