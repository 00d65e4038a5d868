"""Which variable a name or an expression stands for, and reading and writing it."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from tree_sitter import Node

from tickproof.firmware.code.constants import sign_of, text_of
from tickproof.firmware.code.types import BITS, UNKNOWN, Type
from tickproof.firmware.code.unit import Declared, layer_kind, specifiers, unwrap
from tickproof.firmware.follow.effects import Access, ClockRead
from tickproof.firmware.follow.memory import Local
from tickproof.firmware.follow.values import (
    ANY,
    CLOCK,
    NOTHING,
    WILD,
    Cell,
    Handle,
    Path,
    Record,
    Targets,
    Value,
    Variable,
    cells_in,
    either,
    functions_in,
    pointees,
)
from tickproof.firmware.follow.walker import Frame, Walker
from tickproof.firmware.places import Place

NAMES = ("identifier", "qualified_identifier")
_AGGREGATES = ("record", "union", "array", "container")


class Location(NamedTuple):
    """With neither targets nor a local it is hardware, or no place at all. `value` is then what it has."""

    targets: Targets = NOTHING
    local: Local | None = None
    value: Value = None


class Storage(Walker):
    def locate(self, node: Node | None) -> Location:
        if node is None:
            return Location()
        part = node.child_by_field_name
        match node.type:
            case "identifier" | "qualified_identifier" | "type_identifier":
                return self._named(text_of(node))
            case "parenthesized_expression" if node.named_child_count == 1:
                return self.locate(node.named_child(0))
            case "pointer_expression" if sign_of(node) == "*":
                return self.through(self.value(part("argument")))
            case "field_expression":
                return self.member(self.owner(node), text_of(part("field")))
            case "subscript_expression":
                return self._element(node)
        value = self.value(node)
        is_reference = node.type == "call_expression" and isinstance(value, frozenset)
        return self.through(value) if is_reference else Location(value=value)

    def owner(self, selection: Node) -> Location:
        """What stands before `.` or `->`."""
        argument = selection.child_by_field_name("argument")
        return self.through(self.value(argument)) if sign_of(selection) == "->" else self.locate(argument)

    def member(self, owner: Location, name: str) -> Location:
        if isinstance(owner.value, Record):
            held = [each for path, targets in owner.value.entries if path[:1] == (name,) for each in targets]
            return Location(value=frozenset(held) or None)
        if not owner.targets:
            return Location(value=NOTHING if owner.value == NOTHING else None)
        return Location(frozenset([_field(t, name) if isinstance(t, Cell) else WILD for t in owner.targets]))

    def through(self, pointer: Value) -> Location:
        targets = pointees(pointer)
        if functions_in(pointer) or pointer == NOTHING:
            return Location(value=pointer)
        return Location(frozenset([each for each in targets if isinstance(each, Cell) or each == WILD]))

    def _element(self, node: Node) -> Location:
        base = self.locate(node.child_by_field_name("argument"))
        listed = node.child_by_field_name("indices")
        index = self.value(
            listed.named_child(0)
            if listed and listed.named_child_count
            else node.child_by_field_name("index")
        )
        cells = cells_in(base.targets)
        if cells and all(cell.type.kind in ("array", "unknown", "container") for cell in cells):
            step = index if isinstance(index, int) else ANY
            return Location(
                frozenset([each if each.type.kind == "container" else each.at(step) for each in cells])
            )
        found = self.through(self.read(base, node.child_by_field_name("argument") or node))
        if index == 0:
            return found
        return found._replace(
            targets=frozenset([t.moved() if isinstance(t, Cell) else t for t in found.targets])
        )

    def _named(self, name: str) -> Location:
        frame = self.frame
        if local := frame.names.get(name):
            return Location(local=local) if local.cells is None else Location(local.cells)
        if frame.this is not None and frame.scope:
            owner = self.types.named(frame.scope[-1], frame.unit, frame.scope[:-1])
            if name in owner.members.fields:
                found = self.member(Location(frame.this), name)
                if owner.members.fields[name].kind != "reference":
                    return found
                return self.through(NOTHING.union(*map(self.memory.peek, cells_in(found.targets))) or None)
        if (constant := self.index.constant(name, frame.unit, frame.scope)) is not None:
            return Location(value=constant)
        if declared := self.index.variable(name, frame.unit, frame.scope):
            cell = Cell(self.variable(declared))
            if cell.type.kind == "reference":
                return self.through(self.memory.peek(cell) or None)
            return Location(frozenset([cell]))
        if functions := self.index.functions.find(name, frame.unit, frame.scope):
            return Location(value=frozenset(functions))
        if name[:1].islower() and not self.index.prototypes.find(name, frame.unit, frame.scope):
            # It is declared in a header that is missing. Registers and libraries' objects have capitals.
            implied = self.memory.variables.setdefault(
                name, Variable(name, UNKNOWN, is_shared=True, is_implied=True)
            )
            return Location(frozenset([Cell(implied)]))
        return Location(value=name)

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
            if found.kind != "number" or variable.is_constant:
                self._first_value(variable, declared)
        return variable

    def _first_value(self, variable: Variable, declared: Declared) -> None:
        given = declared.declarator.child_by_field_name("value") if declared.declarator else None
        if given is None or given.type in ("argument_list", "call_expression", "new_expression"):
            return  # these are run as the program starts
        outer, self.frame = self.frame, Frame(declared.unit, declared.scope)
        with self.apart():
            self.memory.store(Cell(variable), self.initial(given, variable.type), keeps_numbers=True)
        self.frame = outer

    def initial(self, node: Node, made: Type) -> Value:
        """The value of an initializer."""
        if made.kind == "reference":
            return self.locate(node).targets or None
        if node.type != "initializer_list":
            return self.value(node)
        items = node.named_children
        if made.kind in ("number", "pointer"):
            return self.initial(items[0], made) if items else 0
        if made.kind == "array" and made.element and made.element.kind == "number" and len(items) > 64:
            return None
        names = list(made.members.fields)
        entries: list[tuple[Path, Targets]] = []
        position = 0
        for item in items:
            path: Path = (
                (position if made.kind == "array" else names[position],)
                if (made.kind == "array" or position < len(names))
                else (ANY,)
            )
            if item.type == "initializer_pair":
                steps = item.children_by_field_name("designator")
                path = tuple(
                    [ANY if "subscript" in step.type else text_of(step).strip(". \n") for step in steps]
                )
                position = names.index(str(path[0])) if path and path[0] in names else position
                item = item.child_by_field_name("value") or item
            position += 1
            inner = Cell(Variable("", made, False), path).type
            value = self.initial(item, inner)
            if isinstance(value, Record):
                entries += [(path + rest, targets) for rest, targets in value.entries]
            elif value is not None or inner.kind != "number":
                entries.append(
                    (path, frozenset([value]) if isinstance(value, int | str) else pointees(value))
                )
        return Record(tuple(entries))

    def read(self, location: Location, node: Node) -> Value:
        if location.local:
            return self.values.get(location.local)
        if not location.targets:
            return location.value
        results: list[Value] = []
        for cell in cells_in(location.targets):
            if cell.type.kind == "array":
                results.append(frozenset([cell.at(ANY)]))
            else:
                self.touch("read", cell, node)
                results.append(self.contents(cell))
        if WILD in location.targets:
            self.touch("read", None, node)
            results.append(None)
        for result in results[1:]:
            results[0] = either(results[0], result)
        return results[0] if results else None

    def contents(self, cell: Cell) -> Value:
        kind = cell.type.kind
        if kind in _AGGREGATES:
            return self.memory.record(cell)
        if kind == "number" and not cell.variable.is_constant:
            return None
        held = self.memory.peek(cell)
        if len(held) == 1 and cell.variable.is_constant and isinstance(only := next(iter(held)), int | str):
            return None if only == WILD else only
        found = frozenset([each for each in held if each == WILD or not isinstance(each, int | str)])
        if kind == "system":
            return found - {WILD} or frozenset([Handle(cell)])
        return (
            found
            if found or (kind == "pointer" and not held)
            else "<hardware>"
            if kind == "pointer"
            else None
        )

    def write(
        self, location: Location, value: Value, node: Node, sources: frozenset[str] = frozenset()
    ) -> None:
        if location.local:
            self.values[location.local] = value
            self.type_allocation(value, location.local.type)
            return
        is_constant = isinstance(value, int) or (isinstance(value, str) and value != CLOCK)
        for cell in cells_in(location.targets):
            if cell.path[-1:] == (BITS,):  # the word is read, changed and written back
                self.touch("read", cell, node)
                is_constant = False
            if access := self.touch("write", cell, node):
                access.is_constant, access.locals = is_constant, sources
            self.type_allocation(value, cell.type)
            self.memory.store(
                cell, value, keeps_numbers=bool(cell.path) and cell.path[-1] in self.project.fields
            )
            self.set_clock(cell, value)
        if WILD in location.targets:
            self.touch("write", None, node)
        if WILD in location.targets or not location.targets:
            self.escape([value], node, "hardware, or memory that was not followed")

    def set_clock(self, cell: Cell, value: Value) -> None:
        if self.memory.is_clock(cell.variable):
            kind: Literal["now", "zero", "other"] = (
                "now" if value == CLOCK else "zero" if value == 0 else "other"
            )
            self.emit(ClockRead(self.guards, self.statement, cell, kind))

    def type_allocation(self, value: Value, holder: Type) -> None:
        for cell in cells_in(value) if isinstance(value, frozenset) and holder.element else ():
            if cell.variable.is_allocated and cell.variable.type is UNKNOWN and holder.element:
                cell.variable.type = holder.element if holder.element.name != "void" else UNKNOWN

    def touch(self, kind: Literal["read", "write", "escape"], cell: Cell | None, node: Node) -> Access | None:
        size, spelling = None, ""
        if cell:
            found = cell.type
            if cell.variable.is_allocated:  # it may yet become shared
                self.memory.rely_on(cell.variable, ("",))
            if not cell.variable.is_shared or cell.variable.is_constant or found.kind == "system":
                return None
            size = 1 if cell.path[-1:] == (BITS,) else found.size
            spelling = text_of(node) if ANY in cell.path else ""
            cell = _outside_unions(cell)
        access = Access(self.guards, self.statement, kind, cell, size, self.place(node), spelling)
        self.emit(access)
        return access

    def escape(self, values: Sequence[Value], node: Node, receiver: str, is_read_only: bool = False) -> None:
        """Code that was not read gets these pointers, and so all that they lead to."""
        waiting = [each for value in values if value is not None for each in [pointees(value)] if each]
        seen: set[Cell] = set()
        while waiting:
            targets = waiting.pop()
            handles = [Handle(each) if isinstance(each, Cell) else each for each in targets]
            self.memory.exposed.update(each for each in handles if isinstance(each, Handle))
            for function in functions_in(targets):
                self.notes.escaped.setdefault(function, (self.place(node), receiver))
            for cell in [each.region() for each in cells_in(targets)]:
                if cell not in seen:
                    seen.add(cell)
                    if access := self.touch("read" if is_read_only else "escape", cell, node):
                        access.spelling = access.spelling if is_read_only else receiver
                    if cell.type.kind != "number":
                        waiting.append(self.memory.peek(cell))
                    if cell.type.kind == "pointer" and not (is_read_only or cell.variable.is_constant):
                        self.memory.store(cell, None)

    def allocate(self, made: Type, place: Place) -> Targets:
        fresh = Variable(f"the memory from {place.brief}", made, is_shared=False, is_allocated=True)
        return frozenset([Cell(self.memory.variables.setdefault(place, fresh))])


def is_constant(declaration: Node, declarator: Node | None) -> bool:
    pointers = [layer for layer in unwrap(declarator)[1] if layer_kind(layer) == "pointer"]
    words = specifiers(pointers[-1] if pointers else declaration)
    return bool(words & {"const", "constexpr"}) and "volatile" not in words


def _field(cell: Cell, name: str) -> Cell:
    owner = cell.type
    if name in owner.members.bit_fields:
        return cell.at(BITS)
    # Through a cast, a field that the type lacks may be any part of it.
    return cell.at(name) if name in owner.members.fields or owner.kind in ("unknown", "system") else cell


def _outside_unions(cell: Cell) -> Cell:
    """The members of a union are one variable."""
    for depth, step in enumerate(cell.path):
        owner = Cell(cell.variable, cell.path[:depth])
        if owner.type.kind == "union":
            return owner
        if first := owner.type.members.overlaid.get(str(step)):
            return owner.at(first)
    return cell
