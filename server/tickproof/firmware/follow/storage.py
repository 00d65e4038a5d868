"""Reading and writing variables, and handing them to code that was not read."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from tree_sitter import Node

from tickproof.firmware.code.constants import text_of
from tickproof.firmware.code.types import BITS, UNKNOWN, Type
from tickproof.firmware.code.unit import Declared, specifiers
from tickproof.firmware.follow.effects import Access, ClockRead
from tickproof.firmware.follow.memory import Local
from tickproof.firmware.follow.values import (
    ANY,
    CLOCK,
    HARDWARE,
    NOTHING,
    VARYING,
    WILD,
    Cell,
    Handle,
    Targets,
    Value,
    Variable,
    any_of,
    cells_in,
    converted,
    functions_in,
    pointees,
)
from tickproof.firmware.follow.walker import Walker
from tickproof.firmware.places import Place

_AGGREGATES = ("record", "union", "array", "container")


class Location(NamedTuple):
    """With neither targets nor a local it is hardware, or no place at all. `value` is then what it has."""

    targets: Targets = NOTHING
    local: Local | None = None
    value: Value = None
    size: int | None = None  # of the access, as the type of a pointer gives it
    is_unset: bool = False  # it is behind a pointer that nothing is known to set


class Storage(Walker):
    def temporary(self, made: Type, node: Node) -> Cell:
        fresh = Variable(f"the object at {self.place(node).brief}", made, is_shared=not self.frame.function)
        return Cell(self.memory.variables.setdefault((self.frame.unit, node.id), fresh))

    def read(self, location: Location, node: Node) -> Value:
        if location.local:
            return self.values.get(location.local)
        if location.is_unset:
            self.touch("read", None, node)
        if not location.targets:
            return location.value
        results: list[Value] = []
        for cell in cells_in(location.targets):
            if cell.type.kind == "array":
                results.append(frozenset([cell.at(ANY)]))
            else:
                self.touch("read", cell, node, location.size)
                results.append(self.contents(cell))
        if WILD in location.targets:
            self.touch("read", None, node)
            results.append(None)
        return any_of(results)

    def contents(self, cell: Cell) -> Value:
        kind = cell.type.kind
        if kind in _AGGREGATES:
            return self.memory.record(cell)
        if not (cell.variable.is_constant or cell.type.may_hold_an_address):
            return None
        held = self.memory.peek(cell)
        if kind == "number" and not cell.variable.is_constant:  # it may hold an address
            return frozenset([each for each in held if isinstance(each, Cell | Declared)]) or None
        only = next(iter(held)) if len(held) == 1 and cell.variable.is_constant else None
        if isinstance(only, int | str) and only != WILD and self.memory.is_given(cell):
            return only
        found = frozenset([each for each in held if each == WILD or not isinstance(each, int | str)])
        if kind == "number" and found == {WILD}:
            return None
        if kind == "system":
            return found - {WILD} or frozenset([Handle(cell)])
        if found or kind != "pointer":
            return found or None
        return HARDWARE if held - {0} else NOTHING

    def write(
        self, location: Location, value: Value, node: Node, sources: frozenset[str] = frozenset()
    ) -> None:
        if location.local:
            self.values[location.local] = converted(value, location.local.type)
            self.type_allocation(value, location.local.type)
            return
        is_constant = isinstance(value, int) or (isinstance(value, str) and value not in VARYING)
        for cell in cells_in(location.targets):
            if cell.path[-1:] == (BITS,):  # the word is read, changed and written back
                self.touch("read", cell, node)
                is_constant = False
            if access := self.touch("write", cell, node, location.size):
                access.is_constant, access.locals = is_constant, sources
            self.type_allocation(value, cell.type)
            self.memory.store(
                cell, value, keeps_numbers=bool(cell.path) and cell.path[-1] in self.project.fields
            )
            self.set_clock(cell, value)
        if WILD in location.targets or location.is_unset:
            self.touch("write", None, node)
        if WILD in location.targets or not (location.targets or location.is_unset):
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

    def touch(
        self,
        kind: Literal["read", "write", "escape"],
        cell: Cell | None,
        node: Node,
        width: int | None = None,
    ) -> Access | None:
        """`width` is that of the access, which after a cast may go beyond the cell."""
        size, spelling = None, ""
        if cell:
            found = cell.type
            if not cell.variable.is_shared:  # it may yet become so
                self.memory.rely_on(cell.variable, ("",))
            if not cell.variable.is_shared or cell.variable.is_constant or found.kind == "system":
                return None
            size = 1 if cell.path[-1:] == (BITS,) else found.size
            if width and width > (size or 0) and cell.path[-1:] != (BITS,):
                size, cell = width, cell.moved() if size else cell
            spelling = text_of(node) if ANY in cell.path else ""
            cell = cell.outside_unions()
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
                    cell.variable.is_pointed_at |= bool(cell.path) and cell.type.kind == "system"
                    if access := self.touch("read" if is_read_only else "escape", cell, node):
                        access.spelling = access.spelling if is_read_only else receiver
                    for method in self._overrides(cell.type):
                        self.notes.escaped.setdefault(method, (self.place(node), receiver))
                        self.memory.add_receiver(method, cell)
                    if cell.type.kind != "number":
                        waiting.append(self.memory.peek(cell))
                    if cell.type.kind == "pointer" and not (is_read_only or cell.variable.is_constant):
                        self.memory.store(cell, None)

    def _overrides(self, found: Type) -> list[Declared]:
        """The methods that a library may call, since the class is derived from one of its own."""
        if not any(each.kind == "unknown" for each in found.lineage[1:]):
            return []
        names = {each.name for each in found.lineage}
        methods = (each for each in self.index.definitions if each.scope and each.scope[-1] in names)
        return [
            each
            for each in methods
            if each.name.lstrip("~") not in names and "static" not in specifiers(each.node)
        ]

    def allocate(self, made: Type, place: Place) -> Targets:
        fresh = Variable(f"the memory from {place.brief}", made, is_shared=False, is_allocated=True)
        return frozenset([Cell(self.memory.variables.setdefault(place, fresh))])
