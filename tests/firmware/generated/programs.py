"""Small random firmware, as plain data that knows neither C nor the product. Times are half milliseconds."""

import random
from dataclasses import dataclass, field, replace
from typing import NamedTuple

TICK = 2  # the system's, which is 1ms
MODES = ("untimed", "timed", "slotted")
_SLOT = 240


class System(NamedTuple):
    word: int = 4
    guards: tuple[str, ...] = ("mutex", "critical", "exclusive")
    has_tasks: bool = True
    has_periods: bool = True
    starts_scheduler: bool = True
    handlers_nest: bool = True
    cores: int = 1


SYSTEMS = {
    "freertos": System(),
    "esp-idf": System(guards=("mutex", "critical"), starts_scheduler=False, handlers_nest=False, cores=2),
    "cmsis-1": System(),
    "cmsis-2": System(),
    "zephyr": System(has_periods=False, starts_scheduler=False),
    "arduino": System(1, ("critical",), has_tasks=False, starts_scheduler=False, handlers_nest=False),
    "bare-metal": System(guards=("critical",), has_tasks=False, starts_scheduler=False),
}


class Run(NamedTuple):
    """One statement. A `load` begins an update that a `store` or a `clear` ends; `set` writes a constant."""

    does: str  # "work", "read", "write", "set", "update", "load", "store" or "clear"
    variable: str | None
    time: tuple[int, int] | None


class Block(NamedTuple):
    kind: str  # a guard, "maybe", "call", or "covered" for a call with one annotation for all of it
    body: list


class Call(NamedTuple):
    does: str  # "sleep", "give", "take" or "make"
    subject: object = None


@dataclass
class Thread:
    name: str
    kind: str  # "main", "task" or "handler"
    priority: int  # the greater goes first
    shape: str = "loop"  # or "once", "periodic"; of a handler "any", "every" or "sporadic"
    period: int = 0
    offset: int = 0
    core: int = 0
    first: list = field(default_factory=list)  # before its loop
    body: list = field(default_factory=list)
    is_cooperative: bool = False
    hides_priority: bool = False
    hides_core: bool = False


@dataclass
class Firmware:
    system: str
    is_timed: bool
    sizes: dict[str, int]
    threads: list[Thread]

    @property
    def is_vague(self):
        return any(each.hides_priority or each.hides_core for each in self.threads)


def flattened(body):
    for each in body:
        yield each
        yield from flattened(each.body) if isinstance(each, Block) else ()


def generate(seed, system, mode):
    firmware = _Maker(random.Random(f"{system} {mode} {seed}"), system, mode != "untimed").firmware()
    return _in_slots(firmware) if mode == "slotted" else firmware


def _in_slots(firmware):
    """Each thread gets a slot of its own in one long period, so that only time keeps it from the others."""
    has_periods, threads = SYSTEMS[firmware.system].has_periods, []
    for number, thread in enumerate(firmware.threads):
        body = [each for each in thread.body if not isinstance(each, Call)]
        thread = replace(thread, body=body, period=4 * _SLOT, offset=number * _SLOT, shape="once")
        if thread.kind == "handler":
            thread.shape = "every"
        elif thread.kind == "task":
            thread.first = [Call("sleep", thread.offset // TICK)]
            thread.shape = "periodic" if has_periods else "once"
        threads.append(replace(thread, hides_core=False, hides_priority=False))
    return replace(firmware, threads=threads)


class _Maker:
    def __init__(self, dice, system, is_timed):
        self.dice, self.name, self.system, self.is_timed = dice, system, SYSTEMS[system], is_timed
        self.sizes = {name: dice.choice([1, 2, 4, 8, 8]) for name in ["level", "count"][: dice.randint(1, 2)]}
        self.habits = {name: dice.choice([None, *self.system.guards]) for name in self.sizes}
        self.period = dice.choice([16, 24, 32])

    def chance(self, share):
        return self.dice.random() < share

    def firmware(self):
        system, dice = self.system, self.dice
        tasks = [self.task(n) for n in range(dice.choice([1, 2, 2, 2, 3]) * system.has_tasks)]
        wanted = dice.randint(len(tasks) < 2, 1 if len(tasks) == 2 else 2) * (len(tasks) < 3)
        handlers = [self.handler(n) for n in range(wanted)]
        if tasks and self.chance(0.3):
            self.connect(dice.choice(tasks), tasks + handlers)
        main = Thread("main", "main", 1, "once")
        main.first = [Call("make", each.name) for each in handlers + tasks]
        if not self.is_timed and self.name != "zephyr" and self.chance(0.3):
            setting = Run("set", dice.choice(list(self.sizes)), None)
            main.first.insert(dice.randint(0, len(main.first)), setting)
        if not system.has_tasks:
            main.shape = "once" if self.is_timed and self.chance(0.6) else "loop"
            main.body = self.actions(system.guards, may_sleep=False)
        return Firmware(self.name, self.is_timed, self.sizes, [main, *handlers, *tasks])

    def task(self, number):
        dice = self.dice
        shapes = ["once", "loop", *["periodic"] * (4 if self.is_timed else 1) * self.system.has_periods]
        shapes += ["once"] * 2 * (self.is_timed and not self.system.has_periods)
        task = Thread(f"task{number}", "task", dice.randint(2, 4), dice.choice(shapes))
        task.period, task.core = self.period // dice.choice([1, 1, 2]), dice.randrange(self.system.cores)
        task.body = self.actions(self.system.guards, may_sleep=True)
        task.first = [Call("sleep", dice.randint(1, 10) if self.is_timed else "rand()")] * self.chance(0.5)
        task.first = [self.run("work")] * self.chance(0.15) + task.first
        task.body += [Call("sleep", task.period // TICK)] * (task.shape == "loop")
        if self.name == "zephyr" and self.chance(0.25):
            return replace(task, priority=task.priority + 10, is_cooperative=True)
        task.hides_core = self.system.cores > 1 and self.chance(0.15)
        task.hides_priority = self.chance(0.06)
        return task

    def handler(self, number):
        dice = self.dice
        shape = dice.choice(["every", "every", "sporadic"]) if self.is_timed else "any"
        priority = dice.randint(1, 2) if self.system.handlers_nest else 1
        guards = ("critical",) * (self.system.handlers_nest or self.system.cores > 1)
        body = self.actions(guards, may_sleep=False)
        return Thread(
            f"TIM{number}", "handler", priority, shape, self.period, dice.randrange(self.period), body=body
        )

    def connect(self, taker, threads):
        giver = self.dice.choice([each for each in threads if each is not taker])
        giver.body.insert(self.dice.randint(1, len(giver.body)), Call("give"))
        taker.body = [Call("take"), *taker.body[: -1 if taker.shape == "loop" else None]]
        taker.shape = "loop" if taker.shape == "periodic" else taker.shape

    def run(self, does, variable=None):
        low = self.dice.choice([2, 2, 2, 3])
        return Run(does, variable, (low, low + self.chance(0.3)) if self.is_timed else None)

    def actions(self, guards, may_sleep):
        """At most one for each variable, so that it is plain which read belongs to which write."""
        names = self.dice.sample(list(self.sizes), self.dice.randint(1, len(self.sizes)))
        body = [self.run("work")] * self.chance(0.3)
        for name in names:
            action = self.action(name, guards, may_sleep)
            if self.chance(0.3):
                is_plain = not any(isinstance(each, Call) for each in flattened(action))
                action = [
                    Block("covered" if self.is_timed and is_plain and self.chance(0.6) else "call", action)
                ]
            body += [Block("maybe", action)] if self.chance(0.15) else action
        return body

    def action(self, name, guards, may_sleep):
        dice = self.dice
        guard = self.habits[name] if self.chance(0.8) else dice.choice([None, *guards])

        def guarded(*body):
            return [Block(guard, list(body))] if guard in guards else list(body)

        does = dice.choice(["read", "read", "write", "set", "update", "update", "store", "clear"])
        if does not in ("store", "clear"):
            return guarded(self.run(does, name))
        load, store = self.run("load", name), self.run(does, name)
        between = [self.run("work")] * self.chance(0.3)
        if self.chance(0.6):
            return guarded(load, *between, store)
        return [
            *guarded(load),
            *between,
            *[Call("sleep", 1)] * (may_sleep and self.chance(0.3)),
            *guarded(store),
        ]
