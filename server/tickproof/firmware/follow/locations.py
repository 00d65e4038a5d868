"""Which variable a name or an expression stands for."""

import re

from tree_sitter import Node

from tickproof.firmware.code.constants import sign_of, text_of
from tickproof.firmware.code.types import BITS, UNKNOWN, Type
from tickproof.firmware.code.unit import Declared, is_constant, specifiers
from tickproof.firmware.follow.storage import Location, Storage
from tickproof.firmware.follow.values import (
    ANY,
    HARDWARE,
    NOTHING,
    SYSTEM_OWNED,
    UNMASKED,
    WILD,
    Alias,
    Cell,
    Path,
    Record,
    Target,
    Targets,
    Value,
    Variable,
    any_of,
    cells_in,
    converted,
    functions_in,
    moved,
    overlap,
    pointees,
)
from tickproof.firmware.follow.walker import Frame

NAMES = ("identifier", "qualified_identifier")
RUN_AT_START = ("argument_list", "parameter_list", "call_expression", "new_expression")
_NAME = re.compile(r"\b[A-Za-z_]")
_MOST_ELEMENTS = 64


class Locations(Storage):
    def locate(self, node: Node | None) -> Location:
        if node is None:
            return Location()
        part = node.child_by_field_name
        match node.type:
            case "identifier" | "qualified_identifier" | "type_identifier":
                return self._named(text_of(node))
            case "parenthesized_expression" if node.named_child_count == 1:
                return self.locate(node.named_child(0))
            case "field_expression":
                return self._selection(node)
            case "call_expression":
                return self.result(self.call(node))
            case "compound_literal_expression":
                return self._literal(node)
            case "cast_expression" if text_of(part("type")).endswith("&"):
                return self.locate(part("value"))
            case "pointer_expression" | "subscript_expression" if found := self.overloaded(node):
                return self.result(found[0])
            case "pointer_expression" if sign_of(node) == "*":
                return _sized(self.through(self.value(part("argument"))), self.pointee(part("argument")))
            case "subscript_expression":
                return self._element(node)
        return Location(value=self.value(node))

    def result(self, value: Value) -> Location:
        return self.through(value.targets) if isinstance(value, Alias) else Location(value=value)

    def referent(self, node: Node | None) -> Location:
        """As `locate`, where it is written or a reference is bound to it."""
        while node and node.type == "parenthesized_expression" and node.named_child_count == 1:
            node = node.named_child(0)
        if node is None or node.type != "conditional_expression":
            return self.locate(node)
        self.value(node.child_by_field_name("condition"))
        arms = [self.referent(node.child_by_field_name(arm)) for arm in ("consequence", "alternative")]
        return self.through(any_of(self.address(arm, node) for arm in arms))

    def address(self, location: Location, node: Node) -> Value:
        if local := location.local:  # the next pass finds it in memory
            self.values[local] = None
            if self.frame.function:
                self.memory.keep_in_memory(self.frame.function, local.name)
            return "<local>"
        if isinstance(location.value, Record):
            cell = self.temporary(UNKNOWN, node)
            self.memory.store(cell, location.value, keeps_numbers=True)
            return frozenset([cell])
        return location.targets or (HARDWARE if location.value is None else location.value)

    def _literal(self, node: Node) -> Location:
        frame, kind, given = self.frame, node.child_by_field_name("type"), node.child_by_field_name("value")
        made = self.types.described(kind, frame.unit, frame.scope)
        if kind and kind.type != "type_descriptor":
            made = self.types.of(node, None, frame.unit, frame.scope)
        cell = self.temporary(made, node)
        if self.index.functions.members(made.name, made.name):
            self.construct(frozenset([cell]), made, given.named_children if given else [], self.place(node))
        elif given:
            self.memory.store(cell, self.initial(given, made), keeps_numbers=True)
        return Location(frozenset([cell]))

    def pointee(self, node: Node | None) -> Type | None:
        """The type that a pointer leads to, where a cast or a local says so."""
        while node and node.type == "parenthesized_expression" and node.named_child_count == 1:
            node = node.named_child(0)
        found = None
        if node and node.type == "cast_expression":
            found = self.types.described(node.child_by_field_name("type"), self.frame.unit, self.frame.scope)
        elif node and node.type == "identifier" and (local := self.frame.names.get(text_of(node))):
            found = local.type
        return found.element if found and found.kind == "pointer" else None

    def owner(self, selection: Node) -> Location:
        """What stands before `.` or `->`."""
        argument = selection.child_by_field_name("argument")
        return self.through(self.value(argument)) if sign_of(selection) == "->" else self.locate(argument)

    def _selection(self, node: Node) -> Location:
        name = text_of(node.child_by_field_name("field")).rpartition(":")[2]
        found = self.member(self.owner(node), name)
        if found.targets and (owner := self.pointee(node.child_by_field_name("argument"))):
            return _sized(found, owner.members.fields.get(name))
        return found

    def member(self, owner: Location, name: str) -> Location:
        value = self.values.get(owner.local) if owner.local else owner.value
        if isinstance(value, Record):
            held = [targets for path, targets in value.entries if overlap(path, (name,))]
            return Location(value=NOTHING.union(*held) or None)
        if not owner.targets:
            is_kept = (
                owner.is_unset or value == SYSTEM_OWNED or (owner.local and isinstance(value, frozenset))
            )
            return Location(value=value if is_kept else None, is_unset=owner.is_unset)
        targets: set[Target] = set()
        for each in owner.targets:
            cell = self._field(each, name) if isinstance(each, Cell) else None
            is_reference = cell and cell.type.kind == "reference"
            targets.update(
                self.through(self.memory.peek(cell)).targets if cell and is_reference else [cell or WILD]
            )
        return Location(frozenset(targets)) if targets else Location(value=NOTHING, is_unset=True)

    def _field(self, cell: Cell, name: str) -> Cell:
        owner = cell.type
        if name in owner.members.fields:
            return cell.at(BITS if name in owner.members.bit_fields else name)
        if owner.kind == "unknown":
            return cell.at(name)
        for each in owner.lineage:
            for static in self.index.variables.members(name, each.name)[:1]:
                return Cell(self.variable(self.index.variable(static.full_name, static.unit, ()) or static))
        # After a cast, it belongs to what holds this, or to what this starts with, or else is any part of it.
        inner = cell
        while (first := next(iter(inner.type.members.fields), None)) and len(inner.path) < 6:
            if name in (inner := inner.at(first)).type.members.fields:
                return self._field(inner, name)
        outer = (Cell(cell.variable, cell.path[:depth]) for depth in reversed(range(len(cell.path))))
        return next(
            (self._field(each, name) for each in outer if name in each.type.members.fields),
            cell.at(name) if owner.kind == "system" else cell,
        )

    def through(self, pointer: Value) -> Location:
        targets = pointees(pointer)
        if pointer == NOTHING or (functions_in(pointer) and not cells_in(pointer)):
            return Location(value=pointer, is_unset=pointer == NOTHING)
        found = frozenset([each for each in targets if isinstance(each, Cell) or each == WILD])
        return Location(found, value=SYSTEM_OWNED if isinstance(pointer, int | str) else None)

    def _element(self, node: Node) -> Location:
        base = self.locate(node.child_by_field_name("argument"))
        listed = node.child_by_field_name("indices")
        index = self.value(
            listed.named_child(0)
            if listed and listed.named_child_count
            else node.child_by_field_name("index")
        )
        cells, pointer = cells_in(base.targets), node.child_by_field_name("argument") or node
        if cells and all(cell.type.kind in ("array", "unknown", "container") for cell in cells):
            step = index if isinstance(index, int) else ANY
            targets = {each if each.type.kind == "container" else each.at(step) for each in cells}
            # What is of an unknown type may be a pointer as well as an array.
            held = [self.memory.peek(each) for each in cells if each.type.kind == "unknown"]
            targets.update(each.moved() for each in cells_in(NOTHING.union(*held)))
            return Location(frozenset(targets) | (base.targets & {WILD}))
        start, stride = self.read(base, pointer), self.pointee(pointer)
        if isinstance(start, int) and isinstance(index, frozenset):
            start, index = index, start
        is_moved = index != 0 and isinstance(start, frozenset)
        return _sized(self.through(moved(start, stride) if is_moved else start), stride)

    def _named(self, name: str) -> Location:
        frame = self.frame
        if local := frame.names.get(name):
            return Location(local=local) if local.cells is None else Location(local.cells)
        if frame.this is not None and frame.scope:
            owner = self.types.named(frame.scope[-1], frame.unit, frame.scope[:-1])
            if name in owner.members.fields:
                return self.member(Location(frame.this), name)
        key = name, frame.unit, frame.scope
        if key not in self.memory.globals:
            self.memory.globals[key] = self._global(name)
        found = self.memory.globals[key]
        if found == UNMASKED:
            return Location(value=self.saved_mask())
        if isinstance(found, Cell) and found.variable.type.kind == "reference":
            return self.through(self.memory.peek(found) or None)
        return Location(frozenset([found])) if isinstance(found, Cell) else Location(value=found)

    def _global(self, name: str) -> Cell | Value:
        frame = self.frame
        scopes = [frame.scope]
        if frame.scope:  # what is static in a base class
            owner = self.types.named(frame.scope[-1], frame.unit, frame.scope[:-1])
            scopes += [
                (each.name,) for each in owner.lineage[1:] if self.index.variables.members(name, each.name)
            ]
        declared = self.index.variable(name, frame.unit, scopes[-1])
        if (constant := self.index.constant(name, frame.unit, scopes[-1])) is not None:
            return converted(constant, self.variable(declared).type) if declared else constant
        if (
            declared
            and self.index.is_ambiguous(name, frame.unit, scopes[-1])
            and self.variable(declared).type.kind == "number"
        ):
            return None
        if declared:
            return Cell(self.variable(declared))
        if functions := self.index.functions.find(name, frame.unit, frame.scope):
            return frozenset(functions)
        is_variable = name[:1].islower() or name in self.project.assigned
        if is_variable and not self.index.prototypes.find(name, frame.unit, frame.scope):
            # It is declared in a header that is missing. Registers and libraries' objects have capitals.
            return Cell(
                self.memory.variables.setdefault(
                    name, Variable(name, UNKNOWN, is_shared=True, is_implied=True)
                )
            )
        if (meaning := self.platform.calls.get(f"{name}=")) and meaning.does == "unmask":
            return UNMASKED
        return None if self.platform.registers.match(name) else name

    def variable(self, declared: Declared) -> Variable:
        variable = self.memory.variables.get(declared)
        if variable is None:
            found = self.types.of(declared.node, declared.declarator, declared.unit, declared.scope)
            variable = Variable(
                declared.full_name, found, True, is_constant(declared.node, declared.declarator)
            )
            self.memory.variables[declared] = variable
            if "extern" in specifiers(declared.node) and found.kind == "pointer":
                self.memory.store(Cell(variable), None)
            if found.kind != "number" or variable.is_constant or "&" in declared.head:
                self._first_value(variable, declared)
        return variable

    def _first_value(self, variable: Variable, declared: Declared) -> None:
        given = declared.value
        if given is None or given.type in RUN_AT_START:
            return
        outer, self.frame = self.frame, Frame(declared.unit, declared.scope)
        with self.apart():
            self.memory.store(Cell(variable), self.initial(given, variable.type), keeps_numbers=True)
        self.frame = outer

    def initial(self, node: Node, made: Type) -> Value:
        """The value of an initializer."""
        items = node.named_children if node.type == "initializer_list" else None
        if items is not None and made.kind in ("number", "pointer", "reference"):
            return self.initial(items[0], made) if items else 0
        if made.kind == "reference":
            return self.address(self.referent(node), node)
        if items is None:
            return converted(self.value(node), made)
        is_table = made.kind == "array" and not made.holds_pointers and len(items) > _MOST_ELEMENTS
        if is_table and not (self.frame.function and _NAME.search(text_of(node))):
            return None
        steps: list[str | int] = list(range(len(items)) if made.kind == "array" else made.members.fields)
        entries: list[tuple[Path, Targets]] = []
        position = 0
        for item in items:
            path: Path = tuple(steps[position : position + 1])
            if item.type == "initializer_pair":
                designators = item.children_by_field_name("designator")
                path = tuple(
                    [ANY if "subscript" in each.type else text_of(each).strip(". \n") for each in designators]
                )
                position = steps.index(path[0]) if path and path[0] in steps else len(steps)
                item = item.child_by_field_name("value") or item
            position += 1
            inner = Cell(Variable("", made, False), path).type if path else UNKNOWN
            value = self.initial(item, inner)
            if (
                inner.kind in ("array", "record")
                and item.type != "initializer_list"
                and value not in ("<text>", None)
                and not isinstance(value, Record)
            ):
                path, position = (), len(steps)  # braces are left out, so the rest may be any part of it
            if isinstance(value, Record):
                entries += [(path and path + rest, targets) for rest, targets in value.entries]
            elif value is not None or inner.kind != "number":
                entries.append(
                    (path, frozenset([value]) if isinstance(value, int | str) else pointees(value))
                )
        return Record(tuple(entries))


def _sized(location: Location, found: Type | None) -> Location:
    is_scalar = found is not None and found.kind in ("number", "pointer")
    return location._replace(size=found.size) if found and is_scalar else location
