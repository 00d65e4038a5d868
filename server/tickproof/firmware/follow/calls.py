"""Finds the code that a call runs."""

import re
from abc import abstractmethod
from collections.abc import Sequence
from functools import partial

from tree_sitter import Node

from tickproof.firmware.code.constants import sign_of, text_of
from tickproof.firmware.code.types import Type
from tickproof.firmware.code.unit import Declared, parts_of
from tickproof.firmware.follow.functions import Functions
from tickproof.firmware.follow.locations import NAMES
from tickproof.firmware.follow.storage import Location
from tickproof.firmware.follow.values import (
    WILD,
    Alias,
    Cell,
    Record,
    Targets,
    Value,
    Variable,
    cells_in,
    converted,
    functions_in,
    pointees,
)
from tickproof.firmware.follow.walker import Frame
from tickproof.firmware.places import Place
from tickproof.firmware.systems import Meaning

_CAST = re.compile(r"(?:\(\s*(\w+)\s*\)\s*){1,4}")
_CASTLIKE = ("parenthesized_expression", "call_expression")
_CASTS = ("static_cast", "reinterpret_cast", "const_cast", "dynamic_cast", "move", "forward")


class Calls(Functions):
    def call(self, node: Node) -> Value:
        callee, listed = node.child_by_field_name("function") or node, node.child_by_field_name("arguments")
        arguments = listed.named_children if listed else []
        frame = self.frame
        if found := self.overloaded(node):
            return found[0]
        if callee.type == "field_expression":
            return self.method(callee, arguments, node)
        if len(arguments) == 1 and self.is_type(callee):
            return self._cast(text_of(callee).strip("() "), arguments[0])
        if callee.type == "template_function" and self._is_variable(text_of(callee.child(0))):
            for each in (*callee.named_children, *arguments):  # `a < b && c > (d)`
                self.value(each)
            return None
        if callee.type not in (*NAMES, "template_function", "primitive_type"):
            while callee.type == "parenthesized_expression" or sign_of(callee) == "*":  # `(*f)()` is `f()`
                if callee.named_child_count != 1:
                    break
                callee = callee.named_children[0]
            return self.through_pointer(self.value(callee), arguments, node)
        spelled = text_of(callee)
        *outer, last = parts_of(spelled)
        name = "::".join((*outer, last))
        if len(arguments) == 1 and last in _CASTS:
            target = spelled.partition("<")[2].removesuffix(">").strip()
            if target.endswith("&") or not last.endswith("_cast"):
                location = self.locate(arguments[0])
                return Alias(location.targets) if location.targets else self.read(location, arguments[0])
            return self._cast(target, arguments[0])
        given = callee.child_by_field_name("arguments")  # of a template
        for each in (
            [each for each in given.named_children if each.type == "pointer_expression"] if given else ()
        ):
            self.escape([self.value(each)], each, f"the template `{last}`")
        is_in_method = frame.this is not None and not spelled.startswith("::")
        if name in frame.names:
            return self.through_pointer(self.value(callee), arguments, node)
        functions = self.methods(self.own_class(), frame.this, name) if is_in_method else []
        if not functions and frame.unit.text.is_cpp:
            made = self.types.named(name, frame.unit, frame.scope)
            if made.kind == "record":
                return self.make_temporary(made, arguments, node)
        functions = functions or self.index.functions.find(spelled, frame.unit, frame.scope)
        if not functions and len(arguments) == 1 and self.platform.size_of(last):
            return self._cast(last, arguments[0])
        if not functions and self._is_variable(name):
            return self.through_pointer(self.value(callee), arguments, node)
        if meaning := self._meaning(name, functions):
            return self.system_call(meaning, [self.value(each) for each in arguments], arguments, node)
        if (
            not functions and outer and outer[0] != "std"
        ):  # a template's parameter, or a base that inherits it
            owner = self.types.named(outer[-1], frame.unit, frame.scope)
            is_base = outer[-1] in [each.name for each in self.own_class().lineage]
            functions = (
                self.methods(owner, None, last)
                if owner.kind == "record" or is_base
                else [each for each in self.index.functions.named(last) if each.scope]
            )
        if functions:
            return self.invoke(
                [(each, frame.this if each.scope else None) for each in functions], arguments, node
            )
        return self.unread(name, arguments, node)

    @abstractmethod
    def method(self, callee: Node, arguments: Sequence[Node], node: Node) -> Value: ...

    @abstractmethod
    def methods(self, static: Type, this: Targets | None, name: str) -> list[Declared]: ...

    @abstractmethod
    def make_temporary(self, made: Type, arguments: Sequence[Node], node: Node) -> Value: ...

    def _cast(self, name: str, operand: Node) -> Value:
        return converted(self.value(operand), self.types.named(name, self.frame.unit, self.frame.scope))

    def _meaning(self, name: str, functions: Sequence[Declared]) -> Meaning | None:
        """A function of the sources is what they say, unless it is in the system's own header."""
        if meaning := self.platform.own_calls.match(name):
            return meaning
        if not functions:
            return self.platform.calls.match(name.removeprefix("std::"))
        meaning = self.platform.calls.get(name)
        is_inline = all(each.unit.is_header and not each.scope for each in functions)
        return meaning if meaning and is_inline and meaning.does != "plain" else None

    def own_class(self) -> Type:
        scope = self.frame.scope or ("",)
        return self.types.named(scope[-1], self.frame.unit, scope[:-1])

    def _is_variable(self, name: str) -> bool:
        is_member = self.frame.this is not None and name in self.own_class().members.fields
        return (
            is_member
            or name in self.frame.names
            or self.index.variable(name, self.frame.unit, self.frame.scope) is not None
        )

    def is_type(self, node: Node | None) -> bool:
        match = _CAST.fullmatch(text_of(node)) if node and node.type in _CASTLIKE else None
        name = match[1] if match else ""
        return (
            bool(name)
            and not self._is_variable(name)
            and not self.index.functions.find(name, self.frame.unit)
        )

    def through_pointer(self, pointer: Value, arguments: Sequence[Node], node: Node) -> Value:
        functions = functions_in(pointer)
        if not functions or WILD in pointees(pointer):
            self.gap("call", "where this call through a pointer leads was not worked out", self.place(node))
        if not functions:
            return self.unread("", arguments, node)
        methods = frozenset([WILD])  # the object of a pointer to a method is not followed
        return self.invoke(
            [(each, methods if each.scope else None) for each in functions], arguments, node, by_count=False
        )

    def unread(self, name: str, arguments: Sequence[Node], node: Node) -> Value:
        """It may block, enable an interrupt, and do anything with the pointers that it gets."""
        receiver = f"`{name}`, whose code was not read" if name else "a call through a pointer"
        if name:
            self.notes.unread[name] = None
        prototypes = self.index.prototypes.find(name, self.frame.unit, self.frame.scope) if name else []
        prototypes = (
            [each for each in self.index.prototypes.named(name.rpartition(".")[2]) if each.scope]
            if "." in name
            else prototypes
        )
        parameters = [text_of(each) for each in prototypes[0].parameters] if prototypes else []
        for position, argument in enumerate(arguments):
            declared = parameters[position] if position < len(parameters) else ""
            is_read_only = declared.startswith("const") and declared.count("*") < 2
            location = self.locate(argument)
            may_assign = "&" in declared or (name.isupper() and not prototypes)  # as a macro may
            may_assign &= not any(cell.variable.is_implied for cell in cells_in(location.targets))
            if location.local and (may_assign or (self.frame.unit.text.is_cpp and not prototypes)):
                value = self.values.get(location.local)
                self.values[location.local] = value if isinstance(value, frozenset) else None
            value = location.targets if may_assign and location.targets else self.read(location, argument)
            self.escape([value], argument, receiver, is_read_only)
        self.work(may_block=True, arms="*")
        return None

    def invoke(
        self,
        targets: Sequence[tuple[Declared, Targets | None]],
        arguments: Sequence[Node],
        site: Node | Place,
        by_count: bool = True,
    ) -> Value:
        place = site if isinstance(site, Place) else self.place(site)
        if len(targets) > 1 and by_count:
            targets = [each for each in targets if not each[0].is_weak] or targets
            targets = [each for each in targets if self._takes(each[0], len(arguments))] or targets
        passed: list[list[Value]] = [[] for _ in targets]
        for position, argument in enumerate(arguments):
            are_aliases = [self._is_reference(function, position) for function, _ in targets]
            location = self.referent(argument) if any(are_aliases) else Location(value=self.value(argument))
            value = None if all(are_aliases) else self.read(location, argument)
            for values, is_alias in zip(passed, are_aliases, strict=True):
                values.append(self.address(location, argument) if is_alias else value)
        steps = [
            partial(self._enter_with_defaults, *target, values, place)
            for target, values in zip(targets, passed, strict=True)
        ]
        if len(steps) == 1:
            return steps[0]()
        state = self.state()
        return self.one_of([(state, step) for step in steps])

    def _is_reference(self, function: Declared, position: int) -> bool:
        parameters = function.parameters if function.unit.text.is_cpp else []
        if parameters and position >= len(parameters) - 1 and "variadic" in parameters[-1].type:
            return "&" in text_of(parameters[-1])
        return position < len(parameters) and self.type_of(parameters[position], function).kind == "reference"

    def _enter_with_defaults(
        self, function: Declared, this: Targets | None, values: list[Value], place: Place
    ) -> Value:
        for position in range(len(values), len(function.parameters)):
            if not (found := self._default(function, position)):
                break
            outer, self.frame = self.frame, Frame(found[0].unit, found[0].scope)
            values.append(self.initial(found[1], self.type_of(function.parameters[position], function)))
            self.frame = outer
        copies = (
            [self._copy(function, *each, place) for each in zip(function.parameters, values, strict=False)]
            if function.unit.text.is_cpp
            else []
        )
        result = self.enter(function, this, values, place)
        for cell in filter(None, copies):
            self.destroy(frozenset([cell]), cell.type, place)
        return result

    def _copy(self, function: Declared, parameter: Node, value: Value, place: Place) -> Cell | None:
        """The object that the compiler makes for a parameter, by a constructor if it is given a number."""
        found = self.type_of(parameter, function)
        made = found.element if found.kind == "reference" else found
        is_object = isinstance(value, Record if made is found else frozenset)
        if not made or made.kind != "record" or (is_object and made is not found):
            return None
        cell = Cell(self.memory.variables.setdefault((function, parameter.id), Variable("", made, False)))
        constructors = [] if is_object else self.index.functions.members(made.name, made.name)
        steps = [
            (self.state(), partial(self.enter, each, frozenset([cell]), [value], place))
            for each in constructors
            if len(each.parameters) == 1 and made.name not in text_of(each.parameters[0])
        ]
        if steps:
            self.one_of(steps)
        return cell

    def _default(self, function: Declared, position: int) -> tuple[Declared, Node] | None:
        for each in (function, *self.index.prototypes.find(function.full_name, function.unit)):
            is_same = len(each.parameters) == len(function.parameters)
            if is_same and (given := each.parameters[position].child_by_field_name("default_value")):
                return each, given
        return None

    def _takes(self, function: Declared, count: int) -> bool:
        listed = len(function.parameters)
        return (
            listed == count
            or "..." in function.head
            or (listed > count and bool(self._default(function, count)))
        )
