"""The variables whose values can matter."""

from collections.abc import Iterable, Iterator

from tickproof.engine.claims.checks import children, computation, descendants, may_divide_by_zero
from tickproof.engine.findings import Check
from tickproof.model.code import Assign, Call, Chain, Code, Conditional, Expression, PlainIf, Variable
from tickproof.model.program import Branch, Ensure, Program, walk

# Stands for "a check or a branch depends on it".
_OUTCOME = ""


def variables_that_matter(program: Program, with_checks: bool, only: Check | None = None) -> list[str]:
    """To the timed `if`s, and `with_checks` also to each `ensure` and divisor, or to `only` that one."""
    depends: dict[str, set[str]] = {_OUTCOME: set()}
    codes: list[tuple[Code | Expression, bool]] = []
    if with_checks:
        wanted = (
            each for at, each in enumerate(program.postconditions) if only is None or only[1:] == (None, at)
        )
        codes += [(postcondition.condition, True) for postcondition in wanted]
    for thread in program.threads:
        for statement in walk(thread.body):
            is_wanted = with_checks and (
                only is None or (only.thread is not None and only.id == statement.id)
            )
            decides = isinstance(statement, Branch) or (is_wanted and isinstance(statement, Ensure))
            codes += [(code, decides) for code in computation(statement)]
    for code, decides in codes:
        for target, sources in _flows(
            code, frozenset(), with_checks and (only is None or only.kind == "division")
        ):
            depends.setdefault(target, set()).update(sources)
        if decides:
            depends[_OUTCOME].update(_feeding(code))
    found: set[str] = set()
    todo = [_OUTCOME]
    while todo:
        fresh = depends.get(todo.pop(), set()) - found
        found |= fresh
        todo += fresh
    return sorted(found)


def variables_that_vary(program: Program) -> set[str]:
    """All but the flags: those that are only ever given constants, and so have few values."""
    varying: set[str] = set()
    for thread in program.threads:
        for statement in walk(thread.body):
            for code in computation(statement):
                if not (isinstance(code, Assign) and isinstance(code.value, int)):
                    varying.update(target for target, _ in _flows(code, frozenset(), with_checks=False))
    return varying


def _flows(
    code: Code | Expression, guards: frozenset[str], with_checks: bool
) -> Iterator[tuple[str, Iterable[str]]]:
    """Each variable written, with those that decide what it gets and whether it does."""
    if isinstance(code, Assign):
        yield code.variable, guards.union(_feeding(code.value))
    elif isinstance(code, Call):
        yield from ((output, guards) for output in code.outputs)
    elif isinstance(code, PlainIf | Conditional):
        guards = guards.union(_feeding(code.condition))
    elif isinstance(code, Chain):
        if any(operator in ("&&", "||") for operator, _ in code.rest):
            guards = guards.union(_feeding(code))
        for operator, divisor in code.rest:
            if with_checks and may_divide_by_zero(Chain(0, ((operator, divisor),))):
                yield _OUTCOME, guards.union(_feeding(divisor))
    for child in children(code):
        yield from _flows(child, guards, with_checks)


def _feeding(expression: Code | Expression) -> set[str]:
    """What a call returns does not depend on its arguments."""
    if isinstance(expression, Call):
        return set()
    if not any(isinstance(inner, Call) for inner in descendants(expression)):
        return {inner.name for inner in descendants(expression) if isinstance(inner, Variable)}
    return set().union(*map(_feeding, children(expression)))
