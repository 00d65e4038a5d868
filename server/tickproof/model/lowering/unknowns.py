"""Spells out what code with fields, pointers, free indexes and floating point uses, and forgets its values.

Afterwards an engine needs to know of none of these: they are variables, and opaque calls with no name.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from tickproof.model.code import (
    UNKNOWN,
    UNKNOWN_ELEMENT,
    UNKNOWN_FLOAT,
    Assign,
    Call,
    Chain,
    Code,
    Conditional,
    Expression,
    PlainIf,
    Unary,
    Variable,
)
from tickproof.model.lowering.variables import Variables
from tickproof.model.program import (
    Block,
    Branch,
    Ensure,
    Every,
    Loop,
    Program,
    Statement,
    Timed,
    statements_of,
)

_LOGICAL = ("&&", "||")
_COMPARISONS = ("<", "<=", "==", "!=", ">=", ">")


def spell_out(program: Program, variables: Variables) -> Program:
    rewriter = _Rewriter(variables, _floats(program, variables))
    return replace(
        program,
        threads=tuple(replace(thread, body=rewriter.body(thread.body)) for thread in program.threads),
        postconditions=tuple(
            replace(each, condition=rewriter.condition(each.condition)) for each in program.postconditions
        ),
    )


def _floats(program: Program, variables: Variables) -> set[str]:
    """The variables that may hold a value which is no integer."""
    targets: dict[str, set[str]] = defaultdict(set)
    for statement in statements_of(program):
        for assign in _assignments(statement.code if isinstance(statement, Timed) else ()):
            for source in _sources(assign.value):
                targets[source].add(assign.variable)
    readers: dict[str, list[str]] = defaultdict(list)
    for source in targets:
        for part in variables.parts((source,)):
            readers[part].append(source)
    found: set[str] = set()
    todo = [*variables.declared_floats, *targets.pop(UNKNOWN_FLOAT, ())]
    while todo:
        fresh = variables.parts((todo.pop(),)) - found
        found |= fresh
        todo += (target for part in fresh for source in readers[part] for target in targets.pop(source, ()))
    return found


def _assignments(code: Iterable[Code]) -> Iterator[Assign]:
    for part in code:
        if isinstance(part, Assign):
            yield part
        elif isinstance(part, PlainIf):
            yield from _assignments(part.then + part.otherwise)


def _sources(value: Expression) -> Iterator[str]:
    """The value is an integer if all of these are."""
    match value:
        case Variable(name):
            yield name
        case Call(function) if function == UNKNOWN_FLOAT:
            yield function
        case Call(function, (array, *_)) if function == UNKNOWN_ELEMENT:
            yield from _sources(array)
        case Unary("-", operand):
            yield from _sources(operand)
        case Conditional(_, then, otherwise):
            yield from (*_sources(then), *_sources(otherwise))
        case Chain(first, rest) if rest[-1][0] not in _LOGICAL + _COMPARISONS:
            yield from (
                source for operand in (first, *(each for _, each in rest)) for source in _sources(operand)
            )


class _Rewriter:
    def __init__(self, variables: Variables, floats: set[str]) -> None:
        self._variables, self._floats = variables, floats
        self._done: dict[int, Statement] = {}  # the threads of a family share statements, and go on doing so
        self._in_ensure = False
        self._inputs: Counter[str] = Counter()

    def body(self, body: tuple[Statement, ...]) -> tuple[Statement, ...]:
        for statement in body:
            if id(statement) not in self._done:
                self._done[id(statement)] = self._statement(statement)
        return tuple(self._done[id(statement)] for statement in body)

    def _statement(self, statement: Statement) -> Statement:
        match statement:
            case Timed():
                return self._timed(statement)
            case Loop() | Every() | Block():
                return replace(statement, body=self.body(statement.body))
            case Ensure():
                return replace(statement, condition=self.condition(statement.condition))
            case Branch(number, label, test, condition, then, otherwise):
                condition = None if condition is None else self._value(condition)
                return Branch(
                    number,
                    label,
                    test and self._timed(test),
                    condition,
                    self.body(then),
                    self.body(otherwise),
                )
        return statement

    def _timed(self, timed: Timed) -> Timed:
        reads, writes = self._variables.parts(timed.reads), self._variables.parts(timed.writes)
        return replace(timed, code=self._code(timed.code), reads=reads, writes=writes)

    def _code(self, code: tuple[Code, ...]) -> tuple[Code, ...]:
        return tuple(new for part in code for new in self._part(part))

    def _part(self, part: Code) -> Iterator[Code]:
        if isinstance(part, PlainIf):
            yield PlainIf(self._value(part.condition), self._code(part.then), self._code(part.otherwise))
        elif isinstance(part, Call):
            yield self._call(part)
        else:
            yield Assign(part.variable, self._value(part.value))
            if others := self._others((part.variable,)):
                yield Call(UNKNOWN, (), others)

    def _others(self, written: tuple[str, ...]) -> tuple[str, ...]:
        """What else a write may change."""
        return tuple(
            sorted(filter(self._variables.is_followed, self._variables.parts(written).difference(written)))
        )

    def _call(self, call: Call) -> Call:
        function = UNKNOWN if call.function == UNKNOWN_FLOAT else call.function
        return Call(
            function, tuple(map(self._value, call.arguments)), call.outputs + self._others(call.outputs)
        )

    def condition(self, condition: Expression) -> Expression:
        """An `ensure` holds no call, so each unknown value in it is an input that nothing else uses."""
        self._in_ensure = True
        condition = self._value(condition)
        self._in_ensure = False
        return condition

    def _unknown(self, name: str, *operands: Expression) -> Expression:
        if not self._in_ensure:
            return Call(UNKNOWN, operands, ())
        self._inputs[name] += 1
        return Variable(f"{name}#{self._inputs[name]}")

    def _is_float(self, value: Expression) -> bool:
        sources = set(_sources(value))
        return UNKNOWN_FLOAT in sources or not self._floats.isdisjoint(self._variables.parts(sources))

    def _value(self, value: Expression) -> Expression:
        match value:
            case Variable(name) if name in self._floats or not self._variables.is_followed(name):
                return self._unknown(name)
            case Call(function, (Variable(name), *indexes)) if function == UNKNOWN_ELEMENT:
                return self._unknown(name, *map(self._value, indexes))
            case Call():
                return self._unknown("unknown") if self._in_ensure else self._call(value)
            case Unary(operator, operand):
                return Unary(operator, self._value(operand))
            case Conditional(condition, then, otherwise):
                return Conditional(*map(self._value, (condition, then, otherwise)))
            case Chain():
                return self._chain(value)
        return value

    def _chain(self, chain: Chain) -> Expression:
        """From its first operand that may be no integer, no law of integers holds for it."""
        written = [chain.first, *(operand for _, operand in chain.rest)]
        operands = list(map(self._value, written))
        operators = [operator for operator, _ in chain.rest]
        exact = len(written)
        if operators[0] not in _LOGICAL:
            exact = next((place for place, each in enumerate(written) if self._is_float(each)), exact)
        if exact > 1:
            operands[:exact] = [Chain(operands[0], tuple(zip(operators, operands[1:exact], strict=False)))]
        return operands[0] if exact == len(written) else self._unknown("unknown", *operands)
