"""Where the parts of an older text stand in a newer one."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from tickproof.syntax.diagnostic import Edit, Span
from tickproof.syntax.lines import Lines


class _Kept(NamedTuple):
    old: int
    new: int
    length: int


class Shift:
    """A patience diff, since difflib is quadratic and this runs on every keystroke."""

    def __init__(self, old: Lines, new: Lines) -> None:
        self._old, self._new = old.text, new.text
        runs = [_Kept(0, 0, len(old.text))] if old.text == new.text else _kept_runs(old, new)
        self._kept = [run for run in runs if run.length]
        self._starts = [run.old for run in self._kept]

    def span(self, old: Span) -> Span | None:
        """From the first to the last of its characters that are left. None if only blanks are."""
        first = max(bisect_right(self._starts, old.start) - 1, 0)
        last = bisect_left(self._starts, max(old.end, old.start + 1))
        pieces = []
        for run in self._kept[first:last]:
            start, end = max(old.start, run.old), min(old.end, run.old + run.length)
            if self._old[start:end].strip() or start == end == old.start == old.end:
                pieces.append(Span(start + run.new - run.old, end + run.new - run.old))
        return Span(pieces[0].start, pieces[-1].end) if pieces else None

    def edits(self) -> Iterator[Edit]:
        """What turns the older text into the newer."""
        ends = [_Kept(0, 0, 0), *self._kept, _Kept(len(self._old), len(self._new), 0)]
        for before, after in pairwise(ends):
            span = Span(before.old + before.length, after.old)
            text = self._new[before.new + before.length : after.new]
            if text or span.start < span.end:
                yield Edit(span, text)


def _kept_runs(old: Lines, new: Lines) -> Iterator[_Kept]:
    old_starts, new_starts = [*old.starts, len(old.text)], [*new.starts, len(new.text)]
    old_lines = [old.text[start:end] for start, end in pairwise(old_starts)]
    new_lines = [new.text[start:end] for start, end in pairwise(new_starts)]
    corners = [(0, 0), *_anchors(old_lines, new_lines), (len(old_lines), len(new_lines))]
    for (old_from, new_from), (old_to, new_to) in pairwise(corners):
        # Whole lines go first: `assert a…` deleted above `assert b…` must not keep its first word.
        while old_from < old_to and new_from < new_to and old_lines[old_from] == new_lines[new_from]:
            yield _Kept(old_starts[old_from], new_starts[new_from], len(old_lines[old_from]))
            old_from, new_from = old_from + 1, new_from + 1
        old_end, new_end = old_to, new_to
        while old_from < old_end and new_from < new_end and old_lines[old_end - 1] == new_lines[new_end - 1]:
            old_end, new_end = old_end - 1, new_end - 1
        if old_end - old_from == new_end - new_from:
            for i, j in zip(range(old_from, old_end), range(new_from, new_end), strict=True):
                yield from _common_ends(old_lines[i], old_starts[i], new_lines[j], new_starts[j])
        else:
            removed, added = "".join(old_lines[old_from:old_end]), "".join(new_lines[new_from:new_end])
            yield from _common_ends(removed, old_starts[old_from], added, new_starts[new_from])
        yield _Kept(old_starts[old_end], new_starts[new_end], old_starts[old_to] - old_starts[old_end])


def _common_ends(old: str, old_offset: int, new: str, new_offset: int) -> Iterator[_Kept]:
    # No client position lies between CR and LF, so no run may end there.
    head = len(old[: _shared_start(old, new)].removesuffix("\r"))
    tail = _shared_start(old[head:][::-1], new[head:][::-1])
    if any(text[: len(text) - tail + 1].endswith("\r\n") for text in (old, new)) and tail:
        tail -= 1
    yield _Kept(old_offset, new_offset, head)
    yield _Kept(old_offset + len(old) - tail, new_offset + len(new) - tail, tail)


def _shared_start(one: str, other: str) -> int:
    return bisect_left(range(min(len(one), len(other))), True, key=lambda n: one[: n + 1] != other[: n + 1])


def _anchors(old_lines: list[str], new_lines: list[str]) -> list[tuple[int, int]]:
    """The most pairs of line numbers, rising in both texts, whose line is there once in each."""
    old_keys, new_keys = ([line.strip() for line in lines] for lines in (old_lines, new_lines))
    old_counts, new_counts = Counter(old_keys), Counter(new_keys)
    new_number = {key: number for number, key in enumerate(new_keys)}
    pile_tops: list[tuple[int, int]] = []
    previous: dict[tuple[int, int], tuple[int, int] | None] = {}
    for number, key in enumerate(old_keys):
        if key and old_counts[key] == new_counts[key] == 1:
            pair = number, new_number[key]
            pile = bisect_left(pile_tops, pair[1], key=lambda top: top[1])
            previous[pair] = pile_tops[pile - 1] if pile else None
            pile_tops[pile : pile + 1] = [pair]
    anchors = []
    anchor = pile_tops[-1] if pile_tops else None
    while anchor:
        anchors.append(anchor)
        anchor = previous[anchor]
    return anchors[::-1]
