"""Seeded programs for real schedulers, with loads low enough that most times have a limit."""

from itertools import count
from random import Random


def system(seed):
    return _System(Random(f"system {seed}")).text()


class _System:
    def __init__(self, random):
        self.random, self.pick, self.choose = random, random.randint, random.choice
        self.labels, self.named = count(), []
        features = "locks", "sections", "events", "handlers", "cores", "sleeps", "releases"
        self.has = {name for name in features if self.chance(0.4)}
        self.base = self.choose([8, 10, 12])

    def chance(self, share, feature=None):
        return (feature is None or feature in self.has) and self.random.random() < share

    def span(self, low, high):
        first = self.pick(low, high)
        return f"{first}..{first + self.choose([0, 0, 1, 2])}"

    def timed(self, is_plain):
        label = f"s{next(self.labels)}"
        self.named += [(label, self.period)] * is_plain
        return (
            f"{label}: @{self.span(1, 2)} {self.choose(['skip', 'skip', 'skip', 'skip', 'x = 1', 'use(x)'])};"
        )

    def statement(self, around):
        is_shielded = {"critical", "exclusive"} & set(around)
        free = [name for name in "mn" if name not in around]
        if len(around) < 3:
            if free and (not self.is_handler or "critical" in around) and self.chance(0.4, "locks"):
                mutex = free[0] if self.chance(0.8) else free[-1]
                return f"lock {mutex} {{ {self.block((*around, mutex))} }}"
            if self.chance(0.3, "sections"):
                kind = self.choose(["critical", "exclusive"])
                return f"{kind} {{ {self.block((*around, kind))} }}"
            if self.chance(0.08):
                return f"{self.choose(['if (*)', 'loop 2'])} {{ {self.block((*around, 'inner'))} }}"
        if not is_shielded and self.chance(0.2, "sleeps"):
            return f"sleep({self.span(0, 4)});"
        return self.timed("inner" not in around and "once" not in around)

    def block(self, around):
        return " ".join(self.statement(around) for _ in range(self.choose([1, 1, 1, 2])))

    def job(self):
        parts = [self.block(())] if self.chance(0.6) else []
        parts.insert(self.pick(0, len(parts)), self.timed(True))
        if self.unsent and self.chance(0.7):
            event = self.unsent[0] if self.chance(0.2) else self.unsent.pop(0)
            signal = (
                self.choose(["signal %s;"] * 4 + ["if (*) { signal %s; }", "loop 2 { signal %s; }"]) % event
            )
            parts.insert(self.choose([0, len(parts), len(parts)]), signal)
        return " ".join(parts)

    def loop(self):
        if self.untaken and self.untaken[0] not in self.unsent and self.chance(0.7):
            self.period = self.last_period
            return f"loop {{ wait {self.untaken.pop(0)}; {self.job()} }}"
        self.last_period = self.period = self.base * self.choose([1, 2, 2, 3, 4])
        if self.chance(0.2):
            return f"loop {{ {self.job()} sleep({self.span(5, 25)}); }}"
        head, offset = f"every {self.period}", self.choose([0, 0, self.pick(0, 15)])
        clauses = f"offset {offset}" + " jitter 2" * self.chance(0.15)
        if self.chance(0.6, "releases"):
            head, clauses = self.choose(
                [
                    (f"sporadic {self.period}", f"offset {offset}"),
                    (head, f"offset {offset}..{offset + self.pick(1, 3)}"),
                    (head, f"{clauses} late {self.choose(['skip', 'shift'])}"),
                    (f"every {2_400_000 // (2 * self.period + 4) // 1000}kHz", clauses),
                ]
            )
        return f"{head} {clauses}{' times 3' * self.chance(0.1)} {{ {self.job()} }}"

    def thread(self, number):
        self.is_handler, self.period = self.chance(0.35, "handlers"), 0
        setup = self.block(("once",)) if self.chance(0.15) else ""
        kind, core = "interrupt" if self.is_handler else "thread", int(self.chance(0.4, "cores"))
        return f"{kind} t{number} priority {self.pick(1, 4)} core {core} {{ {setup} {self.loop()} }}"

    def claim(self):
        (one, period), (other, other_period) = self.random.choices(self.named, k=2)
        if self.chance(0.4):
            middle = [self.choose(self.named)[0]] * self.chance(0.3)
            chain = ", ".join([one, *middle, other])
            return f"{self.choose(['age', 'reaction'])}({chain}) <= {self.pick(10, 90)}"
        other = other if period == other_period else one
        if self.chance(0.3):
            return f"{one}[k] before {other}[k+{self.pick(0, 1)}]"
        first, second = self.random.choices(["start", "end"], k=2)
        return f"{first}({one}[k+{self.pick(0, 1)}]) - {second}({other}[k]) <= {self.pick(2, 50)}"

    def text(self):
        events = ["e", "f"][: self.pick(1, 2)] if "events" in self.has else []
        self.unsent, self.untaken, self.last_period = [*events], [*events], 0
        scheduler = self.choose(["any", "priority", "preemptive", "preemptive", "preemptive unsliced"])
        lines = ["tick 1us;", f"scheduler {scheduler};"]
        protocols = ["inherit", "inherit", "ceiling", "ceiling", "plain", "ceiling 3"]
        lines += [f"mutex {name} {self.choose(protocols)};" for name in "mn" if "locks" in self.has]
        lines += [f"event {name}{self.choose(['', ' capacity 2', ' capacity 4'])};" for name in events]
        lines += map(self.thread, range(self.pick(2, 4)))
        return "\n".join([*lines, *(f"assert {self.claim()};" for _ in range(3))])
