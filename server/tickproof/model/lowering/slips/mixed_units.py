"""Warns of a time with no unit among times that have one: `@5` is five ticks, whatever was meant."""

from collections.abc import Iterator

from tickproof.model.lowering.constants import Constants
from tickproof.model.times import format_time
from tickproof.syntax import tree
from tickproof.syntax.diagnostic import Edit, Fix, Span
from tickproof.syntax.numbers import NANOSECONDS, has_unit, is_rate, read_number
from tickproof.syntax.precedence import PRECEDENCE
from tickproof.syntax.spelling import quote, replacement, warning
from tickproof.syntax.tree import Expression, Token, span_of

_TIMED_CLAUSES = ("offset", "jitter", "deadline")


def check_units(constants: Constants, parsed: tree.Tree) -> None:
    """For a text with no errors."""
    if constants.tick_ns is None:
        return
    times = list(_times(parsed))
    if any(constants.mentions_unit(end) for time in times for end in time):
        bare = _BareTimes(constants, parsed, constants.tick_ns)
        for time in times:
            bare.check(*time)


def _times(parsed: tree.Tree) -> Iterator[tuple[Expression, ...]]:
    """Each time in the text: one expression, or the two ends of a range."""
    for item in parsed.items:
        if isinstance(item, tree.Claim) and item.keyword.text == "assert":
            yield from ((side,) for side in _compared(item.condition))
        for node in tree.statements_within(item.body) if isinstance(item, tree.Thread) else ():
            written = []
            if isinstance(node, tree.Annotated | tree.Sleep):
                written = [node.time]
            elif isinstance(node, tree.Every):
                yield (node.period,)
                written = [time for keyword, time in node.clauses if keyword.text in _TIMED_CLAUSES]
            for time in written:
                interval = time.within if isinstance(time, tree.Hole) else time
                ends = (interval.low, interval.high) if interval else ()
                if limited := tuple(end for end in ends if end and not tree.is_star(end)):
                    yield limited


def _compared(node: Expression) -> Iterator[Expression]:
    """The sides of each comparison in a property."""
    if isinstance(node, tree.Operation) and node.operators[0].text in ("<", "<=", "==", "!=", ">=", ">"):
        yield from node.operands
    elif isinstance(node, tree.Operation | tree.Group | tree.Prefixed):
        for part in tree.parts_of(node):
            yield from _compared(part)


class _BareTimes:
    def __init__(self, constants: Constants, parsed: tree.Tree, tick_ns: int) -> None:
        self._constants, self._notes, self._tick_ns = constants, constants.notes, tick_ns
        self._unvisited = {item.name.text: item for item in parsed.items if isinstance(item, tree.Constant)}
        written = {read_number(each.text).unit for each in parsed.tokens if _is_number(each, unit=True)}
        by_length = {NANOSECONDS[unit]: unit for unit in sorted(written, reverse=True) if unit in NANOSECONDS}
        self._units = [by_length[ns] for ns in sorted(by_length, reverse=True) if ns % tick_ns == 0]

    def check(self, low: Expression, high: Expression | None = None) -> None:
        if high is None:
            self._sum(low)
        elif not (isinstance(low, Token) and isinstance(high, Token) and self._range(low, high)):
            self._sum(low, may_grow=False)
            self._sum(high)

    def _range(self, low: Token, high: Token) -> bool:
        """Whether it is a range of two numbers that starts with a bare one, which gets one warning."""
        if (
            not (_is_number(low, unit=False) and high.kind == "NUMBER")
            or self._is_zero(low)
            or is_rate(high.text)
        ):
            return False
        span, start = Span(low.start, high.end), format_time(_value(low), self._tick_ns)
        if not has_unit(high.text):
            times = f"{start}..{format_time(_value(high), self._tick_ns)}"
            message = f"{quote(self._notes.text[span.start : span.end])} has no unit, so it is {times}"
            fixes = [
                Fix(
                    f"Change to `{_value(low)}{unit}..{_value(high)}{unit}`",
                    tuple(Edit(span_of(end), f"{_value(end)}{unit}") for end in (low, high)),
                )
                for unit in self._units
            ]
        else:
            top = read_number(high.text)
            message = f"`{low.text}` has no unit, so this range starts at {start}"
            fits = _value(low) * top.denominator <= top.numerator
            is_whole = _value(low) * NANOSECONDS[top.unit] % self._tick_ns == 0
            fixes = [replacement(span_of(low), f"{_value(low)}{top.unit}")] if fits and is_whole else []
        self._notes.report(warning("mixed-units", message, span, *fixes))
        return True

    def _sum(self, whole: Expression, may_grow: bool = True) -> None:
        """Each term of a sum is a time, and so is each term in the definition of a constant that is one."""
        terms = [whole]
        while terms:
            node = tree.ungrouped(terms.pop())
            if not (self._constants.mentions_unit(node) or _holds_moment(node)):
                if not self._is_zero(node):
                    self._warn(node, node is whole, may_grow)
            elif isinstance(node, tree.Operation) and node.operators[0].text in ("+", "-"):
                terms += node.operands
                may_grow = may_grow and all(sign.text == "+" for sign in node.operators)
            elif isinstance(node, tree.Prefixed):
                terms.append(node.operand)
            elif isinstance(node, tree.Conditional):
                terms += node.then, node.otherwise
            elif isinstance(node, Token) and (constant := self._unvisited.pop(node.text, None)):
                # With no unit in its definition, it has its unit from `-D`.
                terms += [constant.value] * self._constants.mentions_unit(constant.value)

    def _is_zero(self, node: Expression) -> bool:
        """`deadline none` is no time either."""
        node = tree.ungrouped(node)
        if isinstance(node, tree.Operation):
            signs = {sign.text for sign in node.operators}
            return (any if signs == {"*"} else all)(map(self._is_zero, node.operands))
        if isinstance(node, Token) and node.kind != "NUMBER":
            return node.text == "none" or self._constants.values.get(node.text) == 0
        return isinstance(node, Token) and _value(node) == 0

    def _warn(self, node: Expression, is_alone: bool, may_grow: bool) -> None:
        """A time that may not grow could become invalid, so it is offered only its present value."""
        tick = format_time(1, self._tick_ns)
        text = self._notes.text[node.start : node.end]
        units = self._units if may_grow else []
        if _is_number(node, unit=False):
            assert isinstance(node, Token)
            now = format_time(_value(node), self._tick_ns)
            message = f"`{text}` has no unit, so it is {now}"
            meant = [f"{_value(node)}{unit}" for unit in units if NANOSECONDS[unit] != self._tick_ns] + [now]
        else:
            message = f"{quote(text)} has no unit, so it counts ticks of {tick}"
            is_loose = isinstance(node, tree.Conditional) or (
                isinstance(node, tree.Operation) and PRECEDENCE[node.operators[0].text] < PRECEDENCE["*"]
            )
            factor = f"({text})" if is_loose else text
            meant = [f"{factor} * {one}" for one in dict.fromkeys([*(f"1{unit}" for unit in units), tick])]
            # A short annotation takes an expression only in parentheses.
            if is_alone and self._notes.text[max(node.start - 20, 0) : node.start].rstrip().endswith(
                ("@", "..")
            ):
                meant = [f"({each})" for each in meant]
        fixes = [replacement(span_of(node), each) for each in meant]
        self._notes.report(warning("mixed-units", message, span_of(node), *fixes))


def _is_number(node: Expression, unit: bool) -> bool:
    return isinstance(node, Token) and node.kind == "NUMBER" and has_unit(node.text) == unit


def _value(number: Token) -> int:
    numerator, denominator, _ = read_number(number.text)
    return numerator // denominator


def _holds_moment(node: Expression) -> bool:
    return isinstance(node, tree.Call) or any(map(_holds_moment, tree.parts_of(node)))
