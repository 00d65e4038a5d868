"""What the user has written between `//@` and `@//`. Times are read by the ordinary front end."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from tickproof.firmware.follow.statements import RELEASE
from tickproof.firmware.follow.values import Cell
from tickproof.firmware.places import Place, Refusal
from tickproof.firmware.project import Project
from tickproof.firmware.text.expanded import Annotation
from tickproof.model.compile import compile_text
from tickproof.model.document import Document
from tickproof.model.program import Every, Statement, Timed, is_unlimited
from tickproof.model.times import format_time
from tickproof.syntax.diagnostic import Diagnostic
from tickproof.syntax.lexer import RESERVED

_LABELLED = re.compile(r"(?:(\w+)\s*:\s*)?(.*)", re.S)
_ALLOWANCE = re.compile(r"allow\s+(race|conflict)\s+([^;]+);")
_FINER_THAN_MICROSECONDS = re.compile(r"\dns\b|\d\.\d+[uµμ]s\b|\d\.\d{4,}ms\b")
_ITEM = re.compile(r"(?:assert|const|tick|bound)\b")
_UNFINISHED = re.compile(r"(?:assert|allow|const|tick|bound)\s+[^:\s]")


class Duration(NamedTuple):
    label: str | None
    low: int  # ticks
    high: int | None


class Annotations:
    def __init__(self, project: Project) -> None:
        self.items: list[Annotation] = []  # that go into the draft as they are
        self.allowed: dict[str, dict[str, Place]] = {"race": {}, "conflict": {}}
        self.warnings: dict[Place, str] = dict(project.text.slips)
        self.times: list[Place] = []
        self._read: dict[str, Statement] = {}
        everything = {
            each.place: each for text in project.text.texts for _, each in text.annotations
        }.values()
        for annotation in everything:
            for item in re.findall(r"[^;]+;", annotation.text) if annotation.text.endswith(";") else ():
                self._item(item.strip(), annotation.place)
        is_fine = any(_FINER_THAN_MICROSECONDS.search(each.text) for each in everything)
        self.has_times = any(not each.text.endswith(";") for each in everything)
        is_fine |= self.has_times and project.tick % 1000 != 0
        has_tick = any(each.text.startswith("tick") for each in self.items)
        self.tick_item = "" if has_tick else "tick 1ns;" if is_fine else "tick 1us;"
        settings = [each for each in self.items if each.text.startswith(("tick", "const"))]
        self._preamble = "".join(f"{each.text}\n" for each in settings) + self.tick_item
        document = compile_text(f"{self._preamble} thread t {{ @1 skip; }}")
        if document.program is None:
            error = _first_error(document)
            line = min(document.lines.position(error.span.start)[0], len(settings) - 1)
            raise Refusal("annotation", error.message, settings[line].place)
        self.tick = document.program.tick_ns or 1000
        self.constants = list(document.constants)
        self._check_places(project)

    def _item(self, text: str, place: Place) -> None:
        if allowance := _ALLOWANCE.fullmatch(text):
            self.allowed[allowance[1]].update({name.strip(): place for name in allowance[2].split(",")})
        elif _ITEM.match(text):
            self.items.append(Annotation(text, place))
        else:
            hint = "an item is an `assert`, `allow race`, `allow conflict`, `const`, `tick` or `bound`"
            raise Refusal("annotation", "this is no item that firmware can have", place, hint)

    def _check_places(self, project: Project) -> None:
        for unit in project.index.units:
            functions = {each.node.start_byte for each in unit.functions}
            for start, notes in unit.annotations.items():
                node = unit.root.descendant_for_byte_range(start, start + 1)
                kinds = []
                while node:
                    kinds += (
                        [node.type] if node.start_byte == start or node.type == "function_definition" else []
                    )
                    node = node.parent
                is_statement = "function_definition" in kinds and any(
                    k.endswith(("statement", "declaration", "loop")) for k in kinds
                )
                for note in notes:
                    if problem := _misplaced(note, notes, start in functions, is_statement):
                        raise Refusal("annotation", problem, note.place)
                    if RELEASE.match(note.text):
                        self.release(note)
                    else:
                        self.duration(note)
                        self.times += [note.place] * (not unit.is_header)

    def allows(self, cell: Cell, kind: str) -> bool:
        return any(covers(name, cell.name) for name in self.allowed[kind])

    def unused_allowances(self, variables: Collection[str]) -> dict[Place, str]:
        return {
            place: f"no thread uses a variable `{name}`"
            for allowed in self.allowed.values()
            for name, place in allowed.items()
            if name != "*" and not any(covers(re.split(r"[.\[]", name)[0], each) for each in variables)
        }

    def is_asserted(self, label: str | None) -> bool:
        return label is not None and any(label in re.findall(r"\w+", each.text) for each in self.items)

    def spell(self, ticks: int) -> str:
        return format_time(ticks, self.tick)

    def duration(self, annotation: Annotation) -> Duration:
        match = _LABELLED.fullmatch(annotation.text)
        assert match
        if match[1] and (match[1] in RESERVED or match[1][0].isdigit()):
            raise Refusal("annotation", f"`{match[1]}` cannot be a label", annotation.place)
        timed = self._compiled(f"//@ {match[2]} @//\nskip;", annotation.place)
        assert isinstance(timed, Timed)
        low, high = timed.duration
        return Duration(match[1], low, None if is_unlimited(high) else high)

    def release(self, annotation: Annotation) -> Every:
        every = self._compiled(f"{annotation.text} {{ @1 skip; }}", annotation.place)
        assert isinstance(every, Every)
        if not isinstance(every.offset, int):
            raise Refusal("annotation", "firmware cannot have a hole", annotation.place)
        return every

    def _compiled(self, statement: str, place: Place) -> Statement:
        if statement not in self._read:
            document = compile_text(f"{self._preamble} thread t {{\n{statement}\n}}")
            threads = document.program.threads if document.program else ()
            if len(threads) != 1 or len(threads[0].body) != 1:
                message = "this is not a time" if threads else _first_error(document).message
                hint = "write `//@ 1ms..2ms @//`, `//@ label: 40us @//` or `//@ sporadic 1ms @//`"
                raise Refusal("annotation", message, place, hint)
            self._read[statement] = threads[0].body[0]
        return self._read[statement]


def _first_error(document: Document) -> Diagnostic:
    return next(each for each in document.diagnostics if each.severity == "error")


def _misplaced(
    note: Annotation, notes: Sequence[Annotation], is_function: bool, is_statement: bool
) -> str | None:
    is_rate = bool(RELEASE.match(note.text))
    if _UNFINISHED.match(note.text):
        return "this item needs a `;` at its end"
    if is_rate and not is_function:
        return "a rate must stand before the function of a handler"
    if not (is_function or is_statement):
        return "a time must stand before a statement, or before a function with its body"
    if note != next(each for each in notes if bool(RELEASE.match(each.text)) == is_rate):
        return "this handler already has a rate" if is_rate else "this statement already has a time"
    return None


def covers(allowed: str, name: str) -> bool:
    plain = name.rpartition("::")[2]
    return allowed == "*" or any(
        each == allowed or each.startswith((allowed + ".", allowed + "[")) for each in (name, plain)
    )
