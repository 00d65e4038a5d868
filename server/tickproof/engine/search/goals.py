"""What the search steers toward, and how near each run has come."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from tickproof.engine.findings import Instance
from tickproof.engine.search.surveys import Survey
from tickproof.engine.search.trials import Trial

Run = Survey | Trial
Pull = tuple[Instance, bool]  # and whether it should come later, or else sooner

_SPOTS_KEPT = 6


class Spot(NamedTuple):
    """A place in a run, and what would have to move for a higher score."""

    score: float
    run: Run
    pulls: tuple[Pull, ...]


@dataclass(eq=False)
class Goal:
    decides: Callable[[], bool]  # whether an open verdict hangs on it
    measures: Callable[[], bool] = lambda: False  # whether a safe limit is still to be reached
    spots: dict[float, Spot] = field(default_factory=dict)  # the first for each of the best scores
    latest: Spot | None = None  # the best of the last run that had one
    gains: int = 0  # how often the best score has risen

    def is_open(self) -> bool:
        return self.decides() or self.measures()

    def best_spots(self) -> list[Spot]:
        return [self.spots[score] for score in sorted(self.spots, reverse=True)]

    def offer(self, score: float, run: Run, pulls: tuple[Pull, ...]) -> None:
        spots, latest = self.spots, self.latest
        if latest is None or latest.run is not run or score > latest.score:
            self.latest = Spot(score, run, pulls)
        if score in spots or (len(spots) == _SPOTS_KEPT and score < min(spots)):
            return
        self.gains += not spots or score > max(spots)
        spots[score] = Spot(score, run, pulls)
        if len(spots) > _SPOTS_KEPT:
            del spots[min(spots)]
