"""Lowers the code of timed statements, and conditions on values."""

from tickproof.model import code
from tickproof.model.constants import TRUTHS, Constants
from tickproof.model.variables import Variables
from tickproof.syntax import tree
from tickproof.syntax.diagnostic import Span
from tickproof.syntax.spelling import replacement
from tickproof.syntax.tree import Token, span_of


class CodeLowering:
    """`reads` and `writes` gather the variables of all that was lowered since `begin`."""

    def __init__(self, constants: Constants, variables: Variables) -> None:
        self._constants = constants
        self._variables = variables
        self._notes = constants.notes
        self._calls_allowed = True
        self.reads: set[str] = set()
        self.writes: set[str] = set()

    def begin(self) -> None:
        self.reads, self.writes = set(), set()

    def statements(self, node: tree.Statement | None) -> tuple[code.Code, ...]:
        if isinstance(node, tree.Action):
            return self._action(node)
        if isinstance(node, tree.Block):
            return tuple([each for statement in node.statements for each in self.statements(statement)])
        if isinstance(node, tree.If):
            if node.condition is None:
                hint = "move it out of the annotated code, or test an opaque call such as `if (choose())`"
                message = "`if (*)` cannot stand inside a timed statement"
                self._notes.error("misplaced", message, Span(node.start, node.head_end), hint=hint)
            condition = self.expression(node.condition) if node.condition else 0
            return (code.PlainIf(condition, self.statements(node.then), self.statements(node.otherwise)),)
        if node is None or isinstance(node, Token):
            return ()
        return self._misplaced(node)

    def _misplaced(
        self, node: tree.Labelled | tree.Annotated | tree.Sleep | tree.Headed | tree.EventCall | tree.Claim
    ) -> tuple[code.Code, ...]:
        if isinstance(node, tree.Labelled):
            what, span = "a label", span_of(node.name)
        elif isinstance(node, tree.Annotated):
            what, span = "an annotation", node.annotation
        elif isinstance(node, tree.Loop | tree.Every):
            what, span = "a loop", Span(node.start, node.head_end)
        elif isinstance(node, tree.Section):
            what, span = f"`{node.keyword.text}`", Span(node.start, node.head_end)
        else:
            what, span = f"`{node.keyword.text}`", span_of(node)
        hint = "annotated code is one statement: it holds assignments, calls and `if`"
        self._notes.error("misplaced", f"{what} cannot stand inside a timed statement", span, hint=hint)
        return (
            () if isinstance(node, tree.Sleep | tree.EventCall | tree.Claim) else self.statements(node.body)
        )

    def _action(self, node: tree.Action) -> tuple[code.Code, ...]:
        if node.target is None or node.operator is None:
            return (self._call(node.value),) if isinstance(node.value, tree.Call) else ()
        value = 1 if node.value is None else self.expression(node.value)
        variable = self._write(node.target)
        if node.operator.text != "=":
            self.reads.add(variable)
            sign = node.operator.text[:-1]
            value = code.Chain(code.Variable(variable), ((sign, value),))
        return (code.Assign(variable, value),)

    def _write(self, place: tree.Place) -> str:
        variable = self._variables.write(place)
        self.writes.add(variable)
        return variable

    def condition(self, node: tree.Expression) -> code.Expression:
        """Of an `ensure`, which only looks on."""
        self.begin()
        self._calls_allowed = False
        lowered = self.expression(node)
        self._calls_allowed = True
        return lowered

    def expression(self, node: tree.Expression) -> code.Expression:
        if isinstance(node, Token):
            if node.kind != "NAME" or node.text in self._constants:
                return self._constants.evaluate(node) or 0
            if node.text in TRUTHS and node.text not in self._variables.assigned_names:
                return TRUTHS[node.text]
            return self._read(node)
        if isinstance(node, tree.Operation):
            return self._operation(node)
        if isinstance(node, tree.Element):
            return self._read(node)
        if isinstance(node, tree.Group):
            return self.expression(node.inner)
        if isinstance(node, tree.Call):
            return self._call(node)
        if isinstance(node, tree.Prefixed):
            return self._prefixed(node)
        if isinstance(node, tree.Conditional):
            return code.Conditional(*map(self.expression, tree.parts_of(node)))
        dot = Span(node.thread.end, node.label.start)
        fixes = [replacement(dot, "_", "Join the names with `_`")] if isinstance(node.thread, Token) else []
        message = f"{self._notes.quote(node)} is not a variable: all variables are global, and have no fields"
        self._notes.error("misplaced", message, span_of(node), *fixes)
        return 0

    def _read(self, place: tree.Place) -> code.Variable:
        variable = self._variables.read(place)
        self.reads.add(variable)
        return code.Variable(variable)

    def _operation(self, node: tree.Operation) -> code.Expression:
        sign = node.operators[0]
        if sign.text == "before":
            self._notes.error("misplaced", "`before` belongs in an `assert`", span_of(sign))
            return 0
        if sign.text == "=>":
            message = "`=>` belongs in an `assert`; on values, write `!a || b`, or `>=` to compare"
            self._notes.error("misplaced", message, span_of(sign), replacement(span_of(sign), ">="))
        first, *rest = map(self.expression, node.operands)
        return code.Chain(first, tuple(zip([each.text for each in node.operators], rest, strict=True)))

    def _prefixed(self, node: tree.Prefixed) -> code.Expression:
        sign = node.operator.text
        if sign == "&":
            message = "`&` goes before a variable that is a whole argument of a call, as in `f(&x)`"
            self._notes.error("misplaced", message, span_of(node))
        operand = self.expression(node.operand)
        if sign == "+":
            return operand
        return -operand if sign == "-" and isinstance(operand, int) else code.Unary(sign, operand)

    def _call(self, node: tree.Call) -> code.Call:
        if not self._calls_allowed:
            timing = node.name.text in ("start", "end")
            hint = "times are compared in an `assert`" if timing else "assign its result to a variable first"
            self._notes.error("call-in-ensure", "an `ensure` cannot hold a call", span_of(node), hint=hint)
            if timing:
                return code.Call(node.name.text, (), ())
        self._notes.use("function", node.name)
        arguments, outputs = [], []
        for argument in map(tree.ungrouped, node.arguments):
            if (place := output_of(argument)) is None:
                arguments.append(self.expression(argument))
            else:
                outputs.append(self._write(place))
        self.reads.update(outputs)
        return code.Call(node.name.text, tuple(arguments), tuple(outputs))


def output_of(argument: tree.Expression) -> tree.Place | None:
    """The `y` of `&y`."""
    if isinstance(argument, tree.Prefixed) and argument.operator.text == "&":
        place = tree.ungrouped(argument.operand)
        if isinstance(place, tree.Element) or (isinstance(place, Token) and place.kind == "NAME"):
            return place
    return None
