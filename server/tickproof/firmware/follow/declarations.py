"""Declares locals, and gives variables and members their first values."""

import re
from functools import partial

from tree_sitter import Node

from tickproof.firmware.code.constants import text_of
from tickproof.firmware.code.types import UNKNOWN, Type
from tickproof.firmware.code.unit import layer_kind, parts_of, specifiers, unwrap
from tickproof.firmware.follow.memory import Local
from tickproof.firmware.follow.objects import Objects
from tickproof.firmware.follow.storage import Location
from tickproof.firmware.follow.values import ANY, NOTHING, Cell, Value, Variable, any_of, cells_in, pointees

_CLEANUP = re.compile(r"\bcleanup_*\s*\(\s*(\w+)")


class Declarations(Objects):
    def declaration(self, node: Node) -> None:
        frame, words = self.frame, specifiers(node)
        self.define_type(node.child_by_field_name("type"))
        for declarator in node.children_by_field_name("declarator"):
            named, layers = unwrap(declarator)
            given = declarator.child_by_field_name("value") or node.child_by_field_name("value")
            is_function = bool(layers) and layer_kind(layers[-1]) == "function"
            if is_function and frame.unit.text.is_cpp:  # `Lock guard(mutex);` is parsed as one
                given = layers[-1].child_by_field_name("parameters")
                given = None if self.index.functions.find(text_of(named), frame.unit, frame.scope) else given
            if named is None or "extern" in words or (is_function and given is None):
                frame.names.pop(text_of(named), None)
                continue
            if named.type == "structured_binding_declarator":
                self.unpack(named, self.locate(given), bool(layers))
                continue
            for layer in layers:
                self.value(layer.child_by_field_name("size"))
            found = self.types.of(node, None if is_function else declarator, frame.unit, frame.scope)
            found, given = self._unwrapped(found, given)
            local = self.declare(named, found, node, declarator, "static" in words)
            if "static" in words:
                self._initialise_static(local, named, given)
            else:
                self.initialise(local, named, given)
                self._close_later(local, node)

    def define_type(self, node: Node | None) -> None:
        """A struct or an enum within a function."""
        body = node.child_by_field_name("body") if node else None
        value: Value = -1
        for member in body.named_children if body and body.type == "enumerator_list" else ():
            given = member.child_by_field_name("value")
            value = self.value(given) if given else value + 1 if isinstance(value, int) else None
            local = self.frame.names[text_of(member.child(0))] = Local(text_of(member.child(0)), UNKNOWN)
            self.values[local] = value
        if node and node.child_by_field_name("body") and (name := node.child_by_field_name("name")):
            self.types.define_locally(
                text_of(name), self.frame.unit, self.types.specified(node, self.frame.unit, self.frame.scope)
            )
            if any(each.type == "function_definition" for each in node.named_children[-1].named_children):
                self.gap("syntax", "the methods of a class within a function are not read", self.place(name))

    def _unwrapped(self, found: Type, given: Node | None) -> tuple[Type, Node | None]:
        """`auto a = A(1)` makes no temporary."""
        if given and given.type == "call_expression" and self.frame.unit.text.is_cpp:
            made = self.types.named(
                text_of(given.child_by_field_name("function")), self.frame.unit, self.frame.scope
            )
            if made.kind == "record" and found.name in ("auto", made.name):
                return made, given.child_by_field_name("arguments")
        return found, given

    def unpack(self, listed: Node, source: Location, is_reference: bool) -> None:
        """`auto [a, b] = source`."""
        value = None if is_reference else self.read(source, listed)
        for position, named in enumerate(listed.named_children):
            cells = [
                cell.at(
                    position
                    if cell.type.kind == "array"
                    else [*cell.type.members.fields, *[ANY] * (position + 1)][position]
                )
                for cell in cells_in(source.targets)
            ]
            local = self.declare(named, UNKNOWN, listed, None)
            if is_reference and cells:
                local.cells = frozenset(cells)
            else:
                self.set_up(local, any_of(map(self.contents, cells)) if cells else pointees(value))

    def _close_later(self, local: Local, declaration: Node) -> None:
        frame, place = self.frame, self.statement
        if local.cells and local.type.kind in ("record", "array") and frame.unit.text.is_cpp:
            frame.closers.append(partial(self.destroy, local.cells, local.type, place))
        if cleanup := _CLEANUP.search(text_of(declaration)):
            for function in self.index.functions.find(cleanup[1], frame.unit):
                address = self.address(
                    Location(local.cells) if local.cells else Location(local=local), declaration
                )
                frame.closers.append(partial(self.enter, function, None, [address], place))

    def _initialise_static(self, local: Local, named: Node, given: Node | None) -> None:
        """It is made once, before anyone can use it, so only what its constructor does elsewhere can race."""
        spawned, state = self.spawned, self.state()
        with self.apart() as effects:
            self.initialise(local, named, given)
        if self.spawned > spawned or local.type.kind not in ("record", "array"):
            self.effects += effects
        elif self.frame.unit.text.is_cpp:
            self.resume(state)
            unseen = self.memory.variables.setdefault(
                (self.frame.unit, named.id, ""), Variable(local.name, local.type, False)
            )
            self.initialise(Local(local.name, local.type, frozenset([Cell(unseen)])), named, given)

    def initialise(self, local: Local, named: Node, given: Node | None) -> None:
        made, place = local.type, self.place(named)
        is_call = given is not None and given.type in ("argument_list", "parameter_list")
        is_listed = given is not None and (is_call or given.type == "initializer_list")
        arguments = [_argument(each) for each in given.named_children] if given and is_listed else []
        if (
            made.kind == "unknown"
            and (meaning := self.platform.calls.match(made.name))
            and meaning.does != "plain"
        ):
            values = [self.address(self.locate(each), each) for each in arguments]
            self.system_call(meaning, values, arguments, named)
            local.cells, self.values[local] = None, values[0] if values else None  # it stands for its mutex
            return
        is_object = self.frame.unit.text.is_cpp and made.kind in ("record", "array")
        if (made.kind == "record" and self.has_constructor(made)) or (
            is_call and made.kind in ("unknown", "record")
        ):
            is_copy = given is not None and given.type in ("call_expression", "compound_literal_expression")
            if not is_copy:
                self.construct(
                    local.cells or NOTHING, made, arguments if is_listed or not given else [given], place
                )
                return
        elif is_object and local.cells:
            self.construct(local.cells, made, (), place)
        if given and (arguments or not is_call):
            since = len(self.effects)
            value = self.initial(arguments[0] if is_call else given, made)
            self.keep_reads(since, Location(local=local), named)
            self.set_up(local, value)
            self.copy_into(local.name, given)
            for cell in cells_in(local.cells) if local.cells and made.kind != "reference" else ():
                self.set_clock(cell, value)
        elif local.cells is None:
            self.values[local] = NOTHING if made.kind == "pointer" else None

    def initialise_members(self, function: Node) -> None:
        """What a constructor does before its body."""
        this, owner, done = self.frame.this or NOTHING, self.own_class(), set()
        listed = [each for each in function.children if each.type == "field_initializer_list"]
        for member in [each for part in listed for each in part.named_children if not each.has_error]:
            name, given = (
                parts_of(text_of(member.named_children[0]))[-1],
                member.named_children[-1].named_children,
            )
            done.add(name)
            found = owner.members.fields.get(name)
            cells = [cell.at(name) if found else cell for cell in cells_in(this)]
            made = found or self.types.named(name, self.frame.unit, self.frame.scope)
            if made.kind == "record" or (made.kind == "unknown" and not made.is_generic):
                self.construct(frozenset(cells), made, given, self.place(member))
            elif given:
                source = member.named_children[-1] if made.kind == "array" else given[0]
                self.write(Location(frozenset(cells)), self.initial(source, made), member)
        if owner.name not in done:
            self.construct_members(this, owner, done, self.statement)


def _argument(node: Node) -> Node:
    return (node.child_by_field_name("type") or node) if node.type == "parameter_declaration" else node
