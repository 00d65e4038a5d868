"""Warns of an assertion that pairs the iterations of loops whose rates differ, so that they drift apart."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import combinations
from math import ceil
from typing import NamedTuple

from tickproof.model.lowering.constants import Constants
from tickproof.model.paths import longest_time, loops_around, shortest_time
from tickproof.model.program import UNLIMITED, Every, Loop, SleepUntil, Thread, Timed, Wait, walk
from tickproof.model.properties import Before, Comparison, Index, Property, Reference, Term
from tickproof.model.times import format_time
from tickproof.syntax import tree
from tickproof.syntax.diagnostic import Edit, Fix, Span
from tickproof.syntax.spelling import quote, replacement, warning
from tickproof.syntax.tree import span_of

_MOST_COMPARED = 20  # references in one part of an assertion


class Mention(NamedTuple):
    node: tree.Expression
    reference: Reference
    threads: range  # those that it can name


class _Pace(NamedTuple):
    """How long an iteration takes in the long run. The two are equal for an `every`."""

    least: int | Fraction
    most: int | Fraction


class Rates:
    def __init__(self, constants: Constants, threads: Sequence[Thread]) -> None:
        self._constants, self._notes, self._threads = constants, constants.notes, threads
        self._paces: dict[tuple[int, int], list[_Pace | None]] = {}

    def check(
        self, part: tree.Expression, lowered: Property, mentions: Sequence[Mention], is_whole: bool
    ) -> None:
        """`is_whole` if the part is all of its assertion, so that a fix can change no other."""
        if self._notes.has_errors:
            return
        looped = [each for each in mentions if any(index.name for index in each.reference.iteration)]
        for one, other in combinations(looped[:_MOST_COMPARED], 2):
            if paces := next(self._drifts(one, other), None):
                is_pair = is_whole and len(mentions) == 2
                ages = list(self._as_age(part, lowered, (one, other), paces)) if is_pair else []
                self._warn(part, (one, other), paces, is_pair, ages)
                return

    def _drifts(self, one: Mention, other: Mention) -> Iterator[tuple[_Pace, _Pace]]:
        for first, second in _thread_pairs(one, other):
            for index, pace in self._indexed(first, one.reference):
                for other_index, other_pace in self._indexed(second, other.reference):
                    scale, other_scale = abs(index.scale), abs(other_index.scale)
                    if index.name == other_index.name and (
                        scale * pace.least > other_scale * other_pace.most
                        or other_scale * other_pace.least > scale * pace.most
                    ):
                        yield pace, other_pace

    def _indexed(self, thread: int, reference: Reference) -> Iterator[tuple[Index, _Pace]]:
        key = thread, reference.statement
        if key not in self._paces:
            self._paces[key] = [*map(self._pace, loops_around(self._threads[thread].body, key[1]))]
        for index, pace in zip(reference.iteration, self._paces[key], strict=True):
            if index.name and pace:
                yield index, pace

    def _pace(self, loop: Loop | Every) -> _Pace | None:
        if isinstance(loop, Every):
            period = loop.period + loop.fraction
            repeats = loop.count is None or loop.count > 1
            return _Pace(period, UNLIMITED if loop.sporadic else period) if repeats else None
        if loop.count is not None or any(
            isinstance(each, Every | SleepUntil | Wait) for each in walk(loop.body)
        ):
            return None
        # Others can hold a plain loop up, so the upper figure is generous.
        return _Pace(shortest_time(loop.body), 2 * (longest_time(loop.body, with_sleeps=True) + self._work))

    @cached_property
    def _work(self) -> int:
        statements = (each for thread in self._threads for each in walk(thread.body))
        return sum(each.duration.high for each in statements if isinstance(each, Timed))

    def _warn(
        self,
        part: tree.Expression,
        pair: tuple[Mention, Mention],
        paces: tuple[_Pace, _Pace],
        may_fix: bool,
        ages: list[Fix],
    ) -> None:
        def rate(mention: Mention, pace: _Pace) -> str:
            time = "about " * bool(pace.least % 1) + format_time(round(pace.least), self._constants.tick_ns)
            often = f"every {time}" if pace.least == pace.most else f"at most every {time}"
            return f"{self._notes.quote(mention.node)} runs {often}"

        message = (
            f"{' and '.join(map(rate, pair, paces))}, but this pairs their iterations by number, "
            "so the two drift apart"
        )
        hint, fixes = "an index that is left out, or has the same name, means the same iteration", []
        if edits := self._released_together(pair, paces):
            written = " and ".join(quote(edit.text) for edit in edits)
            hint = f"the iterations that are released together are {written}"
            fixes = [Fix(f"Pair {written}", edits)] if may_fix else []
        self._notes.report(warning("different-rates", message, span_of(part), *fixes, *ages, hint=hint))

    def _as_age(
        self, part: tree.Expression, lowered: Property, pair: Sequence[Mention], paces: Sequence[_Pace]
    ) -> Iterator[Fix]:
        """What such an assertion is most often meant to say: that the data is fresh."""
        limit = "<= " + format_time(ceil(paces[0].least + paces[1].least), self._constants.tick_ns)
        match lowered:
            case Comparison((Term(one), Term(other)), "<" | "<=") if {one, other} == {1, -1}:
                pair = pair if one < other else pair[::-1]
                limit = f"{lowered.operator} {format_time(lowered.constant, self._constants.tick_ns)}"
            case Before():
                pass
            case _:
                return
        labels = [self._bare_label(each) for each in pair]
        if all(labels):
            age = f"age({labels[0]}, {labels[1]}) {limit}"
            yield replacement(span_of(part), age, f"Limit the age of the data: {quote(age)}")

    def _bare_label(self, mention: Mention) -> str | None:
        """With no index, if it is that of one thread's timed statement."""
        node = tree.ungrouped(mention.node)
        label = node.label if isinstance(node, tree.Member) else node
        assert isinstance(label, tree.Token | tree.Element)
        name, body = tree.name_of(label), self._threads[mention.threads[0]].body
        is_timed = any(isinstance(each, Timed) and each.label == name.text for each in walk(body))
        return (
            self._notes.text[node.start : name.end]
            if is_timed and not mention.reference.thread.name
            else None
        )

    def _released_together(self, pair: Sequence[Mention], paces: Sequence[_Pace]) -> tuple[Edit, ...]:
        """Only for two plain periodic loops, where the text has no more than `a` or `a[k]`."""
        indexes = [index for each in pair for index in each.reference.iteration]
        if len(indexes) != 2 or any(index != Index(index.name, 1, 0) for index in indexes):
            return ()
        if any(pace.least != pace.most for pace in paces) or any(each.reference.thread.name for each in pair):
            return ()
        name = indexes[0].name or "#"
        if name.startswith("#"):
            name = next((each for each in "knmij" if each not in self._constants), "k_")
        edits = []
        for mention, own, other in zip(pair, paces, reversed(paces), strict=True):
            node = tree.ungrouped(mention.node)
            label = node.label if isinstance(node, tree.Member) else node
            assert isinstance(label, tree.Token | tree.Element)
            scale = Fraction(other.least, own.least).numerator
            index = name if scale == 1 else f"{scale}*{name}-{scale - 1}"
            written = self._notes.text[node.start : tree.name_of(label).end]
            edits.append(Edit(Span(node.start, node.end), f"{written}[{index}]"))
        return tuple(edits)


def _thread_pairs(one: Mention, other: Mention) -> Iterator[tuple[int, int]]:
    """Enough of those that some binding names: with free indexes, each thread against one of the other's."""
    first, second = one.reference.thread, other.reference.thread
    if first.name is None or first.name != second.name:
        yield from ((thread, other.threads[0]) for thread in one.threads if other.threads)
        yield from ((one.threads[0], thread) for thread in other.threads[1:] if one.threads)
        return
    for thread in one.threads:
        value, rest = divmod(thread - first.offset, first.scale)
        if rest == 0 and (partner := second.scale * value + second.offset) in other.threads:
            yield thread, partner
