"""One parsed text, and what it declares outside functions."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import cached_property

from tree_sitter import Node

from tickproof.firmware.code.constants import text_of
from tickproof.firmware.code.parsing import errors, parse
from tickproof.firmware.places import Place
from tickproof.firmware.text.expanded import Annotation, Expanded
from tickproof.firmware.text.sources import HEADERS, suffix

Scope = tuple[str, ...]

RECORDS = ("struct_specifier", "class_specifier", "union_specifier")
_WRAPPERS = ("pointer", "array", "function", "reference", "parenthesized", "attributed", "init")
_LISTS = ("translation_unit", "declaration_list", "linkage_specification", "template_declaration", "ERROR")
_WORD = re.compile(rb"[A-Za-z_]\w*")
_WEAK = re.compile(r"(?:\b|__)weak(?:\b|__)")
_ALIAS = re.compile(r'\balias_*\s*\(\s*"(\w+)"')
_ASSIGNED = re.compile(
    rb"([A-Z](?<![\w.>].)[A-Z\d_]*[a-z]\w*)(?:\.\w+|\[[^\]\n]*\])*\s*(?:[-+*/|&^]?=(?!=)|\+\+|--)"
)
_NOT_SPACE = re.compile(rb"\S|\Z")
_TEMPLATE_ARGUMENTS = re.compile(r"<[^<>]*>|\btemplate\s|\s")
_OPERATOR = re.compile(r"(?=\boperator\b)")


def unwrap(declarator: Node | None) -> tuple[Node | None, list[Node]]:
    """The name that is declared, and the pointers, arrays and functions around it, outermost first."""
    layers = []
    while declarator is not None and (kind := layer_kind(declarator)) in _WRAPPERS:
        if kind in ("pointer", "array", "function", "reference"):
            layers.append(declarator)
        inner = declarator.child_by_field_name("declarator")
        if inner is None and kind in ("reference", "parenthesized", "attributed"):
            inner = next((each for each in declarator.named_children if "modifier" not in each.type), None)
        declarator = inner
    return declarator, layers


def layer_kind(node: Node) -> str:
    return (
        node.type.removeprefix("abstract_").removesuffix("_declarator") if "_declarator" in node.type else ""
    )


def is_constant(declaration: Node, declarator: Node | None) -> bool:
    pointers = [layer for layer in unwrap(declarator)[1] if layer_kind(layer) == "pointer"]
    words = specifiers(pointers[-1] if pointers else declaration)
    if "volatile" in words or not ("const" in words or "constexpr" in specifiers(declaration)):
        return False
    heads = (each for each in declaration.children if each.type == "attribute_specifier")
    return not any(_WEAK.search(text_of(each)) for each in heads)


def parts_of(name: str) -> Scope:
    """Of `a::b<T>::c`, the three names."""
    if name.isidentifier():
        return (name,)
    name, *operator = _OPERATOR.split(name, 1)
    count = 1
    while count:
        name, count = _TEMPLATE_ARGUMENTS.subn("", name)
    return tuple(
        [part for part in [*name.split("::"), *("".join(each.split()) for each in operator)] if part]
    ) or ("",)


def specifiers(declaration: Node) -> set[str]:
    kinds = ("storage_class_specifier", "type_qualifier", "virtual")
    return {text_of(child) for child in declaration.children if child.type in kinds}


@dataclass(eq=False)
class Declared:
    """A variable, a function, a type or an enumerator."""

    unit: Unit
    scope: Scope  # its namespaces and classes
    name: str
    node: Node  # the whole declaration
    declarator: Node | None = None
    is_private: bool = False  # to the files that are compiled with it
    arguments: Node | None = None  # of an object whose definition was parsed as a prototype

    @property
    def full_name(self) -> str:
        return "::".join((*self.scope, self.name))

    @cached_property
    def head(self) -> str:
        """Of a function, all but its body."""
        body = self.node.child_by_field_name("body")
        return self.unit.code[self.node.start_byte : body.start_byte if body else self.node.end_byte].decode(
            errors="replace"
        )

    @cached_property
    def is_weak(self) -> bool:
        return bool(_WEAK.search(self.head))

    @cached_property
    def is_generic(self) -> bool:
        node = self.node.parent if self.unit.value_parameters else None
        while node and node.type != "template_declaration":
            node = node.parent
        return node is not None

    @property
    def value(self) -> Node | None:
        """Of a variable, its initializer."""
        given = self.declarator.child_by_field_name("value") if self.declarator else None
        return given or self.arguments or self.node.child_by_field_name("default_value")

    @cached_property
    def parameters(self) -> list[Node]:
        layers = [each for each in unwrap(self.declarator)[1] if layer_kind(each) == "function"]
        listed = layers[-1].child_by_field_name("parameters") if layers else None
        return [each for each in (listed.named_children if listed else ()) if text_of(each) != "void"]

    @property
    def place(self) -> Place:
        return self.unit.place(unwrap(self.declarator)[0] or self.node)


@dataclass(eq=False)
class Unit:
    text: Expanded
    variables: list[Declared] = field(default_factory=list)
    functions: list[Declared] = field(default_factory=list)
    prototypes: list[Declared] = field(default_factory=list)
    types: list[Declared] = field(default_factory=list)
    enumerators: list[Declared] = field(default_factory=list)
    aliases: dict[str, str] = field(default_factory=dict)  # of namespaces, classes and functions
    type_parameters: set[str] = field(default_factory=set)
    value_parameters: set[str] = field(default_factory=set)
    mentions: dict[str, Node] = field(default_factory=dict)  # the names in tables and in unknown macros
    damage: list[Node] = field(default_factory=list)  # what could not be parsed, outside functions

    def __post_init__(self) -> None:
        self.is_header = suffix(self.text.file.path) in HEADERS
        self.root, self.code = parse(self.text.code, self.text.is_cpp)
        self.adopt(self.text)
        self._collect(self.root, ())

    def adopt(self, text: Expanded) -> None:
        """Takes the places and annotations of a text that has the same code."""
        self.text = text
        self.annotations: dict[int, list[Annotation]] = {}  # by the start of what follows
        for offset, annotation in text.annotations:
            if not annotation.text.endswith(";") and (following := _NOT_SPACE.search(self.code, offset)):
                self.annotations.setdefault(following.start(), []).append(annotation)

    @cached_property
    def assigned(self) -> set[str]:
        """The names like `Count` that it writes. No register is spelled so, and no constant is written."""
        return {name.decode() for name in _ASSIGNED.findall(self.code) if not name.endswith(b"bits")}

    def place(self, node: Node) -> Place:
        return self.text.place(node.start_byte, node.end_byte)

    def _collect(self, node: Node, scope: Scope) -> None:
        kind = node.type
        if kind == "ERROR":
            self.damage.append(node)
            self._mention(node)
        if kind in _LISTS:
            for child in node.named_children:
                self._collect(child, scope)
        elif kind == "namespace_definition" and (body := node.child_by_field_name("body")):
            name, since = (
                text_of(node.child_by_field_name("name")),
                (len(self.variables), len(self.functions)),
            )
            self._collect(body, scope + parts_of(name) if name else scope)
            for each in () if name else self.variables[since[0] :] + self.functions[since[1] :]:
                each.is_private |= each.scope == scope
        elif kind == "template_parameter_list":
            self.type_parameters.update(re.findall(r"\b(?:class|typename)\b[\s.]*(\w+)", text_of(node)))
            named = (unwrap(each.child_by_field_name("declarator"))[0] for each in node.named_children)
            self.value_parameters.update(map(text_of, filter(None, named)))
        elif kind == "friend_declaration":
            for child in node.named_children:
                self._collect(child, scope[:-1])
        elif kind == "namespace_alias_definition":
            self.aliases[text_of(node.named_children[0])] = parts_of(text_of(node.named_children[-1]))[-1]
        elif kind == "function_definition":
            self._function(node, scope)
        elif kind in ("declaration", "type_definition", "field_declaration"):
            self._declaration(node, scope)
        elif kind == "alias_declaration":
            self.types.append(Declared(self, scope, text_of(node.child_by_field_name("name")), node))
            self.aliases[self.types[-1].name] = parts_of(text_of(node.child_by_field_name("type")))[-1]
        elif kind in (*RECORDS, "enum_specifier"):
            self._type(node, scope)
        elif kind.endswith("_statement"):
            self._mention(node)
            if kind != "expression_statement":
                self.damage.append(node)

    def _function(self, node: Node, scope: Scope) -> None:
        declarator = node.child_by_field_name("declarator")
        if node.child_by_field_name("body") and (named := unwrap(declarator)[0]):
            *outer, name = parts_of(text_of(named))
            is_private = "static" in specifiers(node) and not scope
            self.functions.append(Declared(self, (*scope, *outer), name, node, declarator, is_private))

    def _declaration(self, node: Node, scope: Scope) -> None:
        if base := node.child_by_field_name("type"):
            self._type(base, scope)
        if node.has_error:
            self.damage += errors(node)
            self._mention(node)
        words = specifiers(node)
        for declarator in node.children_by_field_name("declarator"):
            named, layers = unwrap(declarator)
            *outer, name = parts_of(text_of(named))
            is_private = not scope and ("static" in words or (self.text.is_cpp and words == {"const"}))
            declared = Declared(self, (*scope, *outer), name, node, declarator, is_private)
            if node.type == "type_definition":
                self.types.append(declared)
                if self.text.is_cpp and not layers and base and base.type not in RECORDS:
                    self.aliases[name] = parts_of(text_of(base))[-1]
            elif layers and layer_kind(layers[-1]) == "function":
                self.prototypes.append(declared)
                if base is None:
                    self._mention(declarator)
                if (alias := _ALIAS.search(declared.head)) and not declared.is_weak:
                    self.aliases[name] = alias[1]
            elif node.type == "declaration" or "static" in words:
                self.variables.append(declared)
                if value := declared.value:
                    self._mention(value)

    def _type(self, node: Node, scope: Scope) -> None:
        body = node.child_by_field_name("body")
        if body is None:
            return
        name = text_of(node.child_by_field_name("name"))
        if name:
            *outer, last = parts_of(name)
            self.types.append(Declared(self, (*scope, *outer), last, node))
        inner = scope + parts_of(name) if name and self.text.is_cpp else scope
        for member in body.named_children:
            if member.type == "enumerator":
                within = inner if re.match(r"enum\s+(class|struct)\b", text_of(node)) else scope
                self.enumerators.append(Declared(self, within, text_of(member.child(0)), member))
            else:
                self._collect(member, inner)

    def _mention(self, node: Node) -> None:
        for word in set(_WORD.findall(self.code, node.start_byte, node.end_byte)):
            self.mentions.setdefault(word.decode(), node)
