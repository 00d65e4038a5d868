"""Times that may be known only in part: a safe limit on one side, a value that was seen on the other."""

from typing import NamedTuple

from tickproof.engine.findings import Check, Extent, Findings, Response
from tickproof.model.program import Every, is_unlimited
from tickproof.report.names import Names


class Figure(NamedTuple):
    """The true value lies from `least` to `most`. None is an end of which nothing is known."""

    least: int | None
    most: int | None

    @property
    def is_known(self) -> bool:
        return self != (None, None)

    def spell(self, names: Names, is_time: bool = True) -> str:
        least, most = self
        number = names.time if is_time else "{:,}".format
        if least is None:
            return "-" if most is None else f"at most {number(most)}"
        if most is None:
            return f"at least {number(least)}"
        return number(least) if least == most else f"between {number(least)} and {number(most)}"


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
        is_above = worst.most is None or worst.most > deadline
        if status == "proved" and is_above and (worst.least or 0) <= deadline:
            worst = worst._replace(most=deadline)  # the proof is the better limit
        least, most = (
            None if time is None or is_unlimited(time) else deadline - time for time in reversed(worst)
        )
        if status in ("proved", "bounded", "vacuous"):  # a negative end only says that a limit is too wide
            least, most = (None if time is None or time < 0 else time for time in (least, most))
        is_assured = least is not None and least >= 0 and least != most
        margin = Figure(least, None if is_assured else most)
    return ResponseFigures(response.thread, response.statement, best, worst, deadline, margin)


_Ends = tuple[int | None, int | None]


def _ends(limits: _Ends | None, seen: _Ends | None) -> tuple[Figure, Figure]:
    (floor, ceiling), (lowest, highest) = limits or (None, None), seen or (None, None)
    # A limit that is none says nothing, unless real schedules are known to go past every number.
    floor = None if floor != lowest and is_unlimited(floor or 0) else floor
    ceiling = None if ceiling != highest and is_unlimited(ceiling or 0) else ceiling
    ceiling = highest if is_unlimited(highest or 0) else ceiling
    return Figure(floor, lowest), Figure(highest, ceiling)
