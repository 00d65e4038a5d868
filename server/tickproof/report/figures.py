"""Times that may be known only in part: a safe limit on one side, a value that was seen on the other."""

from typing import NamedTuple

from tickproof.engine.findings import Check, Extent, Findings, Response
from tickproof.model.program import Every
from tickproof.report.names import Names


class Figure(NamedTuple):
    """The true value lies from `least` to `most`. None is an end of which nothing is known."""

    least: int | None
    most: int | None

    @property
    def is_known(self) -> bool:
        return self != (None, None)

    def spell(self, names: Names) -> str:
        least, most = self
        if least is None:
            return "-" if most is None else f"at most {names.time(most)}"
        if most is None:
            return f"at least {names.time(least)}"
        return names.time(least) if least == most else f"between {names.time(least)} and {names.time(most)}"


class ResponseFigures(NamedTuple):
    thread: int
    statement: int
    best: Figure
    worst: Figure
    deadline: int | None
    margin: Figure


def extremes(extent: Extent) -> tuple[Figure, Figure]:
    """The least and the greatest value."""
    return _ends((extent.low, extent.high), (extent.low, extent.high) if extent.exact else extent.seen)


def response_figures(names: Names, findings: Findings) -> list[ResponseFigures]:
    statuses = {verdict.check: verdict.status for verdict in findings.verdicts}
    return [
        _figures(names, response, statuses.get(Check("deadline", response.thread, response.statement)))
        for response in findings.responses
    ]


def _figures(names: Names, response: Response, status: str | None) -> ResponseFigures:
    every = names.statement(response.thread, response.statement)
    assert isinstance(every, Every)
    deadline, times = every.deadline, (response.best, response.worst)
    if response.exact:
        best, worst = _ends(times, times)
    else:
        best, worst = _ends(times, response.seen) if response.safe else _ends(None, times)
    margin = Figure(None, None)
    if deadline is not None:
        if status == "proved" and (worst.least or 0) <= deadline < (worst.most or 0):
            worst = worst._replace(most=deadline)  # the proof is the better limit
        least, most = (None if time is None else deadline - time for time in reversed(worst))
        if status in ("proved", "bounded", "vacuous"):  # a negative end only says that a limit is too wide
            least, most = (None if time is None or time < 0 else time for time in (least, most))
        is_assured = least is not None and least >= 0 and least != most
        margin = Figure(least, None if is_assured else most)
    return ResponseFigures(response.thread, response.statement, best, worst, deadline, margin)


_Ends = tuple[int | None, int | None]


def _ends(limits: _Ends | None, seen: _Ends | None) -> tuple[Figure, Figure]:
    (floor, ceiling), (lowest, highest) = limits or (None, None), seen or (None, None)
    return Figure(floor, lowest), Figure(highest, ceiling)
