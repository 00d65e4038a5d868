"""One function for each alias of the grammar, given the values of the rule's symbols.

None changes its arguments, so that the parser can go back to an earlier stack after an error.
"""

from typing import Any

from tickproof.syntax import precedence, tree
from tickproof.syntax.diagnostic import Span
from tickproof.syntax.precedence import deeper
from tickproof.syntax.tree import Block, Expression, Hole, Interval, Place, Statement, Target, Token

Linked = tuple[Any, Any] | None  # a list, as all but its last and then its last
Time = Interval | Hole


def nothing() -> None:
    return None


def first(value: object) -> Linked:
    return None, value


def append(earlier: Linked, value: object) -> Linked:
    return earlier, value


def append_after_comma(earlier: Linked, _comma: Token, value: object) -> Linked:
    return earlier, value


def collect(linked: Linked) -> tuple[Any, ...]:
    values = []
    while linked:
        linked, value = linked
        values.append(value)
    return tuple(values[::-1])


def pair(left: Target, _sign: Token, right: Expression) -> tuple[Target, Expression]:
    return left, right


def alone(left: Target) -> tuple[Target, None]:
    return left, None


def unnamed(right: Expression) -> tuple[None, Expression]:
    return None, right


def constant(keyword: Token, name: Token, _equals: Token, value: Expression, last: Token) -> tree.Constant:
    return tree.Constant(name, value, keyword.start, last.end)


def thread(
    keyword: Token, name: Token, members: tree.Family | None, traits: Linked, body: Block
) -> tree.Thread:
    return tree.Thread(keyword, name, members, collect(traits), body, keyword.start, body.end)


def trait(keyword: Token, value: Expression) -> tree.Trait:
    return tree.Trait(keyword, value)


def resource(keyword: Token, name: Token, *rest: Any) -> tree.Resource:
    word, value, *_ = *rest[:-1], None, None
    return tree.Resource(keyword, name, word, value, keyword.start, rest[-1].end)


def family(
    _open: Token, name: Token, _in: Token, low: Expression, _dots: Token, high: Expression, _close: Token
) -> tree.Family:
    return tree.Family(name, low, high)


def claim(keyword: Token, check: tuple[Token | None, Expression], last: Token) -> tree.Claim:
    return tree.Claim(keyword, *check, keyword.start, last.end, check[1].depth)


def variables(keyword: Token, declared: Linked, last: Token) -> tree.Variables:
    return tree.Variables(collect(declared), keyword.start, last.end)


def allowance(keyword: Token, fault: Token, places: Linked, last: Token) -> tree.Allowance:
    return tree.Allowance(fault, collect(places), keyword.start, last.end)


def allowance_of_all(keyword: Token, fault: Token, _star: Token, last: Token) -> tree.Allowance:
    return tree.Allowance(fault, (), keyword.start, last.end)


def qualified_setting(keyword: Token, value: Token, qualifier: Token, last: Token) -> tree.Setting:
    return tree.Setting(keyword, value, keyword.start, last.end, qualifier)


def setting(keyword: Token, value: Expression, last: Token) -> tree.Setting:
    return tree.Setting(keyword, value, keyword.start, last.end)


def block(opening: Token, linked: Linked, closing: Token) -> Block:
    statements = collect(linked)
    depth = max([statement.depth for statement in statements], default=0)
    return Block(statements, opening.start, closing.end, deeper(depth, opening.start, opening.end))


def labelled(name: Token, _colon: Token, body: Statement) -> tree.Labelled:
    depth = deeper(body.depth, name.start, name.end) if isinstance(body, tree.Labelled) else body.depth
    return tree.Labelled(name, body, name.start, body.end, depth)


def annotation(opening: Token, time: Time, closing: Token | None = None) -> tuple[Time, Span]:
    return time, Span(opening.start, (closing or time).end)


def annotated(head: tuple[Time, Span], body: Statement) -> tree.Annotated:
    time, span = head
    depth = deeper(body.depth, *span) if isinstance(body, tree.Labelled | tree.Annotated) else body.depth
    return tree.Annotated(time, span, body, span.start, body.end, max(depth, time.depth))


def test(keyword: Token, _open: Token, condition: Expression, last: Token) -> tuple[Expression | None, Span]:
    return None if tree.is_star(condition) else condition, Span(keyword.start, last.end)


def branch(
    head: tuple[Expression | None, Span],
    then: Statement,
    _else: Token | None = None,
    otherwise: Statement | None = None,
) -> tree.If:
    condition, span = head
    # The braces of a branch are no level of their own.
    depth: int = max(0 if condition is None else condition.depth, then.depth - isinstance(then, Block))
    end: int = then.end
    if otherwise is not None:
        depth, end = max(depth, otherwise.depth - isinstance(otherwise, Block)), otherwise.end
    return tree.If(condition, then, otherwise, span.end, span.start, end, deeper(depth, *span))


def sleep(keyword: Token, _open: Token, time: Time, _close: Token, last: Token) -> tree.Sleep:
    return tree.Sleep(keyword, time, keyword.start, last.end, time.depth)


def endless_loop(keyword: Token, body: Block) -> tree.Loop:
    return tree.Loop(None, body, keyword.end, keyword.start, body.end, body.depth)


def loop(keyword: Token, repeats: Expression, body: Block) -> tree.Loop:
    return tree.Loop(repeats, body, repeats.end, keyword.start, body.end, max(body.depth, repeats.depth))


def every(keyword: Token, period: Expression, linked: Linked, body: Block) -> tree.Every:
    clauses = collect(linked)
    head_end = clauses[-1].time.end if clauses else period.end
    depth = max(body.depth, period.depth, *(each.time.depth for each in clauses))
    return tree.Every(keyword, period, clauses, body, head_end, keyword.start, body.end, depth)


def section(keyword: Token, body: Block) -> tree.Section:
    return tree.Section(keyword, None, body, keyword.end, keyword.start, body.end, body.depth)


def lock(keyword: Token, mutex: Token, body: Block) -> tree.Section:
    return tree.Section(keyword, mutex, body, mutex.end, keyword.start, body.end, body.depth)


def event_call(keyword: Token, event: Token, last: Token) -> tree.EventCall:
    return tree.EventCall(keyword, event, keyword.start, last.end, 0)


def clause(keyword: Token, time: Time) -> tree.Clause:
    return tree.Clause(keyword, time)


def assignment(target: Target, operator: Token, value: Expression, last: Token) -> tree.Action:
    return tree.Action(target, operator, value, target.start, last.end, max(target.depth, value.depth))


def step_after(target: Target, operator: Token, last: Token) -> tree.Action:
    return tree.Action(target, operator, None, target.start, last.end, target.depth)


def step_before(operator: Token, target: Target, last: Token) -> tree.Action:
    return tree.Action(target, operator, None, operator.start, last.end, target.depth)


def invocation(value: tree.Call, last: Token) -> tree.Action:
    return tree.Action(None, None, value, value.start, last.end, value.depth)


def cast_invocation(name: tree.TypeName, value: tree.Call, last: Token) -> tree.Action:
    return tree.Action(None, None, cast(name, value), name.start, last.end, value.depth)


def skip(keyword: Token, last: Token) -> tree.Action:
    return tree.Action(None, None, None, keyword.start, last.end, 0)


def interval(low: Expression, _dots: Token | None = None, high: Expression | None = None) -> Interval:
    return Interval(low, high, low.start, (high or low).end)


def hole(mark: Token, _in: Token | None = None, within: Interval | None = None) -> Hole:
    return Hole(within, mark.start, (within or mark).end)


def begin_operation(left: Expression, operator: Token, right: Expression) -> Linked:
    return ((None, left), operator), right


def extend_operation(earlier: Linked, operator: Token, right: Expression) -> Linked:
    return (earlier, operator), right


def operation(linked: Linked) -> Expression:
    run = collect(linked)
    return precedence.group(run[::2], run[1::2])


def conditional(
    condition: Expression, _mark: Token, then: Expression, _colon: Token, otherwise: Expression
) -> tree.Conditional:
    start, end = condition.start, otherwise.end
    depth = deeper(max(condition.depth, then.depth, otherwise.depth), start, end)
    return tree.Conditional(condition, then, otherwise, start, end, depth)


def conditional_operation(
    linked: Linked, mark: Token, then: Expression, colon: Token, otherwise: Expression
) -> tree.Conditional:
    return conditional(operation(linked), mark, then, colon, otherwise)


def member(owner: Place | tree.Member, dot: Token, label: Place) -> tree.Member:
    depth = max(owner.depth, label.depth)
    if isinstance(owner, tree.Member):
        depth = deeper(depth, owner.start, label.end)
    return tree.Member(owner, dot, label, owner.start, label.end, depth)


def type_name(opening: Token, words: Linked, closing: Token) -> tree.TypeName:
    return tree.TypeName(collect(words), opening.start, closing.end)


def cast(name: tree.TypeName, operand: Expression) -> tree.Cast:
    return tree.Cast(name, operand, name.start, operand.end, deeper(operand.depth, name.start, operand.end))


def size_of_type(keyword: Token, name: tree.TypeName) -> tree.Cast:
    return tree.Cast(name, None, keyword.start, name.end, 0)


def prefixed(operator: Token, operand: Expression) -> tree.Prefixed:
    depth = deeper(operand.depth, operator.start, operand.end)
    return tree.Prefixed(operator, operand, operator.start, operand.end, depth)


def group(opening: Token, inner: Expression, closing: Token) -> tree.Group:
    start, end = opening.start, closing.end
    depth = inner.depth if isinstance(inner, tree.Operation) else deeper(inner.depth, start, end)
    return tree.Group(inner, start, end, depth)


def bare_call(callee: Token | tree.Member, opening: Token, closing: Token) -> tree.Call:
    return call(callee, opening, None, closing)


def call(callee: Token | tree.Member, _open: Token, linked: Linked, closing: Token) -> tree.Call:
    arguments, depth = collect(linked), callee.depth
    if arguments:
        depth = deeper(max(depth, *[argument.depth for argument in arguments]), callee.start, callee.end)
    if isinstance(callee, Token):
        return tree.Call(callee, arguments, callee.start, closing.end, depth)
    return tree.Call(tree.name_of(callee.label), arguments, callee.start, closing.end, depth, callee)


def subscript(_open: Token, linked: Linked, closing: Token) -> tuple[Linked, int]:
    return linked, closing.end


def further_subscript(
    earlier: tuple[Linked, int], _open: Token, linked: Linked, closing: Token
) -> tuple[Linked, int]:
    indexes = earlier[0]
    for index in collect(linked):
        indexes = indexes, index
    return indexes, closing.end


def element(name: Token, subscripts: tuple[Linked, int]) -> tree.Element:
    indexes = collect(subscripts[0])
    depth = deeper(max([index.depth for index in indexes]), name.start, name.end)
    return tree.Element(name, indexes, name.start, subscripts[1], depth)
