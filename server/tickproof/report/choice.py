"""The scheduling decision that best explains a witness."""

from collections.abc import Iterator
from typing import NamedTuple

from tickproof.engine.findings import Instance, Step, Witness
from tickproof.model.program import Ensure, Signal, Wait, walk
from tickproof.report.names import Names, listing
from tickproof.report.run import Run, time_by_thread

_MOST_NAMED = 3


class Choice(NamedTuple):
    """From `time` to `until`, `statement` of `thread` is in another thread's way."""

    time: int
    until: int
    thread: int
    statement: int
    text: str  # "at 2, `t1` and `t2` are both ready, and `t2` is chosen"


def decisive_choice(run: Run, first: int = 0) -> Choice | None:
    """Looks from piece `first` on. None if no thread had to wait there: the times alone decide."""
    names, witness, steps = run.names, run.witness, run.pieces
    if not run.is_plain:
        return _cutting_in(run) or _longest_hold_up(run, steps[first].start if first else witness.begins)
    if not steps:
        return None
    if all(is_ensure(names, instance) for instance in witness.focus) and (
        race := _race(names, witness, first)
    ):
        return race
    positions = {steps[index].instance: index for index in range(first, len(steps))}
    focus = sorted(witness.focus, key=lambda instance: positions.get(instance, len(steps)))
    delayed = focus[-1].thread if focus else steps[-1].instance.thread
    last = min(positions.get(focus[0], len(steps)), len(steps) - 1) if focus else len(steps) - 1
    overtaken = len({instance.thread for instance in focus}) > 1

    delay: tuple[int, Step, int] | None = None
    contest: tuple[Step, list[int]] | None = None
    for step, ready in _ready_times(witness, first, last):
        since = ready.get(delayed, step.end)
        if overtaken and since <= step.start:
            return _chosen(names, step, _rivals(step, ready), delayed)
        waited = step.end - max(since, step.start)
        if waited > 0 and (delay is None or waited > delay[0]):
            delay = (waited, step, since)
            contest = (step, _rivals(step, ready))
        elif contest is None and (rivals := _rivals(step, ready)):
            contest = (step, rivals)
    if delay and delay[2] > delay[1].start:
        return _blocked(names, delay[1], delayed, delay[2])
    return _chosen(names, *contest, delayed) if contest else None


def is_ensure(names: Names, instance: Instance) -> bool:
    return isinstance(names.statement(instance.thread, instance.statement), Ensure)


def _race(names: Names, witness: Witness, first: int) -> Choice | None:
    """For a fault in values: the last step to overtake one that it shares a variable with."""
    upcoming = {instance.thread: instance for instance, _ in witness.waiting}
    for step, ready in _ready_times(witness, first, len(witness.steps)):
        rivals = _rivals(step, ready)
        for rival in rivals:
            one, other = (
                names.timed(each.thread, each.statement) for each in (step.instance, upcoming[rival])
            )
            if one.writes & (other.reads | other.writes) or one.reads & other.writes:
                return _chosen(names, step, rivals, rival)
        upcoming[step.instance.thread] = step.instance
    return None


def _ready_times(witness: Witness, first: int, last: int) -> Iterator[tuple[Step, dict[int, int]]]:
    """From step `last` back to step `first`, each with the ready time of every other thread."""
    ready = {instance.thread: time for instance, time in witness.waiting}
    for index in range(len(witness.steps) - 1, first - 1, -1):
        step = witness.steps[index]
        ready.pop(step.instance.thread, None)
        if index <= last:
            yield step, ready
        ready[step.instance.thread] = step.ready


def _rivals(step: Step, ready: dict[int, int]) -> list[int]:
    return sorted(thread for thread, time in ready.items() if time <= step.start)


def _chosen(names: Names, step: Step, rivals: list[int], loser: int) -> Choice:
    winner = step.instance.thread
    threads = names.program.threads
    ready = sorted([winner, *rivals])
    if len(ready) > _MOST_NAMED:
        ready.sort(key=lambda thread: thread not in (winner, loser))
    everyone = listing([f"`{names.thread(thread)}`" for thread in ready], _MOST_NAMED)
    both, best = ("both", "higher") if len(rivals) == 1 else ("all", "highest")
    outranks = all(threads[rival].priority < threads[winner].priority for rival in rivals)
    why = f"has the {best} priority" if outranks and names.program.scheduler == "priority" else "is chosen"
    text = f"at {names.time(step.start)}, {everyone} are {both} ready, and `{names.thread(winner)}` {why}"
    return Choice(step.start, step.end, *step.instance[:2], text)


def _blocked(names: Names, step: Step, thread: int, since: int) -> Choice:
    text = (
        f"at {names.time(since)}, `{names.thread(thread)}` becomes ready, "
        f"but {names.phrase(step.instance)} keeps the processor until {names.time(step.end)}"
    )
    return Choice(since, step.end, *step.instance[:2], text)


def _cutting_in(run: Run) -> Choice | None:
    """Where the two statements in focus overlap."""
    names, focus = run.names, run.witness.focus
    if len(focus) != 2 or not all(instance in run.steps for instance in focus):
        return None
    one, other = sorted((run.steps[instance] for instance in focus), key=lambda step: step.start)
    if one.finished and one.end <= other.start:
        return None
    first, second = names.phrase(one.instance), names.phrase(other.instance)
    cores = run.core(one.instance.thread), run.core(other.instance.thread)
    what = f"{second} cuts into {first}"
    if cores[0] != cores[1]:
        what = f"{second} starts on core {cores[1]} while {first} is under way on core {cores[0]}"
    return Choice(other.start, other.end, *other.instance[:2], f"at {names.time(other.start)}, {what}")


def _longest_hold_up(run: Run, since: int) -> Choice | None:
    """Of the threads that the fault waits for. A holder that is kept from running counts as one of them."""
    names, witness = run.names, run.witness
    delayed = _consumers(run) or {instance.thread for instance in witness.focus}
    periods = [(thread, since, run.now) for thread in sorted(delayed)]
    blockings = [each for each in witness.blockings if each.instance.thread in delayed and each.end >= since]
    periods += [(holder, start, end) for _, start, end, holder in blockings if holder is not None]
    waits = [(*wait, thread) for thread, start, end in periods for wait in run.waits(thread, start, end)]
    start, end, thread = max(waits, key=lambda wait: wait[1] - wait[0], default=(0, 0, 0))
    users = list(run.users(run.core(thread), start, end))
    if not users:
        return None
    winners, loser = (
        [f"`{names.thread(each)}`" for each in time_by_thread(users)],
        f"`{names.thread(thread)}`",
    )
    have = f"{listing(winners, _MOST_NAMED)} {'has' if len(winners) == 1 else 'have'} the processor"
    what, first = f"{loser} is ready, but {have} until {names.time(end)}", users[0].instance
    if any(each.instance.thread == thread and each.end == start and not each.finished for each in run.pieces):
        verb = "interrupts" if names.program.threads[first.thread].is_handler else "preempts"
        what = f"`{names.thread(first.thread)}` {verb} {loser}, which waits until {names.time(end)}"
    return Choice(start, end, *first[:2], f"at {names.time(start)}, {what}")


def _consumers(run: Run) -> set[int]:
    """The threads that wait for an event whose signal is in focus."""
    in_focus = (run.names.statement(*instance[:2]) for instance in run.witness.focus)
    events = {each.event for each in in_focus if isinstance(each, Signal)}
    return {
        index
        for index, thread in enumerate(run.names.program.threads if events else ())
        if any(isinstance(each, Wait) and each.event in events for each in walk(thread.body))
    }
