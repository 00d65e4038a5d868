"""Splits a file into directives and stretches of code, once, whoever includes it."""

import re
from typing import NamedTuple

from tickproof.firmware.text.expanded import Stretch
from tickproof.firmware.text.macros import Macro, read_macro
from tickproof.syntax.diagnostic import Span

_LEXEME = re.compile(
    r"""//(?:\\\r?\n|[^\r\n])* | /\*.*?(?:\*/|\Z) | R"(?<!\wR")([^()\s]{0,16})\(.*?\)\1"
      | "(?:\\\r\n|\\.|[^"\\\r\n])*" | '(?:\\.|[^'\\\r\n]){1,8}' """,
    re.S | re.X,
)
_SPLICE = re.compile(r"\\[ \t]*\r?\n")
_ODD_SPACE = re.compile(r"[^\S \n]|[\x1a\ufeff\u200b]")
_FOREIGN = re.compile(r"[^\x00-\x7f]")
_SIGN = re.compile(r"[^\w\x00-\x7f]")
_DIRECTIVE = re.compile(r"^ *# *(\w*)(.*)", re.M)
_ANNOTATION = re.compile(
    r"//@(.*?)@//(.*)|(?://|/\*)\s*@\s*(?:\w+\s*:\s*)?\d[\d.]*\s*(?:[nuµm]?s\b|@).*", re.S
)


class Code(NamedTuple):
    start: int
    end: int


class Directive(NamedTuple):
    name: str
    rest: str
    start: int
    end: int


class Comment(NamedTuple):
    """An annotation, or something that was meant for one."""

    start: int
    end: int
    text: str
    slip: str | None = None


Part = Code | Directive | Comment | dict[str, Macro]


class Scanned(NamedTuple):
    code: str  # as long as the file, with spaces for its comments
    parts: list[Part]  # a run of definitions is one part
    stretches: dict[Code, list[Stretch]]  # each as it has been expanded so far


def scan(text: str) -> Scanned:
    comments: list[Comment] = []

    def blank(match: re.Match[str]) -> str:
        lexeme = match.group()
        if lexeme[0] == "R":
            return '""'.ljust(len(lexeme))
        if lexeme[0] != "/":
            return lexeme if lexeme.isascii() else _FOREIGN.sub("?", lexeme)
        if "@" in lexeme and (found := _ANNOTATION.match(lexeme)):
            comments.append(_comment(text, match.start(), found))
        return " " * len(lexeme)

    code = _SPLICE.sub(lambda match: " " * len(match.group()), _LEXEME.sub(blank, text))
    code = _ODD_SPACE.sub(" ", code.replace("\r\n", " \n").replace("\r", "\n"))
    if not code.isascii():
        code = _SIGN.sub("?", code)

    marks: list[Directive | Comment] = [
        Directive(match[1], match[2].strip(), match.start(), match.start() + len(match.group().rstrip()))
        for match in _DIRECTIVE.finditer(code)
    ]
    parts: list[Part] = []
    done = 0
    for mark in sorted([*marks, *comments], key=lambda each: each.start):
        if code[done : mark.start].strip():
            parts.append(Code(done, mark.start))
        done = max(done, mark.end)
        if isinstance(mark, Comment) or mark.name != "define":
            parts.append(mark)
        elif macro := read_macro(mark.rest):
            if parts and isinstance(parts[-1], dict):
                parts[-1][macro.name] = macro
            else:
                parts.append({macro.name: macro})
    if code[done:].strip():
        parts.append(Code(done, len(code)))
    return Scanned(code, parts, {})


def comments_in(text: str) -> list[Span]:
    return [Span(*match.span()) for match in _LEXEME.finditer(text) if match.group().startswith("/")]


def _comment(text: str, start: int, found: re.Match[str]) -> Comment:
    if found[1] is None:
        slip = "this is only a comment: an annotation is written `//@ 1ms..2ms @//`"
        return Comment(start, start + found.end(), "", slip)
    end, words = start + found.start(2), found[1].strip()
    before = text[max(text.rfind("\n", 0, start), text.rfind("\r", 0, start)) + 1 : start]
    if found[2].rstrip().endswith(";"):
        return Comment(start, end, words, "a C compiler takes the code after this annotation for a comment")
    if before.rstrip().endswith(";") and not words.endswith(";"):
        return Comment(start, end, words, "an annotation stands on the line before its statement")
    return Comment(start, end, words)
