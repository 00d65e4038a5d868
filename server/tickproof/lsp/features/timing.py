"""In a hover: when a statement ends, and how soon a periodic loop responds."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TypeVar

from tickproof.engine.findings import Extent, Window
from tickproof.lsp.features.page import Page
from tickproof.lsp.snapshot import Results
from tickproof.report.figures import Figure, ResponseFigures, extremes
from tickproof.report.names import Names, count
from tickproof.report.reach import reach_of_figures, spell_reach

_FIRST_ROWS, _LAST_ROWS = 10, 2
_Row = TypeVar("_Row")


def show_windows(page: Page, results: Results, windows: Sequence[Window], current: bool) -> None:
    names = results.report.names
    mixed = current and len({window.exact for window in windows}) > 1

    def row(window: Window) -> list[str]:
        times = names.time(window.earliest_end), names.time(window.latest_end)
        return [names.instance(window.instance), *times, *(["yes" if window.exact else "no"] * mixed)]

    if len(windows) == 1:
        earliest, latest = (each.spell(names) for each in extremes(Extent(*windows[0][1:])))
        page.say(f"earliest end {earliest}, latest end {latest}")
    else:
        page.table(_folded(["instance", "earliest end", "latest end", *(["exact"] * mixed)], windows, row))
    notes = _pattern(names, windows)
    if current:
        notes += [_exactness([window.exact for window in windows]), *_reach(results, windows[0])]
    page.say(*notes)


def show_responses(page: Page, results: Results, statement: int, current: bool) -> None:
    names, findings = results.report.names, results.findings
    figures = [each for each in results.report.responses if each.statement == statement]

    def row(each: ResponseFigures) -> list[str]:
        deadline = "none" if each.deadline is None else names.time(each.deadline)
        best, worst, margin = (figure.spell(names) for figure in (each.best, each.worst, each.margin))
        return [names.thread(each.thread), best, worst, deadline, margin]

    if not any(each.worst.is_known for each in figures):
        if results.final:
            page.say("no iteration was seen to end")
        return
    if len(figures) > 1:
        page.table(_folded(["thread", "best response", "worst response", "deadline", "margin"], figures, row))
    else:
        _, best, worst, _, _ = row(figures[0])
        page.say(f"best response {best}, worst response {worst}", _against_deadline(names, figures[0]))
    if not current:
        return
    if all(each.exact for each in findings.responses if each.statement == statement):
        page.say(_exactness([True]))
    else:
        page.say("not exact: the worst response is at least a value that was seen, and at most a safe limit")
    if reach := reach_of_figures(findings):
        page.say(f"these are the times {spell_reach(names, reach)} only")


def _against_deadline(names: Names, figures: ResponseFigures) -> str:
    if figures.deadline is None:
        return "there is no deadline"
    deadline, (least, most) = names.time(figures.deadline), figures.margin
    if most is not None and most < 0:
        late = Figure(-most, None if least is None else -least)
        return f"that is {late.spell(names)} past the deadline of {deadline}"
    if not figures.margin.is_known:
        return f"the deadline is {deadline}"
    return f"that leaves a margin of {figures.margin.spell(names)} to the deadline of {deadline}"


def _folded(heading: list[str], items: Sequence[_Row], row: Callable[[_Row], list[str]]) -> list[list[str]]:
    hidden = len(items) - _FIRST_ROWS - _LAST_ROWS
    if hidden <= 1:
        return [heading, *map(row, items)]
    gap = [f"… {hidden:,} more", *[""] * (len(heading) - 1)]
    return [heading, *map(row, items[:_FIRST_ROWS]), gap, *map(row, items[-_LAST_ROWS:])]


def _pattern(names: Names, windows: Sequence[Window]) -> list[str]:
    """What gives the rows that are folded away."""
    if len(windows) <= _FIRST_ROWS + _LAST_ROWS + 1:
        return []
    steps = {(b.earliest_end - a.earliest_end, b.latest_end - a.latest_end) for a, b in pairwise(windows)}
    low, high = min(steps)
    if len(steps) == 1 and low == high > 0:
        return [f"each of the {len(windows):,} instances ends {names.time(low)} after the one before"]
    span = names.times(min(each.earliest_end for each in windows), max(each.latest_end for each in windows))
    return [f"all {count(len(windows), 'instance')} end within {span}"]


def _exactness(flags: list[bool]) -> str:
    if all(flags):
        return "exact: some schedule reaches each of these times"
    return f"{'where not' if any(flags) else 'not'} exact: these are safe outer limits"


def _reach(results: Results, window: Window) -> list[str]:
    thread, statement, _ = window.instance
    notes = ["the holes are filled as shown"] if results.holes else []
    if any(loop.count is None for loop in results.report.names.loops_around(thread, statement)):
        notes.append("the loop is endless, and these are the iterations that were unrolled")
    if reach := reach_of_figures(results.findings):
        notes.append(f"these are the times {spell_reach(results.report.names, reach)} only")
    return notes
