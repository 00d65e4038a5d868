"""Figures and tables as Markdown."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from benchmarks.bench import Run


class Row(NamedTuple):
    work: str
    ours: str
    peers: str = ""


def figure(value: float) -> str:
    """Two significant digits: runs differ by more than the third."""
    return f"{value:,.0f}" if value >= 9.95 else f"{value:#.2g}"


def seconds(value: float) -> str:
    return f"{figure(value)} s" if value >= 0.0995 else f"{figure(value * 1000)} ms"


def cost(run: Run | None) -> str:
    if run is None:
        return "not installed"
    if not run.finished:
        return f"over {seconds(run.seconds)}"
    return f"{seconds(run.seconds)}, {run.megabytes:,.0f} MB"


def speed_up(ours: float, theirs: float) -> str:
    if ours <= theirs:
        return f"{figure(theirs / ours)}× faster"
    return f"{figure(ours / max(theirs, 1e-6))}× slower"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterator[str]:
    yield _row(header)
    yield _row(["---"] * len(header))
    yield from map(_row, rows)


def _row(cells: Sequence[str]) -> str:
    return f"| {' | '.join(cells)} |"
