"""Changes to a program's sleeps and offsets, as the smallest edits of its text."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Literal, NamedTuple

from tickproof.model.document import Document
from tickproof.model.program import Every, Sleep, SleepUntil, Statement, walk
from tickproof.model.times import format_time
from tickproof.syntax import tree
from tickproof.syntax.diagnostic import Edit, Fix, Span
from tickproof.syntax.lines import apply_edits
from tickproof.syntax.numbers import NANOSECONDS, has_unit, nanoseconds, read_number
from tickproof.syntax.parser import parse
from tickproof.syntax.precedence import PRECEDENCE

ChangeKind = Literal["shift", "before", "after"]

_NO_MORE_CODE = re.compile(r"\s*(//(?!@).*)?")


class Change(NamedTuple):
    """Shifts a sleep or an offset by `ticks`, or adds a sleep next to a statement; in a whole family."""

    kind: ChangeKind
    statement: int
    ticks: int


def change_fix(document: Document, changes: Sequence[Change]) -> Fix:
    rewriter = _Rewriter(document)
    parts = [rewriter.shift(each) if each.kind == "shift" else rewriter.add(each) for each in changes]
    *others, last = [part.title for part in parts]
    title = f"{', '.join(others)} and {last}" if others else last
    return Fix(title[0].upper() + title[1:], tuple(sorted(edit for part in parts for edit in part.edits)))


def fill_holes(document: Document, values: Iterable[tuple[int, int]]) -> Fix:
    """`values` gives the ticks for each hole, by statement id."""
    rewriter = _Rewriter(document)
    parts = [rewriter.fill(statement, ticks) for statement, ticks in sorted(values)]
    title = parts[0].title if len(parts) == 1 else f"the {len(parts)} holes"
    return Fix(f"Fill in {title}", tuple(edit for part in parts for edit in part.edits))


class _Rewriter:
    def __init__(self, document: Document) -> None:
        assert document.program, "only a valid text is rewritten"
        self._text = document.text
        self._lines = document.lines
        self._places = document.places.statements
        self._tick_ns = document.program.tick_ns
        self._statements: dict[int, Statement] = {
            statement.id: statement for thread in document.program.threads for statement in walk(thread.body)
        }

    @cached_property
    def _tree(self) -> tree.Tree:
        return parse(self._text)

    def fill(self, statement: int, ticks: int) -> Fix:
        hole = self._places[statement].low
        assert hole
        edit = Edit(hole, self._time(ticks))
        return Fix(self._quoted(statement, [edit]), (edit,))

    def shift(self, change: Change) -> Fix:
        place = self._places[change.statement]
        if place.low is None:
            clause = f"offset {self._time(change.ticks)}"
            edit = Edit(Span(place.head.end, place.head.end), f" {clause}")
            return Fix(f"add {clause} on line {self._line(change.statement)}", (edit,))
        ends = [span for span in (place.low, place.high) if span and self._text[slice(*span)] != "*"]
        bare = all(self._text[span.start : span.end].isdigit() for span in ends)
        edits = tuple(edit for span in ends for edit in self._shifted(span, change.ticks, bare))
        edits = edits or (Edit(place.low, f"{self._time(change.ticks)}..*"),)
        old = self._quoted(change.statement, ())
        title = f"change {old} to {self._quoted(change.statement, edits)}"
        if sum(self._quoted(other, ()) == old for other in self._adjustable()) > 1:
            title += f" on line {self._line(change.statement)}"
        return Fix(title, edits)

    def add(self, change: Change) -> Fix:
        whole = self._places[change.statement].whole
        sleep = f"sleep({self._time(change.ticks)})"
        label = self._statements[change.statement].label
        line = self._line(change.statement)
        name = f"{label} on line {line}" if label else f"the statement on line {line}"
        before, after = self._around(whole, f"{sleep};", change.kind == "before")
        edits = [Edit(Span(offset, offset), text) for offset, text in (before, after) if text]
        return Fix(f"add {sleep} {change.kind} {name}", tuple(edits))

    def _around(self, whole: Span, sleep: str, before: bool) -> tuple[tuple[int, str], tuple[int, str]]:
        """What to insert ahead of the statement and behind it, and where."""
        if self._is_bare_arm(whole):
            ahead, behind = (f"{{ {sleep} ", " }") if before else ("{ ", f" {sleep} }}")
            return (whole.start, ahead), (whole.end, behind)
        line, column = self._lines.position(whole.start)
        indent = self._lines.content(line)[:column]
        gap = " " if indent.strip() else self._lines.line_end + indent
        if before:
            return (whole.start, sleep + gap), (whole.end, "")
        line, column = self._lines.position(whole.end)
        rest = self._lines.content(line)[column:]
        if gap != " " and _NO_MORE_CODE.fullmatch(rest):
            return (whole.start, ""), (whole.end + len(rest), gap + sleep)
        return (whole.start, ""), (whole.end, f" {sleep}")

    def _is_bare_arm(self, whole: Span) -> bool:
        """Whether the statement is all of an arm of an `if`, with no braces around it."""
        tokens = self._tree.tokens
        return tokens[bisect_left(tokens, whole.start, key=lambda token: token.start) - 1].kind in (
            ")",
            "else",
        )

    def _shifted(self, span: Span, ticks: int, bare: bool) -> list[Edit]:
        """A constant may be used elsewhere too, so an expression gains a term and keeps its names."""
        lead = "const x = "
        (constant,) = parse(f"{lead}{self._text[span.start : span.end]};").items
        assert isinstance(constant, tree.Constant)
        node, origin = constant.value, span.start - len(lead)
        if isinstance(node, tree.Token) and node.kind == "NUMBER":
            return [Edit(span, self._like(node, self._value(node) + ticks, bare))]
        end = Span(span.end, span.end)
        term = f" {'+' if ticks > 0 else '-'} {self._time(abs(ticks))}"
        if isinstance(node, tree.Conditional) or (
            isinstance(node, tree.Operation) and PRECEDENCE[node.operators[0].text] < PRECEDENCE["+"]
        ):
            return [Edit(Span(span.start, span.start), "("), Edit(end, f"){term}")]
        if isinstance(node, tree.Operation):
            sign, last = node.operators[-1], node.operands[-1]
            if sign.text in ("+", "-") and isinstance(last, tree.Token) and last.kind == "NUMBER":
                total = ticks + self._value(last) * (1 if sign.text == "+" else -1)
                tail = Span(origin + node.operands[-2].end, span.end)
                if total == 0 and self._is_spare(tail):
                    return [Edit(tail, "")]
                edits = [Edit(Span(origin + last.start, span.end), self._like(last, abs(total), True))]
                if total and (total > 0) != (sign.text == "+"):
                    edits.append(
                        Edit(Span(origin + sign.start, origin + sign.end), "+" if total > 0 else "-")
                    )
                return edits
        return [Edit(end, term)]

    def _is_spare(self, span: Span) -> bool:
        """Whether it holds no comment, and not the last unit in the file, which sets the tick."""
        if any(span.start <= comment.start < span.end for comment in self._tree.comments):
            return False
        units = (token for token in self._tree.tokens if token.kind == "NUMBER" and has_unit(token.text))
        return self._tick_ns is None or any(not span.start <= unit.start < span.end for unit in units)

    def _value(self, number: tree.Token) -> int:
        numerator, denominator, unit = read_number(number.text)
        if unit and self._tick_ns:
            return nanoseconds(number.text) // self._tick_ns
        return numerator // denominator

    def _like(self, number: tree.Token, ticks: int, may_be_bare: bool) -> str:
        """`ticks` in the unit that `number` is written in."""
        if not (self._tick_ns and has_unit(number.text)):
            return str(ticks) if may_be_bare and self._value(number) else self._time(ticks)
        unit = read_number(number.text).unit
        if not unit.endswith("s"):  # a time in any other may be no finite decimal
            return self._time(ticks)
        whole, rest = divmod(ticks * self._tick_ns, NANOSECONDS[unit])
        fraction = "." + str(NANOSECONDS[unit] + rest)[1:].rstrip("0") if rest else ""
        return f"{whole}{fraction}{unit}"

    def _time(self, ticks: int) -> str:
        """Even 0 has a unit: it may replace the only one in the file, and the tick must not change."""
        if ticks == 0 and self._tick_ns:
            return "0" + format_time(1, self._tick_ns).lstrip("0123456789.")
        return format_time(ticks, self._tick_ns)

    def _adjustable(self) -> list[int]:
        return [
            number
            for number, statement in self._statements.items()
            if isinstance(statement, Sleep | SleepUntil | Every) and self._places[number].low
        ]

    def _quoted(self, statement: int, edits: Iterable[Edit]) -> str:
        """The sleep or the offset on one line, as it reads after `edits`."""
        place = self._places[statement]
        assert place.low
        start, end = place.low.start, (place.high or place.low).end
        moved = [Edit(Span(span.start - start, span.end - start), text) for span, text in edits]
        time = " ".join(apply_edits(self._text[start:end], moved).split())
        if isinstance(self._statements[statement], Every):
            return f"offset {time}"
        return f"{'sleep' if isinstance(self._statements[statement], Sleep) else 'sleep_until'}({time})"

    def _line(self, statement: int) -> int:
        return self._lines.position(self._places[statement].whole.start)[0] + 1
