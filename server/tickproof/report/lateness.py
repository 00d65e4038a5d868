"""A missed deadline: which iteration is late, and where its time went."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from tickproof.engine.findings import Blocking, Check, Instance
from tickproof.model.program import Block, Every, walk
from tickproof.report.names import listing
from tickproof.report.run import Run, Stretch, time_by_thread

_MOST_CAUSES = 8


class Lateness(NamedTuple):
    instance: Instance  # the statement that ends late, or that the thread has yet to get past
    iteration: Instance  # of the `every`
    release: int
    due: int
    end: int  # of the statement, or else of the witness
    has_ended: bool


class Inversion(NamedTuple):
    """A thread is blocked, while less urgent ones that have no part in it keep the holder from running."""

    blocking: Blocking
    mutex: int
    intruders: tuple[Stretch, ...]


def lateness(run: Run, check: Check) -> Lateness | None:
    thread, names, witness = check.thread, run.names, run.witness
    assert thread is not None
    every = names.statement(thread, check.id)
    assert isinstance(every, Every) and every.deadline is not None
    inside = {statement.id for statement in walk(every.body)}
    depth = len(names.loops_around(thread, check.id))
    ended = [(step.instance, step.end, True) for step in witness.steps if step.finished]
    pending = [step.instance for step in witness.steps if not step.finished]
    pending += [instance for instance, _ in witness.waiting]
    pending += [instance for instance in witness.focus if instance not in run.steps]
    for instance, end, has_ended in [*ended, *((instance, run.now, False) for instance in pending)]:
        if instance.thread == thread and instance.statement in inside:
            iteration = Instance(thread, check.id, instance.iteration[: depth + 1])
            if (release := run.release(iteration)) is None:
                return None
            if end > release + every.deadline or not has_ended:
                return Lateness(instance, iteration, release, release + every.deadline, end, has_ended)
    return None


def inversion(run: Run, late: Lateness) -> Inversion | None:
    """The longest, between the release and the end."""
    found = (_inversion(run, blocking) for blocking in _blockings(run, late))
    return max(filter(None, found), key=lambda each: _length(each.intruders), default=None)


def spell_inversion(run: Run, found: Inversion) -> str:
    names, (instance, _, _, holder) = run.names, found.blocking
    assert holder is not None
    intruders = [f"`{names.thread(thread)}`" for thread in time_by_thread(found.intruders)]
    return (
        f"priority inversion: `{names.thread(instance.thread)}` is blocked on `{run.resource(instance)}` "
        f"while the less urgent {listing(intruders)} {'keeps' if len(intruders) == 1 else 'keep'} "
        f"its holder, `{names.thread(holder)}`, from running for {names.length(_length(found.intruders))}"
    )


def where_the_time_went(run: Run, late: Lateness) -> str | None:
    """The parts add up to the time from the release to the end."""
    names, start = run.names, max(late.release, run.witness.begins)
    if start >= late.end:
        return None
    parts = causes(run, late).most_common()
    if len(parts) > _MOST_CAUSES:
        parts[_MOST_CAUSES - 1 :] = [
            ("on other causes", sum(ticks for _, ticks in parts[_MOST_CAUSES - 1 :]))
        ]
    spent = ", ".join(f"{names.time(ticks)} {cause}" for cause, ticks in parts)
    since = "its release" if start == late.release else names.time(start)
    return f"where the {names.length(late.end - start)} since {since} went: {spent}"


def causes(run: Run, late: Lateness) -> Counter[str]:
    """The ticks that each took."""
    found = Counter[str]()
    for cause, ticks in _causes(run, late, max(late.release, run.witness.begins)):
        found[cause] += ticks
    return +found


def _causes(run: Run, late: Lateness, start: int) -> Iterator[tuple[str, int]]:
    names, (thread, loop, number) = run.names, late.iteration
    for instance, begin, end in run.users(run.core(thread), start, late.end):
        if instance.thread == thread and instance in run.steps:
            is_own = names.encloses(loop, instance.statement) and instance.iteration[: len(number)] == number
            yield "on its own work" if is_own else "on its earlier work", end - begin
    for instance, begin, end in run.witness.pauses:
        if instance.thread == thread:
            cause = "in release jitter" if instance == late.iteration else "asleep"
            yield cause, max(0, min(end, late.end) - max(begin, start))
    for instance, begin, end, holder in _blockings(run, late):
        resource = f"`{run.resource(instance)}`"
        cause = (
            f"waiting for {resource}"
            if holder is None
            else f"blocked on {resource} by `{names.thread(holder)}`"
        )
        yield cause, end - begin
    for begin, end in run.waits(thread, start, late.end):
        for other, ticks in time_by_thread(run.users(run.core(thread), begin, end)).items():
            yield f"{_how_held_up(run, thread, other)} `{names.thread(other)}`", ticks


def _how_held_up(run: Run, thread: int, other: int) -> str:
    program = run.names.program
    mine, theirs = program.threads[thread], program.threads[other]
    outranks = (theirs.is_handler, theirs.priority) > (mine.is_handler, mine.priority)
    if outranks and theirs.is_handler:
        return "interrupted by"
    return "preempted by" if outranks and program.is_preemptive else "held up by"


def _blockings(run: Run, late: Lateness) -> Iterator[Blocking]:
    for blocking in run.witness.blockings:
        start, end = max(blocking.start, late.release), min(blocking.end, late.end)
        if blocking.instance.thread == late.instance.thread and start < end:
            yield blocking._replace(start=start, end=end)


def _inversion(run: Run, blocking: Blocking) -> Inversion | None:
    program, lock = run.names.program, run.names.statement(*blocking.instance[:2])
    if blocking.holder is None or program.scheduler == "any":
        return None
    assert isinstance(lock, Block) and lock.mutex is not None
    if program.mutexes[lock.mutex].protocol == "inherit":
        return None
    priority = program.threads[blocking.instance.thread].priority
    intruders = tuple(
        stretch
        for start, end in run.waits(blocking.holder, blocking.start, blocking.end)
        for stretch in run.users(run.core(blocking.holder), start, end)
        if not (other := program.threads[stretch.instance.thread]).is_handler and other.priority < priority
    )
    return Inversion(blocking, lock.mutex, intruders) if intruders else None


def _length(stretches: tuple[Stretch, ...]) -> int:
    return sum(end - start for _, start, end in stretches)
