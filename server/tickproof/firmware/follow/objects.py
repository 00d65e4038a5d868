"""The calls that C++ adds: methods, constructors, destructors and operators."""

import re
from collections.abc import Collection, Sequence

from tree_sitter import Node

from tickproof.firmware.code.constants import sign_of, text_of
from tickproof.firmware.code.types import Type
from tickproof.firmware.code.unit import Declared, parts_of
from tickproof.firmware.follow.calls import Calls
from tickproof.firmware.follow.locations import NAMES
from tickproof.firmware.follow.storage import Location
from tickproof.firmware.follow.values import ANY, HARDWARE, WILD, Alias, Cell, Targets, Value, cells_in
from tickproof.firmware.follow.walker import Frame
from tickproof.firmware.places import Place

_VIRTUAL = re.compile(r"\b(?:virtual|override|final)\b")
_SIMPLE = (*NAMES, "field_expression", "subscript_expression", "pointer_expression")
_SIGNS = {"call_expression": "()", "subscript_expression": "[]"}


class Objects(Calls):
    def methods(self, static: Type, this: Targets | None, name: str) -> list[Declared]:
        """Those of the object's own class, which may override what the static type has."""
        if not self.index.functions.named(name):
            return []
        derived = [cell.type for cell in cells_in(this or 0) if static.name in _names(cell.type)]
        found = [each for owner in derived for each in self._inherited(owner, name)]
        own = self._inherited(static, name)
        if own and not self._is_virtual(static, name):
            return own
        if this and WILD in this and (own or self._is_virtual(static, name)):
            found += [each for each in self.index.functions.named(name) if each.scope]
        return list(dict.fromkeys(found or own))

    def _inherited(self, owner: Type, name: str) -> list[Declared]:
        return next(filter(None, (self.index.functions.members(name, each) for each in _names(owner))), [])

    def _is_virtual(self, owner: Type, name: str) -> bool:
        tables = self.index.functions, self.index.prototypes
        declared = (each for table in tables for base in _names(owner) for each in table.members(name, base))
        return any(_VIRTUAL.search(each.head) for each in declared)

    def method(self, callee: Node, arguments: Sequence[Node], node: Node) -> Value:
        *base, name = parts_of(text_of(callee.child_by_field_name("field")))
        subject = callee.child_by_field_name("argument") or callee
        owner = self.owner(callee)
        cells = cells_in(owner.targets)
        is_field = any(name in cell.type.members.fields for cell in cells)
        if is_field or not self.frame.unit.text.is_cpp or sign_of(callee).endswith("*"):
            field = callee.child_by_field_name("field")
            pointer = (
                self.value(field)
                if sign_of(callee).endswith("*")
                else self.read(self.member(owner, name), callee)
            )
            return self.through_pointer(pointer, arguments, node)
        static = self.types.named(base[-1], self.frame.unit) if base else self._static_type(callee, subject)
        targets: list[tuple[Declared, Targets | None]] = []
        for cell in cells:
            is_fixed = static and (base or not self._is_virtual(static, name))
            found = self._inherited(static, name) if static and is_fixed else []
            targets += [(each, frozenset([cell])) for each in found or self._inherited(cell.type, name)]
        # Where the class is not known, it may be any that has such a method.
        vague = [cell for cell in cells if _is_vague(cell.type)]
        is_named = isinstance(owner.value, str) or (owner.local and not _is_vague(owner.local.type))
        if vague or WILD in owner.targets or not (cells or is_named):
            this: Targets = frozenset([each for each in vague if each.type.kind == "unknown"]) or frozenset(
                [WILD]
            )
            known = self.methods(static, this, name) if static and not _is_vague(static) else None
            named = [each for each in self.index.functions.named(name) if each.scope]
            targets += [(each, this) for each in (named if known is None else known)]
        is_all = targets and not any(cell.type.kind == "container" for cell in cells)
        result = None if is_all else self._library_method(owner, subject, name, arguments, node)
        return self.invoke(targets, arguments, node) if targets else result

    def _static_type(self, callee: Node, subject: Node) -> Type | None:
        if sign_of(callee) == "->":
            return self.pointee(subject)
        local = self.frame.names.get(text_of(subject))
        return local.type.element if local and local.type.kind == "reference" else None

    def _library_method(
        self, owner: Location, subject: Node, name: str, arguments: Sequence[Node], node: Node
    ) -> Value:
        cells = cells_in(owner.targets)
        holders = [owner.local.type] if owner.local else [cell.type for cell in cells]
        spellings = [text_of(subject), *(each.name for each in holders), ""]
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
            return self.unread(f"{cells[0].name if cells else text_of(subject)}.{name}", arguments, node)
        values = [
            self.read(owner, subject) if owner.local else owner.targets or HARDWARE,
            *(self.value(each) for each in arguments),
        ]
        return self.system_call(meaning, values, [subject, *arguments], node)

    def overloaded(self, node: Node) -> tuple[Value] | None:
        if not self.frame.unit.text.is_cpp:
            return None
        name = "operator" + _SIGNS.get(node.type, sign_of(node))
        if not (functions := self.index.functions.named(name)):
            return None
        first, *rest = node.named_children
        if node.type in _SIGNS:
            rest = [each for listed in rest for each in listed.named_children]
        objects = self._operands(first)
        if members := [
            (each, frozenset([cell])) for cell in objects for each in self._inherited(cell.type, name)
        ]:
            self.locate(first)
            return (self.invoke(members, rest, node),)
        classes = {
            each
            for cell in objects + [c for each in rest for c in self._operands(each)]
            for each in _names(cell.type)
        }
        free = [
            each
            for each in functions
            if len(each.parameters) == 1 + len(rest)
            and not classes.isdisjoint(re.findall(r"\w+", each.head))
            and self.types.named(each.scope[-1] if each.scope else "", each.unit).kind != "record"
        ]
        return (self.invoke([(each, None) for each in free], [first, *rest], node),) if free else None

    def _operands(self, node: Node) -> list[Cell]:
        """The objects that it may stand for. In `a << b << c`, the second `<<` is taken to get `a` again."""
        while node.type in ("binary_expression", "parenthesized_expression") and node.named_child_count:
            node = node.named_children[0]
        if node.type not in _SIMPLE or "(" in text_of(node) or text_of(node).count("[") > 2:
            return []
        with self.aside():
            return [cell for cell in cells_in(self.locate(node).targets) if cell.type.kind == "record"]

    def make_temporary(self, made: Type, arguments: Sequence[Node], node: Node) -> Value:
        targets = frozenset([self.temporary(made, node)])
        self.construct(targets, made, arguments, self.place(node))
        self.destroy(targets, made, self.place(node))
        return Alias(targets)

    def construct(self, targets: Targets, made: Type, arguments: Sequence[Node], place: Place) -> None:
        if made.kind == "array" and made.element:
            return self.construct(_within(targets, ANY), made.element, (), place)
        constructors = self.index.functions.members(made.name, made.name) if made.kind == "record" else []
        if len(arguments) == 1 and made.kind == "record":
            for original in [each for each in self._operands(arguments[0]) if made.name in _names(each.type)]:
                for cell in cells_in(targets):  # a copy
                    self.memory.store(cell, self.read(Location(frozenset([original])), arguments[0]))
        if constructors:
            self.invoke([(each, targets) for each in constructors], arguments, place)
        elif arguments and (bases := [each for each in made.members.bases if each.kind == "record"]):
            self.construct(targets, bases[0], arguments, place)  # it inherits them
        else:
            self.construct_members(targets, made, (), place)
            values = [self.value(each) for each in arguments]
            for cell in cells_in(targets) if made.kind in ("number", "pointer") and values else ():
                self.memory.store(cell, values[0])
            for value, node in zip(values, arguments, strict=True):
                self.escape([value], node, f"`{made.name}`")
        return None

    def construct_members(self, targets: Targets, made: Type, done: Collection[str], place: Place) -> None:
        """The bases and the fields that a constructor's list leaves out."""
        for base in made.members.bases:
            if base.name not in done and made not in base.lineage:
                self.construct(targets, base, (), place)
        for name, field in made.members.own.items():
            found, cells = made.members.fields[name], _within(targets, name)
            if name in done or not field.unit.text.is_cpp or cells == targets:
                continue
            given = field.value
            outer, self.frame = self.frame, Frame(field.unit, field.scope, this=targets)
            if (
                found.kind == "record"
                and given
                and given.type == "initializer_list"
                and self.has_constructor(found)
            ):
                self.construct(cells, found, given.named_children, place)
            elif given:
                value = self.initial(given, found)
                for cell in cells_in(cells):
                    self.memory.store(cell, value)
            elif found.kind in ("record", "array"):
                self.construct(cells, found, (), place)
            self.frame = outer

    def has_constructor(self, made: Type) -> bool:
        return any(self.index.functions.members(name, name) for name in _names(made))

    def destroy(self, targets: Targets, made: Type, place: Place) -> None:
        if made.kind == "array" and made.element:
            self.destroy(_within(targets, ANY), made.element, place)
        for name in _names(made) if made.kind == "record" else ():
            for destructor in self.index.functions.members(f"~{name}", name)[:1]:
                self.invoke([(destructor, targets)], [], place)
        for name, found in made.members.fields.items():
            if found.kind in ("record", "array") and (cells := _within(targets, name)) != targets:
                self.destroy(cells, found, place)


def _names(found: Type) -> list[str]:
    return [each.name for each in found.lineage]


def _within(targets: Targets, step: str) -> Targets:
    return frozenset([each.at(step) if isinstance(each, Cell) else each for each in targets])


def _is_vague(found: Type) -> bool:
    """`auto`, a template's parameter, or what a library's template holds."""
    return found.kind == "container" or (found.kind == "unknown" and (not found.name or found.is_generic))
