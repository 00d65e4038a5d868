"""A timeline before it has pixels. Times are ticks; sentences have the user's words between backticks."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

# Beyond these a browser grows slow, so a picture leaves out the rest and says so.
MOST_BARS = 5_000
MOST_LANES = 1_000

Kind = Literal[
    "run",
    "fault",  # a run of the offending pair
    "pending",  # one of the offending pair that has yet to run
    "wait",
    "sleep",
    "release",
    "deadline",
    "choice",
    "rule",  # the moment of the choice, across the lanes
    "gap",  # by how much the check fails
    "shade",  # the gap, across the lanes
    "window",
    "limits",  # a window that is safe but may be too wide
]


class Period(NamedTuple):
    start: int
    end: int


class Mark(NamedTuple):
    kind: Kind
    start: int
    end: int
    tooltip: str
    label: str = ""
    statement: int | None = None  # where a click leads
    detail: str = ""  # under a bar


@dataclass
class Lane:
    name: str
    detail: str = ""
    marks: list[Mark] = field(default_factory=list)


class Sentence(NamedTuple):
    style: Literal["heading", "context", "caption", "choice", "note", "step", "fault-step"]
    text: str
    statement: int | None = None


@dataclass(frozen=True)
class Chart:
    sentences: tuple[Sentence, ...]  # above it
    lanes: tuple[Lane, ...]
    view: Period  # what is seen before any zooming
    choice: Mark | None = None
    gap: Mark | None = None


@dataclass(frozen=True)
class Picture:
    """Its charts share one time axis."""

    status: str
    heading: tuple[Sentence, ...]
    charts: tuple[Chart, ...] = ()
    footer: tuple[Sentence, ...] = ()
    tick_ns: int | None = None

    @property
    def view(self) -> Period:
        start = min((chart.view.start for chart in self.charts), default=0)
        return Period(start, max([start + 1, *(chart.view.end for chart in self.charts)]))

    @property
    def marks(self) -> list[Mark]:
        return [
            mark
            for chart in self.charts
            for mark in (*(each for lane in chart.lanes for each in lane.marks), chart.choice, chart.gap)
            if mark
        ]
