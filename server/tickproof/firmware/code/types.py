"""Types, as far as they decide how wide an access is and what a pointer reaches."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from tree_sitter import Node

from tickproof.firmware.code.constants import fold, text_of
from tickproof.firmware.code.index import Index
from tickproof.firmware.code.unit import (
    RECORDS,
    Declared,
    Scope,
    Unit,
    layer_kind,
    parts_of,
    specifiers,
    unwrap,
)
from tickproof.firmware.systems import Platform

# "system": a handle or an atomic, which is safe to share. "container": each of its methods uses all of it.
Kind = Literal[
    "number", "pointer", "reference", "array", "record", "union", "function", "system", "container", "unknown"
]
_UNSIGNED = re.compile(r"^[uU]|unsigned|^(?:byte|word|size_t)$|TickType|Bits_t")
BITS = "<bits>"  # the step of a path that stands for the word that bit-fields share


@dataclass(eq=False)
class Members:
    fields: dict[str, Type] = field(default_factory=dict)
    bit_fields: set[str] = field(default_factory=set)
    overlaid: dict[str, str] = field(default_factory=dict)  # in a union with no name: its first member
    bases: list[Type] = field(default_factory=list)
    own: dict[str, Declared] = field(default_factory=dict)  # the fields that are not inherited


@dataclass(eq=False)
class Type:
    kind: Kind
    name: str = ""
    width: int | None = None
    element: Type | None = None
    count: int | None = None
    read_members: Callable[[], Members] = Members
    is_generic: bool = False  # it is unknown, but may stand for a type of the sources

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
    def holds_unions(self) -> bool:
        self.__dict__["holds_unions"] = False
        inner = [self.element] if self.kind == "array" and self.element else self.members.fields.values()
        return self.kind == "union" or bool(self.members.overlaid) or any(each.holds_unions for each in inner)

    @cached_property
    def may_hold_an_address(self) -> bool:
        if self.kind == "array" and self.element:
            return self.element.may_hold_an_address
        return self.kind != "number" or (self.width != 1 and not self.name.endswith(("float", "double")))

    def converted(self, value: int) -> int | None:
        """What an integer becomes in a variable of this type."""
        if self.kind != "number" or not self.width or (value == 0xFFFF_FFFF and "TickType" in self.name):
            return value
        if self.name.endswith(("float", "double")):
            return None
        if self.name in ("bool", "_Bool", "boolean"):
            return int(bool(value))
        half = 1 << (8 * self.width - 1)
        if 0 <= value < half:
            return value
        if _UNSIGNED.search(self.name):
            return value % (2 * half)
        return None if self.name == "char" else (value + half) % (2 * half) - half

    @cached_property
    def lineage(self) -> list[Type]:
        """Itself, then the classes that it is derived from."""
        self.__dict__["lineage"] = []
        return [self, *(each for base in self.members.bases for each in base.lineage)]


UNKNOWN = Type("unknown")
Bindings = tuple[tuple[str, Type], ...]
_DEEPEST_TEMPLATE = 8


class Types:
    def __init__(self, index: Index, platform: Platform) -> None:
        self._index, self._platform = index, platform
        self._known: dict[tuple[Unit, int, int, Bindings], Type] = {}
        self._bound: Bindings = ()  # while the members of a template are read
        self._named: dict[tuple[str, Unit, Scope], Type] = {}
        self._local: dict[tuple[str, Unit], Type] = {}

    def of(self, declaration: Node, declarator: Node | None, unit: Unit, scope: Scope = ()) -> Type:
        key = unit, declaration.id, declarator.id if declarator else 0, self._bound
        if key not in self._known:
            self._known[key] = UNKNOWN
            found = self.specified(declaration.child_by_field_name("type"), unit, scope)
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
        key = name, unit, scope
        if key not in self._named:
            bound, self._bound, self._named[key] = self._bound, (), UNKNOWN
            self._named[key] = self._look_up(name, unit, scope)
            self._bound = bound
        return dict(self._bound).get(name) or self._local.get((name, unit)) or self._named[key]

    def _look_up(self, name: str, unit: Unit, scope: Scope) -> Type:
        last = parts_of(name)[-1]
        found = self._index.types.nearest(name, unit, scope)
        if (kind := self._platform.kind_of(last)) and not self._is_the_users(name, found):
            return Type(kind, last, 64)
        if (size := self._platform.size_of(last)) and not self._is_the_users(name, found):
            return Type("number", last, size)
        for each in sorted(found, key=lambda each: each.declarator is not None):
            if each.node.type == "alias_declaration":
                return self.described(each.node.child_by_field_name("type"), each.unit, each.scope)
            if each.declarator is None:
                return self.specified(each.node, each.unit, each.scope)
            return self.of(each.node, each.declarator, each.unit, each.scope)
        return Type(
            "unknown", last, is_generic=last in self._index.type_parameters or last == "auto" or "<" in name
        )

    def _is_the_users(self, name: str, found: list[Declared]) -> bool:
        """A type that the sources define is what they say, even if a system has one that is named like it."""
        if name.startswith("std::") or self._platform.own_safe_types.match(name):
            return False
        return any(
            not self._platform.own_files.match(os.path.basename(each.unit.text.file.path))
            and (each.node.type in RECORDS or "{" in each.head)
            for each in found
        )

    def _instance(self, node: Node, unit: Unit, scope: Scope) -> Type | None:
        """Of `Ring<uint16_t, 8>`."""
        listed, generic = _template_arguments(node), self.named(text_of(node), unit, scope)
        found = self._index.types.nearest(generic.name, unit, scope) if generic.kind == "record" else []
        template = found[0].node.parent if found else None
        parameters = template.child_by_field_name("parameters") if template else None
        if not (listed and parameters) or len(self._bound) > _DEEPEST_TEMPLATE:
            return None
        bound = tuple(
            [
                (
                    text_of(parameter.child_by_field_name("name") or parameter.named_child(0)),
                    self.described(given, unit, scope),
                )
                for parameter, given in zip(parameters.named_children, listed, strict=False)
                if "type_parameter" in parameter.type
                and parameter.named_child_count
                and given.type == "type_descriptor"
            ]
        )
        outer, self._bound = self._bound, bound
        instance = self.specified(found[0].node, found[0].unit, found[0].scope)
        self._bound = outer
        return instance

    def specified(self, node: Node | None, unit: Unit, scope: Scope) -> Type:
        if node is None:
            return UNKNOWN
        if node.type == "sized_type_specifier":
            words = [word for word in text_of(node).split() if word not in ("signed", "unsigned", "int")]
            return Type("number", text_of(node), self._platform.size_of(" ".join(words) or "int"))
        if node.type == "enum_specifier":
            return (
                self.specified(base, unit, scope)
                if (base := node.child_by_field_name("base"))
                else self._int(unit)
            )
        if node.type not in RECORDS:
            named = self.named(text_of(node), unit, scope)
            if named.name == "array" and named.kind == "unknown" and (listed := _template_arguments(node)):
                return Type("array", "array", element=self.described(listed[0], unit, scope))
            return (
                named.kind == "record" and "<" in text_of(node) and self._instance(node, unit, scope)
            ) or named
        name, body = text_of(node.child_by_field_name("name")), node.child_by_field_name("body")
        if body is None:
            return self.named(name, unit, scope)
        key = unit, node.id, -1, self._bound
        if key not in self._known:
            kind: Kind = "union" if node.type == "union_specifier" else "record"
            inner = scope + parts_of(name)
            self._known[key] = Type(
                kind, inner[-1], read_members=lambda: self._members(node, unit, inner, key[3])
            )
        return self._known[key]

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

    def _members(self, node: Node, unit: Unit, scope: Scope, bound: Bindings) -> Members:
        members, body = Members(), node.child_by_field_name("body") or node
        outer, self._bound = self._bound, bound
        for clause in node.named_children:
            for base in clause.named_children if clause.type == "base_class_clause" else ():
                if base.type != "access_specifier":
                    members.bases.append(self.specified(base, unit, scope))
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
                    members.own[name] = Declared(unit, scope, name, member, declarator)
                    if any(child.type == "bitfield_clause" for child in member.children):
                        members.bit_fields.add(name)
        self._bound = outer
        return members


def _template_arguments(node: Node) -> list[Node]:
    while node.type == "qualified_identifier" and (last := node.child_by_field_name("name")):
        node = last
    listed = node.child_by_field_name("arguments")
    return listed.named_children if listed else []


def _absorb(members: Members, other: Members) -> None:
    members.fields.update(other.fields)
    members.bit_fields.update(other.bit_fields)
    members.overlaid.update(other.overlaid)
