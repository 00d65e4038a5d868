"""Runs the directives of each source file and of what it includes.

A header's directives run for each file that includes it, but its code is expanded and parsed again only
where the macros that it names differ. That keeps the cost in step with the size of the sources.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

from tickproof.firmware import limits
from tickproof.firmware.places import Gap, Place, SourceFile
from tickproof.firmware.text.expanded import Annotation, Expanded, Piece, Stretch
from tickproof.firmware.text.macros import WORD, Expander, Macro, Runaway
from tickproof.firmware.text.scanner import Code, Comment, Directive, Scanned
from tickproof.firmware.text.sources import HEADERS, Sources, suffix

_DEFINED = re.compile(r"\bdefined\s*(?:\(\s*(\w+)\s*\)|(\w+))")
_HAS = re.compile(r"\b__has_(\w+)\s*\(\s*[<\"]?([^()<>\"]*)[>\"]?\s*\)")
_NAME = re.compile(r'[<"]([^>"]+)[>"]')
_LABEL = re.compile(r"\w+\s*:")
_LINKAGE = re.compile(r'\s*(?:extern\s*"C"\s*\{|\})\s*')
_MOST_KEPT = 32
_SCOPE = re.compile(r'(?:extern\s*"C(?:\+\+)?"|namespace\b[\w:\s]*)\s*\{')


@dataclass
class _Branch:
    is_active: bool
    is_settled: bool  # no later arm can be taken
    undefined: list[str]  # the macros that its tests found missing
    place: Place


@dataclass
class _Text:
    pieces: list[Piece] = field(default_factory=list)
    depth: int = 0  # of the braces that are open


@dataclass
class Preprocessed:
    texts: list[Expanded] = field(default_factory=list)
    includes: dict[SourceFile, set[SourceFile]] = field(default_factory=dict)  # of each compiled file
    missing: dict[str, None] = field(default_factory=dict)  # headers
    undefined: dict[str, None] = field(default_factory=dict)  # macros for lack of which code was left out
    slips: dict[Place, str] = field(default_factory=dict)
    gaps: list[Gap] = field(default_factory=list)

    def copy(self) -> "Preprocessed":
        return Preprocessed(**{name: each.copy() for name, each in vars(self).items()})


class Preprocessor:
    """`fixed` macros cannot be redefined. Where one is None, its name is never expanded."""

    def __init__(
        self,
        sources: Sources,
        scanned: Callable[[SourceFile], Scanned],
        holds: Callable[[str], bool | None],
        fixed: Mapping[str, Macro | None],
    ) -> None:
        self.result = Preprocessed()
        self._sources, self._scanned, self._holds, self._fixed = sources, scanned, holds, fixed
        self._defaults: dict[str, Macro] = {}
        self._initial = {name: macro for name, macro in fixed.items() if macro}
        self._expander = Expander({})
        self._made: set[tuple[Piece, ...]] = set()
        self._entered: Counter[SourceFile] = Counter()
        self._seen: set[SourceFile] = set()
        self._open: list[SourceFile] = []
        self._is_cpp = False

    def configure(self, header: SourceFile) -> None:
        """Its macros hold in every file, as if the system's missing headers had included it."""
        self.run([header])
        del self.result.includes[header]
        self._defaults.update(self._expander.macros)

    def run_all(self, groups: Sequence[Sequence[SourceFile]], names: Collection[str]) -> None:
        """Runs the files, again if one defines a setting of the system, since that holds for them all."""
        before, made = self.result.copy(), set(self._made)
        defined: dict[str, Macro] = {}
        for group in groups:
            self.run(group)
            for name in self._expander.macros.keys() & names:
                if self._expander.macros[name] != (self._initial.get(name) or self._defaults.get(name)):
                    defined.setdefault(name, Macro(name, None, False, self._expand(name)))
        if defined:
            self._defaults.update(defined)
            self.result, self._made = before, made
            for group in groups:
                self.run(group)

    def value_of(self, expression: str) -> str:
        try:
            return Expander(self._defaults | self._initial).expand(expression)
        except Runaway:
            return expression

    def run(self, files: Sequence[SourceFile]) -> None:
        """The files are one translation unit, as the tabs of a sketch are."""
        self._is_cpp = suffix(files[0].path) not in (".c", ".h")
        self._expander = Expander(self._defaults | self._initial)
        if self._is_cpp:
            self._expander.macros["__cplusplus"] = Macro("__cplusplus", None, False, "201703")
        self._seen, self._entered = set(files), Counter(files)
        for file in files:
            self.result.includes[file] = self._seen
            self._file(file, None)

    def _file(self, file: SourceFile, into: _Text | None) -> None:
        text, scanned = into or _Text(), self._scanned(file)
        branches: list[_Branch] = []
        is_active = True
        self._open.append(file)
        for part in scanned.parts:
            if isinstance(part, Directive):
                self._directive(part, Place(file, part.start, part.end), branches, text)
                is_active = not branches or branches[-1].is_active
            elif not is_active:
                if isinstance(part, Code) and scanned.code.find(";", *part) >= 0:
                    self.result.undefined.update(
                        dict.fromkeys(n for each in branches for n in each.undefined)
                    )
            elif isinstance(part, dict):
                self._define(part)
            elif isinstance(part, Code):
                text.pieces.append(stretch := self._stretch(file, scanned, part))
                text.depth = max(0, text.depth + stretch.opened)
            else:
                self._comment(part, Place(file, part.start, part.end), text)
        self._open.pop()
        if branches:
            self.result.gaps.append(Gap("syntax", "this `#if` has no `#endif`", branches[-1].place))
        if into is None:
            self._keep(file, text.pieces)

    def _keep(self, file: SourceFile, pieces: list[Piece]) -> None:
        key = tuple([each for each in pieces if not (isinstance(each, Stretch) and _is_linkage(each))])
        if not key or key in self._made:
            return
        self._made.add(key)
        self.result.texts.append(Expanded(file, self._is_cpp, pieces))
        for stretch in [each for each in pieces if isinstance(each, Stretch)]:
            for start, stop in [use[:2] for use in stretch.uses if use[2] is None]:
                message = "this macro is too deep or too long to expand, or has a directive in its arguments"
                self.result.gaps.append(Gap("limit", message, Place(stretch.place.file, start, stop)))

    def _define(self, macros: dict[str, Macro]) -> None:
        if not self._fixed.keys().isdisjoint(macros.keys()):
            macros = {name: macro for name, macro in macros.items() if name not in self._fixed}
        self._expander.macros.update(macros)

    def _stretch(self, file: SourceFile, scanned: Scanned, part: Code) -> Stretch:
        known, macros, code = scanned.stretches.setdefault(part, []), self._expander.macros, scanned.code
        for stretch in known:
            if stretch.holds_for(macros):
                return stretch
        names = self._expander.seen = set(WORD.findall(code, *part))
        uses = [] if macros.keys().isdisjoint(names) else list(self._expander.uses(code, *part))
        self._expander.seen = set()
        opened = code.count("{", *part) - len(_SCOPE.findall(code, *part)) - code.count("}", *part)
        used = {name: macros[name] for name in macros.keys() & names}
        known[:] = Stretch(Place(file, *part), code, uses, opened, names, used), *known[:_MOST_KEPT]
        return known[0]

    def _comment(self, comment: Comment, place: Place, text: _Text) -> None:
        if comment.slip:
            self.result.slips[place] = comment.slip
            return
        label = _LABEL.match(comment.text)
        kept = len(comment.text) if comment.text.startswith("allow") else label.end() if label else 0
        sides = map(self._expand, comment.text[kept:].split(".."))  # to C, `1ms..LONGEST` is one number
        text.pieces.append(Annotation(comment.text[:kept] + "..".join(sides), place))

    def _expand(self, words: str) -> str:
        try:
            return self._expander.expand(words)
        except Runaway:
            return "?"

    def _directive(self, directive: Directive, place: Place, branches: list[_Branch], text: _Text) -> None:
        name, rest = directive.name, directive.rest
        is_active = not branches or branches[-1].is_active
        if name in ("if", "ifdef", "ifndef"):
            branches.append(_Branch(False, not is_active, [], place))
        if name in ("if", "ifdef", "ifndef", "elif", "elifdef", "elifndef", "else") and branches:
            branch = branches[-1]
            branch.is_active = not branch.is_settled and self._test(name, rest, place, branch.undefined)
            branch.is_settled |= branch.is_active
        elif name == "endif" and branches:
            branches.pop()
        elif is_active and name == "undef" and rest not in self._fixed:
            self._expander.macros.pop(rest, None)
        elif is_active and name in ("include", "include_next"):
            self._include(rest, place, text)

    def _test(self, name: str, rest: str, place: Place, undefined: list[str]) -> bool:
        def is_defined(macro: str) -> bool:
            if not (found := macro in self._expander.macros):
                undefined.append(macro)
            return found

        def has(match: re.Match[str]) -> str:
            return "1" if match[1] == "include" and self._sources.header(match[2], place.file.path) else "0"

        if name == "else":
            return True
        if name.endswith("def"):
            return is_defined(rest.partition(" ")[0]) != name.endswith("ndef")
        test = _HAS.sub(has, rest)
        for step in (self._expand, str):  # a macro may bring a `defined` of its own
            test = step(_DEFINED.sub(lambda match: "01"[is_defined(match[1] or match[2])], test))
        undefined += [word for word in WORD.findall(test) if word and word not in ("true", "false")]
        outcome = self._holds(test)
        if outcome is None:
            self.result.gaps.append(
                Gap("syntax", "this test cannot be worked out, and was taken as false", place)
            )
        return bool(outcome)

    def _include(self, rest: str, place: Place, text: _Text) -> None:
        name = _NAME.match(rest) or _NAME.match(self._expand(rest).strip())
        file = self._sources.header(name[1], place.file.path) if name else None
        is_pasted = text.depth > 0 or (file is not None and suffix(file.path) not in HEADERS)
        if file is None:
            self.result.missing[name[1] if name else rest] = None
            if is_pasted:
                self.result.gaps.append(Gap("syntax", "the code that is included here is missing", place))
        elif len(self._open) > limits.INCLUDE_DEPTH:
            message = f"includes are more than {limits.INCLUDE_DEPTH} deep here"
            self.result.gaps.append(Gap("limit", message, place))
        elif file in self._open or (file in self._seen and not is_pasted and self._is_guarded(file)):
            return
        elif self._entered[file] < limits.INCLUSIONS:
            self._entered[file] += 1
            self._seen.add(file)
            self._file(file, text if is_pasted else None)
        elif any(isinstance(part, Code) for part in self._scanned(file).parts):
            message = f"this file is included more than {limits.INCLUSIONS} times in one source file"
            self.result.gaps.append(Gap("limit", message, place))

    def _is_guarded(self, file: SourceFile) -> bool:
        """Whether including it again does nothing. The macro of a guard is defined right after its test."""
        first, second = [*self._scanned(file).parts[:2], None, None][:2]
        if not isinstance(first, Directive):
            return False
        names = second.keys() & WORD.findall(first.rest) if isinstance(second, dict) else ()
        return first.rest == "once" or any(name in self._expander.macros for name in names)


def _is_linkage(stretch: Stretch) -> bool:
    """`extern "C" {` makes no other header of it."""
    return _LINKAGE.fullmatch(stretch.code, *stretch.place[1:]) is not None
