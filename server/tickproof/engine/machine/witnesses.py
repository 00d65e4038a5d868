"""What a machine has done, as a Witness. Of a very long schedule that is only the end."""

from collections.abc import Iterator
from itertools import islice

from tickproof.engine.findings import Instance, Pause, Step, Witness
from tickproof.engine.machine.history import Event
from tickproof.engine.machine.rules import Machine

LONGEST_WHOLE = 200_000  # steps
_LEAST_SHOWN = 20
_NEAR = 10_000  # An instance in focus that is further from the end does not make the witness longer.


def is_whole(machine: Machine) -> bool:
    return machine.steps <= LONGEST_WHOLE


def witness_of(machine: Machine, focus: tuple[Instance, ...]) -> Witness:
    waiting = tuple((task.instance, task.ready) for task in machine.tasks if task.at)
    values = dict(machine.initial_values)
    if is_whole(machine):
        events = [event for _, event in machine.history.backwards()][::-1]
        steps, pauses = _split(events)
        return Witness(steps, pauses, waiting, focus, tuple(sorted(values.items())))

    place, shown = _end_of(machine, focus)
    steps, _ = _split(shown)
    begins = steps[0].start if steps else machine.now
    for entry in machine.history.log[:place]:
        values.update(entry.values if isinstance(entry, Step) else ())
    lately = islice(machine.history.backwards(), len(shown) + _NEAR)
    sleeps = [entry for entry in machine.history.log if isinstance(entry, Pause)]
    sleeps += [event for _, event in lately if isinstance(event, Pause)]
    pauses = tuple(sorted({pause for pause in sleeps if pause.end >= begins}, key=lambda pause: pause[1:]))
    known = {step.instance for step in steps} | {pause.instance for pause in pauses}
    times = {instance: machine.history.times(instance) for instance in focus if instance not in known}
    earlier = tuple(Pause(instance, *found) for instance, found in times.items() if found)
    return Witness(steps, pauses, waiting, focus, tuple(sorted(values.items())), begins, earlier)


def _split(events: list[Event]) -> tuple[tuple[Step, ...], tuple[Pause, ...]]:
    steps = [event for event in events if isinstance(event, Step)]
    return tuple(steps), tuple([event for event in events if isinstance(event, Pause)])


def _end_of(machine: Machine, focus: tuple[Instance, ...]) -> tuple[int, list[Event]]:
    """The steps since an idle moment, or else just the last ones, and where in the log they begin."""
    steps = _steps_backwards(machine)
    tail = list(islice(steps, _NEAR))
    least = max([_LEAST_SHOWN, *(count for count, (_, step) in enumerate(tail, 1) if step.instance in focus)])
    count = least
    while machine.has_idled and count < LONGEST_WHOLE:
        tail += islice(steps, max(0, count + 1 - len(tail)))
        if count >= len(tail) or tail[count][1].end < tail[count - 1][1].start:
            least = count
            break
        count += 1
    del tail[least:]
    return tail[-1][0] if tail else len(machine.history.log), [step for _, step in reversed(tail)]


def _steps_backwards(machine: Machine) -> Iterator[tuple[int, Step]]:
    return ((place, event) for place, event in machine.history.backwards() if isinstance(event, Step))
