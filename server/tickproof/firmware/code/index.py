"""What a name means in a file, across all the files."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from tickproof.firmware.code.constants import fold, text_of
from tickproof.firmware.code.unit import Declared, Scope, Unit, parts_of, specifiers
from tickproof.firmware.places import SourceFile


class Table:
    def __init__(self, entries: Iterable[Declared], includes: Mapping[SourceFile, set[SourceFile]]) -> None:
        self._includes = includes
        self._public: dict[str, list[Declared]] = defaultdict(list)
        self._private: dict[str, dict[SourceFile, list[Declared]]] = defaultdict(dict)
        for entry in entries:
            if entry.is_private:
                self._private[entry.name].setdefault(entry.unit.text.file, []).append(entry)
            else:
                self._public[entry.name].append(entry)

    def find(self, name: str, unit: Unit, scope: Scope = ()) -> list[Declared]:
        """Those of the innermost scope that has any."""
        *outer, last = parts_of(name)
        found = self._visible(last, unit) or self._public.get(last, [])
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
        self.variables = Table((each for unit in units for each in unit.variables), includes)
        self.functions = Table((each for unit in units for each in unit.functions), includes)
        self.prototypes = Table((each for unit in units for each in unit.prototypes), includes)
        self.types = Table((each for unit in units for each in unit.types), includes)
        self.enumerators = Table((each for unit in units for each in unit.enumerators), includes)
        self._values: dict[tuple[Unit, int], int | None] = {}

    def variable(self, name: str, unit: Unit, scope: Scope) -> Declared | None:
        """Its definition, if there is one."""
        return max(self.variables.find(name, unit, scope), key=_definiteness, default=None)

    def constant(self, name: str, unit: Unit, scope: Scope = ()) -> int | None:
        """The value of an enumerator or of a `const` integer."""
        if found := self.enumerators.nearest(name, unit, scope):
            return self._enumerator(found[0])
        declared = self.variable(name, unit, scope)
        if declared is None or declared.declarator is None:
            return None
        key = declared.unit, declared.declarator.id
        if key not in self._values:
            self._values[key] = None
            words = specifiers(declared.node)
            if words & {"const", "constexpr"} and "volatile" not in words:
                value = declared.declarator.child_by_field_name("value")
                self._values[key] = fold(
                    value, lambda name: self.constant(name, declared.unit, declared.scope)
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


def _definiteness(declared: Declared) -> tuple[bool, bool]:
    has_value = declared.declarator is not None and declared.declarator.type == "init_declarator"
    is_announcement = declared.node.type == "field_declaration" or text_of(declared.node).startswith("extern")
    return has_value, not is_announcement
