"""How far in time a program's own numbers reach. This sets the range of a search."""

from collections.abc import Iterator
from math import prod

from tickproof.engine.claims.formula import AtMost, Claim, atoms
from tickproof.engine.synthesis.parameters import is_plain
from tickproof.model.program import (
    Block,
    Branch,
    Every,
    Loop,
    Program,
    Range,
    Sleep,
    SleepUntil,
    Statement,
    Timed,
    is_unlimited,
    statements_of,
    walk,
)
from tickproof.model.properties import DataPath


def near_horizon(program: Program) -> int:
    """Time enough for the threads to run one after another, with each loop gone through once."""
    return _horizon(program, 1, 1)


def likely_limits(program: Program) -> dict[int, int]:
    """By statement id, the longest delay that is worth trying first: in or before an `every`, its period."""
    near = near_horizon(program)
    limits = {statement.id: near for statement in statements_of(program)}
    for loop in statements_of(program):
        if isinstance(loop, Every):
            limits |= {statement.id: loop.period for statement in walk((loop,))}
    return limits


def far_horizon(program: Program) -> int:
    """As `near_horizon`, with every iteration; of an endless loop, one more than the assertions span."""
    offsets = [
        abs(index.offset) + abs(index.scale)
        for claim in _claims(program)
        for reference in claim.references
        for index in reference.iteration
    ]
    return _horizon(program, max(offsets, default=1) + 1, program.bound)


def saturation(program: Program) -> int | None:
    """A duration such that any fault with a longer run of a statement also occurs with no run longer.

    While one statement runs for that long, every pending sleep ends and every absolute time passes, and there
    is still an uneventful stretch longer than any constant of an assertion. Shortening that stretch changes
    no order and no comparison of two times. None if the argument fails: releases go on forever, or sums of
    times are compared in an endless program, or the program is not plain.
    """
    if not is_plain(program):
        return None
    loops = [each for each in statements_of(program) if isinstance(each, Loop | Every)]
    endless = [loop for loop in loops if loop.count is None and program.bound is None]
    sums = [[atom for atom in atoms(claim.broken) if not _is_difference(atom)] for claim in _claims(program)]
    if any(isinstance(loop, Every) for loop in endless) or (endless and any(sums)):
        return None
    enough = 2 * _horizon(program, (program.bound or 0) + 2, None) + 2
    if not any(sums):
        return enough
    # The schedules of one order are the integer points of a polyhedron. If it has one, it has one within
    # (variables + 1) * (greatest subdeterminant) * (sum of the constants) of the origin. The rows that are
    # differences are totally unimodular, and each other row multiplies a determinant by at most its norm.
    determinant = max(prod(sum(abs(factor) for factor, _ in atom.terms) for atom in each) for each in sums)
    return (enough * len(program.threads)) ** 3 * determinant


def _is_difference(atom: AtMost) -> bool:
    return sorted(factor for factor, _ in atom.terms) in ([], [1], [-1], [-1, 1])


def _claims(program: Program) -> Iterator[Claim]:
    parts = (part for assertion in program.assertions for part in assertion.parts)
    return (Claim(part) for part in parts if not isinstance(part, DataPath))


def _horizon(program: Program, endless: int, most: int | None) -> int:
    """An endless loop counts `endless` times, and any other at most `most` times."""

    def span(statement: Statement) -> int:
        match statement:
            case Timed(duration=time) | SleepUntil(time=time) | Sleep(length=Range() as time):
                return (time.low if is_unlimited(time.high) else time.high) + 1
            case Block():
                return sum(map(span, statement.body))
            case Branch():
                arms = max(sum(map(span, statement.then)), sum(map(span, statement.otherwise)))
                return arms + (span(statement.test) if statement.test else 0)
            case Loop() | Every():
                count = endless if statement.count is None else min(statement.count, most or statement.count)
                once = sum(map(span, statement.body))
                if isinstance(statement, Loop):
                    return count * once
                offset = statement.offset if isinstance(statement.offset, int) else 0
                lag = offset + statement.spread + statement.jitter + (statement.deadline or 0)
                return lag + count * (statement.period + once)
        return 0

    constants = sum(abs(atom.limit) + 1 for claim in _claims(program) for atom in atoms(claim.broken))
    parts = (part for assertion in program.assertions for part in assertion.parts)
    constants += sum(abs(part.constant) + 1 for part in parts if isinstance(part, DataPath))
    return constants + sum(span(statement) for thread in program.threads for statement in thread.body)
