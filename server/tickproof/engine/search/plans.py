"""What a trial is to do."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from tickproof.engine.findings import Instance
from tickproof.engine.machine.habits import Habit
from tickproof.engine.search.surveys import Survey

Place = tuple[int, int]  # a thread and a statement's id

ALL_OF_IT = 1 << 600  # an extra is cut down to what its range allows


@dataclass(frozen=True)
class Ambush:
    """Threads lie in wait for as long as their releases and sleeps allow, and wake as a victim gets going."""

    victims: tuple[Place, ...]  # each wakes once the one before it has had a tick, and then the rest do
    since: int = 0  # when the first wakes
    prey: Collection[
        Place
    ] = ()  # if any, just their threads wake, and the last victim lasts until they start


@dataclass
class Plan:
    """The survey's schedule up to `since`, and then the habit but for what is named here."""

    survey: Survey
    since: int
    until: int
    habit: Habit
    instant: int | None = None  # each sleep and release ends as near to it as it can
    once: dict[int, int] = field(default_factory=dict)  # by thread: its own instant, after which it is drowsy
    extras: dict[Instance, int] = field(default_factory=dict)  # how much longer than its least each takes
    turns: dict[Instance, int] = field(default_factory=dict)  # of those that may run, the least goes first
    arms: dict[Instance, bool] = field(default_factory=dict)
    seed: int | None = None  # of random branches and inputs
    is_wild: bool = False  # times and turns are random too
    ambush: Ambush | None = None

    def copy(self) -> Plan:
        return replace(self, extras=dict(self.extras), turns=dict(self.turns), arms=dict(self.arms))
