"""The program's variables: their names, their declarations, and the slips that would hide a conflict."""

from collections.abc import Sequence

from tickproof.model.constants import TRUTHS, Constants
from tickproof.model.symbols import Role
from tickproof.syntax import tree
from tickproof.syntax.diagnostic import Span
from tickproof.syntax.lines import LINE_END
from tickproof.syntax.spelling import insertion, quote, replacement, warning
from tickproof.syntax.tree import Place, span_of


def _stem(variable: str) -> str:
    return variable.partition("[")[0]


class Variables:
    def __init__(self, constants: Constants, parsed: tree.Tree) -> None:
        self._constants = constants
        self._notes = constants.notes
        self._first_item = parsed.items[0].start if parsed.items else 0
        self._read: dict[str, Place] = {}
        self._written: dict[str, Place] = {}
        self._declared: dict[str, Place] = {}
        self._uncertain: set[str] = set()  # names with an index that is not known
        self.initial_values: dict[str, int] = {}
        self.assigned_names = _assigned_truths(self._notes.text, parsed)

    def read(self, place: Place) -> str:
        variable = self._name(place, "read")
        self._read.setdefault(variable, place)
        return variable

    def write(self, place: Place) -> str:
        variable = self._name(place, "write")
        self._written.setdefault(variable, place)
        return variable

    def declare(self, place: Place, value: tree.Expression | None) -> None:
        variable = self._name(place, "definition")
        if variable in self._declared and _stem(variable) not in self._uncertain:
            earlier = span_of(self._declared[variable])
            self._notes.duplicate(
                f"the variable {quote(variable)} is declared twice", span_of(place), earlier
            )
        self._declared[variable] = place
        if value is not None:
            self.initial_values[variable] = self._constants.evaluate(value) or 0

    def _name(self, place: Place, role: Role) -> str:
        name = tree.name_of(place)
        if name.text in self._constants:
            self._constants.evaluate(name)
            self._uncertain.add(name.text)
            self._notes.error(
                "not-variable", f"{quote(name.text)} is a constant, not a variable", span_of(name)
            )
        else:
            self._notes.use("variable", name, role)
        if isinstance(place, tree.Token):
            return name.text
        indexes = [self._constants.evaluate(index) for index in place.indexes]
        if None in indexes:
            self._uncertain.add(name.text)
        return name.text + "".join([f"[{index}]" for index in indexes])

    def allowed(self, items: Sequence[tree.Allowance]) -> frozenset[str]:
        """The variables that `allow conflict` names: `j` is all of `j[…]`, and `m[1]` all of `m[1][…]`."""
        wanted = [(self._name(place, "read"), place) for item in items for place in item.variables]
        if not items:
            return frozenset()
        covered: dict[str, list[str]] = {}
        for variable in {*self._read, *self._written, *self._declared}:
            cuts = [position for position, sign in enumerate(variable) if sign == "["]
            for cut in (*cuts[:8], len(variable)):
                covered.setdefault(variable[:cut], []).append(variable)
        for name, place in wanted:
            if name not in covered:
                self._warn("unknown-variable", f"no statement uses {quote(name)}", name, place)
        if not all(item.variables for item in items):
            return frozenset({*self._read, *self._written})
        return frozenset(variable for name in dict(wanted) for variable in covered.get(name, (name,)))

    def names(self) -> set[str]:
        return {_stem(variable) for variable in (*self._read, *self._written, *self._declared)}

    def check(self) -> None:
        """Call this once all code has been lowered."""
        for variable, place in self._read.items():
            if not (
                variable in self._written or variable in self._declared or _stem(variable) in self._declared
            ):
                message = f"{quote(variable)} is read, but never written or declared"
                self._warn("never-written", message, variable, place)
        indexed = {_stem(variable) for variable in (*self._read, *self._written) if "[" in variable}
        for name in indexed:
            place_used = self._written.get(name) or (
                self._declared[name] if name in self.initial_values else None
            )
            if place_used:
                message = f"{quote(name)} is a variable of its own, apart from each {quote(name + '[…]')}"
                self._notes.report(warning("whole-array", message, span_of(place_used)))

    def _warn(self, code: str, message: str, variable: str, place: Place) -> None:
        name = tree.name_of(place)
        if name.text in self._uncertain or self._notes.may_be_unread(name.text):
            return
        known = (
            _stem(each) for names in (self._written, self._declared, self._constants.values) for each in names
        )
        fixes = []
        if meant := self._notes.suggest(code, name.text, known):
            message += f"; did you mean `{meant}`?"
            fixes.append(replacement(span_of(name), meant))
        hint = None
        if code == "never-written":
            hint = f"a misspelt name would hide a conflict; if it is an input, declare it: `var {name.text};`"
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
