"""Which shifts of a state leave an assertion as it is, or make it safer. docs/forever.md has the argument."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tickproof.engine.budget import Budget
from tickproof.engine.claims.bindings import bindings, named_threads
from tickproof.engine.claims.formula import Claim, atoms
from tickproof.engine.explore.graph.jobs import Space
from tickproof.engine.explore.graph.states import State
from tickproof.engine.unrolled.calendar import Calendar
from tickproof.engine.unrolled.threads import LoopSite, UnrolledThread
from tickproof.model.properties import Assertion, Before, Index, Reference


class Counter(NamedTuple):
    """An endless loop, which goes `scale` iterations on when an index name goes one on."""

    thread: int
    loop: LoopSite
    scale: int


@dataclass(frozen=True)
class Symmetry:
    """What a shift must keep. With nothing to keep, every shift will do."""

    passed: frozenset[tuple[int, int]] = frozenset()  # a thread, and a rank that must lie behind it
    in_step: frozenset[tuple[Counter, ...]] = frozenset()  # each group gains the same whole number of steps
    leading: frozenset[tuple[Counter, Counter]] = frozenset()  # the first gains at least the second's steps
    later: bool = False  # time must not go back

    @property
    def is_exact(self) -> bool:
        """Whether a shift keeps the assertion's sums, rather than only making it safer."""
        return not self.leading and not self.later

    def __or__(self, other: Symmetry) -> Symmetry:
        return Symmetry(
            self.passed | other.passed,
            self.in_step | other.in_step,
            self.leading | other.leading,
            self.later or other.later,
        )

    def has_passed(self, space: Space, state: State) -> bool:
        return all(space.position(state.positions, thread) > rank for thread, rank in self.passed)

    def accepts(self, space: Space, old: State, new: State) -> bool:
        if self.later and new.low < old.high:
            return False
        if not self.has_passed(space, new):
            return False
        return self._keeps_step(
            lambda counter: iterations_gained(space, old, new, counter.thread, counter.loop)
        )

    def accepts_cycle(self, calendar: Calendar) -> bool:
        for thread, rank in self.passed:
            after_all = calendar.released_before(thread, calendar.start(len(calendar.starts)))
            if rank >= after_all * calendar.threads[thread].loops[0].stride:
                return False
        return self._keeps_step(
            lambda counter: calendar.gained(counter.thread, calendar.cycle_begin, len(calendar.starts))
        )

    def _keeps_step(self, gain: Callable[[Counter], int]) -> bool:
        def steps(counter: Counter) -> tuple[int, int]:
            return divmod(gain(counter), counter.scale)

        for group in self.in_step:
            gained = {steps(counter) for counter in group}
            if len(gained) > 1 or gained.pop()[1]:
                return False
        return all(not steps(behind)[1] and steps(ahead) >= steps(behind) for ahead, behind in self.leading)


ANY_SHIFT = Symmetry()


def iterations_gained(space: Space, old: State, new: State, thread: int, loop: LoopSite) -> int:
    before, after = space.position(old.positions, thread), space.position(new.positions, thread)
    return (after - before) // loop.stride if loop.base <= before < loop.end else 0


def symmetry_of(assertion: Assertion, threads: Sequence[UnrolledThread], budget: Budget) -> Symmetry | None:
    """None if the assertion has a form that the argument does not cover."""
    symmetry = ANY_SHIFT
    for part in assertion.parts:
        own = _of_claim(Claim(part), isinstance(part, Before), threads, budget)
        if own is None:
            return None
        symmetry |= own
    return symmetry


def _of_claim(
    claim: Claim, is_order: bool, threads: Sequence[UnrolledThread], budget: Budget
) -> Symmetry | None:
    endless = _endless_names(claim, threads)
    if not endless:
        return Symmetry(passed=_last_ranks(claim, range(len(claim.references)), threads, budget))
    if len(endless) > 1:
        return None
    counters = [_counters(reference, min(endless), threads) for reference in claim.references]
    if any(counter.scale < 0 for group in counters for counter in group):
        return None
    sites = [
        thread.sites[each.statement] for each in claim.references for thread in named_threads(each, threads)
    ]
    if any(site.endless_loop and not site.sole_endless_loop for site in sites):
        return None
    if is_order and len(counters) == 2 and all(site.timed for site in sites):
        ahead, behind = counters
        if not ahead:
            return Symmetry(passed=_last_ranks(claim, [0], threads, budget), later=True)
        statement = claim.references[0].statement
        if behind and not any(threads[counter.thread].sites[statement].optional for counter in ahead):
            return Symmetry(leading=frozenset((one, other) for one in ahead for other in behind))
    drifts = [sum(factor for factor, _ in atom.terms) for atom in atoms(claim.broken)]
    if not all(counters) or min(drifts, default=0) < 0:
        return None
    group = tuple(counter for group in counters for counter in group)
    return Symmetry(in_step=frozenset([group]), later=max(drifts, default=0) > 0)


def _indexed_loops(
    reference: Reference, threads: Sequence[UnrolledThread]
) -> Iterable[tuple[int, LoopSite, Index]]:
    for thread in named_threads(reference, threads):
        for loop, index in zip(thread.sites[reference.statement].loops, reference.iteration, strict=True):
            yield thread.index, loop, index


def _endless_names(claim: Claim, threads: Sequence[UnrolledThread]) -> set[str]:
    """Those that have infinitely many values."""
    signs: dict[str | None, set[int]] = {}
    for reference in claim.references:
        signs.setdefault(reference.thread.name, set()).add(0)
        for _, loop, index in _indexed_loops(reference, threads):
            sign = 0 if loop.count is not None else 1 if index.scale > 0 else -1
            signs.setdefault(index.name, set()).add(sign)
    return {name for name, found in signs.items() if name is not None and found in ({1}, {-1})}


def _counters(reference: Reference, name: str, threads: Sequence[UnrolledThread]) -> list[Counter]:
    return [
        Counter(thread, loop, index.scale)
        for thread, loop, index in _indexed_loops(reference, threads)
        if index.name == name
    ]


def _last_ranks(
    claim: Claim, slots: Iterable[int], threads: Sequence[UnrolledThread], budget: Budget
) -> frozenset[tuple[int, int]]:
    """Of the instances that the slots can name, which are finitely many."""
    last: dict[int, int] = {}
    slots = list(slots)
    for binding in bindings(claim, threads, None, budget):
        for node in (binding.nodes[slot] for slot in slots):
            last[node.thread.index] = max(node.rank, last.get(node.thread.index, 0))
    return frozenset(last.items())
