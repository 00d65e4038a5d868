"""Decides from the tree where the formatter breaks lines and leaves spaces."""

import re
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from tickproof.syntax import tree
from tickproof.syntax.lines import LINE_END
from tickproof.syntax.tree import Token

INDENT = 2
_WIDEST_ALIGNED_LABEL = 24
_BLANK_LINE = re.compile(r"(?:\r\n|\r(?!\n)|\n)[^!-~\r\n]*[\r\n]")
_SUMS, _PRODUCTS = ("+", "-"), ("*", "/", "%")


class Gap(NamedTuple):
    """What comes before a token that begins a part of a statement."""

    line: Literal["new", "same", "as written"]
    indent: int  # on a new line
    spaces: int = 1  # on the same line


class Layout:
    """All of it is by the offset of a token."""

    def __init__(self, text: str, parsed: tree.Tree) -> None:
        self._text = text
        self._following = dict(zip([token.end for token in parsed.tokens], parsed.tokens[1:], strict=False))
        self.gaps: dict[int, Gap] = {}
        self.apart: set[int] = set()  # items with a blank line before them
        self.glued_before: set[int] = set()
        self.glued_after: set[int] = set()
        tall = False
        for item in parsed.items:
            self.gaps[item.start] = Gap("new", 0)
            after_tall, tall = tall, isinstance(item, tree.Thread) and not self._block(item.body, 0, False)
            if tall or after_tall:
                self.apart.add(item.start)
            self._space(item, False)

    def _block(self, node: tree.Block, indent: int, is_code: bool) -> bool:
        """Says whether it stays on one line: code may, and so may a body with no two statements in a row."""
        one_line = not LINE_END.search(self._text, node.start, node.end) and (is_code or _is_short(node))
        line: Literal["new", "same"] = "same" if one_line else "new"
        self.gaps[node.start] = Gap("same", indent)
        self.gaps[node.end - 1] = Gap(line, indent, 1 if node.statements else 0)
        for run in self._runs(node.statements):
            width = max([len(each.name.text) for each in run if isinstance(each, tree.Labelled)], default=0)
            for statement in run:
                self._statement(statement, indent + INDENT, is_code, width)
                self.gaps[statement.start] = Gap(line, indent + INDENT)
        return one_line

    def _runs(self, statements: Sequence[tree.Statement]) -> Iterator[list[tree.Statement]]:
        """Neighbours whose labels line up."""
        run: list[tree.Statement] = []
        for statement in statements:
            if run and not (
                _aligns(run[-1])
                and _aligns(statement)
                and not _BLANK_LINE.search(self._text, run[-1].end, statement.start)
            ):
                yield run
                run = []
            run.append(statement)
        yield run

    def _statement(self, node: tree.Statement, indent: int, is_code: bool, label_width: int = 0) -> None:
        hanging = indent + INDENT
        while isinstance(node, tree.Labelled | tree.Annotated):
            body = node.body
            spaces = 1
            if isinstance(node, tree.Labelled) and len(node.name.text) <= _WIDEST_ALIGNED_LABEL:
                spaces += max(label_width - len(node.name.text), 0)
                hanging = indent + len(node.name.text) + 1 + spaces
            elif isinstance(node, tree.Annotated):
                is_code = is_code or isinstance(body, tree.Block)
            self.gaps[body.start] = Gap("as written" if _is_simple(body) else "same", hanging, spaces)
            node = body
        if isinstance(node, tree.Block):
            self._block(node, indent, is_code)
        elif isinstance(node, tree.Headed):
            self._block(node.body, indent, is_code)
        elif isinstance(node, tree.If):
            self._branch(node.then, indent, is_code)
            if node.otherwise:
                braced = isinstance(node.then, tree.Block)
                self.gaps[self._following[node.then.end].start] = Gap(
                    "same" if braced else "as written", indent
                )
                if isinstance(node.otherwise, tree.If):
                    self.gaps[node.otherwise.start] = Gap("same", indent)
                    self._statement(node.otherwise, indent, is_code)
                else:
                    self._branch(node.otherwise, indent, is_code)

    def _branch(self, node: tree.Statement, indent: int, is_code: bool) -> None:
        if isinstance(node, tree.Block):
            self._block(node, indent, is_code)
        else:
            self.gaps[node.start] = Gap("as written", indent + INDENT)
            self._statement(node, indent + INDENT, is_code)

    def _space(self, node: object, tight: bool) -> None:
        """Arithmetic is tight in an index, a range or an annotation, and so is a product within a sum."""
        if isinstance(node, Token) or not isinstance(node, tuple):
            return
        if isinstance(node, tree.Operation):
            sign = node.operators[0].text
            if tight and sign in _SUMS + _PRODUCTS:
                self._glue(node.operators)
            for operand in node.operands:
                if sign in _SUMS and isinstance(operand, tree.Operation):
                    self._glue(operand.operators)
                self._space(operand, tight)
            return
        if isinstance(node, tree.Annotated):
            self._space(node.time, True)
            self._space(node.body, tight)
            return
        if isinstance(node, tree.Cast) and node.operand is None:
            self.glued_before.add(node.type.start)
        elif isinstance(node, tree.Prefixed) and node.operator.kind != "sizeof":
            self.glued_after.add(node.start)
        elif isinstance(node, tree.Call):
            self.glued_after.add(node.name.start)
        elif isinstance(node, tree.Labelled | tree.Claim) and node.name:
            self.glued_before.add(self._following[node.name.end].start)
        elif isinstance(node, tree.Action) and node.operator and node.operator.kind == "STEP":
            (self.glued_after if node.operator.start == node.start else self.glued_before).add(
                node.operator.start
            )
        is_range = isinstance(node, tree.Interval) and node.high is not None
        for part in node:
            self._space(part, tight or is_range or isinstance(node, tree.Element | tree.Family))

    def _glue(self, operators: Sequence[Token]) -> None:
        for operator in operators:
            self.glued_before.add(operator.start)
            self.glued_after.add(operator.start)


def _is_simple(node: tree.Statement) -> bool:
    while isinstance(node, tree.Labelled | tree.Annotated):
        node = node.body
    return isinstance(node, tree.Action | tree.Sleep | tree.EventCall | tree.Claim)


def _aligns(node: tree.Statement) -> bool:
    return (
        isinstance(node, tree.Labelled) and len(node.name.text) <= _WIDEST_ALIGNED_LABEL and _is_simple(node)
    )


def _is_short(node: tree.Statement | None) -> bool:
    if isinstance(node, tree.Block):
        return len(node.statements) <= 1 and all(map(_is_short, node.statements))
    if isinstance(node, tree.Annotated) and isinstance(node.body, tree.Block):
        return True
    if isinstance(node, tree.Labelled | tree.Annotated | tree.Headed):
        return _is_short(node.body)
    return not isinstance(node, tree.If) or (_is_short(node.then) and _is_short(node.otherwise))
