"""Lowers the code of timed statements, and conditions on values."""

from tickproof.model import code
from tickproof.model.lowering.constants import TRUTHS, Constants
from tickproof.model.lowering.variables import C_TYPE, INTEGER_TYPE, Variables
from tickproof.syntax import tree
from tickproof.syntax.diagnostic import Span
from tickproof.syntax.numbers import read_number
from tickproof.syntax.spelling import replacement
from tickproof.syntax.tree import Token, span_of


class CodeLowering:
    """`reads` and `writes` gather the variables of all that was lowered since `begin`."""

    def __init__(self, constants: Constants, variables: Variables) -> None:
        self._constants = constants
        self._variables = variables
        self._notes = constants.notes
        self._calls_allowed = True
        self.has_unknowns = False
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
            call = node.value.operand if isinstance(node.value, tree.Cast) else node.value
            return (self._call(call),) if isinstance(call, tree.Call) else ()
        indexes = self._indexes(node.target)
        value = 1 if node.value is None else self.expression(node.value)
        variable = self._write(node.target)
        if node.operator.text != "=":
            self.reads.add(variable)
            sign = node.operator.text[:-1]
            value = code.Chain(code.Variable(variable), ((sign, value),))
        assign = code.Assign(variable, value)
        return (self._unknown(*indexes), assign) if indexes else (assign,)

    def declare(self, place: tree.Target, value: tree.Expression | None) -> None:
        variable = self._variables.declare(place)
        if value is None:
            return
        literals = [leaf for leaf in tree.leaves_of(value) if leaf.kind == "LITERAL" or _is_float(leaf)]
        if not literals:
            self._variables.initial_values[variable] = self._constants.evaluate(value) or 0
        elif any(map(_is_float, literals)):
            self._variables.declared_floats.add(variable)
            self.has_unknowns = True

    def _indexes(self, place: tree.Target) -> list[code.Expression]:
        return (
            [] if isinstance(place, Token) else [*map(self.expression, self._variables.free_indexes(place))]
        )

    def _unknown(self, *operands: code.Expression, is_float: bool = False) -> code.Call:
        self.has_unknowns = True
        return code.Call(code.UNKNOWN_FLOAT if is_float else code.UNKNOWN, operands, ())

    def _write(self, place: tree.Target) -> str:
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
            if node.kind == "LITERAL" or _is_float(node):
                return self._unknown(is_float=_is_float(node))
            if node.kind != "NAME" or node.text in self._constants:
                return self._constants.evaluate(node) or 0
            if node.text in TRUTHS and node.text not in self._variables.assigned_names:
                return TRUTHS[node.text]
            return self._read(node)
        if isinstance(node, tree.Operation):
            return self._operation(node)
        if isinstance(node, tree.Element | tree.Member):
            return self._read(node)
        if isinstance(node, tree.Group):
            return self.expression(node.inner)
        if isinstance(node, tree.Call):
            return self._call(node)
        if isinstance(node, tree.Prefixed):
            return self._prefixed(node)
        if isinstance(node, tree.Conditional):
            return code.Conditional(*map(self.expression, tree.parts_of(node)))
        return self._cast(node)

    def _cast(self, node: tree.Cast) -> code.Expression:
        words = [word for word in node.type.words if word.kind == "NAME"]
        self._variables.types += words if len(words) == len(node.type.words) else []
        if node.operand is None:
            return self._unknown()
        is_integer = node.type.words[-1].kind == "*" or any(
            INTEGER_TYPE.fullmatch(each.text) for each in words
        )
        is_float = not is_integer or any(each.text == "double" for each in words)
        return self._unknown(self.expression(node.operand), is_float=is_float)

    def _read(self, place: tree.Target) -> code.Expression:
        indexes = self._indexes(place)
        variable = self._variables.read(place)
        self.reads.add(variable)
        if indexes:
            return code.Call(code.UNKNOWN_ELEMENT, (code.Variable(variable), *indexes), ())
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
        if sign == "*" and tree.is_target(node):
            return self._read(node)
        if sign == "sizeof":
            return self._unknown(self.expression(node.operand))
        if sign == "*":
            hint = "give the address a name, as in `*reg`, or use an index, as in `p[i]`"
            self._notes.error("misplaced", "`*` goes before a variable", span_of(node), hint=hint)
        elif sign == "&":
            message = "`&` goes before a variable that is a whole argument of a call, as in `f(&x)`"
            self._notes.error("misplaced", message, span_of(node))
        operand = self.expression(node.operand)
        if sign == "+":
            return operand
        return -operand if sign == "-" and isinstance(operand, int) else code.Unary(sign, operand)

    def _call(self, node: tree.Call) -> code.Call:
        is_size = node.name.text == "sizeof" and not node.method
        if is_size and not self._calls_allowed:
            self.has_unknowns = True
        elif not self._calls_allowed:
            timing = node.name.text in ("start", "end")
            hint = "times are compared in an `assert`" if timing else "assign its result to a variable first"
            self._notes.error("call-in-ensure", "an `ensure` cannot hold a call", span_of(node), hint=hint)
            if timing:
                return code.Call(node.name.text, (), ())
        arguments: list[code.Expression] = []
        outputs = []
        if node.method:
            target = _object_of(node.method)
            arguments += self._indexes(target)
            outputs.append(self._write(target))
        else:
            self._notes.use("function", node.name)
        for argument in map(tree.ungrouped, node.arguments):
            if (place := output_of(argument)) is not None:
                arguments += self._indexes(place)
                outputs.append(self._write(place))
                self._variables.addressed.add(outputs[-1])
            elif is_size and isinstance(argument, Token) and self._is_type(argument):
                self.reads.add(argument.text)  # with no warning that nothing writes it
                arguments.append(code.Variable(argument.text))
            else:
                arguments.append(self.expression(argument))
        self.reads.update(outputs)
        function = f"{outputs[0]}.{node.name.text}" if node.method else node.name.text
        if node.method and node.method.dot.text == "->":
            function = f"{outputs[0][1:]}->{node.name.text}"
        return code.Call(function, tuple(arguments), tuple(outputs))

    def _is_type(self, word: Token) -> bool:
        return word.kind == "NAME" and word.text not in self._constants and bool(C_TYPE.fullmatch(word.text))


def _is_float(token: Token) -> bool:
    """`2.0` is the integer 2."""
    if token.kind == "NUMBER" and "." in token.text:
        numerator, denominator, unit = read_number(token.text)
        return not unit and numerator % denominator != 0
    return token.kind == "LITERAL" and token.text[0] not in "\"'"


def _object_of(method: tree.Member) -> tree.Target:
    if method.dot.text == ".":
        return method.owner
    return tree.Prefixed(
        method.dot._replace(text="*"), method.owner, method.start, method.dot.end, method.depth
    )


def output_of(argument: tree.Expression) -> tree.Target | None:
    """The `y` of `&y`, and of `(char *) &y`."""
    while isinstance(argument, tree.Cast) and argument.operand:
        argument = tree.ungrouped(argument.operand)
    if isinstance(argument, tree.Prefixed) and argument.operator.text == "&":
        place = tree.ungrouped(argument.operand)
        return place if tree.is_target(place) else None
    return None
