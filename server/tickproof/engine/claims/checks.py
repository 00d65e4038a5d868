"""What there is to decide about a program."""

from collections.abc import Container, Iterator

from tickproof.engine.findings import Check, CheckKind
from tickproof.model.code import Assign, Call, Chain, Code, Conditional, Expression, PlainIf, Unary
from tickproof.model.program import Block, Branch, Ensure, Every, Loop, Program, Timed, statements_of, walk

VALUE_KINDS: tuple[CheckKind, ...] = ("ensure", "division")


def uses_values(program: Program) -> bool:
    return bool(program.postconditions) or any(
        isinstance(statement, Ensure) or (isinstance(statement, Branch) and statement.test is not None)
        for thread in program.threads
        for statement in walk(thread.body)
    )


def checks_of(program: Program) -> list[Check]:
    """In the order of Findings.verdicts."""
    values = uses_values(program)
    checks = [Check("assert", None, index) for index in range(len(program.assertions))]
    for index, postcondition in enumerate(program.postconditions):
        checks.append(Check("ensure", None, index))
        if may_divide_by_zero(postcondition.condition):
            checks.append(Check("division", None, index))
    if any(isinstance(each, Block) and each.kind == "lock" for each in statements_of(program)):
        checks.append(Check("deadlock", None, 0))
    checks += [
        Check("overflow", None, at) for at, event in enumerate(program.events) if event.capacity is not None
    ]
    for index, thread in enumerate(program.threads):
        for statement in walk(thread.body):
            if isinstance(statement, Every) and statement.deadline is not None:
                checks.append(Check("deadline", index, statement.id))
            elif isinstance(statement, Ensure):
                checks.append(Check("ensure", index, statement.id))
            if values and any(map(may_divide_by_zero, computation(statement))):
                checks.append(Check("division", index, statement.id))
    return checks


def never_run(program: Program, may_run: Container[tuple[int, int]]) -> tuple[tuple[int, int], ...]:
    """The other statements, each as its thread and id. A loop or block is left to those in it."""
    places = (
        (index, statement.id)
        for index, thread in enumerate(program.threads)
        for statement in walk(thread.body)
        if not isinstance(statement, Loop | Every | Block)
    )
    return tuple(place for place in dict.fromkeys(places) if place not in may_run)


def computation(statement: object) -> tuple[Code | Expression, ...]:
    """What a statement evaluates. A timed `if` has its condition on the Branch, not on the test."""
    if isinstance(statement, Timed):
        return statement.code
    if isinstance(statement, Branch | Ensure) and statement.condition is not None:
        return (statement.condition,)
    return ()


def children(code: Code | Expression) -> tuple[Code | Expression, ...]:
    match code:
        case Unary():
            return (code.operand,)
        case Chain():
            return (code.first, *(operand for _, operand in code.rest))
        case Conditional():
            return code.condition, code.then, code.otherwise
        case Call():
            return code.arguments
        case Assign():
            return (code.value,)
        case PlainIf():
            return (code.condition, *code.then, *code.otherwise)
    return ()


def descendants(code: Code | Expression) -> Iterator[Code | Expression]:
    stack = [code]
    while stack:
        yield (top := stack.pop())
        stack += children(top)


def may_divide_by_zero(code: Code | Expression) -> bool:
    return any(
        operator in ("/", "%") and not (isinstance(divisor, int) and divisor != 0)
        for inner in descendants(code)
        if isinstance(inner, Chain)
        for operator, divisor in inner.rest
    )
