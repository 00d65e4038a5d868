"""Constant expressions. A value of None is one that an error, already reported, keeps from being known."""

from collections.abc import Collection, Mapping, Reversible
from fractions import Fraction
from itertools import takewhile
from typing import NamedTuple

from tickproof.model.lowering.notes import Notes
from tickproof.model.lowering.operators import BINARY, TOO_LARGE, UNARY, quotient
from tickproof.model.times import format_time
from tickproof.syntax import limits, tree
from tickproof.syntax.diagnostic import Span
from tickproof.syntax.numbers import HERTZ, has_unit, is_rate, nanoseconds, read_number
from tickproof.syntax.spelling import quote, replacement, warning
from tickproof.syntax.tree import Expression, Token, span_of

TRUTHS = {"true": 1, "false": 0}
_RATE_UNITS: dict[Fraction, str] = {Fraction(10**9, hertz): unit for unit, hertz in HERTZ.items()}


class FamilyIndex(NamedTuple):
    name: str
    value: int | None
    scope: Span


class Override(NamedTuple):
    value: int | Fraction | None
    has_unit: bool


class Constants:
    def __init__(self, notes: Notes, tick_ns: int | None) -> None:
        self.notes = notes
        self.tick_ns = tick_ns
        self.values: dict[str, int | None] = {}
        self.family: FamilyIndex | None = None
        self.index_names: Collection[str] = ()  # of the assertion that is being lowered
        self.family_uses = 0  # grows whenever a value depends on the family's index
        self._with_unit: set[str] = set()
        self._periods: dict[str, Fraction] = {}  # constants that are rates, and no whole number of ticks
        self._whole_period: Expression | None = None
        self._untaken = False
        self._cycles = 0
        self._numbers: dict[str, int | None] = {}

    def define(self, definitions: Mapping[str, tree.Constant], overrides: Mapping[str, Override]) -> None:
        """In the order of need, and with no recursion: a chain of constants may be of any length."""
        for root in definitions:
            path = {} if root in self.values else {root: tree.leaves_of(definitions[root].value)}
            while path:
                name = next(reversed(path))
                if not path[name]:
                    self._settle(definitions[name], overrides)
                    path.popitem()
                    continue
                needed = path[name].pop()
                if needed.text in self.values or needed.text not in definitions:
                    continue
                if needed.text in path:
                    self._report_cycle(path, needed)
                    self.values[needed.text] = None
                else:
                    path[needed.text] = tree.leaves_of(definitions[needed.text].value)

    def _settle(self, definition: tree.Constant, overrides: Mapping[str, Override]) -> None:
        name = definition.name.text
        value = self._period_if(name not in overrides, definition.value)
        value, is_time = overrides.get(name, (value, self.mentions_unit(definition.value)))
        if isinstance(value, Fraction):
            self._periods[name], value = value, None
        self.values[name] = value
        if is_time:
            self._with_unit.add(name)

    def _report_cycle(self, path: Reversible[str], needed: Token) -> None:
        self._cycles += 1
        if self._cycles > limits.ERRORS:
            return
        between = list(takewhile(lambda name: name != needed.text, reversed(path)))
        cycle = [needed.text, *reversed(between), needed.text]
        shown = cycle if len(cycle) <= 8 else [*cycle[:4], "…", *cycle[-3:]]
        message = f"the constant `{needed.text}` depends on itself: {' -> '.join(shown)}"
        self.notes.error("cyclic-constant", message, span_of(needed))

    def mentions_unit(self, node: Expression) -> bool:
        return any(
            has_unit(leaf.text) if leaf.kind == "NUMBER" else leaf.text in self._with_unit
            for leaf in tree.leaves_of(node)
        )

    def __contains__(self, name: str) -> bool:
        return name in self.values or (self.family is not None and name == self.family.name)

    def where(self, *nodes: Expression | None) -> str:
        """For a message about values that differ between the threads of a family."""
        family = self.family
        if family and any(
            leaf.text == family.name for node in nodes if node for leaf in tree.leaves_of(node)
        ):
            return f" where {family.name} = {family.value}"
        return ""

    def evaluate(self, node: Expression) -> int | None:
        if isinstance(node, Token):
            if node.kind != "NUMBER":
                return self._named(node)
            if (value := self._numbers.get(node.text)) is None:
                value = self._numbers[node.text] = self._number(node)
            return value
        if isinstance(node, tree.Operation):
            return self._operation(node)
        if isinstance(node, tree.Group):
            return self.evaluate(node.inner)
        if isinstance(node, tree.Prefixed) and node.operator.text in UNARY:
            value = self.evaluate(node.operand)
            return None if value is None else int(UNARY[node.operator.text](value))
        if isinstance(node, tree.Conditional):
            condition = self.evaluate(node.condition)
            then = self._evaluate_if(bool(condition), node.then)
            otherwise = self._evaluate_if(condition == 0, node.otherwise)
            return None if condition is None else then if condition else otherwise
        self.notes.error("not-constant", f"{self.notes.quote(node)} is not a constant", span_of(node))
        return None

    def period(self, node: Expression) -> int | Fraction | None:
        """As `evaluate`, but a rate that stands alone may be a fraction of ticks."""
        node = tree.ungrouped(node)
        if isinstance(node, tree.Conditional):
            condition = self.evaluate(node.condition)
            then = self._period_if(bool(condition), node.then)
            otherwise = self._period_if(condition == 0, node.otherwise)
            return None if condition is None else then if condition else otherwise
        if isinstance(node, Token) and node.kind == "NUMBER" and is_rate(node.text) and self.tick_ns:
            ticks = nanoseconds(node.text) / self.tick_ns
            return int(ticks) if ticks.denominator == 1 else ticks
        if isinstance(node, Token) and node.text in self._periods and not self._is_family_index(node):
            self.notes.use("constant", node)
            return self._periods[node.text]
        self._whole_period = node
        return self.evaluate(node)

    def _period_if(self, taken: bool, node: Expression) -> int | Fraction | None:
        outer = self._untaken
        self._untaken = outer or not taken
        value = self.period(node)
        self._untaken = outer
        return value

    def _is_family_index(self, name: Token) -> bool:
        return self.family is not None and name.text == self.family.name

    def _evaluate_if(self, taken: bool, node: Expression) -> int | None:
        """As in C, an operand that is not reached may divide by zero."""
        outer = self._untaken
        self._untaken = outer or not taken
        value = self.evaluate(node)
        self._untaken = outer
        return value

    def _named(self, name: Token) -> int | None:
        if self.family and name.text == self.family.name:
            self.family_uses += 1
            self.notes.use("index", name, scope=self.family.scope)
            return self.family.value
        if name.text in self.values:
            self.notes.use("constant", name)
            if name.text in self._periods:
                self._report_fraction(name, self._periods[name.text])
            return self.values[name.text]
        if name.kind == "LITERAL":
            hint = "constants and times are integers; text and floating point stand only in code and in `var`"
            self.notes.error(
                "not-constant", f"{quote(name.text)} is not an integer", span_of(name), hint=hint
            )
            return None
        if name.kind == "*":
            hint = "`*` stands in `@*`, `@1..*`, `sleep(5..*)` and `loop *`"
            self.notes.error(
                "misplaced", "this must be a number, and cannot be `*`", span_of(name), hint=hint
            )
            return None
        if name.text in TRUTHS:
            return TRUTHS[name.text]
        if name.text in self.index_names:
            message = f"{quote(name.text)} stands for every index, so it cannot be a number in a time"
            hint = (
                "compare two instances, as in `start(a[k+1]) - start(a[k])`, or measure from `release(a[k])`"
            )
            self.notes.error("index-as-number", message, span_of(name), hint=hint)
            return None
        known = [*self.values, self.family.name] if self.family else self.values
        hint = f"a time, a count or an index cannot be a variable; define it with `const {name.text} = …;`"
        self.notes.unknown("unknown-constant", f"there is no constant {quote(name.text)}", name, known, hint)
        return None

    def _number(self, token: Token) -> int | None:
        numerator, denominator, unit = read_number(token.text)
        if not unit:
            if numerator % denominator == 0:
                return numerator // denominator
            hint = f"a number with no unit is an integer; a time may have a unit, as in `{token.text}ms`"
            self.notes.error(
                "fraction", f"{quote(token.text)} is not a whole number", span_of(token), hint=hint
            )
            return None
        if self.tick_ns is None:  # the `tick` itself is in error
            return None
        ticks = nanoseconds(token.text) / self.tick_ns
        if ticks.denominator == 1 or self._untaken:
            return int(ticks)
        self._report_fraction(token, ticks)
        return None

    def _report_fraction(self, token: Token, ticks: Fraction) -> None:
        if self._untaken:
            return
        message = f"{quote(token.text)} is not a whole number of ticks of {format_time(1, self.tick_ns)}"
        hint = "nothing is rounded: change the time, or set a shorter `tick`"
        if token.kind == "NAME" or is_rate(token.text):
            hint = "a rate may fall between ticks only as the whole period of an `every`"
        nearest = [format_time(each, self.tick_ns) for each in (int(ticks), int(ticks) + 1) if each]
        fixes = [replacement(span_of(token), time) for time in nearest]
        self.notes.error("fractional-time", message, span_of(token), *fixes, hint=hint)

    def _operation(self, node: tree.Operation) -> int | None:
        if (rate := self._as_rate(node)) and "." in rate and self._is_fraction(node.operands[-1]):
            message = f"`/` divides by whole numbers only: write this as the rate `{rate}`"
            self.notes.error("fraction", message, span_of(node), replacement(span_of(node), rate))
            return None
        value = self.evaluate(node.operands[0])
        for sign, operand in zip(node.operators, node.operands[1:], strict=True):
            if sign.text in ("&&", "||") and value is not None and bool(value) == (sign.text == "||"):
                self._evaluate_if(False, operand)
                value = int(bool(value))
                continue
            right = self.evaluate(operand)
            if sign.text not in BINARY:
                self.notes.error("misplaced", f"`{sign.text}` belongs in an `assert`", span_of(sign))
                value = None
            elif value is None or right is None:
                value = None
            else:
                if sign.text == "/" and right and value % right and sign is node.operators[-1]:
                    self._warn_of_rounding(node, quotient(value, right))
                value = self.apply(sign, value, right, operand)
        return value

    def apply(self, sign: Token, left: int, right: int, operand: Expression) -> int | None:
        if right == 0 and sign.text in ("/", "%"):
            problem = "division-by-zero", f"this divides by zero{self.where(operand)}"
        elif right < 0 and sign.text in ("<<", ">>"):
            problem = "negative-shift", f"this shifts by {right}{self.where(operand)}, which is less than 0"
        elif abs(value := int(BINARY[sign.text](left, right))) < TOO_LARGE:
            return value
        else:
            problem = "limit", f"this gives a number of more than {limits.DIGITS} digits, which is the limit"
        if not self._untaken:
            self.notes.error(*problem, Span(sign.start, operand.end))
        return None

    def _warn_of_rounding(self, node: tree.Operation, ticks: int) -> None:
        if self.mentions_unit(node) and not self.mentions_unit(node.operands[-1]) and not self._untaken:
            message = f"{self.notes.quote(node)} leaves a remainder{self.where(node)}, which `/` drops"
            hint = f"the result is {format_time(ticks, self.tick_ns)}"
            fixes = []
            if node is self._whole_period and (rate := self._as_rate(node)):
                hint += f", so releases drift; `every {rate}` keeps the exact rate"
                fixes.append(replacement(span_of(node), rate))
            self.notes.report(warning("inexact-division", message, span_of(node), *fixes, hint=hint))

    def _as_rate(self, node: tree.Operation) -> str | None:
        """`512Hz` for `1s / 512`."""
        if len(node.operands) != 2 or node.operators[0].text != "/":
            return None
        time, divisor = node.operands
        if not (isinstance(time, Token) and isinstance(divisor, Token)) or self.mentions_unit(divisor):
            return None
        unit = (
            _RATE_UNITS.get(nanoseconds(time.text)) if time.kind == "NUMBER" and has_unit(time.text) else None
        )
        count = divisor.text if divisor.kind == "NUMBER" else str(self.values.get(divisor.text))
        is_decimal = (
            count.replace(".", "").isdigit() and count.strip("0.") and not self._is_family_index(divisor)
        )
        return count + unit if unit and is_decimal else None

    def _is_fraction(self, node: Expression) -> bool:
        assert isinstance(node, Token)
        numerator, denominator, _ = read_number(node.text)
        return numerator % denominator != 0
