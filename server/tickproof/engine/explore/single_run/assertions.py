"""Judges an assertion by the earliest and latest time of each instance that it names."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from math import lcm
from typing import NamedTuple

from tickproof.engine.analysis import Case
from tickproof.engine.budget import Effort, OutOfBudget
from tickproof.engine.claims.bindings import bindings, named_threads
from tickproof.engine.claims.formula import All, AtMost, Claim, Formula, Point, Terms, atoms
from tickproof.engine.evidence import Evidence, Limit, NoFault, Seen, Violation
from tickproof.engine.explore.single_run.chains import Chain, Ends
from tickproof.engine.explore.single_run.levels import durations
from tickproof.engine.explore.single_run.runs import NotSingle
from tickproof.engine.explore.single_run.timetable import Timetable
from tickproof.engine.findings import Check, Witness
from tickproof.engine.machine.habits import Habit
from tickproof.engine.machine.judging import COMPARISONS, edges_of
from tickproof.engine.machine.replay import broken_path
from tickproof.engine.machine.simulation import Trace
from tickproof.engine.unrolled.threads import LoopSite
from tickproof.model.properties import DataPath

Ranges = dict[Point, tuple[int, int]]  # in the early run and in the late one


class _Answer(NamedTuple):
    holds: bool  # surely
    limit: Ends | None
    seen: Ends | None  # None if it is not known to be exercised
    witness: Witness | None = None


def judge(case: Case, timetable: Timetable, check: Check, effort: Effort) -> Iterator[Evidence]:
    is_measured = check in case.known.open_quantities()
    if not is_measured and not case.known.is_open(check):
        return
    answers = []
    for number, part in enumerate(case.program.assertions[check.id].parts):
        if isinstance(part, DataPath):
            answer = _of_chain(case, Chain(timetable, part, effort), part, check, effort)
        else:
            answer = _of_claim(case, timetable, Claim(part), effort)
        answers.append(answer)
        if answer.witness:
            yield Violation(check, answer.witness, number)
        if is_measured:
            yield from [Seen(check, answer.seen)] if answer.seen else []
            yield Limit(check, answer.limit)
    if all(answer.holds for answer in answers):
        yield NoFault(check, None, any(answer.seen for answer in answers) or None)


def _of_chain(case: Case, chain: Chain, path: DataPath, check: Check, effort: Effort) -> _Answer:
    def holds(value: int) -> bool:
        return bool(COMPARISONS[path.operator](value, path.constant))

    with suppress(OutOfBudget):
        chain.narrow()
    limit, values = chain.limit, [each.value for each in chain.sightings]
    telling = (*limit, *[path.constant] * (limit[0] <= path.constant <= limit[1])) if limit else ()
    answer = _Answer(all(map(holds, telling)), limit, (min(values), max(values)) if values else None)
    broken = [each for each in chain.sightings if not holds(each.value)]
    if not broken or not case.known.is_open(check):
        return answer
    program, (_, time, cuts) = case.program, min(broken, key=lambda each: each.time)
    habit = Habit(slow=() if cuts is None else range(len(program.threads)))
    trace = Trace(durations=durations(program, cuts or {}), habit=habit, lead_in=time, budget=effort.budget)
    return answer._replace(witness=broken_path(program, None, trace, path))


def _of_claim(case: Case, timetable: Timetable, claim: Claim, effort: Effort) -> _Answer:
    ends: list[int] = []
    holds, sums, terms = True, [], claim.measure or ()
    for ranges in _readings(case, timetable, claim, effort):
        holds = holds and _surely(claim.holds, ranges)
        ends += _limits(terms, ranges)
        sums += [sum(factor * ranges[point][late] for factor, point in terms) for late in (0, 1)]
    if not ends:
        raise NotSingle
    return _Answer(holds, (min(ends), max(ends)), (min(sums), max(sums)))


def _readings(case: Case, timetable: Timetable, claim: Claim, effort: Effort) -> Iterator[Ranges]:
    """Of enough bindings that each other is one of them, some cycles later."""
    reach = _reach(case, timetable, claim)
    for binding in bindings(
        claim, case.threads, lambda loop: reach.get(loop, loop.count or 1), effort.budget
    ):
        effort.spend(4 * len(binding.nodes))
        ranges: Ranges = {}
        for slot, node in enumerate(binding.nodes):
            runs = timetable.runs[node.instance.thread]
            early, late = edges_of(runs.early, node.instance), edges_of(runs.late, node.instance)
            if not early or not late or early[1] is None or late[1] is None:
                raise NotSingle
            ranges[Point(slot, "start")] = early[0], late[0]
            ranges[Point(slot, "end")] = ranges[Point(slot, "release")] = early[1], late[1]
        yield ranges


def _limits(terms: Terms, ranges: Ranges) -> tuple[int, int]:
    low, high = (
        sum(factor * ranges[point][(factor > 0) == top] for factor, point in terms) for top in (False, True)
    )
    return low, high


def _surely(formula: Formula, ranges: Ranges) -> bool:
    if isinstance(formula, AtMost):
        return _limits(formula.terms, ranges)[1] <= formula.limit
    return (all if isinstance(formula, All) else any)(_surely(each, ranges) for each in formula.operands)


def _reach(case: Case, timetable: Timetable, claim: Claim) -> dict[LoopSite, int]:
    """For each endless loop that an index name runs through, an iteration by which all has been seen."""
    paces: dict[
        LoopSite, tuple[int, int, int]
    ] = {}  # where its cycles begin, its gain in one, and their time
    steps: set[tuple[str, Fraction]] = (
        set()
    )  # the name, and the time by which each step of it moves an instance
    scale, has_fixed = 1, False
    for reference in claim.references:
        for thread in named_threads(reference, case.threads):
            loops = thread.sites[reference.statement].loops
            running = [
                (each, index)
                for each, index in zip(loops, reference.iteration, strict=True)
                if each.count is None and index.name
            ]
            has_fixed = has_fixed or not running
            for loop, index in running:
                repeat = timetable.runs[thread.index].repeat
                gain = repeat and repeat.gains.get(thread.index)
                uses = [each.name for each in (reference.thread, *reference.iteration)].count(index.name)
                if (
                    not repeat
                    or not gain
                    or gain.loop != loop.statement.id
                    or gain.outer
                    or index.scale < 0
                    or uses > 1
                ):
                    raise NotSingle
                paces[loop] = gain.first, gain.iterations, repeat.time
                steps.add((index.name or "", Fraction(index.scale * repeat.time, gain.iterations)))
                scale = lcm(scale, index.scale)
    if not paces:
        return {}
    drifts = any(sum(factor for factor, _ in each.terms) for each in atoms(claim.holds))
    if has_fixed or len(steps) > 1 or drifts:
        raise NotSingle
    cycle = scale * lcm(*(time for _, _, time in paces.values()))
    return {loop: first + gain * (cycle // time + 1) + 1 for loop, (first, gain, time) in paces.items()}
