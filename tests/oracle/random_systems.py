"""Random programs with the forms of real schedulers: preemption, handlers, locks, events and cores."""

from dataclasses import replace
from fractions import Fraction
from math import inf

from tests.oracle.case import (
    Either,
    Ensure,
    Event,
    Every,
    Loop,
    Mutex,
    Section,
    Signal,
    Sleep,
    SleepUntil,
    Statement,
    Time,
    Timed,
    TimedIf,
    Wait,
)
from tests.oracle.layout import always_takes_time
from tests.oracle.random_threads import Builder

_MILLISECOND = 10**6
_RATES = (75, 80, 120, 150, 160)  # in Hz; a tick of a millisecond divides none of their periods


def system(builder: Builder) -> None:
    _System(builder).build()


class _System:
    def __init__(self, builder: Builder):
        self.builder, self.features = builder, builder.features
        self.random, self.pick, self.chance = builder.random, builder.random.choice, builder.chance
        self.base = self.random.randint(6, 14)
        self.endless = "forever" in self.features
        self.mutexes = "mn"[: 2 if "nested" in self.features else self.pick([1, 1, 2])] * (
            "locks" in self.features
        )
        self.events = "eg"[: self.pick([1, 1, 2])] * ("events" in self.features)
        self.is_handler = False
        self.labelling = True

    def build(self) -> None:
        builder, pick = self.builder, self.pick
        cores = pick([2, 2, 2, 3]) if "cores" in self.features else 1
        size = max(cores, pick([2, 2, 3, 3, 3, 4]))
        handlers = min(size - 1, pick([1, 1, 2])) * ("handlers" in self.features)
        ranks = (
            self.random.choices(range(3), k=size)
            if "ties" in self.features
            else self.random.sample(range(size + 1), size)
        )
        for n in range(size):
            self.is_handler = n < handlers
            builder.add_thread(
                self.consumer if self.events and n == size - 1 and self.chance(0.7) else self.thread
            )
            core = n % cores if n < cores else self.random.randrange(cores)
            builder.threads[n] = replace(
                builder.threads[n], priority=ranks[n], is_handler=self.is_handler, core=core
            )
        self.random.shuffle(builder.threads)
        schedulers = (
            ["preemptive", "preemptive", "preemptive unsliced"]
            if "preemptive" in self.features
            else ["any", "priority"]
        )
        builder.settings |= {
            "scheduler": pick(schedulers),
            "mutexes": tuple(map(self.mutex, self.mutexes)),
            "events": tuple(Event(name, pick([None, 1, 2, 3])) for name in self.events),
        }

    def mutex(self, name: str) -> Mutex:
        protocol = self.pick(["plain", "inherit", "inherit", "ceiling"])
        return Mutex(name, protocol, self.pick([None, None, 4, 5]) if protocol == "ceiling" else None)

    def thread(self) -> list[Statement]:
        roll, builder = self.random.random(), self.builder
        lead = [builder.sleep(0, 8)] * self.chance(0.4)
        if roll < 0.62:
            return [*self.block(self.chance(0.08), 0), self.periodic()]
        if roll < 0.85:
            rest = self.sleep(2, 2 * self.base)
            return [*lead, Loop(None if self.endless else 2, (*self.job(), rest))]
        return [*lead, *self.job()]

    def consumer(self) -> list[Statement]:
        body = (Wait(self.pick(self.events)), *self.job())
        return [Loop(None if self.endless else self.pick([1, 2, 3]), body)]

    def periodic(self) -> Every:
        pick, body = self.pick, self.job()
        every = self.builder.every(
            None if self.endless else pick([1, 2, 2, 3]), body, self.base * pick([1, 1, 2, 2, 3])
        )
        if "releases" not in self.features or self.chance(0.25):
            return every
        if self.chance(0.3):
            # What follows a sporadic release without a step between is passed before the release is known.
            passes_checks = not isinstance(body[0], Timed | Section | Signal | Wait)
            return every if passes_checks else replace(every, jitter=0, sporadic=True)
        if self.chance(0.35):
            self.builder.settings["tick_ns"] = _MILLISECOND
            every = replace(every, period=Fraction(1000, pick(_RATES)))
        if self.chance(0.4):
            every = replace(every, spread=pick([1, 2, 5, self.base]))
        if self.chance(0.5):
            period = every.period if every.period % 1 else pick([every.period, self.random.randint(2, 5)])
            every = replace(every, period=period, late=pick(["skip", "shift"]))
        return every

    def job(self) -> tuple[Statement, ...]:
        body = list(self.block(self.pick([1, 1, 1, 2, 2, 3]), 2))
        if not always_takes_time(tuple(body)):
            body.insert(self.random.randint(0, len(body)), self.timed())
        return tuple(body)

    def timed(self) -> Timed:
        timed = self.builder.timed(1 if self.is_handler else self.pick([2, 2, 4]))
        timed = timed if self.labelling else replace(timed, label=None)
        return (
            replace(timed, time=Time(1, inf)) if "unlimited" in self.features and self.chance(0.25) else timed
        )

    def sleep(self, low: int, high: int) -> Sleep:
        sleep = self.builder.sleep(low, high)
        sleep = sleep if self.labelling else replace(sleep, label=None)
        return (
            replace(sleep, time=Time(sleep.time.low, inf))
            if "unlimited" in self.features and self.chance(0.25)
            else sleep
        )

    def block(
        self, size: int, depth: int, held: str = "", masks: tuple[str, ...] = ()
    ) -> tuple[Statement, ...]:
        return tuple(self.statement(depth, held, masks) for _ in range(size))

    def statement(self, depth: int, held: str, masks: tuple[str, ...]) -> Statement:
        pick, features = self.pick, self.features
        free = [name for name in self.mutexes if name not in held]
        may_lock = bool(free) and ("critical" in masks or not self.is_handler)
        weights = {
            "timed": 5,
            "sleep": 1.5 * ("sleep" in features and not masks),
            "until": 0.6 * ("until" in features and not masks),
            "ensure": 1.5 * ("ensure" in features),
            "signal": 3 * bool(self.events),
            "wait": 0.6 * bool(self.events and not masks),
            "lock": (12 if "nested" in features else 6) * bool(may_lock and (depth or masks)),
            "mask": 3 * bool(depth and ("masks" in features or (self.is_handler and free))),
            "either": 1.2 * bool(depth and "either" in features),
            "if": 2 * bool(depth and "if" in features),
            "loop": 1 * bool(depth and "loop" in features),
            "star": 0.8 * bool(depth and "unlimited" in features),
        }

        def inner(*sizes, held=held, masks=masks):
            return self.block(pick(sizes), max(0, depth - 1), held, masks)

        match self.random.choices(list(weights), list(weights.values()))[0]:
            case "timed":
                return self.timed()
            case "sleep":
                return self.sleep(0, 4)
            case "until":
                return SleepUntil(self.builder.time(0, 12))
            case "ensure":
                return Ensure(1)
            case "signal":
                return Signal(pick(self.events))
            case "wait":
                return Wait(pick(self.events))
            case "lock":
                mutex = pick(free)
                return Section("lock", inner(0, 1, 1, 1, 1, 2, 2, 2, held=held + mutex), mutex)
            case "mask":
                kind = "critical" if self.is_handler else pick(["critical", "exclusive"])
                return Section(kind, inner(1, 1, 2, masks=(*masks, kind)))
            case "either":
                return Either(inner(1, 1, 2), inner(0, 0, 1))
            case "if":
                return TimedIf(Time(1, 1), self.builder.coder.condition(), inner(1, 1, 2), inner(0, 1))
            case "loop":
                return Loop(pick([1, 2, 2]), inner(1, 2))
        labelling, self.labelling = self.labelling, False
        loop = Loop(None, (self.timed(), *inner(0, 0, 1)), may_stop=True)
        self.labelling = labelling
        return loop
