"""When the next iteration of an `every` or a `sporadic` may be released."""

from tickproof.engine.machine.tasks import Task
from tickproof.model.program import UNLIMITED, Every


def release_of(every: Every, iteration: int) -> int:
    """The earliest."""
    assert isinstance(every.offset, int), "holes are filled before a program is run"
    return every.offset + every.span(iteration - 1)


def periods_before(every: Every, time: int) -> int:
    """How many releases come less than that long after the first."""
    return max(0, -(-time // (every.period + every.fraction if every.fraction else every.period)))


def first_release(every: Every, task: Task) -> int:
    return release_of(every, 1) + (dict(task.phases).get(every.id, 0) if every.spread else 0)


def release_range(every: Every, task: Task) -> tuple[int, int]:
    """Under `late skip`, only the two ends may be taken."""
    number, last = task.iteration[-1], task.last_round
    if number == 1:
        first = first_release(every, task)
        is_open = every.id not in dict(task.phases)
        return first, UNLIMITED if every.sporadic else first + every.spread * is_open
    assert last and last.every is every
    if every.sporadic:
        return last.release + every.period, UNLIMITED
    if every.late == "skip":
        first = first_release(every, task)
        start = last.release if last.start is None else last.start
        kept, dropped = (
            periods_before(every, max(time, last.release + 1) - first) for time in (start, start + 1)
        )
        return first + every.span(kept), first + every.span(dropped)
    period = every.span(number - 1) - every.span(number - 2) if every.fraction else every.period
    release = (last.release if last.start is None else last.start) + period
    return release, release


def repeats_after(every: Every, iterations: int, time: int) -> bool:
    """Whether the releases go on alike, given that one has come that many iterations and that much later."""
    if every.sporadic:
        return True
    if every.late == "shift":
        return (iterations * every.fraction).denominator == 1
    return time % (every.period + every.fraction if every.fraction else every.period) == 0
