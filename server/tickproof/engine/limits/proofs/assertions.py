"""Proves an assertion for all its bindings, from limits on the differences between times."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import gcd, inf, lcm
from operator import eq, ge, gt, le, lt, ne
from typing import NamedTuple

from tickproof.engine.claims.bindings import bindings, named_threads
from tickproof.engine.claims.formula import All, AtMost, Claim, Formula, Point
from tickproof.engine.limits.proofs.chains import chain_limits
from tickproof.engine.limits.proofs.differences import Differences, Series, Time
from tickproof.engine.limits.proofs.windows import ticks
from tickproof.engine.limits.times.timetable import Timetable
from tickproof.engine.unrolled.threads import Node, UnrolledThread
from tickproof.model.properties import Assertion, DataPath

_COMPARISONS = {"<": lt, "<=": le, "==": eq, "!=": ne, ">=": ge, ">": gt}
_MOST_TURNS = 64
_STEPS_OF_A_BINDING = 100


class Outcome(NamedTuple):
    holds: bool
    exercised: bool  # True only if some schedule runs all the instances of some binding
    ends: tuple[int, int] | None  # of its sum, where it is one comparison or a chain


def judge(assertion: Assertion, timetable: Timetable, measure: bool) -> Outcome:
    measure = measure and len(assertion.parts) == 1
    outcomes = [
        _judge_chain(part, timetable)
        if isinstance(part, DataPath)
        else _judge(Claim(part), timetable, measure)
        for part in assertion.parts
    ]
    holds, exercised, ends = zip(*outcomes, strict=True)
    return Outcome(all(holds), any(exercised), ends[0] if measure else None)


def _judge_chain(path: DataPath, timetable: Timetable) -> Outcome:
    low, high, exercised = chain_limits(path, timetable)
    # The outcome can change only at the constant.
    values = {low, high, min(max(path.constant, low), high)}
    holds = all(_COMPARISONS[path.operator](value, path.constant) for value in values)
    return Outcome(holds, exercised, (int(low), ticks(high)) if low <= high else None)


def _judge(claim: Claim, timetable: Timetable, measure: bool) -> Outcome:
    differences, terms = Differences(timetable), claim.measure if measure else None
    holds, exercised, low, high = True, False, inf, -inf
    for binding in _series(claim, timetable):
        timetable.effort.spend(_STEPS_OF_A_BINDING)
        holds = holds and _holds(claim.holds, binding, differences)
        exercised = exercised or _can_all_come({each.node for each in binding}, timetable)
        if terms:
            high = max(high, differences.most(_times(terms, binding, 1)))
            low = min(low, -differences.most(_times(terms, binding, -1)))
        if not holds and not (terms and high - low < inf):
            return Outcome(False, exercised, None)
    return Outcome(holds, exercised, (int(low), int(high)) if -inf < low <= high < inf else None)


def _can_all_come(nodes: set[Node], timetable: Timetable) -> bool:
    """Whether some schedule runs them all. It can steer each thread to one that is in a branch."""
    steered = [node.thread for node in nodes if node.optional]
    if len(set(steered)) < len(steered) or not all(map(chooses_freely, steered)):
        return False
    return bool(nodes) and all(_comes_in_time(node, timetable) for node in nodes)


def chooses_freely(thread: UnrolledThread) -> bool:
    """Whether no value decides which way it goes."""
    return not any(site.timed and site.branch for site in thread.sites.values())


def _comes_in_time(node: Node, timetable: Timetable) -> bool:
    """If it is on its thread's path, and sporadic releases do come."""
    row = timetable.row(node.thread.index, node.statement.id)
    if row.task.loop and not row.task.every and node.instance.iteration[0] > 1 and row.most_lap == inf:
        return False
    return not row.is_virtual and row.slot(node.statement.id).latest_end < inf


def _holds(formula: Formula, binding: Sequence[Series], differences: Differences) -> bool:
    if isinstance(formula, AtMost):
        return differences.most(_times(formula.terms, binding, 1)) <= formula.limit
    results = (_holds(operand, binding, differences) for operand in formula.operands)
    return all(results) if isinstance(formula, All) else any(results)


def _times(
    terms: Sequence[tuple[int, Point]], binding: Sequence[Series], sign: int
) -> list[tuple[int, Time]]:
    return [(sign * factor, Time(binding[slot], edge == "end")) for factor, (slot, edge) in terms if factor]


def _series(claim: Claim, timetable: Timetable) -> Iterator[list[Series]]:
    """Every binding is one of these, or whole steps on from one."""
    endless = _endless_names(claim, timetable.threads)
    steps = [
        tuple(tuple(abs(index.scale) * (index.name == name) for index in each.iteration) for name in endless)
        for each in claim.references
    ]
    seen = set()
    for values, nodes in bindings(claim, timetable.threads, None, timetable.effort.budget):
        # The first value of an endless name stands for the rest.
        if (others := tuple(value for name, value in values if name not in endless)) not in seen:
            seen.add(others)
            yield from _in_turns([*map(Series, nodes, steps)], timetable)


def _in_turns(binding: list[Series], timetable: Timetable) -> Iterator[list[Series]]:
    """Splits the steps so that each series keeps to one slot of its task's cycle."""
    turns = 1
    for node, steps in binding:
        slots = len(timetable.row(node.thread.index, node.statement.id).slots.get(node.statement.id, ()))
        turns = lcm(turns, slots // gcd(slots, steps[0][0])) if len(steps) == 1 and slots > 1 else turns
    if not 1 < turns <= _MOST_TURNS:
        yield binding
        return
    for turn in range(turns):
        moved = []
        for node, (step,) in binding:
            iteration = tuple(
                at + turn * each for at, each in zip(node.instance.iteration, step, strict=True)
            )
            later = node.thread.find(node.statement.id, iteration)
            moved += [Series(later, (tuple(turns * each for each in step),))] if later else []
        if len(moved) == len(binding):
            yield moved


def _endless_names(claim: Claim, threads: Sequence[UnrolledThread]) -> list[str]:
    """Those with infinitely many values: they only count endless loops, and all in one direction."""
    directions: dict[str | None, set[int]] = {}
    for reference in claim.references:
        directions.setdefault(reference.thread.name, set()).add(0)
        sites = [thread.sites[reference.statement] for thread in named_threads(reference, threads)]
        for depth, index in enumerate(reference.iteration):
            is_endless = any(site.loops[depth].count is None for site in sites)
            directions.setdefault(index.name, set()).add(is_endless * (1 if index.scale > 0 else -1))
    return [name for name, signs in directions.items() if name and signs in ({1}, {-1})]
