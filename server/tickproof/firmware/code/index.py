"""What a name means in a file, across all the files."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from tickproof.firmware.code.constants import fold, text_of
from tickproof.firmware.code.unit import Declared, Scope, Unit, is_constant, parts_of, specifiers, unwrap
from tickproof.firmware.places import SourceFile


class Table:
    def __init__(
        self,
        entries: Iterable[Declared],
        includes: Mapping[SourceFile, set[SourceFile]],
        aliases: Mapping[str, str],
    ) -> None:
        self._includes, self._aliases = includes, aliases
        self._public: dict[str, list[Declared]] = defaultdict(list)
        self._private: dict[str, dict[SourceFile, list[Declared]]] = defaultdict(dict)
        for entry in entries:
            self.add(entry)

    def add(self, entry: Declared) -> None:
        if entry.is_private:
            self._private[entry.name].setdefault(entry.unit.text.file, []).append(entry)
        else:
            self._public[entry.name].append(entry)

    def find(self, name: str, unit: Unit, scope: Scope = ()) -> list[Declared]:
        """Those of the innermost scope that has any."""
        *outer, last = parts_of(name)
        found = self._visible(last, unit) or self._public.get(last, [])
        outer = [self._aliases.get(each, each) for each in outer]
        scope = () if name.startswith("::") else scope
        if not found or not (outer or any(each.scope for each in found)):
            return found
        for depth in range(len(scope), -1, -1):
            if within := [each for each in found if each.scope == (*scope[:depth], *outer)]:
                return within
        # A `using` may have brought it in, but never a member of a class.
        return [
            each
            for each in found
            if (each.scope[-len(outer) :] == tuple(outer) if outer else each.node.type != "field_declaration")
        ]

    def members(self, name: str, owner: str) -> list[Declared]:
        return [each for each in self._public.get(name, ()) if each.scope[-1:] == (owner,)]

    def named(self, name: str) -> list[Declared]:
        return self._public.get(name, [])

    def nearest(self, name: str, unit: Unit, scope: Scope = ()) -> list[Declared]:
        """Two files may each have a type or an enumerator of one name."""
        found = self.find(name, unit, scope)
        if len(found) < 2:
            return found
        seen = self._includes.get(unit.text.file, {unit.text.file})
        return [each for each in found if each.unit.text.file in seen] or found

    def _visible(self, name: str, unit: Unit) -> list[Declared]:
        by_file = self._private.get(name)
        if not by_file:
            return []
        if own := by_file.get(unit.text.file):
            return own
        seen = self._includes.get(unit.text.file)
        return next(
            (
                entries
                for file, entries in by_file.items()
                if (file in seen if seen else entries[0].unit.is_header)
            ),
            [],
        )


class Index:
    def __init__(self, units: Sequence[Unit], includes: Mapping[SourceFile, set[SourceFile]]) -> None:
        self.units = units
        aliases = {name: other for unit in units for name, other in unit.aliases.items()}
        self.globals = _once(_with_linkage([each for unit in units for each in unit.variables]))
        self.variables = Table(self.globals, includes, aliases)
        self.prototypes, self.types, self.enumerators = (
            Table((each for unit in units for each in getattr(unit, kind)), includes, aliases)
            for kind in ("prototypes", "types", "enumerators")
        )
        self.definitions = _once(each for unit in units for each in unit.functions)
        self.functions = Table(self.definitions, includes, aliases)
        self.globals += [each for unit in units for each in self._objects(unit)]
        self.type_parameters = {name for unit in units for name in unit.type_parameters}
        for unit in units:
            for name, other in unit.aliases.items():
                for function in self.functions.find(other, unit)[:1]:
                    if not function.scope:
                        self.definitions.append(replace(function, name=name, is_private=False))
                        self.functions.add(self.definitions[-1])
        self._values: dict[tuple[Unit, int], int | None] = {}

    def _objects(self, unit: Unit) -> Iterator[Declared]:
        """`Motor left(pin);` is parsed as a prototype, since only its names tell that it is none."""
        for each in unit.prototypes if unit.text.is_cpp else ():
            base, scope = each.node.child_by_field_name("type"), each.scope
            names = [text_of(parameter.child_by_field_name("type")) for parameter in each.parameters]
            if each.node.type != "declaration" or not (base and names) or base.type == "primitive_type":
                continue
            are_values = any(
                self.variables.find(n, unit, scope)
                or self.enumerators.find(n, unit, scope)
                or self.functions.find(n, unit, scope)
                for n in names
            )
            are_unknown = all(
                parameter.named_child_count == 1 and parameter.named_children[0].type == "type_identifier"
                for parameter in each.parameters
            ) and bool(self.types.find(text_of(base), unit, scope))
            are_types = any(self.types.find(n, unit, scope) for n in names)
            if (are_values or are_unknown) and not are_types and not self.functions.named(each.name):
                found = replace(
                    each, declarator=unwrap(each.declarator)[0], arguments=each.parameters[0].parent
                )
                self.variables.add(found)
                yield found

    def variable(self, name: str, unit: Unit, scope: Scope) -> Declared | None:
        """Its definition, if there is one."""
        found = self.variables.find(name, unit, scope)
        return found[0] if len(found) == 1 else max(found, key=_definiteness, default=None)

    def is_ambiguous(self, name: str, unit: Unit, scope: Scope) -> bool:
        """Of constants in two namespaces or two instances of a template, either may be meant."""
        found = [each for each in self.variables.find(name, unit, scope) if each.value]
        return len({text_of(each.value) for each in found if is_constant(each.node, each.declarator)}) > 1

    def constant(self, name: str, unit: Unit, scope: Scope = ()) -> int | None:
        """The value of an enumerator or of a `const` integer."""
        if found := self.enumerators.nearest(name, unit, scope):
            values = set(map(self._enumerator, found))
            return values.pop() if len(values) == 1 else None
        declared = self.variable(name, unit, scope)
        if declared is None or declared.declarator is None or self.is_ambiguous(name, unit, scope):
            return None
        key = declared.unit, declared.declarator.id
        if key not in self._values:
            self._values[key] = None
            if is_constant(declared.node, declared.declarator):
                self._values[key] = fold(
                    declared.value, lambda name: self.constant(name, declared.unit, declared.scope)
                )
        return self._values[key]

    def _enumerator(self, declared: Declared) -> int | None:
        unit, listed = declared.unit, declared.node.parent
        if (unit, declared.node.id) not in self._values and listed:
            members = [each for each in listed.named_children if each.type == "enumerator"]
            self._values.update({(unit, each.id): None for each in members})
            value: int | None = -1
            for member in members:
                if given := member.child_by_field_name("value"):
                    value = fold(given, lambda name: self.constant(name, unit, declared.scope))
                elif value is not None:
                    value += 1
                self._values[unit, member.id] = value
        return self._values.get((unit, declared.node.id))


def _with_linkage(variables: list[Declared]) -> Iterator[Declared]:
    """In C++ a `const` belongs to its file, unless it has been declared `extern`."""
    announced = {each.name for each in variables if each.head.startswith("extern")}
    for each in variables:
        is_public = each.is_private and each.name in announced and specifiers(each.node) == {"const"}
        yield replace(each, is_private=False) if is_public else each


def _once(entries: Iterable[Declared]) -> list[Declared]:
    """A header that is read with different macros mostly defines the same again."""
    kept: dict[object, Declared] = {}
    for each in entries:
        key = (each.unit.text.file, each.scope, each.name, each.node.text) if each.unit.is_header else each
        kept.setdefault(key, each)
    return list(kept.values())


def _definiteness(declared: Declared) -> tuple[bool, bool]:
    is_announcement = declared.node.type == "field_declaration" or "extern" in specifiers(declared.node)
    return declared.value is not None, not is_announcement
