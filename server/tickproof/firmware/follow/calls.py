"""Finds the code that a call runs."""

import re
from collections.abc import Sequence
from functools import partial

from tree_sitter import Node

from tickproof.firmware.code.constants import text_of
from tickproof.firmware.code.types import Type
from tickproof.firmware.code.unit import Declared, parts_of
from tickproof.firmware.follow.functions import Functions
from tickproof.firmware.follow.storage import NAMES, Location
from tickproof.firmware.follow.values import (
    WILD,
    Targets,
    Value,
    cells_in,
    functions_in,
    pointees,
)
from tickproof.firmware.places import Place

_CAST = re.compile(r"(?:\(\s*(\w+)\s*\)\s*){1,4}")
_CASTLIKE = ("parenthesized_expression", "call_expression")
_CASTS = ("static_cast", "reinterpret_cast", "const_cast", "dynamic_cast", "move", "forward")


class Calls(Functions):
    def call(self, node: Node) -> Value:
        callee, listed = node.child_by_field_name("function") or node, node.child_by_field_name("arguments")
        arguments = listed.named_children if listed else []
        frame = self.frame
        if callee.type == "field_expression":
            return self._method(callee, arguments, node)
        if len(arguments) == 1 and self.is_type(callee):
            return self.value(arguments[0])
        if callee.type == "template_function" and self._is_variable(text_of(callee.child(0))):
            for each in (*callee.named_children, *arguments):  # `a < b && c > (d)`
                self.value(each)
            return None
        if callee.type not in (*NAMES, "template_function", "primitive_type"):
            return self._through_pointer(self.value(callee), arguments, node)
        name = "::".join(parts_of(text_of(callee)))
        last = name.rpartition(":")[2]
        if len(arguments) == 1 and (last in _CASTS or self.platform.size_of(last)):
            return self.value(arguments[0])
        functions = self._methods(self.own_class(), frame.this, name) if frame.this is not None else []
        functions = functions or self.index.functions.find(name, frame.unit, frame.scope)
        meaning = self.platform.own_calls.match(name)
        if meaning is None and all(each.unit.is_header and not each.scope for each in functions):
            meaning = (
                self.platform.calls.get(name)
                if functions
                else self.platform.calls.match(name.removeprefix("std::"))
            )
        is_pointer = name in frame.names or (not functions and self._is_variable(name))
        if is_pointer:
            return self._through_pointer(self.value(callee), arguments, node)
        if meaning:
            return self.system_call(meaning, [self.value(each) for each in arguments], arguments, node)
        if functions:
            return self._invoke(
                [(each, frame.this if each.scope else None) for each in functions], arguments, node
            )
        return self._unread(name, arguments, node)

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

    def _methods(self, static: Type, this: Targets | None, name: str) -> list[Declared]:
        """Those of the object's own class, which may override what the static type has."""
        found: dict[Declared, None] = {}
        for owner in [cell.type for cell in cells_in(this) if static in cell.type.lineage] or [static]:
            levels = (self.index.functions.members(name, each.name) for each in owner.lineage)
            found.update(dict.fromkeys(next(filter(None, levels), [])))
        return list(found)

    def _method(self, callee: Node, arguments: Sequence[Node], node: Node) -> Value:
        name = parts_of(text_of(callee.child_by_field_name("field")))[-1]
        subject = callee.child_by_field_name("argument") or callee
        owner = self.owner(callee)
        cells = cells_in(owner.targets)
        is_field = any(name in cell.type.members.fields for cell in cells)
        if is_field or not self.frame.unit.text.is_cpp:
            return self._through_pointer(self.read(self.member(owner, name), callee), arguments, node)
        targets: list[tuple[Declared, Targets | None]] = [
            (function, frozenset([cell]))
            for cell in cells
            for function in self._methods(cell.type, None, name)
        ]
        if WILD in owner.targets:
            targets += [(each, frozenset([WILD])) for each in self.index.functions.named(name) if each.scope]
        if targets:
            return self._invoke(targets, arguments, node)
        spellings = [text_of(subject), *(cell.type.name for cell in cells), ""]
        meaning = next(
            filter(None, (self.platform.calls.match(f"{each}.{name}") for each in spellings)), None
        )
        is_looked_at = meaning is not None and (meaning.does != "plain" or 0 in meaning.reads)
        for cell in () if is_looked_at else cells:
            if cell.type.kind == "container":
                self.touch("read", cell, subject)
                self.touch("write", cell, subject)
            else:
                self.escape([frozenset([cell])], subject, f"`{name}`, whose code was not read")
        if meaning is None:
            return self._unread(f"{cells[0].name if cells else text_of(subject)}.{name}", arguments, node)
        values = [owner.targets or "<hardware>", *(self.value(each) for each in arguments)]
        return self.system_call(meaning, values, [subject, *arguments], node)

    def _through_pointer(self, pointer: Value, arguments: Sequence[Node], node: Node) -> Value:
        functions = functions_in(pointer)
        if not functions or WILD in pointees(pointer):
            self.gap("call", "where this call through a pointer leads was not worked out", self.place(node))
        if not functions:
            return self._unread("", arguments, node)
        return self._invoke([(each, None) for each in functions], arguments, node, by_count=False)

    def _unread(self, name: str, arguments: Sequence[Node], node: Node) -> Value:
        """It may block, enable an interrupt, and do anything with the pointers that it gets."""
        receiver = f"`{name}`, whose code was not read" if name else "a call through a pointer"
        if name:
            self.notes.unread[name] = None
        prototypes = self.index.prototypes.find(name, self.frame.unit, self.frame.scope) if name else []
        parameters = [text_of(each) for each in prototypes[0].parameters] if prototypes else []
        for position, argument in enumerate(arguments):
            declared = parameters[position] if position < len(parameters) else ""
            is_read_only = declared.startswith("const") and declared.count("*") < 2
            location = (
                self.locate(argument)
                if argument.type != "call_expression"
                else Location(value=self.call(argument))
            )
            may_assign = "&" in declared or (name.isupper() and not prototypes)  # as a macro may
            may_assign &= not any(cell.variable.is_implied for cell in cells_in(location.targets))
            if location.local and (may_assign or (self.frame.unit.text.is_cpp and not prototypes)):
                value = self.values.get(location.local)
                self.values[location.local] = value if isinstance(value, frozenset) else None
            value = location.targets if may_assign and location.targets else self.read(location, argument)
            self.escape([value], argument, receiver, is_read_only)
        self.work(may_block=True, arms="*")
        return None

    def construct(self, targets: Targets, made: Type, arguments: Sequence[Node], place: Place) -> bool:
        """Says whether the type has a constructor in the sources."""
        constructors = self.index.functions.members(made.name, made.name) if made.kind == "record" else []
        if constructors:
            self._invoke([(each, targets) for each in constructors], arguments, place)
        for each in () if constructors else arguments:
            self.escape([self.value(each)], each, f"`{made.name}`")
        return bool(constructors)

    def destroy(self, targets: Targets, made: Type, place: Place) -> None:
        if destructors := self.index.functions.members(f"~{made.name}", made.name):
            self._invoke([(destructors[0], targets)], [], place)

    def _invoke(
        self,
        targets: Sequence[tuple[Declared, Targets | None]],
        arguments: Sequence[Node],
        site: Node | Place,
        by_count: bool = True,
    ) -> Value:
        place = site if isinstance(site, Place) else self.place(site)
        if len(targets) > 1 and by_count:
            targets = [each for each in targets if "weak" not in each[0].head] or targets
            targets = [each for each in targets if _takes(each[0], len(arguments))] or targets
        first = targets[0][0]
        values = []
        for position, argument in enumerate(arguments):
            parameter = first.parameters[position] if position < len(first.parameters) else None
            is_alias = parameter is not None and self.type_of(parameter, first).kind == "reference"
            location = self.locate(argument) if is_alias else None
            values.append(self.address(location) if location else self.value(argument))
        if len(targets) == 1:
            return self.enter(*targets[0], values, place)
        state = self.state()
        return self.one_of([(state, partial(self.enter, *target, values, place)) for target in targets])


def _takes(function: Declared, count: int) -> bool:
    return len(function.parameters) == count or ("=" in function.head and len(function.parameters) > count)
