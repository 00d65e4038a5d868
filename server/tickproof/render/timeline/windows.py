"""When each statement can end, as a chart with a lane for each statement."""

from heapq import nsmallest

from tickproof.engine.findings import Window
from tickproof.model.program import Branch, Timed, is_unlimited
from tickproof.render.timeline.picture import MOST_BARS, MOST_LANES, Chart, Lane, Mark, Period, Sentence
from tickproof.report.names import Names

_WINDOWS_IN_VIEW = 40


def windows_chart(names: Names, windows: tuple[Window, ...], caption: str, until: int | None) -> Chart:
    """The first view holds the windows that open by `until`."""
    worth_drawing = [window for window in windows if _is_named_or_timed(names, window)]
    earliest = nsmallest(MOST_BARS, worth_drawing, key=lambda window: window.earliest_end)
    in_view = [each for each in earliest[:_WINDOWS_IN_VIEW] if until is None or each.earliest_end <= until]
    view = Period(0, max(map(_last_known, in_view), default=1))
    edge = 2 * max(
        [view.end, until or 0, *map(_last_known, earliest)]
    )  # where a window with no end is cut off

    by_statement: dict[tuple[int, int], list[Mark]] = {}
    for window in sorted(earliest):
        by_statement.setdefault(window.instance[:2], []).append(_mark(names, window, edge))
    lanes = [_lane(names, thread, statement, marks) for (thread, statement), marks in by_statement.items()][
        :MOST_LANES
    ]

    sentences = [Sentence("caption", caption)]
    drawn = sum(len(lane.marks) for lane in lanes)
    if drawn < len(worth_drawing):
        sentences.append(Sentence("note", f"Only {drawn:,} of the {len(worth_drawing):,} windows are drawn."))
    return Chart(tuple(sentences), tuple(lanes), view)


def _lane(names: Names, thread: int, statement: int, marks: list[Mark]) -> Lane:
    if label := names.label(statement):
        return Lane(label, names.thread(thread), marks)
    return Lane(names.thread(thread), f"line {names.line(statement)}", marks)


def _is_named_or_timed(names: Names, window: Window) -> bool:
    statement = names.statement(window.instance.thread, window.instance.statement)
    return statement.label is not None or isinstance(statement, Timed | Branch)


def _last_known(window: Window) -> int:
    return window.earliest_end if is_unlimited(window.latest_end) else window.latest_end


def _mark(names: Names, window: Window, edge: int) -> Mark:
    instance, earliest, latest, exact = window
    when = f"between {names.time(earliest)} and {names.time(latest)}"
    if is_unlimited(latest):
        when = f"at {names.time(earliest)} or any time later"
    text = f"{names.phrase(instance)} ends {when if earliest < latest else f'at {names.time(latest)}'}"
    return Mark(
        "window" if exact else "limits",
        earliest,
        edge if is_unlimited(latest) else latest,
        text if exact else f"{text} (safe limits, which may be too wide)",
        names.times(earliest, latest),
        instance.statement,
    )
