"""The program's variables: their names, their declarations, and the slips that would hide a conflict."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain

from tickproof.model.lowering.aliases import (
    ANY_INDEX,
    POINTED_AT,
    Aliases,
    Path,
    covers,
    is_definite,
    is_plain,
    spelled,
)
from tickproof.model.lowering.constants import TRUTHS, Constants
from tickproof.model.symbols import Role
from tickproof.syntax import tree
from tickproof.syntax.diagnostic import Span
from tickproof.syntax.lines import LINE_END
from tickproof.syntax.spelling import insertion, quote, replacement, warning
from tickproof.syntax.tree import Target, Token, span_of

INTEGER_TYPE = re.compile(
    r"(un)?signed|char|short|long|bool|byte|word|enum|[usi](8|16|32|64)|u?int\w*|s?size_t"
)
C_TYPE = re.compile(rf"{INTEGER_TYPE.pattern}|float|double|void|\w+_t")


class Variables:
    def __init__(self, constants: Constants, parsed: tree.Tree) -> None:
        self._constants = constants
        self._notes = constants.notes
        self._first_item = parsed.items[0].start if parsed.items else 0
        self._paths: dict[str, Path] = {}
        self._read: dict[str, Target] = {}
        self._written: dict[str, Target] = {}
        self._declared: dict[str, Target] = {}
        self._uncertain: set[str] = set()  # names with an index that is not known
        self._parts: dict[str, frozenset[str]] = {}
        self.addressed: set[str] = set()  # the `y` of each `&y`
        self.types: list[Token] = []  # the words that casts take for types
        self.declared_floats: set[str] = set()
        self.initial_values: dict[str, int] = {}
        self.assigned_names = _assigned_truths(self._notes.text, parsed)

    def read(self, place: Target) -> str:
        variable = self._name(place, "read")
        self._read.setdefault(variable, place)
        return variable

    def write(self, place: Target) -> str:
        variable = self._name(place, "write")
        self._written.setdefault(variable, place)
        return variable

    def declare(self, place: Target) -> str:
        for index in self.free_indexes(place):
            self._constants.evaluate(index)
        variable = self._name(place, "definition")
        if variable in self._declared and self._stem(variable) not in self._uncertain:
            earlier = span_of(self._declared[variable])
            self._notes.duplicate(
                f"the variable {quote(variable)} is declared twice", span_of(place), earlier
            )
        self._declared[variable] = place
        return variable

    def _name(self, place: Target, role: Role) -> str:
        path = self._path(place, role)
        variable = spelled(path)
        self._paths[variable] = path
        return variable

    def _path(self, place: Target, role: Role) -> Path:
        name = tree.name_of(place)
        if name.text in self._constants:
            self._constants.evaluate(name)
            self._uncertain.add(name.text)
            self._notes.error(
                "not-variable", f"{quote(name.text)} is a constant, not a variable", span_of(name)
            )
        else:
            self._notes.use("variable", name, role)
        if isinstance(place, Token):
            return (name.text,)
        path = (name.text, *self._steps(place))
        if "[None]" in path:
            self._uncertain.add(name.text)
        return path

    def _steps(self, place: tree.Expression) -> Iterator[str]:
        if isinstance(place, tree.Element):
            for index in place.indexes:
                yield f"[{self._constants.evaluate(index)}]" if self._is_constant(index) else ANY_INDEX
        elif isinstance(place, tree.Member):
            yield from self._steps(place.owner)
            yield from [POINTED_AT] * (place.dot.text == "->")
            yield f".{tree.name_of(place.label).text}"
            yield from self._steps(place.label)
        elif isinstance(place, tree.Prefixed):
            yield from (*self._steps(tree.ungrouped(place.operand)), POINTED_AT)

    def _is_constant(self, node: tree.Expression) -> bool:
        if isinstance(node, Token):
            return node.kind in ("NUMBER", "MISSING") or node.text in self._constants or node.text in TRUTHS
        is_arithmetic = isinstance(node, tree.Group | tree.Prefixed | tree.Operation | tree.Conditional)
        return is_arithmetic and all(map(self._is_constant, tree.parts_of(node)))

    def free_indexes(self, place: tree.Expression) -> list[tree.Expression]:
        """Those that are not constant."""
        while isinstance(place, tree.Prefixed | tree.Group):
            (place,) = tree.parts_of(place)
        return [index for index in tree.parts_of(place) if not self._is_constant(index)]

    def _stem(self, variable: str) -> str:
        return self._paths[variable][0]

    def names(self) -> set[str]:
        return {path[0] for path in self._paths.values()}

    # What follows is for when all code has been lowered.

    @cached_property
    def are_plain(self) -> bool:
        return all(map(is_plain, self._paths.values()))

    @cached_property
    def _aliases(self) -> Aliases:
        return Aliases(self._paths.values())

    def parts(self, variables: Iterable[str]) -> frozenset[str]:
        """All that a use of these variables uses."""
        found = [self._parts_of(variable) for variable in variables]
        return found[0] if len(found) == 1 else frozenset().union(*found)

    def _parts_of(self, variable: str) -> frozenset[str]:
        if self.are_plain or variable not in self._paths:
            return frozenset((variable,))
        if variable not in self._parts:
            paths = {spelled(path): path for path in self._aliases.parts(self._paths[variable])}
            self._paths.update(paths)
            self._parts[variable] = frozenset(paths)
        return self._parts[variable]

    def is_followed(self, variable: str) -> bool:
        """Whether it is one integer, whose every write can be seen."""
        is_single = is_definite(self._paths.get(variable, ())) and len(self._parts_of(variable)) == 1
        return is_single and variable not in self._pointed_at

    @cached_property
    def _pointed_at(self) -> frozenset[str]:
        """What a write through a pointer may change unseen."""
        writes_blindly = any(POINTED_AT in self._paths[variable] for variable in self._written)
        return self.parts(self.addressed if writes_blindly else ())

    def allowed(self, items: Sequence[tree.Allowance]) -> frozenset[str]:
        """The variables that `allow` names: `j` is all of `j[…]`, and `m[1]` all of `m[1][…]`."""
        if not items:
            return frozenset()
        used = self.parts([*self._read, *self._written, *self._declared])
        by_stem: dict[str, list[str]] = {}
        for variable in used:
            by_stem.setdefault(self._stem(variable), []).append(variable)
        found: dict[Path, list[str]] = {}
        for place in (place for item in items for place in item.variables):
            path = self._path(place, "read")
            if path not in found:
                found[path] = [each for each in by_stem.get(path[0], ()) if covers(path, self._paths[each])]
            if not found[path]:
                self._warn("unknown-variable", f"no statement uses {quote(spelled(path))}", place)
        named = frozenset(each for path, covered in found.items() for each in covered or (spelled(path),))
        return named if all(item.variables for item in items) else named | used

    def check(self) -> None:
        given = self.parts([*self._written, *self._declared])
        for variable, place in self._read.items():
            is_known = self._stem(variable) in self._declared or POINTED_AT in self._paths[variable]
            if not is_known and given.isdisjoint(self._parts_of(variable)):
                self._warn(
                    "never-written", f"{quote(variable)} is read, but never written or declared", place
                )
        used = {**self._read, **self._written}
        self._check_arrays(used)
        self._check_pointers(used)
        names = self.names() if self.types else ()
        for word in self.types:
            if (word.text in names or word.text in self._constants) and not C_TYPE.fullmatch(word.text):
                message = f"{quote(word.text)} is a value, not a type: an operator is missing"
                self._notes.error("syntax", message, span_of(word))

    def _check_arrays(self, used: Iterable[str]) -> None:
        paths = (self._paths[variable] for variable in used)
        for name in {path[0] for path in paths if len(path) > 1 and is_plain(path)}:
            place = self._written.get(name) or (self._declared[name] if name in self.initial_values else None)
            if place:
                message = f"{quote(name)} is a variable of its own, apart from each {quote(name + '[…]')}"
                self._notes.report(warning("whole-array", message, span_of(place)))

    def _check_pointers(self, used: dict[str, Target]) -> None:
        firsts: dict[str, str] = {}
        pointed_at = [variable for variable in used if POINTED_AT in self._paths[variable]]
        for variable in sorted(pointed_at, key=lambda each: used[each].start):
            firsts.setdefault(self._stem(variable), variable)
        for variable in firsts.values():
            message = f"pointers are not followed, so {quote(variable)} is taken for a variable of its own"
            hint = "if other code reaches the same memory by another name, use one name in both places"
            self._notes.report(warning("pointer", message, span_of(used[variable]), hint=hint))

    def _warn(self, code: str, message: str, place: Target) -> None:
        name = tree.name_of(place)
        if name.text in self._uncertain or self._notes.may_be_unread(name.text):
            return
        stems = (self._stem(each) for names in (self._written, self._declared) for each in names)
        fixes = []
        if meant := self._notes.suggest(code, name.text, chain(stems, self._constants.values)):
            message += f"; did you mean `{meant}`?"
            fixes.append(replacement(span_of(name), meant))
        hint = None
        if code == "never-written":
            hint = f"a misspelt name would hide a conflict; if it is an input, declare it: `var {name.text};`"
            if C_TYPE.fullmatch(name.text):
                hint = f"before a sign, a cast needs parentheses around its operand: `({name.text}) (-x)`"
            line_end = LINE_END.search(self._notes.text, self._first_item)
            declaration = f"var {name.text};{line_end.group() if line_end else ' '}"
            fixes.append(insertion(self._first_item, declaration, f"Declare {quote(name.text)}"))
        self._notes.report(warning(code, message, Span(place.start, place.end), *fixes, hint=hint))


def _assigned_truths(text: str, parsed: tree.Tree) -> set[str]:
    """Which of `true` and `false` the program takes for variables of its own."""
    names = set()
    tokens = parsed.tokens if any(word in text for word in TRUTHS) else ()
    for position in [position for position, token in enumerate(tokens[:-1]) if token.text in TRUTHS]:
        before = [token.kind for token in tokens[max(position - 2, 0) : position]]
        if tokens[position + 1].kind in ("=", "UPDATE", "STEP") or before in (["(", "&"], [",", "&"]):
            names.add(tokens[position].text)
    for item in parsed.items:
        if isinstance(item, tree.Variables):
            names.update(tree.name_of(place).text for place, _ in item.declared)
    return names
