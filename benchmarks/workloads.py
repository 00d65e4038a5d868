"""The programs that are measured. `python -m benchmarks.workloads NAME [SIZE]` prints one."""

import argparse
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from random import Random
from typing import NamedTuple

from tickproof.model.compile import compile_text
from tickproof.model.program import Every, Timed

EXAMPLES = Path(__file__).parent.parent / "examples"
MILLISECOND = 1000
MAIN_LOOP = 2500  # ArduCopter's, in microseconds
SECOND = 1_000_000
PERIODS, HORIZON = (10, 20, 25, 50, 100), 1700 * MILLISECOND
SHORTER_PERIODS = (5, 10, 20, 50, 100)


class Task(NamedTuple):
    """A periodic task of one statement. Times are microseconds, and the higher priority wins."""

    period: int
    shortest: int
    longest: int
    offset: int = 0
    jitter: int = 0
    priority: int = 0

    def releases(self, horizon: int) -> range:
        return range(self.offset, horizon, self.period)


def task_set(tasks: Sequence[Task], horizon: int | None, deadlines: bool = True) -> str:
    """The jobs that are released before `horizon`, or with None all of them forever."""
    ranked = any(task.priority for task in tasks)
    lines = ["tick 1us;", f"scheduler {'priority' if ranked else 'any'};"]
    for number, task in enumerate(tasks):
        priority = f" priority {task.priority}" if ranked else ""
        clauses = f" offset {task.offset}" if task.offset else ""
        clauses += f" jitter {task.jitter}" if task.jitter else ""
        clauses += "" if deadlines else " deadline none"
        clauses += "" if horizon is None else f" times {len(task.releases(horizon))}"
        job = f"job: @{task.shortest}..{task.longest} work();"
        lines.append(f"thread t{number}{priority} {{ every {task.period}{clauses} {{ {job} }} }}")
    return "\n".join(lines) + "\n"


def example(name: str, **constants: int) -> str:
    text = (EXAMPLES / f"{name}.tp").read_text(encoding="utf-8")
    for constant, value in constants.items():
        text, found = re.subn(rf"(?m)^const {constant} = \d+;", f"const {constant} = {value};", text)
        if not found:
            raise ValueError(f"{name}.tp has no constant {constant}")
    return text


def pipeline(threads: int = 100) -> str:
    return example("pipeline", THREADS=threads)


def loops(iterations: int = 1000) -> str:
    return example("loops", L=iterations)


def arducopter_tasks() -> list[Task]:
    """Each period is cut to whole turns of the main loop, as ArduPilot does."""
    program = compile_text(example("arducopter")).program
    assert program
    tasks = []
    for thread in program.threads:
        [every] = thread.body
        assert isinstance(every, Every)
        [job] = every.body
        assert isinstance(job, Timed)
        tasks.append(Task(every.period // MAIN_LOOP * MAIN_LOOP, *job.duration, priority=thread.priority))
    return tasks


def arducopter(seconds: int | None = None) -> str:
    return task_set(arducopter_tasks(), seconds and seconds * SECOND, deadlines=seconds is None)


def random_tasks(size: int, load: float, spread: bool, periods: Sequence[int]) -> list[Task]:
    """Periods are in milliseconds, taken in turn. A job takes from half its longest time to all of it."""
    random = Random(size)
    shares = [random.uniform(0.5, 1.5) for _ in range(size)]
    tasks = []
    for number, share in enumerate(shares):
        period = periods[number % len(periods)] * MILLISECOND
        longest = round(period * load * share / sum(shares))
        tasks.append(Task(period, longest // 2, longest, random.randrange(period) if spread else 0))
    return tasks


def offsets(size: int = 40) -> str:
    return task_set(random_tasks(size, 0.6, True, PERIODS), HORIZON)


def piled(size: int = 40) -> str:
    """Twice as many short jobs pile up behind each long one as in `offsets`."""
    return task_set(random_tasks(size, 0.6, True, SHORTER_PERIODS), SECOND)


def together(size: int = 12) -> str:
    return task_set(random_tasks(size, 0.6, False, PERIODS), HORIZON)


BURST_HORIZON = 200 * MILLISECOND


def burst_tasks(size: int) -> list[Task]:
    """Even all at once and at their longest, they take under 90% of the shortest period."""
    random = Random(size)
    longest = [random.randint(3000 // size, 9000 // size) for _ in range(size)]
    return [Task((10, 20, 40)[n % 3] * MILLISECOND, high // 2, high) for n, high in enumerate(longest)]


def burst(size: int = 32) -> str:
    return task_set(burst_tasks(size), BURST_HORIZON)


def drifting(size: int = 4, busy: bool = False) -> str:
    """Loops paced by relative sleeps, so that the ranges pile up from one iteration to the next."""
    lines = []
    for n in range(size):
        work, rest = 2 + n % 3, 4 * size + 3 * n if busy else 8 * size - 2 + 7 * n
        body = f"job: @{work}..{work + 1} work(); sleep({rest}..{rest + 1 + busy});"
        lines.append(f"thread t{n} {{ sleep({3 * n}); loop 10 {{ {body} }} }}")
    return "\n".join(lines) + "\n"


def crowded(size: int = 40) -> str:
    """Released together at 90% load, with jitter: too many orders to go through."""
    tasks = [
        task._replace(jitter=task.period // 10) for task in random_tasks(size, 0.9, False, SHORTER_PERIODS)
    ]
    return task_set(tasks, SECOND)


def restless_tasks(size: int) -> list[Task]:
    """At 95% load, by rate, and with periods that share few factors: no two busy periods are alike."""
    tasks = sorted(random_tasks(size, 0.95, False, (40, 52, 59, 68, 80)[: 2 + size // 5]))
    return [task._replace(priority=size - number) for number, task in enumerate(tasks)]


def restless(size: int = 16) -> str:
    return task_set(restless_tasks(size), None, deadlines=False)


WORKLOADS: dict[str, Callable[..., str]] = {
    make.__name__: make
    for make in (pipeline, loops, arducopter, offsets, piled, together, burst, drifting, crowded, restless)
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.workloads", description="Prints a workload.")
    parser.add_argument("name", choices=WORKLOADS)
    parser.add_argument("size", nargs="?", type=int, help="threads, iterations, or seconds of arducopter")
    arguments = parser.parse_args()
    make = WORKLOADS[arguments.name]
    print(make() if arguments.size is None else make(arguments.size), end="")


if __name__ == "__main__":
    main()
