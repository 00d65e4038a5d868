"""Types, as far as they decide how wide an access is and what a pointer reaches."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from tree_sitter import Node

from tickproof.firmware.code.constants import fold, text_of
from tickproof.firmware.code.index import Index
from tickproof.firmware.code.unit import RECORDS, Scope, Unit, layer_kind, parts_of, specifiers, unwrap
from tickproof.firmware.systems import Platform

# "system": a handle or an atomic, which is safe to share. "container": each of its methods uses all of it.
Kind = Literal[
    "number", "pointer", "reference", "array", "record", "union", "function", "system", "container", "unknown"
]
BITS = "<bits>"  # the step of a path that stands for the word that bit-fields share


@dataclass(eq=False)
class Members:
    fields: dict[str, Type] = field(default_factory=dict)
    bit_fields: set[str] = field(default_factory=set)
    overlaid: dict[str, str] = field(default_factory=dict)  # in a union with no name: its first member
    bases: list[Type] = field(default_factory=list)


@dataclass(eq=False)
class Type:
    kind: Kind
    name: str = ""
    width: int | None = None
    element: Type | None = None
    count: int | None = None
    read_members: Callable[[], Members] = Members

    @cached_property
    def members(self) -> Members:
        self.__dict__["members"] = Members()  # what a type that holds itself finds
        return self.read_members()

    @cached_property
    def size(self) -> int | None:
        """In bytes, with no padding."""
        self.__dict__["size"] = None
        if self.kind == "array" and self.element:
            return (self.element.size or 1) * (self.count or 64)
        if self.kind not in ("record", "union"):
            return self.width
        members = self.members
        sizes = [each.size or 4 for name, each in members.fields.items() if name not in members.bit_fields]
        sizes += [each.size or 1 for name, each in members.fields.items() if name in members.bit_fields][:1]
        return max(sizes, default=1) if self.kind == "union" else sum(sizes)

    @cached_property
    def holds_pointers(self) -> bool:
        self.__dict__["holds_pointers"] = True
        if self.kind in ("record", "union"):
            return any(each.holds_pointers for each in self.members.fields.values())
        return self.element.holds_pointers if self.kind == "array" and self.element else self.kind != "number"

    @cached_property
    def lineage(self) -> list[Type]:
        """Itself, then the classes that it is derived from."""
        self.__dict__["lineage"] = []
        return [self, *(each for base in self.members.bases for each in base.lineage)]


UNKNOWN = Type("unknown")


class Types:
    def __init__(self, index: Index, platform: Platform) -> None:
        self._index, self._platform = index, platform
        self._known: dict[tuple[Unit, int, int], Type] = {}
        self._named: dict[tuple[str, Unit], Type] = {}
        self._local: dict[tuple[str, Unit], Type] = {}

    def of(self, declaration: Node, declarator: Node | None, unit: Unit, scope: Scope = ()) -> Type:
        key = unit, declaration.id, declarator.id if declarator else 0
        if key not in self._known:
            self._known[key] = UNKNOWN
            found = self._base(declaration.child_by_field_name("type"), unit, scope)
            if "_Atomic" in specifiers(declaration):
                found = Type("system")
            for layer in unwrap(declarator)[1]:
                found = self._around(found, layer, unit, scope)
            self._known[key] = found
        return self._known[key]

    def described(self, descriptor: Node | None, unit: Unit, scope: Scope) -> Type:
        """Of a cast or a `sizeof`."""
        if descriptor is None:
            return UNKNOWN
        return self.of(descriptor, descriptor.child_by_field_name("declarator"), unit, scope)

    def define_locally(self, name: str, unit: Unit, found: Type) -> None:
        self._local[name, unit] = found

    def pointer_to(self, element: Type) -> Type:
        return Type("pointer", width=self._platform.size_of("*"), element=element)

    def named(self, name: str, unit: Unit, scope: Scope = ()) -> Type:
        if (name, unit) not in self._named:
            self._named[name, unit] = UNKNOWN
            self._named[name, unit] = self._look_up(name, unit, scope)
        return self._local.get((name, unit)) or self._named[name, unit]

    def _look_up(self, name: str, unit: Unit, scope: Scope) -> Type:
        last = parts_of(name)[-1]
        if kind := self._platform.kind_of(last):
            return Type(kind, last, 64)
        if size := self._platform.size_of(last):
            return Type("number", last, size)
        found = self._index.types.nearest(name, unit, scope)
        for each in sorted(found, key=lambda each: each.declarator is not None):
            if each.node.type == "alias_declaration":
                return self.described(each.node.child_by_field_name("type"), each.unit, each.scope)
            if each.declarator is None:
                return self._base(each.node, each.unit, each.scope)
            return self.of(each.node, each.declarator, each.unit, each.scope)
        return Type("unknown", last)

    def _base(self, node: Node | None, unit: Unit, scope: Scope) -> Type:
        if node is None:
            return UNKNOWN
        if node.type == "sized_type_specifier":
            words = [word for word in text_of(node).split() if word not in ("signed", "unsigned", "int")]
            return Type("number", width=self._platform.size_of(" ".join(words) or "int"))
        if node.type == "enum_specifier":
            return (
                self._base(base, unit, scope)
                if (base := node.child_by_field_name("base"))
                else self._int(unit)
            )
        if node.type not in RECORDS:
            return self.named(text_of(node), unit, scope)
        name, body = text_of(node.child_by_field_name("name")), node.child_by_field_name("body")
        if body is None:
            return self.named(name, unit, scope)
        if (unit, node.id, -1) not in self._known:
            kind: Kind = "union" if node.type == "union_specifier" else "record"
            inner = scope + parts_of(name)
            record = Type(kind, inner[-1], read_members=lambda: self._members(node, body, unit, inner))
            self._known[unit, node.id, -1] = record
        return self._known[unit, node.id, -1]

    def _int(self, unit: Unit) -> Type:
        return self.named("int", unit)

    def _around(self, inner: Type, layer: Node, unit: Unit, scope: Scope) -> Type:
        match layer_kind(layer):
            case "pointer":
                return self.pointer_to(inner)
            case "reference":
                return Type("reference", element=inner)
            case "array":
                count = fold(
                    layer.child_by_field_name("size"), lambda n: self._index.constant(n, unit, scope)
                )
                return Type("array", element=inner, count=count)
        return Type("function", element=inner)

    def _members(self, node: Node, body: Node, unit: Unit, scope: Scope) -> Members:
        members = Members()
        for clause in node.named_children:
            for base in clause.named_children if clause.type == "base_class_clause" else ():
                if base.type != "access_specifier":
                    members.bases.append(self.named(text_of(base), unit, scope))
                    _absorb(members, members.bases[-1].members)
        for member in body.named_children:
            if member.type != "field_declaration" or "static" in specifiers(member):
                continue
            declarators = member.children_by_field_name("declarator")
            if not declarators:
                nameless = self.of(member, None, unit, scope)
                if not nameless.name:
                    _absorb(members, nameless.members)
                    names = list(nameless.members.fields) if nameless.kind == "union" else []
                    members.overlaid.update(dict.fromkeys(names, min(names, default="")))
            for declarator in declarators:
                name, found = text_of(unwrap(declarator)[0]), self.of(member, declarator, unit, scope)
                if found.kind != "function":
                    members.fields[name] = found
                    if any(child.type == "bitfield_clause" for child in member.children):
                        members.bit_fields.add(name)
        return members


def _absorb(members: Members, other: Members) -> None:
    members.fields.update(other.fields)
    members.bit_fields.update(other.bit_fields)
    members.overlaid.update(other.overlaid)
