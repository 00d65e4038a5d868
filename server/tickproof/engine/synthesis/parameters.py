"""The times that a search may vary, and the program for given values of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from tickproof.engine.budget import Budget
from tickproof.engine.features import features_of
from tickproof.engine.findings import Findings
from tickproof.model.program import (
    UNLIMITED,
    Block,
    Branch,
    Ensure,
    Every,
    Hole,
    Loop,
    Program,
    Range,
    Sleep,
    SleepUntil,
    Statement,
    Timed,
    statements_of,
    walk,
)
from tickproof.model.properties import (
    And,
    Before,
    Comparison,
    DataPath,
    Implies,
    Index,
    Not,
    Or,
    Property,
    Reference,
)
from tickproof.model.rewrite import Change, ChangeKind

# Checks a program that has no holes, under its own bound, and stops at the first fault.
Verify = Callable[[Program, Budget], Findings]


class Parameter(NamedTuple):
    """Ticks added at one place, as in a Change. Shifting a timed statement raises the top of its range."""

    kind: ChangeKind
    statement: int
    within: Range


def is_plain(program: Program) -> bool:
    """Whether each timed statement runs whole, on one core, and waits for nothing but a known time."""
    return features_of(program) <= {"values"}


def changes_for(parameters: Sequence[Parameter], values: Sequence[int]) -> tuple[Change, ...]:
    pairs = zip(parameters, values, strict=True)
    return tuple(Change(parameter.kind, parameter.statement, ticks) for parameter, ticks in pairs if ticks)


def shifted(program: Program, ticks: Mapping[int, int]) -> Program:
    """`ticks` is by statement id. A hole that it names counts as 0."""
    return _rebuilt(program, lambda each: (_shifted(each, ticks[each.id]) if each.id in ticks else each,))


def changed(program: Program, changes: Sequence[Change]) -> Program:
    """What the text compiles to after `changes`, of which at most one adds a sleep."""
    program = shifted(program, {each.statement: each.ticks for each in changes if each.kind == "shift"})
    new_id = added_id(program, changes)
    if new_id is None:
        return program
    (addition,) = (change for change in changes if change.kind != "shift")
    sleep = Sleep(new_id, None, Range(addition.ticks, addition.ticks))

    def renumbered(number: int) -> int:
        return number + (number >= new_id)

    def place(statement: Statement) -> tuple[Statement, ...]:
        moved = replace(statement, id=renumbered(statement.id))
        if isinstance(moved, Branch) and moved.test:
            moved = replace(moved, test=replace(moved.test, id=moved.id))
        if statement.id != addition.statement:
            return (moved,)
        return (sleep, moved) if addition.kind == "before" else (moved, sleep)

    def follow(reference: Reference) -> Reference:
        return replace(reference, statement=renumbered(reference.statement))

    assertions = tuple(
        replace(assertion, parts=tuple(_with_references(part, follow) for part in assertion.parts))
        for assertion in program.assertions
    )
    return replace(_rebuilt(program, place), assertions=assertions)


def without_checks(program: Program) -> Program:
    """The same schedules and ids, with nothing that could be a fault but a division, a lock or a signal."""

    def unchecked(statement: Statement) -> tuple[Statement, ...]:
        if isinstance(statement, Ensure):
            return (replace(statement, condition=1),)
        return (replace(statement, deadline=None) if isinstance(statement, Every) else statement,)

    written = [each.writes for each in statements_of(program) if isinstance(each, Timed)]
    return replace(
        _rebuilt(program, unchecked),
        assertions=(),
        postconditions=(),
        allowed_conflicts=frozenset().union(*written),
        allowed_races=frozenset().union(*written),
    )


def added_id(program: Program, changes: Sequence[Change]) -> int | None:
    """The id of the sleep that `changes` add. The statements from that id on are numbered one higher."""
    for change in changes:
        if change.kind == "before":
            return change.statement
        if change.kind == "after":
            neighbour = next(each for each in statements_of(program) if each.id == change.statement)
            return max(inner.id for inner in walk((neighbour,))) + 1
    return None


def original_id(statement: int, added: int | None) -> int:
    return statement - (added is not None and statement > added)


def _shifted(statement: Statement, ticks: int) -> Statement:
    def top(time: Range) -> int:
        return UNLIMITED if time.high == UNLIMITED else time.high + ticks

    def moved(time: Range | Hole) -> Range:
        return Range(ticks, ticks) if isinstance(time, Hole) else Range(time.low + ticks, top(time))

    def widened(timed: Timed) -> Timed:
        return replace(timed, duration=Range(timed.duration.low, top(timed.duration)))

    match statement:
        case Sleep():
            return replace(statement, length=moved(statement.length))
        case SleepUntil():
            return replace(statement, time=moved(statement.time))
        case Every():
            return replace(
                statement, offset=ticks + (statement.offset if isinstance(statement.offset, int) else 0)
            )
        case Timed():
            return widened(statement)
        case Branch(test=Timed() as test):
            return replace(statement, test=widened(test))
    raise ValueError(f"statement {statement.id} has no time to change")


def _rebuilt(program: Program, change: Callable[[Statement], tuple[Statement, ...]]) -> Program:
    def block(body: tuple[Statement, ...]) -> tuple[Statement, ...]:
        result: list[Statement] = []
        for statement in body:
            if isinstance(statement, Loop | Every | Block):
                statement = replace(statement, body=block(statement.body))
            elif isinstance(statement, Branch):
                statement = replace(
                    statement, then=block(statement.then), otherwise=block(statement.otherwise)
                )
            result += change(statement)
        return tuple(result)

    return replace(program, threads=tuple(replace(each, body=block(each.body)) for each in program.threads))


def _with_references(part: Property, change: Callable[[Reference], Reference]) -> Property:
    match part:
        case Before():
            return Before(change(part.first), change(part.second))
        case Comparison():
            terms = tuple(replace(term, reference=change(term.reference)) for term in part.terms)
            return replace(part, terms=terms)
        case DataPath():
            moved = (change(Reference(id, Index(None, 0, thread), ())) for thread, id in part.statements)
            return replace(part, statements=tuple((each.thread.offset, each.statement) for each in moved))
        case Not():
            return Not(_with_references(part.operand, change))
        case Implies():
            return Implies(_with_references(part.premise, change), _with_references(part.conclusion, change))
        case And() | Or():
            return replace(part, operands=tuple(_with_references(each, change) for each in part.operands))
