"""The syntax tree. Every node has `start` and `end` offsets; `depth` is how far nodes nest within it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, TypeGuard

from tickproof.syntax.diagnostic import Diagnostic, Span


class Token(NamedTuple):
    """`kind` is a keyword's or sign's own text, or one of the grammar's upper-case names, or COMMENT.

    `text` is the token as it was understood: a name in NFC, a near miss as it should have been written.
    A token that recovery made up has no length.
    """

    kind: str
    text: str
    start: int
    end: int

    @property
    def depth(self) -> int:
        return 0


class Group(NamedTuple):
    inner: Expression
    start: int
    end: int
    depth: int


class Prefixed(NamedTuple):
    operator: Token
    operand: Expression
    start: int
    end: int
    depth: int


class Operation(NamedTuple):
    """Operands with operators of one precedence between them."""

    operands: tuple[Expression, ...]
    operators: tuple[Token, ...]
    start: int
    end: int
    depth: int


class Conditional(NamedTuple):
    condition: Expression
    then: Expression
    otherwise: Expression
    start: int
    end: int
    depth: int


class Call(NamedTuple):
    name: Token
    arguments: tuple[Expression, ...]
    start: int
    end: int
    depth: int
    method: Member | None = None  # the `baro.update` of `baro.update(x)`


class TypeName(NamedTuple):
    words: tuple[Token, ...]
    start: int
    end: int


class Cast(NamedTuple):
    """`(int) err`, or with no operand `sizeof(unsigned long)`."""

    type: TypeName
    operand: Expression | None
    start: int
    end: int
    depth: int


class Element(NamedTuple):
    """`j[1]`, `a[k][2]`."""

    name: Token
    indexes: tuple[Expression, ...]
    start: int
    end: int
    depth: int


class Member(NamedTuple):
    """`c[k].copy` in a property; `gyro.x` and `cfg->trim` in code."""

    owner: Place | Member
    dot: Token
    label: Place
    start: int
    end: int
    depth: int


Place = Token | Element
Target = Place | Member | Prefixed  # the last is `*reg`
Expression = Token | Group | Prefixed | Operation | Conditional | Call | Cast | Element | Member


class Interval(NamedTuple):
    """An end may be the token `*`, which is no limit."""

    low: Expression
    high: Expression | None
    start: int
    end: int

    @property
    def depth(self) -> int:
        return max(self.low.depth, self.high.depth) if self.high else self.low.depth


class Hole(NamedTuple):
    within: Interval | None
    start: int
    end: int

    @property
    def depth(self) -> int:
        return self.within.depth if self.within else 0


class Block(NamedTuple):
    statements: tuple[Statement, ...]
    start: int
    end: int
    depth: int


class Labelled(NamedTuple):
    name: Token
    body: Statement
    start: int
    end: int
    depth: int


class Annotated(NamedTuple):
    time: Interval | Hole
    annotation: Span
    body: Statement
    start: int
    end: int
    depth: int


class Sleep(NamedTuple):
    keyword: Token
    time: Interval | Hole
    start: int
    end: int
    depth: int


class Loop(NamedTuple):
    repeats: Expression | None  # the token `*` is any number of times
    body: Block
    head_end: int
    start: int
    end: int
    depth: int


class Clause(NamedTuple):
    keyword: Token
    time: Interval | Hole


class Every(NamedTuple):
    """An `every` or a `sporadic`."""

    keyword: Token
    period: Expression
    clauses: tuple[Clause, ...]
    body: Block
    head_end: int
    start: int
    end: int
    depth: int


class Section(NamedTuple):
    """A `lock`, a `critical` or an `exclusive`."""

    keyword: Token
    mutex: Token | None
    body: Block
    head_end: int
    start: int
    end: int
    depth: int


class EventCall(NamedTuple):
    """A `signal` or a `wait`."""

    keyword: Token
    event: Token
    start: int
    end: int
    depth: int


class If(NamedTuple):
    condition: Expression | None  # None is `*`
    then: Statement
    otherwise: Statement | None
    head_end: int
    start: int
    end: int
    depth: int


class Claim(NamedTuple):
    """An `assert` or an `ensure`."""

    keyword: Token
    name: Token | None
    condition: Expression
    start: int
    end: int
    depth: int


class Action(NamedTuple):
    """An assignment; `x++` has no value, a call no target or operator, and `skip` none of the three."""

    target: Target | None
    operator: Token | None
    value: Expression | None
    start: int
    end: int
    depth: int


# A Token in place of a statement or an item is text that was SKIPPED.
Statement = (
    Block | Labelled | Annotated | Sleep | Loop | Every | Section | EventCall | If | Claim | Action | Token
)
Headed = Loop | Every | Section  # a head, and then a block


class Constant(NamedTuple):
    name: Token
    value: Expression
    start: int
    end: int


class Family(NamedTuple):
    name: Token
    low: Expression
    high: Expression


class Trait(NamedTuple):
    """A thread's `priority` or `core`."""

    keyword: Token
    value: Expression


class Thread(NamedTuple):
    """A `thread` or an `interrupt`."""

    keyword: Token
    name: Token
    family: Family | None
    traits: tuple[Trait, ...]
    body: Block
    start: int
    end: int

    def trait(self, word: str) -> Trait | None:
        return next((each for each in self.traits if each.keyword.text == word), None)


class Resource(NamedTuple):
    """`mutex m ceiling 7;` or `event e capacity 8;`."""

    keyword: Token
    name: Token
    word: Token | None
    value: Expression | None
    start: int
    end: int


class Variables(NamedTuple):
    declared: tuple[tuple[Target, Expression | None], ...]
    start: int
    end: int


class Allowance(NamedTuple):
    fault: Token
    variables: tuple[Target, ...]  # none for `*`
    start: int
    end: int


class Setting(NamedTuple):
    """`scheduler`, `bound` or `tick`."""

    keyword: Token
    value: Expression
    start: int
    end: int
    qualifier: Token | None = None  # `unsliced`


Item = Constant | Thread | Resource | Claim | Variables | Allowance | Setting | Token


class Tree(NamedTuple):
    items: tuple[Item, ...] = ()
    tokens: tuple[Token, ...] = ()  # those of the text, in order, less the comments
    comments: tuple[Token, ...] = ()
    skipped: tuple[Token, ...] = ()  # the tokens that are in no item
    guesses: tuple[Span, ...] = ()  # statements that recovery from an error has partly made up
    diagnostics: tuple[Diagnostic, ...] = ()

    @property
    def errors(self) -> tuple[Diagnostic, ...]:
        return tuple(diagnostic for diagnostic in self.diagnostics if diagnostic.severity == "error")


def span_of(node: Expression | Statement | Item | Interval | Hole) -> Span:
    return Span(node.start, node.end)


def is_star(node: Expression | None) -> bool:
    return isinstance(node, Token) and node.kind == "*"


def name_of(place: Target) -> Token:
    """The first name in it."""
    node: Expression = place
    while not isinstance(node, Token | Element):
        node = node.owner if isinstance(node, Member) else parts_of(node)[0]
    return node if isinstance(node, Token) else node.name


def is_target(node: Expression) -> TypeGuard[Target]:
    while isinstance(node, Prefixed) and node.operator.text == "*":
        node = ungrouped(node.operand)
    return isinstance(node, Element | Member) or (isinstance(node, Token) and node.kind == "NAME")


def indexes_of(place: Place | Member) -> tuple[Expression, ...]:
    if isinstance(place, Member):
        return (*indexes_of(place.owner), *indexes_of(place.label))
    return () if isinstance(place, Token) else place.indexes


def statements_of(body: Statement | None) -> tuple[Statement, ...]:
    """A branch may have braces or not."""
    return body.statements if isinstance(body, Block) else (body,) if body else ()


def statements_within(body: Statement) -> Iterator[Statement]:
    """It and all below it, in source order."""
    stack = [body]
    while stack:
        yield (node := stack.pop())
        stack += reversed(statements_in(node))


def statements_in(node: Statement) -> tuple[Statement, ...]:
    """Those directly within one."""
    if isinstance(node, Block):
        return node.statements
    if isinstance(node, If):
        return (node.then, node.otherwise) if node.otherwise else (node.then,)
    return (node.body,) if isinstance(node, (Labelled, Annotated, Loop, Every, Section)) else ()


def unlabelled(node: Statement) -> Statement:
    while isinstance(node, Labelled):
        node = node.body
    return node


def ungrouped(node: Expression) -> Expression:
    while isinstance(node, Group):
        node = node.inner
    return node


def parts_of(node: Expression) -> tuple[Expression, ...]:
    """The expressions directly within one."""
    match node:
        case Token():
            return ()
        case Operation():
            return node.operands
        case Group():
            return (node.inner,)
        case Prefixed():
            return (node.operand,)
        case Conditional():
            return (node.condition, node.then, node.otherwise)
        case Call():
            return node.arguments
        case Element():
            return node.indexes
        case Member():
            return indexes_of(node)
        case Cast():
            return (node.operand,) if node.operand else ()


def leaves_of(node: Expression) -> list[Token]:
    """The numbers and bare names in an expression, from left to right."""
    if isinstance(node, Token):
        return [node]
    return [leaf for part in parts_of(node) for leaf in leaves_of(part)]
