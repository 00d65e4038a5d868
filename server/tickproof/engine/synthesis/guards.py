"""Sections for races, and protocols for inversions and deadlocks. Each is checked before it is offered."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count

from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.findings import Findings, Race
from tickproof.engine.synthesis.parameters import Verify
from tickproof.engine.synthesis.repair import spell_verdict
from tickproof.engine.unrolled.threads import unroll
from tickproof.model.document import Document
from tickproof.model.guards import Guard, Protocol, Sections, guard_fix
from tickproof.model.program import Block, Program, Thread, statements_of, walk
from tickproof.syntax.diagnostic import Fix
from tickproof.syntax.lines import apply_edits

_SHARE = 0.5  # of the time that is left, for one candidate


@dataclass(frozen=True)
class Guarded:
    """`status` and `bound` are those of the whole changed program. If it is violated, it has no race."""

    guard: Guard
    status: str
    bound: int | None

    @property
    def is_whole(self) -> bool:
        return self.status != "violated"

    def fix(self, document: Document) -> Fix:
        fix = guard_fix(document, self.guard)
        verdict = spell_verdict(self.status, self.bound) if self.is_whole else "no race; other faults remain"
        return replace(fix, title=f"{fix.title} ({verdict})")


def find_guards(
    document: Document,
    findings: Findings,
    compile_text: Callable[[str], Program | None],
    checks: tuple[Verify, Verify],
    budget: Budget,
) -> Iterator[Guarded]:
    """Of `checks`, the first stops at a fault and the second finds all. They are given the new text."""
    assert document.program
    verify, check = checks
    with suppress(OutOfBudget):
        for guard in _candidates(document.program, findings):
            budget.check()
            program = compile_text(apply_edits(document.text, guard_fix(document, guard).edits))
            if program is None:  # as when the arm of a timed `if` sleeps
                continue
            after = verify(program, budget.share(_SHARE))
            is_good = after.status in ("proved", "bounded")
            if after.status == "violated" and isinstance(guard, Sections) and _other_faults(findings):
                after = check(program, budget.share(_SHARE))
                is_good = not after.races and after.race_search == "proved" and after.status == "violated"
                is_good = is_good and _other_faults(after) <= _other_faults(findings)
            if is_good and _count(after, "vacuous") <= _count(findings, "vacuous"):
                yield Guarded(guard, after.status, after.bound)


def _other_faults(findings: Findings) -> set[object]:
    """Told apart by what a new section, which changes the statements' ids, leaves as it is."""
    checks = [verdict.check for verdict in findings.verdicts if verdict.status == "violated"]
    lasting = {check if check.thread is None else check[:2] for check in checks}
    return {*lasting, *(conflict.variable for conflict in findings.conflicts)}


def _count(findings: Findings, status: str) -> int:
    return sum(verdict.status == status for verdict in findings.verdicts)


def _candidates(program: Program, findings: Findings) -> Iterator[Guard]:
    locks = {each.id: each.mutex for each in statements_of(program) if isinstance(each, Block)}
    waited_for = {
        mutex
        for verdict in findings.verdicts
        for blocking in (verdict.witness.blockings if verdict.witness else ())
        if (mutex := locks.get(blocking.instance.statement)) is not None
    }
    if plain := tuple(sorted(each for each in waited_for if program.mutexes[each].protocol == "plain")):
        yield Protocol(plain, "inherit")
        every = tuple(at for at, each in enumerate(program.mutexes) if each.protocol == "plain")
        yield from [Protocol(every, "inherit")] * (every != plain)
    if any(verdict.check.kind == "deadlock" and verdict.witness for verdict in findings.verdicts):
        others = tuple(sorted(each for each in waited_for if program.mutexes[each].protocol != "ceiling"))
        yield from [Protocol(others, "ceiling")] * bool(others)
    if findings.races:
        yield from _in_critical(program, findings.races)
        yield from _in_lock(program, findings.races)


def _in_critical(program: Program, races: Sequence[Race]) -> Iterator[Sections]:
    """Each statement that the other can cut into."""
    victims = set()
    for race in races:
        for own, other in (race.instances, race.instances[::-1]):
            victim, intruder = program.threads[own.thread], program.threads[other.thread]
            if victim.core != intruder.core:
                return
            if own == race.witness.focus[0] or _ties(victim, intruder):
                victims.add(own.statement)
    yield Sections(_outermost(program, dict.fromkeys(victims, ("critical",))))


def _ties(one: Thread, other: Thread) -> bool:
    return one.priority == other.priority and not (one.is_handler or other.is_handler)


def _in_lock(program: Program, races: Sequence[Race]) -> Iterator[Sections]:
    """Both statements of each race, with the mutex that some of them hold already, or else a new one."""
    parties = [instance for race in races for instance in race.instances]
    threads, unrolled = [program.threads[each.thread] for each in parties], unroll(program)
    spins = any(thread.is_handler for thread in threads)
    if spins and len({thread.core for thread in threads}) == 1:
        return
    around = {each.statement: unrolled[each.thread].sites[each.statement].blocks for each in parties}
    held = [block.mutex for blocks in around.values() for block in blocks if block.mutex is not None]
    mutex = max(sorted(held), key=held.count, default=None)
    name = _new_name(program, races) if mutex is None else program.mutexes[mutex].name
    heads = {}
    for statement, blocks in around.items():
        if mutex is None or all(block.mutex != mutex for block in blocks):
            masks = spins and all(block.kind != "critical" for block in blocks)
            heads[statement] = ("critical",) * masks + (f"lock {name}",)
    if heads:
        yield Sections(_outermost(program, heads), name if mutex is None else None)


def _new_name(program: Program, races: Sequence[Race]) -> str:
    first, *others = {re.split(r"[\[.-]", race.variable.lstrip("*("))[0].rstrip(")") for race in races}
    stem, taken = f"{'shared' if others else first}_lock", {mutex.name for mutex in program.mutexes}
    return next(name for number in count(1) if (name := f"{stem}{number if number > 1 else ''}") not in taken)


def _outermost(
    program: Program, heads: Mapping[int, tuple[str, ...]]
) -> tuple[tuple[int, tuple[str, ...]], ...]:
    """A block around a timed `if` takes in its arms."""
    wrapped = [each for each in statements_of(program) if each.id in heads]
    inner = {each.id for outer in wrapped for each in walk((outer,)) if each.id != outer.id}
    return tuple(sorted(item for item in heads.items() if item[0] not in inner))
