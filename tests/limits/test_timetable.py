"""The limits that hold forever, against random schedules and against pyRTA."""

from random import Random

import pytest
from response_time_analysis import fp
from response_time_analysis import model as rta

from tests.limits.firmware import firmware
from tests.limits.support import assert_timetable_holds, timetable_of


@pytest.mark.parametrize("seed", [*range(40), 99, 176])
def test_the_limits_hold_random_schedules(seed):
    assert_timetable_holds(firmware(seed, endless=seed % 5 > 0), runs=5, steps=80)


def mix(seed):
    """A program, and the same as pyRTA's tasks. A loop that sleeps comes at most once in its shortest lap."""
    random = Random(seed)
    size, load, ranked = random.randint(2, 9), random.uniform(0.3, 0.98), random.random() < 0.8
    lines, tasks = ["scheduler priority;"], []
    for number in range(size):
        period, priority = random.randint(50, 2000), random.randint(1, 12) * ranked
        parts = random.choice([1, 1, 2, 3])
        longest = [max(1, int(period * load / size * random.uniform(0.5, 1.5) / parts)) for _ in range(parts)]
        shortest = [random.choice([each, random.randint(1, each)]) for each in longest]
        body = " ".join(f"@{low}..{high} skip;" for low, high in zip(shortest, longest, strict=True))
        if number and random.random() < 0.4:
            loop, arrivals = f"loop {{ {body} sleep({period}); }}", rta.Sporadic(period + sum(shortest))
        else:
            jitter = random.choice([0, 0, random.randint(1, 2 * period)])
            loop = f"every {period} jitter {jitter} {{ {body} }}"
            arrivals = rta.PeriodicWithJitter(period, jitter)
        lines.append(f"thread t{number} priority {priority} {{ {loop} }}")
        execution = rta.LimitedPreemptive(rta.WCET(sum(longest)), max(longest), longest[-1])
        # pyRTA takes equal tasks for one, so each gets a deadline of its own.
        tasks.append(rta.Task(arrivals, execution, rta.Deadline(10**6 + number), rta.Priority(priority)))
    return "\n".join(lines), tasks


def test_no_limit_is_above_that_of_pyrta():
    compared = 0
    for seed in range(150):
        text, tasks = mix(seed)
        rows = [row for row in timetable_of(text, phased=False).rows.values() if row.timed]
        for row, task in zip(rows, tasks, strict=True):
            bound = fp.rta(rta.taskset(tasks), task, rta.IdealProcessor(), horizon=10**6).response_time_bound
            if bound is not None and row.task.every:
                # pyRTA counts from when a job is ready, and we from its release.
                assert row.responses()[1] <= bound + row.task.every.jitter, text
                compared += 1
    assert compared > 400
