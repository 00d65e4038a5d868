"""A timeline before it has pixels. Times are ticks; sentences have the user's words between backticks."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

# Beyond these a browser grows slow, so a picture leaves out the rest and says so.
MOST_BARS = 5_000
MOST_LANES = 1_000

# The groups of lanes that are no threads.
RESOURCES = ("mutexes", "events")

Kind = Literal[
    "run",
    "fault",  # a run of the offending pair
    "pending",  # one of the offending pair that has yet to run
    "wait",
    "preempted",
    "blocked",  # on a mutex
    "sleep",
    "section",  # `critical` or `exclusive`
    "held",  # of a mutex
    "count",  # of an event
    "signal",
    "lost",  # a signal
    "link",  # from a statement to the one that reads its data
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
    share: float = 1  # of the full height


class Link(NamedTuple):
    """A mark from one of a chart's lanes to another."""

    mark: Mark
    source: int
    target: int


@dataclass
class Lane:
    name: str
    detail: str = ""
    marks: list[Mark] = field(default_factory=list)
    group: str = ""  # the heading above a run of lanes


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
    links: tuple[Link, ...] = ()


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
            for mark in (
                *(each for lane in chart.lanes for each in lane.marks),
                *(link.mark for link in chart.links),
                chart.choice,
                chart.gap,
            )
            if mark
        ]
