"""Runs the directives of each source file and of what it includes.

A header's directives run for each file that includes it, but its code is expanded and parsed only once.
That keeps the cost in step with the size of the sources.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from tickproof.firmware import limits
from tickproof.firmware.places import Gap, Place, SourceFile
from tickproof.firmware.text.expanded import Annotation, Expanded
from tickproof.firmware.text.macros import WORD, Expander, Macro, Runaway
from tickproof.firmware.text.scanner import Code, Comment, Directive, Scanned
from tickproof.firmware.text.sources import HEADERS, Sources, suffix

_DEFINED = re.compile(r"\bdefined\s*(?:\(\s*(\w+)\s*\)|(\w+))")
_HAS = re.compile(r"\b__has_(\w+)\s*\(\s*[<\"]?([^()<>\"]*)[>\"]?\s*\)")
_NAME = re.compile(r'[<"]([^>"]+)[>"]')
_LABEL = re.compile(r"\w+\s*:")
_SCOPE = re.compile(r'(?:extern\s*"C(?:\+\+)?"|namespace\b[\w:\s]*)\s*\{')


@dataclass
class _Branch:
    is_active: bool
    is_settled: bool  # no later arm can be taken
    undefined: list[str]  # the macros that its tests found missing
    place: Place


@dataclass
class Preprocessed:
    texts: list[Expanded] = field(default_factory=list)
    includes: dict[SourceFile, set[SourceFile]] = field(default_factory=dict)  # of each compiled file
    missing: dict[str, None] = field(default_factory=dict)  # headers
    undefined: dict[str, None] = field(default_factory=dict)  # macros for lack of which code was left out
    slips: dict[Place, str] = field(default_factory=dict)
    gaps: list[Gap] = field(default_factory=list)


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
        self._expanded: set[tuple[SourceFile, int]] = set()
        self._seen: set[SourceFile] = set()
        self._open: list[SourceFile] = []
        self._is_cpp = False

    def configure(self, header: SourceFile) -> None:
        """Its macros hold in every file, as if the system's missing headers had included it."""
        self.run([header])
        del self.result.includes[header]
        self._defaults.update(self._expander.macros)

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
        self._seen = set(files)
        for file in files:
            self.result.includes[file] = self._seen
            self._file(file, None)

    def _file(self, file: SourceFile, into: Expanded | None) -> None:
        text = into or Expanded(file, self._is_cpp)
        code, parts = self._scanned(file)
        is_shared = into is None and suffix(file.path) in HEADERS
        branches: list[_Branch] = []
        is_active, is_new = True, False
        self._open.append(file)
        for part in parts:
            if isinstance(part, Directive):
                self._directive(part, Place(file, part.start, part.end), branches, text)
                is_active = not branches or branches[-1].is_active
            elif not is_active:
                if isinstance(part, Code) and ";" in code[part.start : part.end]:
                    self.result.undefined.update(
                        dict.fromkeys(n for each in branches for n in each.undefined)
                    )
            elif isinstance(part, dict):
                self._define(part)
            elif (is_shared and not is_new and (file, part.start) in self._expanded) or (
                is_shared and not is_new and (file, -1) in self._expanded and not self._is_whole(code, part)
            ):
                continue
            else:
                is_new = is_new or (file, -1) not in self._expanded
                self._expanded.add((file, part.start))
                if isinstance(part, Code):
                    self._code(code, Place(file, *part), text)
                else:
                    self._comment(part, Place(file, part.start, part.end), text)
        self._open.pop()
        if is_new:
            self._expanded.add((file, -1))
        if branches:
            self.result.gaps.append(Gap("syntax", "this `#if` has no `#endif`", branches[-1].place))
        if into is None and (text.annotations or text.code):
            self.result.texts.append(text)

    def _is_whole(self, code: str, part: Code | Comment) -> bool:
        """Whether a stretch that an earlier includer left out can be parsed apart from what is around it."""
        stretch = code[part.start : part.end].strip()
        return stretch.endswith((";", "}")) and stretch.count("{") == stretch.count("}") > 0

    def _define(self, macros: dict[str, Macro]) -> None:
        if not self._fixed.keys().isdisjoint(macros.keys()):
            macros = {name: macro for name, macro in macros.items() if name not in self._fixed}
        self._expander.macros.update(macros)

    def _code(self, code: str, place: Place, text: Expanded) -> None:
        file, done, end = place
        for start, stop, result in self._expander.uses(code, done, end):
            if result is None:
                message = "this macro is too deep or too long to expand"
                self.result.gaps.append(Gap("limit", message, Place(file, start, stop)))
                continue
            text.add(code[done:start], Place(file, done, start), True)
            text.add(f" {result} ", Place(file, start, stop), False)
            done = stop
        text.add(code[done:end], Place(file, done, end), True)
        text.add("\n", Place(file, end, end), False)
        opened = code.count("{", place.start, end) - len(_SCOPE.findall(code, place.start, end))
        text.depth = max(0, text.depth + opened - code.count("}", place.start, end))

    def _comment(self, comment: Comment, place: Place, text: Expanded) -> None:
        if comment.slip:
            self.result.slips[place] = comment.slip
            return
        label = _LABEL.match(comment.text)
        kept = len(comment.text) if comment.text.startswith("allow") else label.end() if label else 0
        text.annotate(Annotation(comment.text[:kept] + self._expand(comment.text[kept:]), place))

    def _expand(self, words: str) -> str:
        try:
            return self._expander.expand(words)
        except Runaway:
            return "?"

    def _directive(self, directive: Directive, place: Place, branches: list[_Branch], text: Expanded) -> None:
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

    def _include(self, rest: str, place: Place, text: Expanded) -> None:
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
        elif file not in self._seen or (is_pasted and file not in self._open and len(self._open) < 4):
            self._seen.add(file)
            self._file(file, text if is_pasted else None)
