"""The scheduling decision that best explains a witness."""

from collections.abc import Iterator
from typing import NamedTuple

from tickproof.engine.findings import Instance, Step, Witness
from tickproof.model.program import Ensure
from tickproof.report.names import Names, listing

_MOST_NAMED = 3


class Choice(NamedTuple):
    """At `time`, `step` has the processor while another thread waits for it."""

    time: int
    step: Step
    text: str  # "at 2, `t1` and `t2` are both ready, and `t2` is chosen"


def decisive_choice(names: Names, witness: Witness, first: int = 0) -> Choice | None:
    """Looks from step `first` on. None if no thread had to wait there: the times alone decide."""
    steps = witness.steps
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
    return Choice(step.start, step, text)


def _blocked(names: Names, step: Step, thread: int, since: int) -> Choice:
    text = (
        f"at {names.time(since)}, `{names.thread(thread)}` becomes ready, "
        f"but {names.phrase(step.instance)} keeps the processor until {names.time(step.end)}"
    )
    return Choice(since, step, text)
