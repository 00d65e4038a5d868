"""The cycle of threads that a witness of a deadlock ends in."""

from typing import NamedTuple

from tickproof.engine.findings import Instance
from tickproof.model.program import Block
from tickproof.report.run import Run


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

    closed = {call.instance for call in witness.calls if call.closing}
    holders = {mutex(each): each.thread for each, _, _ in run.blocks if each not in closed}
    holders |= {
        mutex(each.instance): each.holder
        for each in witness.blockings
        if each.end >= run.now and each.holder is not None and mutex(each.instance) not in holders
    }
    upcoming = {instance.thread: instance for instance, ready in witness.waiting if ready <= run.now}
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
