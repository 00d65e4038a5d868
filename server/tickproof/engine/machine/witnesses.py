"""What a machine has done, as a Witness. Of a very long schedule that is only the end."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

from tickproof.engine.findings import Blocking, Call, Instance, Pause, Step, Witness
from tickproof.engine.machine.history import Entry, Leap, Release, Repeat
from tickproof.engine.machine.rules import Machine

LONGEST_WHOLE = 200_000  # steps
_LEAST_SHOWN = 20
_NEAR = 10_000  # An instance in focus that is further from the end does not make the witness longer.

_new = tuple.__new__


def is_whole(machine: Machine) -> bool:
    return machine.steps <= LONGEST_WHOLE


def under_way(machine: Machine) -> list[Step]:
    steps = []
    for task in machine.tasks:
        if task.pieces:
            pieces = tuple(zip(task.pieces[::2], task.pieces[1::2], strict=True))
            start, end = task.pieces[0], task.pieces[-1]
            steps.append(
                Step(task.instance, task.ready, start, end, (), (), pieces * (len(pieces) > 1), False)
            )
    return sorted(steps, key=lambda step: step.end)


def witness_of(machine: Machine, focus: tuple[Instance, ...]) -> Witness:
    history, values = machine.history, dict(machine.memory.initial_values)
    if is_whole(machine):
        return _of_entries(machine, [entry for _, entry in history.backwards()][::-1], focus, values)

    place, steps = _end_of(machine, focus)
    begins = min([step.start for step in (*steps, *under_way(machine))], default=machine.now)
    for entry in history.log[:place]:
        values.update(entry.values if isinstance(entry, Step) else ())
    lately = [entry for _, entry in islice(history.backwards(), 8 * len(steps) + _NEAR)][::-1]
    calls = [entry for entry in lately if isinstance(entry, Call) and entry.time >= begins]
    waits = [entry for entry in (*history.log, *lately) if not isinstance(entry, Step | Call | Repeat | Leap)]
    waits = sorted({entry for entry in waits if entry.end >= begins}, key=lambda entry: entry[:3])
    witness = _of_entries(machine, [*steps, *calls, *waits], focus, values)
    known = {each.instance for each in witness.steps} | {each.instance for each in witness.pauses}
    times = {instance: history.times(instance) for instance in focus if instance not in known}
    earlier = tuple(Pause(instance, *found) for instance, found in times.items() if found)
    return replace(witness, begins=begins, earlier=earlier)


def _of_entries(
    machine: Machine, entries: Iterable[Entry], focus: tuple[Instance, ...], values: dict[str, int]
) -> Witness:
    steps, pauses, calls, blockings, releases = [], [], [], [], []
    for entry in entries:
        if isinstance(entry, Step):
            steps.append(entry)
        elif isinstance(entry, Release):
            pauses.append(_new(Pause, entry[:3]))
            releases.append((entry.instance, entry.time))
        elif isinstance(entry, Pause):
            pauses.append(entry)
        elif isinstance(entry, Call):
            calls.append(entry)
        else:
            blockings.append(entry)
    machine.candidates()
    for task in machine.tasks:
        if task.at and task.ready <= machine.now and (task.blocked or machine.is_blocked(task)):
            since, holder = task.blocked or (
                machine.now,
                machine.holders.get(getattr(task.at.statement, "mutex", -1)),
            )
            blockings.append(Blocking(task.instance, since, machine.now, holder))
    steps += under_way(machine)
    return Witness(
        tuple(steps),
        tuple(pauses),
        tuple((task.instance, task.ready) for task in machine.tasks if task.at and not task.pieces),
        focus,
        tuple(sorted(values.items())),
        calls=tuple(calls),
        blockings=tuple(blockings),
        releases=tuple(releases),
        until=machine.now if machine.now > (steps[-1].end if steps else 0) else 0,
    )


def _end_of(machine: Machine, focus: tuple[Instance, ...]) -> tuple[int, list[Step]]:
    """The steps since an idle moment, or else just the last ones, and where in the log they begin."""
    steps = _steps_backwards(machine)
    tail = list(islice(steps, _NEAR))
    least = max([_LEAST_SHOWN, *(count for count, (_, step) in enumerate(tail, 1) if step.instance in focus)])
    start = min([step.start for step in under_way(machine)], default=machine.now)
    boundary = None
    for count in range(LONGEST_WHOLE if machine.has_idled else _NEAR):
        tail += islice(steps, max(0, count + 1 - len(tail)))
        if count == len(tail) or (count >= least and tail[count][1].end < start):
            boundary = count
            break
        if count >= least and tail[count][1].end == start:
            boundary = boundary or count
        start = min(start, tail[count][1].start)
    del tail[least if boundary is None else boundary :]
    return tail[-1][0] if tail else len(machine.history.log), [step for _, step in reversed(tail)]


def _steps_backwards(machine: Machine) -> Iterator[tuple[int, Step]]:
    return ((place, entry) for place, entry in machine.history.backwards() if isinstance(entry, Step))
