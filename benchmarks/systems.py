"""Generated programs for real schedulers. Times are microseconds."""

import re
from collections.abc import Sequence
from fractions import Fraction
from math import ceil
from random import Random
from typing import Literal, NamedTuple

Releases = Literal["fixed", "phased", "sporadic"]
UNKNOWN_RELEASES: tuple[Releases, ...] = ("phased", "sporadic")
AUTOMOTIVE_PERIODS = (1, 2, 5, 10, 10, 20, 20, 50, 100, 1000)  # milliseconds, on each core


class Task(NamedTuple):
    period: int
    shortest: int
    longest: int
    priority: int
    core: int = 0


def by_rate(periods: Sequence[int], load: float, seed: int, core: int = 0) -> list[Task]:
    """The shortest period is the most urgent. A job takes from half its longest time to all of it."""
    random = Random(seed)
    shares = [random.uniform(0.5, 1.5) for _ in periods]
    longest = (
        max(2, round(period * load * share / sum(shares)))
        for period, share in zip(sorted(periods), shares, strict=True)
    )
    return [
        Task(period, top // 2, top, len(periods) - number, core)
        for number, (period, top) in enumerate(zip(sorted(periods), longest, strict=True))
    ]


def independent(size: int) -> list[Task]:
    random = Random(size)
    return by_rate([round(10 ** random.uniform(4, 6)) for _ in range(size)], 0.7, size)


def text_of(
    tasks: Sequence[Task], scheduler: str, releases: Releases = "fixed", sharing: bool = False
) -> str:
    """With `sharing`, each task reads what its like on the next core writes."""
    lines = [f"tick 1us; scheduler {scheduler};"]
    for number, task in enumerate(tasks):
        loop = {
            "fixed": f"every {task.period}",
            "phased": f"every {task.period} offset 0..{task.period}",
            "sporadic": f"sporadic {task.period}",
        }[releases]
        source = (number + len(AUTOMOTIVE_PERIODS)) % len(tasks)
        code = f"v[{number}] = work(v[{source}]);" if sharing else "work();"
        job = f"j{number}: @{task.shortest}..{task.longest} {code}"
        lines.append(f"thread t{number} priority {task.priority} core {task.core} {{ {loop} {{ {job} }} }}")
    return "\n".join(lines) + "\n"


def automotive(cores: int) -> list[Task]:
    periods = [1000 * period for period in AUTOMOTIVE_PERIODS]
    return [task for core in range(cores) for task in by_rate(periods, 0.6, core, core)]


def chains_over(tasks: Sequence[Task], count: int) -> list[list[int]]:
    random = Random(count)
    return [random.sample(range(len(tasks)), 2 + number % 4) for number in range(count)]


def firmware(tasks: int, handlers: int, mutexes: int) -> str:
    """At 70% load. Tasks share variables under mutexes, and with handlers inside `critical`."""
    random = Random(tasks)
    lines = ["tick 1us; scheduler preemptive; allow conflict *;"]
    lines += [f"mutex m{number} {('inherit', 'ceiling')[number % 2]};" for number in range(mutexes)]
    for number, task in enumerate(by_rate([250 * 2**number for number in range(handlers)], 0.1, handlers)):
        job = f"@{task.shortest}..{task.longest} input[{number}] = sample();"
        lines.append(f"interrupt h{number} priority {task.priority} {{ sporadic {task.period} {{ {job} }} }}")
    periods = [1000 * random.choice((5, 10, 20, 50, 100, 200)) for _ in range(tasks)]
    for number, task in enumerate(by_rate(periods, 0.59, tasks)):
        held, mutex = max(2, min(task.longest // 5, 300)), number % mutexes
        body = f"critical {{ @1..5 own[{number}] = input[{number % handlers}]; }} "
        body += f"@{task.shortest}..{task.longest - held} work(); "
        body += f"lock m{mutex} {{ @{held // 2}..{held} state[{mutex}] += own[{number}]; }}"
        lines.append(f"thread t{number} priority {task.priority} {{ every {task.period} {{ {body} }} }}")
    return "\n".join(lines) + "\n"


def with_ranges(text: str) -> str:
    """Each timed statement takes from 90% of its figure up."""

    def ranged(time: re.Match[str]) -> str:
        longest = Fraction(time[1]) * (1000 if time[2] == "ms" else 1)
        return f"@{ceil(longest * 9 / 10)}us..{longest}us"

    return re.sub(r"@([\d.]+)(ms|us)", ranged, text)
