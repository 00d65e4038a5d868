"""Random statements and threads, with no checks yet beyond the places of their `ensure`s."""

from dataclasses import replace
from itertools import count
from random import Random

from tests.oracle.case import (
    Assign,
    Case,
    Either,
    Ensure,
    Every,
    Loop,
    Sleep,
    SleepUntil,
    Statement,
    Thread,
    Time,
    Timed,
    TimedIf,
)
from tests.oracle.layout import always_takes_time
from tests.oracle.random_code import Coder

# Some are words of the language that are not reserved, and one is not ASCII.
LABELS = ("a", "b", "c", "d", "start", "offset", "é")


class Builder:
    def __init__(self, random: Random, features: frozenset[str]):
        self.random = random
        self.features = features
        self.coder = Coder(random, features)
        self.ranges = random.choice([0, 0.2, 0.4, 0.7])
        self.widths = [1, 1, 2, 3]
        self.prioritised = "priority" in features and self.chance(0.6)
        self.threads: list[Thread] = []
        self.initial: tuple[tuple[str, int], ...] = ()  # of a shape that has tests of its own
        self.settings = {}  # other fields of the Case, that its shape decides
        self._serial = count(1)
        self._unused: list[str] = []
        self._in_family = False

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def case(self) -> Case:
        units = "units" in self.features and self.chance(0.7)
        is_given = "values" in self.features or self.chance(0.2)
        case = Case(
            tuple(self.threads),
            initial=self.initial or (self.coder.initial() if is_given else ()),
            scheduler="priority" if self.prioritised else "any",
            tick_ns=self.random.choice([1000, 1000, 250, 500_000, 10**6]) if units else None,
            style=self.random.randint(1, 10**6),
        )
        return replace(case, **self.settings)

    def add_thread(self, make_body, family: int = 0) -> None:
        self._unused = self.random.sample(LABELS, 2)
        self._in_family = family > 0
        thread = Thread(f"t{len(self.threads) + 1}", tuple(make_body()))
        if self.prioritised or ("priority" in self.features and self.chance(0.1)):
            thread = replace(thread, priority=self.random.randint(0, 3))
        if family:
            first = self.random.choice([1, 1, 1, 2])
            step = self.random.choice([0, 1]) if self.prioritised else 0
            thread = replace(thread, members=(first, first + family - 1), priority_per_member=step)
        self.threads.append(thread)

    def label(self, probability: float) -> str | None:
        if not self.chance(probability):
            return None
        return self._unused.pop() if self._unused and self.chance(0.3) else f"l{next(self._serial)}"

    def time(self, low: int, high: int) -> Time:
        start = self.random.randint(low, high)
        width = self.random.choice(self.widths) if self.chance(self.ranges) else 0
        return Time(start, start + width, self.random.choice([0, 0, 1, 2]) if self._in_family else 0)

    def timed(self, longest: int = 3) -> Timed:
        if "values" in self.features:
            code = self.coder.code(self._in_family)
        elif self.initial:  # Values are followed there, and these few do not grow.
            code = self.random.choice([(), (), (Assign("x", "=", 1),), (Assign("y", "=", "x"),)])
        else:
            code = self.coder.accesses(f"own{len(self.threads) + 1}", self._in_family)
        return Timed(self.time(1, longest), code, self.label(0.9))

    def sleep(self, low: int = 0, high: int = 6) -> Sleep:
        return Sleep(self.time(low, high), self.label(0.4))

    def block(self, size: int, depth: int) -> tuple[Statement, ...]:
        return tuple(self.statement(depth) for _ in range(size))

    def statement(self, depth: int) -> Statement:
        nested = 1 if depth else 0
        weights = {"timed": 6, "sleep": 3, "until": 1.5, "ensure": 1.5}
        weights |= {"loop": 2.5 * nested, "every": 2.5 * nested, "either": 2.5 * nested, "if": 3 * nested}
        kinds = [kind for kind in weights if kind in self.features | {"timed", "sleep"}]
        pick = self.random.choice
        match self.random.choices(kinds, [weights[kind] for kind in kinds])[0]:
            case "timed":
                return self.timed()
            case "sleep":
                return self.sleep()
            case "until":
                return SleepUntil(self.time(0, 12), self.label(0.4))
            case "ensure":
                return Ensure(1)
            case "loop":
                return Loop(
                    pick([0, 1, 2, 2, 2, 3, 3, 4]), self.block(pick([0, 1, 1, 2, 2, 2, 3]), depth - 1)
                )
            case "every":
                return self.every(
                    pick([0, 1, 2, 2, 2, 3, 3, 3]), self.block(pick([1, 1, 2, 2, 3]), depth - 1)
                )
            case "either":
                return Either(
                    self.block(pick([0, 1, 1, 2]), depth - 1), self.block(pick([0, 1, 2]), depth - 1)
                )
        arms = self.block(pick([1, 1, 2]), depth - 1), self.block(pick([0, 1, 1]), depth - 1)
        return TimedIf(self.time(1, 2), self.coder.condition(calls=True), *arms, self.label(0.7))

    def every(self, times: int | None, body, period: int | None = None) -> Every:
        return Every(
            period or self.random.randint(3, 12),
            tuple(body),
            times,
            offset=self.random.choice([0, self.random.randint(0, 8)]),
            jitter=self.random.randint(1, 3) if self.chance(self.ranges / 2) else 0,
        )

    def working(self, depth: int) -> tuple[Statement, ...]:
        """A body for an endless loop."""
        body = list(self.block(self.random.randint(0, 2), depth))
        if not always_takes_time(tuple(body)):
            body.insert(self.random.randint(0, len(body)), self.timed())
        return tuple(body)

    def endless(self) -> Statement:
        body = self.working(1)
        loop = self.every(None, body) if "every" in self.features and self.chance(0.5) else Loop(None, body)
        if "either" in self.features and self.chance(0.15):
            return Either((loop,), self.block(self.random.randint(0, 1), 0))
        return Loop(2, (*self.block(1, 0), loop)) if self.chance(0.05) else loop
