"""Runs tree-sitter, and mends what the macros of missing headers do to a parse."""

import re
from collections.abc import Iterator
from functools import cache, lru_cache

import tree_sitter_c
import tree_sitter_cpp
from tree_sitter import Language, Node, Parser

from tickproof.firmware.code.constants import fold

_QUALIFIER = rb"(?:static|extern|inline|const|volatile|virtual|constexpr)"
_BASIC = rb"(?:void|bool|char|short|int|long|float|double|unsigned|signed|struct|enum|union|\w+_t)"
_MACRO = rb"(?:[A-Z_][A-Z\d_]{2,}|__\w+)\b(?<!__attribute__)(?<!__asm__)(?<!__asm)"
_ARGUMENTS = rb"\((?:[^(){};]|\((?:[^(){};]|\([^(){};]*\))*\))*\)"
_ATTRIBUTE = rb"(" + _MACRO + rb"(?: *" + _ARGUMENTS + rb")?)"

# In each, the group is taken for an attribute, and blanked.
_ATTRIBUTES = [
    re.compile(pattern)
    for pattern in (
        rb"\b" + _ATTRIBUTE + rb"\s+(?=(?:" + _QUALIFIER + rb"\s+)*" + _BASIC + rb"[\s*]+\w)",
        rb"\b" + _BASIC + rb"[\s*]+" + _ATTRIBUTE + rb"\s+(?=\**[A-Za-z_])",
        rb"\b"
        + _BASIC
        + rb"[\s*]+(?!"
        + _BASIC
        + rb"\b)\w+\b\s*(?:\[[^\]\n]*\]\s*)*"
        + _ATTRIBUTE
        + rb"(?=\s*[=;])",
        rb"(?m)^ *(?:" + _QUALIFIER + rb" +)*" + _ATTRIBUTE + rb" +(?=\w+[ *]+\w+ *[(=;\[])",
        rb"\b(__attribute__ *" + _ARGUMENTS + rb")",
    )
]
_RANGE = re.compile(rb"(?<=[\w')] )\.\.\.(?= +[\w'(][^:;\]\n]{0,80}[:\]])")
_UNENDED = re.compile(rb"(?m)^ *[A-Z_][A-Z\d_]+(?: *" + _ARGUMENTS + rb")?( |(?=\n))(?= *\n\s*[\w}])")


@cache
def _parser(is_cpp: bool) -> Parser:
    return Parser(Language((tree_sitter_cpp if is_cpp else tree_sitter_c).language()))


def parse(code: bytes, is_cpp: bool) -> tuple[Node, bytes]:
    """Also gives the code as it was mended, which is as long as it was."""
    root = _parser(is_cpp).parse(code).root_node
    for mend in (_without_ranges, _without_attributes, _with_semicolons):
        if root.has_error and (mended := mend(code, root)) != code:
            other = _parser(is_cpp).parse(mended).root_node
            if _damage(other) < _damage(root):
                root, code = other, mended
    if root.has_error and not is_cpp:  # a header that C files include may hold C++
        other = _parser(True).parse(code).root_node
        root = root if other.has_error else other
    return root, code


@lru_cache(maxsize=4096)
def holds(test: str) -> bool | None:
    """The outcome of an `#if`, in which a name that is left counts as 0."""
    root = _parser(False).parse(f"int _ = ({test});".encode(errors="replace")).root_node
    value = number_in(root, 0)
    return None if value is None else bool(value)


def number(expression: str) -> int | None:
    return number_in(
        _parser(False).parse(f"int _ = ({expression});".encode(errors="replace")).root_node, None
    )


def number_in(root: Node, unknown: int | None) -> int | None:
    declarator = None if root.has_error else root.children[0].child_by_field_name("declarator")
    try:
        return fold(declarator.child_by_field_name("value"), lambda _: unknown) if declarator else None
    except RecursionError:
        return None


def errors(node: Node) -> Iterator[Node]:
    """The outermost parts that could not be parsed, and the signs that were missing."""
    waiting = [node]
    while waiting:
        node = waiting.pop()
        if node.is_error or node.is_missing:
            yield node
        elif node.has_error:
            waiting += reversed(node.children)


def _damage(root: Node) -> int:
    return sum(10 + node.end_byte - node.start_byte for node in errors(root))


def _near_errors(code: bytes, root: Node) -> Iterator[tuple[int, int]]:
    done = 0
    for node in errors(root):
        start = code.rfind(b"\n", 0, max(code.rfind(b"\n", 0, node.start_byte), 0)) + 1
        end = code.find(b"\n", node.end_byte)
        end = len(code) if end < 0 else end + 200
        if end > done:
            yield max(start, done - 200), end
        done = end


def _without_ranges(code: bytes, root: Node) -> bytes:
    """GCC's `case 1 ... 5` and `[0 ... 7] =` become sums with a name whose value is not known."""
    return _RANGE.sub(b"+_+", code)


def _without_attributes(code: bytes, root: Node) -> bytes:
    mended = bytearray(code)
    for start, end in _near_errors(code, root):
        for pattern in _ATTRIBUTES:
            for first, last in [match.span(1) for match in pattern.finditer(mended, start, end)]:
                if not re.search(rb"weak|interrupt|signal|alias|constructor|cleanup", mended[first:last]):
                    mended[first:last] = b" " * (last - first)
    return bytes(mended)


def _with_semicolons(code: bytes, root: Node) -> bytes:
    """After a macro that stands on a line of its own."""
    mended = bytearray(code)
    for start, end in _near_errors(code, root):
        for match in _UNENDED.finditer(code, start, end):
            mended[match.start(1)] = ord(";")
    return bytes(mended)
