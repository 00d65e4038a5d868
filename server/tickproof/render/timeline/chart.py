"""A Chart in SVG: its axis, its lanes and the ruler below them, each a block of its own."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, pairwise
from xml.etree.ElementTree import Element

from tickproof.model.times import format_time
from tickproof.render.timeline.elements import add, text_width
from tickproof.render.timeline.marks import Scale, draw_mark
from tickproof.render.timeline.picture import RESOURCES, Chart, Lane, Mark, Period, Picture

_AXIS_HEIGHT, _RULER_HEIGHT, _HEADING_HEIGHT = 28, 34, 20
_LONGEST_NAME = 24
_MOST_TRACKS = 3


@dataclass(frozen=True)
class Frame:
    """What the charts of one picture share."""

    gutter: int
    scale: Scale
    ticks: tuple[tuple[int, str], ...]

    @classmethod
    def of(cls, picture: Picture, width: int) -> "Frame":
        widths = (_name_width(lane) for chart in picture.charts for lane in chart.lanes)
        gutter = round(max(widths, default=0)) + 16
        scale = Scale(picture.view, width - gutter)
        return cls(gutter, scale, tuple(_ticks(scale, picture.tick_ns)))


def chart_blocks(chart: Chart, frame: Frame) -> Iterator[tuple[Element, float]]:
    """Each with its height."""
    axis, plot = _block("axis", frame, _AXIS_HEIGHT)
    ticks = add(plot, "g", "ticks")
    for time, label in frame.ticks:
        add(ticks, "text", "", label, x=frame.scale.x(time), y=14)
    if chart.choice:
        draw_mark(plot, chart.choice, frame.scale, 0, _AXIS_HEIGHT)
    yield axis, _AXIS_HEIGHT
    yield _lanes(chart, frame)
    if chart.gap:
        ruler, plot = _block("ruler", frame, _RULER_HEIGHT)
        draw_mark(plot, chart.gap, frame.scale, 0, _RULER_HEIGHT)
        yield ruler, _RULER_HEIGHT


def _block(style: str, frame: Frame, height: float) -> tuple[Element, Element]:
    block = Element("svg", {"class": style})
    return block, add(block, "svg", "plot", x=frame.gutter, width=frame.scale.width, height=height)


def _lanes(chart: Chart, frame: Frame) -> tuple[Element, float]:
    tracks = [_tracks(lane) for lane in chart.lanes]
    heights = [_track_height(lane, chart) for lane in chart.lanes]
    groups = ["", *(lane.group for lane in chart.lanes)]
    headings = [_HEADING_HEIGHT * (above != group) for above, group in pairwise(groups)]
    total = sum(headings) + sum(height * len(rows) for height, rows in zip(heights, tracks, strict=True))
    block, plot = _block("lanes", frame, total)
    backdrop = Element("g")
    block.insert(0, backdrop)
    grid = add(plot, "g", "grid")
    for time, _ in frame.ticks:
        add(grid, "line", x1=frame.scale.x(time), x2=frame.scale.x(time), y2="100%")
    for mark in filter(None, (chart.gap, chart.choice)):
        draw_mark(plot, mark._replace(kind="shade" if mark is chart.gap else "rule"), frame.scale, 0, total)

    top, middles = 0, []
    for index, (lane, rows, height) in enumerate(zip(chart.lanes, tracks, heights, strict=True)):
        if headings[index]:
            add(backdrop, "line", "divider", x2="100%", y1=top + 0.5, y2=top + 0.5)
            add(backdrop, "text", "heading", lane.group, x=8, y=top + 14)
            top += headings[index]
        middles.append(top + height / 2)
        if index % 2 == 0:
            add(backdrop, "rect", "stripe", y=top, width="100%", height=height * len(rows))
        _name(backdrop, lane, top + height * len(rows) / 2)
        group = add(plot, "g", "lane", aria_label=f"{lane.name} {lane.detail}".strip(), role="group")
        for row in rows:
            for mark, following in zip(row, [*row[1:], None], strict=False):
                room = _room_until(mark, following, frame.scale.view) if _is_window(mark) else None
                draw_mark(group, mark, frame.scale, top, height, room)
            top += height
    for mark, source, target in chart.links:
        draw_mark(plot, mark, frame.scale, middles[source], middles[target] - middles[source])
    return block, total


def _is_window(mark: Mark) -> bool:
    return mark.kind in ("window", "limits")


def _room_until(window: Mark, following: Mark | None, view: Period) -> int:
    return following.start if following else 2 * max(window.end, view.end)


def _tracks(lane: Lane) -> list[list[Mark]]:
    """Windows of one statement that overlap go one below the other."""
    if not lane.marks or not _is_window(lane.marks[0]):
        return [lane.marks]
    tracks: list[list[Mark]] = []
    for mark in lane.marks:
        track = next((each for each in tracks if each[-1].end < mark.start), None)
        if track is None and len(tracks) < _MOST_TRACKS:
            tracks.append([mark])
        else:
            (track or min(tracks, key=lambda each: each[-1].end)).append(mark)
    return tracks


def _track_height(lane: Lane, chart: Chart) -> int:
    if lane.marks and _is_window(lane.marks[0]):
        return 32
    if any(mark.kind in ("fault", "pending") for mark in lane.marks):
        return 60
    if lane.group in RESOURCES:
        return 30
    if len(chart.lanes) <= 6 + sum(each.group in RESOURCES for each in chart.lanes[-6:]):
        return 48
    return 30 if lane.detail else 24


def _shorten(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 8]}…{name[-7:]}"


def _name_width(lane: Lane) -> float:
    return max(text_width(_shorten(lane.name), 12), text_width(_shorten(lane.detail), 10))


def _name(parent: Element, lane: Lane, middle: float) -> None:
    text = add(parent, "text", "name", _shorten(lane.name), x=8, y=middle + (-1 if lane.detail else 4))
    if lane.detail:
        add(text, "tspan", "aside", _shorten(lane.detail), x=8, dy=12)
    if _shorten(lane.name) != lane.name:
        add(text, "title", text=lane.name)


def _ticks(scale: Scale, tick_ns: int | None) -> Iterator[tuple[int, str]]:
    """At the smallest round step whose labels do not touch."""
    start, end = scale.view
    for step in (digit * 10**power for power in count() for digit in (1, 2, 5)):
        last = end // step * step
        widest = max(text_width(format_time(time, tick_ns), 11) for time in (last, max(0, last - step)))
        if step * scale.pixels_per_tick >= max(48, widest + 20):
            for time in range(-(-start // step) * step, end + 1, step):
                yield time, format_time(time, tick_ns)
            return
