"""The cycle of threads that a witness of a deadlock ends in."""

from typing import NamedTuple

from tickproof.engine.findings import Instance
from tickproof.model.program import Block
from tickproof.report.names import listing
from tickproof.report.run import Run

_LONGEST_CYCLE = 8


class Need(NamedTuple):
    """What stops a thread at `instance`: a mutex that `other` holds, or the core it spins on."""

    instance: Instance
    other: int
    text: str


def cycle(run: Run) -> list[Need]:
    needs = _needs(run)
    for thread in [*(instance.thread for instance in run.witness.focus), *needs]:
        path: list[int] = []
        while thread in needs and thread not in path:
            path.append(thread)
            thread = needs[thread].other
        if thread in path:
            return [needs[each] for each in path[path.index(thread) :]]
    return []


def _needs(run: Run) -> dict[int, Need]:
    names, witness = run.names, run.witness

    def mutex(instance: Instance) -> int | None:
        lock = names.statement(*instance[:2])
        return lock.mutex if isinstance(lock, Block) else None

    holders = {mutex(each.instance): each.holder for each in witness.blockings if each.end >= run.now}
    closed = {call.instance for call in witness.calls if call.closing}
    holders |= {mutex(each): each.thread for each, _, _ in run.blocks if each not in closed}
    upcoming = {instance.thread: instance for instance, ready in witness.waiting if ready <= run.now}
    upcoming |= {step.instance.thread: step.instance for step in witness.steps if not step.finished}
    needs = {}
    for thread, instance in upcoming.items():
        holder = None if mutex(instance) is None else holders.get(mutex(instance))
        if holder is not None and holder != thread:
            verb = "spins" if names.is_in_section(*instance[:2]) else "waits"
            wanted = f"`{run.resource(instance)}`, which `{names.thread(holder)}` holds"
            text = f"`{names.thread(thread)}` {verb} for {wanted}"
            needs[thread] = Need(instance, holder, text)
    spinners = {run.core(each): each for each in needs if names.is_in_section(*needs[each].instance[:2])}
    for thread, instance in upcoming.items():
        if thread not in needs and (spinner := spinners.get(run.core(thread))) is not None:
            wanted = f"core {run.core(thread)}, on which `{names.thread(spinner)}` spins"
            text = f"`{names.thread(thread)}` needs {wanted}"
            needs[thread] = Need(instance, spinner, text)
    return needs


def spell_deadlock(run: Run, needs: list[Need]) -> tuple[str, str]:
    """The message and its hint."""
    names, hint = run.names, "take the mutexes in the same order everywhere"
    if not needs:
        return "the threads can deadlock", hint
    if any(not isinstance(names.statement(*need.instance[:2]), Block) for need in needs):
        hint = "a mutex that is ever locked inside `critical` or `exclusive` must always be locked there"
    elif len({run.core(need.instance.thread) for need in needs}) == 1 and names.program.scheduler != "any":
        hint += ", or declare them `ceiling` and never sleep or wait while holding one"
    threads = listing([f"`{names.thread(need.instance.thread)}`" for need in needs])
    return f"{threads} can deadlock: {'; '.join(need.text for need in needs[:_LONGEST_CYCLE])}", hint
