"""The shape of each kind of mark.

A mark is a nested `<svg>` whose contents stretch with it. To zoom, viewer.js only moves and resizes it
as `Scale` does here, and decides again which of its texts fit.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple
from xml.etree.ElementTree import Element

from tickproof.render.timeline.elements import add, plain, text_width
from tickproof.render.timeline.picture import Mark, Period

# Room at each end of the plot, for the labels of the first and last marks.
INSET = 28
_THINNEST = 3
_LABEL_SIZE, _SMALL_SIZE = 12, 10
_STATES = ("wait", "preempted", "blocked", "sleep")


@dataclass(frozen=True)
class Scale:
    view: Period
    width: float

    @property
    def pixels_per_tick(self) -> float:
        return (self.width - 2 * INSET) / (self.view.end - self.view.start)

    def x(self, time: int) -> float:
        """Held just outside the plot, since huge coordinates are drawn wrongly."""
        return min(max(INSET + (time - self.view.start) * self.pixels_per_tick, -8.0), self.width + 8.0)


class _Text(NamedTuple):
    style: str
    words: str
    y: float
    size: int
    instead_of: int | None = None  # the width of the text that it stands in for, where that does not fit

    @property
    def width(self) -> int:
        return round(text_width(self.words, self.size) + 6)


def draw_mark(
    parent: Element, mark: Mark, scale: Scale, top: float, height: float, room_until: int | None = None
) -> None:
    """`room_until` is the start of its neighbour, for a mark whose label may be wider than itself.

    A link starts at `top` and ends `height` lower, which may be less than 0.
    """
    left, right = scale.x(mark.start), scale.x(mark.end)
    width = max(right - left, _THINNEST) if mark.start < mark.end else 0.1
    box = add(
        parent,
        "svg",
        f"mark {mark.kind}",
        x=left,
        y=top,
        width=width,
        height=abs(height) or 1,
        display="none" if right < 0 or left > scale.width else None,
        data_start=mark.start,
        data_end=mark.end,
        data_room=room_until,
        data_statement=mark.statement,
    )
    add(box, "title", text=plain(mark.tooltip))
    draw_shape(box, mark.kind, height, mark.share)
    room = width
    if room_until is not None:
        room = min((room_until - mark.start) * scale.pixels_per_tick, 2 * (scale.width - left))
    for text in _texts(mark, height):
        x: object = "50%"
        if text.style in ("tag", "callout", "reading"):
            x = min(max(left + width / 2, text.width / 2), scale.width - text.width / 2) - left
        fits = room >= text.width or text.style in ("tag", "callout")
        shown = fits and (text.instead_of is None or room < text.instead_of)
        facts = {"data_needs": text.width, "data_instead_of": text.instead_of}
        add(box, "text", text.style, text.words, x=x, y=text.y, display=None if shown else "none", **facts)


def bar_height(lane_height: float) -> float:
    return min(24.0, lane_height - 6)


def draw_shape(box: Element, kind: str, height: float, share: float = 1) -> None:
    middle, bar = height / 2, bar_height(height)
    top, bottom = middle - bar / 2, middle + bar / 2
    if kind in ("run", "fault", "pending"):
        add(box, "rect", "bar", y=top, width="100%", height=bar, rx=3)
        if kind != "run":
            add(box, "path", "gem", d=f"M0 {top - 5:g}l5 5-5 5-5-5z")
    elif kind in _STATES:
        add(box, "rect", "target", y=top, width="100%", height=bar)
        add(box, "line", "track", x2="100%", y1=middle, y2=middle, stroke_width=bar // 3)
    elif kind in ("held", "count"):
        add(
            box,
            "rect",
            "bar",
            y=bottom - bar * share,
            width="100%",
            height=bar * share,
            rx=3 * (kind == "held"),
        )
    elif kind == "section":
        add(box, "rect", "frame", y=top - 4, width="100%", height=bar + 8)
    elif kind == "signal":
        add(box, "circle", "dot", cy=bottom, r=3.5)
    elif kind == "lost":
        add(box, "path", "cross", d=f"M-5 {middle - 5:g}l10 10m0-10l-10 10")
    elif kind == "link":
        add(box, "line", "track", x2="100%", y2=height)
        add(box, "circle", "dot", cx="100%", cy=height, r=3.5)
    elif kind == "release":
        add(box, "path", "arrow", d=f"M0 {bottom:g}V{max(0, top - 8):g}m-3 4l3-4 3 4")
    elif kind == "deadline":
        add(box, "path", "arrow", d=f"M0 1V{height - 2:g}m-5-7l5 7 5-7")
    elif kind == "choice":
        add(box, "path", "flag", d=f"M-6 {height - 9:g}h12l-6 9z")
    elif kind == "rule":
        add(box, "line", "track", y2="100%")
    elif kind == "shade":
        add(box, "rect", "band", width="100%", height="100%")
    else:
        level = 8.0 if kind == "gap" else height - 9
        if kind != "gap":
            add(box, "rect", "band", y=level - 4, width="100%", height=8)
        add(box, "line", "track", x2="100%", y1=level, y2=level)
        for x in ("0", "100%"):
            add(box, "line", "cap", x1=x, x2=x, y1=level - 5, y2=level + 5)


def _texts(mark: Mark, height: float) -> Iterator[_Text]:
    label, middle = plain(mark.label), height / 2
    margin = (height - bar_height(height)) / 2
    roomy = margin >= _SMALL_SIZE
    if mark.kind == "gap":
        yield _Text("callout", label, 27, _LABEL_SIZE)
    elif mark.kind in ("window", "limits"):
        yield _Text("reading", label, height - 18, _SMALL_SIZE)
    elif mark.kind in _STATES and (roomy or mark.kind in ("preempted", "blocked")):
        yield (full := _Text("state", label, middle - (9 if roomy else 6), _SMALL_SIZE))
        if " " in label:
            yield _Text("state", label.split()[0], full.y, _SMALL_SIZE, full.width)
    elif mark.kind in ("held", "count") and label:
        yield _Text("label", label, middle + 4, _LABEL_SIZE)
    elif mark.kind in ("run", "fault", "pending"):
        yield (full := _Text("label", label, middle + 4, _LABEL_SIZE))
        if mark.kind != "run":
            yield _Text("tag", label, margin - 7, _LABEL_SIZE, full.width)
        elif "[" in label:
            yield _Text("label", label.partition("[")[0], middle + 4, _LABEL_SIZE, full.width)
        if mark.detail and roomy:
            yield _Text("detail", mark.detail, height - margin + 11, _SMALL_SIZE)
