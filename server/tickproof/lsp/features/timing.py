"""In a hover: when a statement ends, and how soon a periodic loop responds."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TypeVar

from tickproof.engine.findings import Response, Window
from tickproof.lsp.features.page import Page
from tickproof.lsp.snapshot import Results
from tickproof.model.program import Every
from tickproof.report.caveats import spell_bound
from tickproof.report.names import Names, count

_FIRST_ROWS, _LAST_ROWS = 10, 2
_Row = TypeVar("_Row")


def show_windows(page: Page, results: Results, windows: Sequence[Window], current: bool) -> None:
    names = results.report.names
    mixed = current and len({window.exact for window in windows}) > 1

    def row(window: Window) -> list[str]:
        times = names.time(window.earliest_end), names.time(window.latest_end)
        return [names.instance(window.instance), *times, *(["yes" if window.exact else "no"] * mixed)]

    if len(windows) == 1:
        _, earliest, latest = row(windows[0])
        page.say(f"earliest end {earliest}, latest end {latest}")
    else:
        page.table(_folded(["instance", "earliest end", "latest end", *(["exact"] * mixed)], windows, row))
    notes = _pattern(names, windows)
    if current:
        notes += [_exactness([window.exact for window in windows]), *_reach(results, windows[0])]
    page.say(*notes)


def show_responses(page: Page, results: Results, responses: Sequence[Response], current: bool) -> None:
    names = results.report.names

    def row(response: Response) -> list[str]:
        every = names.statement(response.thread, response.statement)
        assert isinstance(every, Every)
        deadline, worst = every.deadline, response.worst
        margin = None if deadline is None or worst is None else deadline - worst
        times = response.best, worst, deadline, margin
        return [names.thread(response.thread), *("none" if t is None else names.time(t) for t in times)]

    if all(response.worst is None for response in responses):
        if results.final:
            page.say("no iteration was seen to end")
        return
    if len(responses) > 1:
        page.table(
            _folded(["thread", "best response", "worst response", "deadline", "margin"], responses, row)
        )
    else:
        _, best, worst, deadline, margin = row(responses[0])
        if margin == "none":
            against = "there is no deadline"
        elif margin.startswith("-"):
            against = f"that is {margin[1:]} past the deadline of {deadline}"
        else:
            against = f"that leaves a margin of {margin} to the deadline of {deadline}"
        page.say(f"best response {best}, worst response {worst}", against)
    if not current:
        return
    if all(response.exact for response in responses):
        page.say(_exactness([True]))
    elif results.findings.bound is not None:
        page.say(f"not exact: these times hold {spell_bound(results.findings)}")
    else:
        page.say("not exact: no schedule was shown to reach these times, or the search was cut short")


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
    if results.findings.conflict_search == "bounded":
        notes.append(f"they hold {spell_bound(results.findings)}")
    return notes
