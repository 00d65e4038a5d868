"""Skipping and leaping give the very schedule that going step by step does."""

from random import Random

import pytest

from tests.syntax.texts import program_of
from tickproof.engine.findings import Step
from tickproof.engine.machine import runner
from tickproof.engine.machine.habits import Chooser, Habit
from tickproof.engine.machine.history import Leap, Repeat
from tickproof.engine.machine.instructions import Layout
from tickproof.engine.machine.rules import Machine
from tickproof.engine.machine.runner import Runner

UNTIL = 1500


def some_thread(random, periodic):
    def work():
        low = random.randint(1, 2)
        return f"@{low}..{low + random.randint(0, 1)} skip;"

    def every(body):
        period = random.choice((17, 23, 31, 40, 700) if periodic else (8, 12, 16, 24, 100, 700))
        clauses = random.choice(("", "", " jitter 3", " offset 450", " times 40", " deadline 900"))
        return f"every {period}{clauses} {{ {body} }}"

    if periodic:
        return every(random.choice((work(), f"loop 2 {{ {work()} }}", f"if (*) {work()} else @3 skip;")))
    sleep = f"sleep({random.choice((0, 3, 5, 11, 90, 400))});"
    return random.choice(
        (
            every(work()),
            every(f"{work()} sleep(1..2); {work()}"),
            every(f"loop 30 {{ {work()} }}"),
            f"loop {{ {work()} {sleep} }}",
            f"loop {{ loop {random.choice((2, 25))} {{ {work()} sleep(2); }} {sleep} }}",
            f"loop 60 {{ {work()} sleep(4); }} {sleep} {every(work())}",
            f"loop {{ {work()} sleep_until(300); sleep(6); }}",
            f"loop 3 {{ every 9 times 20 {{ {work()} }} }}",
            f"sleep(777); {work()}",
            f"loop {{ @1 x = (x + 1) % 3; @1 if (x) {{ {sleep} }} sleep(7); }}",
        )
    )


def some_machines(seed, periodic):
    random = Random(seed)
    count = random.randint(1, 4)
    text = random.choice(("", "scheduler priority;")) + random.choice(("", "", "", "bound 333;"))
    for number in range(count):
        body = some_thread(random, periodic and (number > 0 or seed % 3 > 0))
        text += f"thread t{number} priority {random.randint(0, 2)} {{ {body} }}\n"
    layout = Layout(program_of(text))
    slow, drowsy, eager, patient = ({n for n in range(count) if random.random() < 0.4} for _ in range(4))
    otherwise = {(n, id) for n in range(count) for id in range(30) if random.random() < 0.5}
    chooser = Chooser(Habit(slow, drowsy, eager, patient, otherwise))
    plain = Machine(layout, chooser)
    while plain.idle_until() < UNTIL and not plain.is_over():
        plain.step(UNTIL)
    return plain, Machine(layout, chooser)


def places(machine):
    return machine.steps, [(task.at, task.iteration, task.ready, task.rounds) for task in machine.tasks]


@pytest.mark.parametrize("seeds", [range(start, start + 100) for start in (0, 100)])
def test_skipped_laps_are_those_that_would_have_run(seeds):
    skipping = 0
    for seed in seeds:
        plain, quick = some_machines(seed, periodic=False)
        events = plain.history.events()
        stops = Random(seed).sample(events, min(2, len(events)))
        Runner(quick, [event.instance for event in stops]).run(UNTIL)
        assert places(quick) == places(plain), seed
        assert [event for _, event in quick.history.backwards()] == events[::-1], seed
        assert set(stops) <= set(quick.history.events()), seed
        assert quick.broken.keys() == plain.broken.keys(), seed
        for event in events[::3]:
            assert quick.history.times(event.instance) == (event.start, event.end), seed
        assert not any(quick.history.times(task.instance) for task in quick.tasks if task.at), seed
        skipping += any(isinstance(entry, Repeat) for entry in quick.history.log)
    assert skipping > len(seeds) / 2


def test_a_leap_lands_where_the_steps_would_have_led(monkeypatch):
    monkeypatch.setattr(runner, "LEAST_LEAP", 1)
    leaping = 0
    for seed in range(200):
        plain, quick = some_machines(seed, periodic=True)
        Runner(quick).run(UNTIL, leaps=True)
        assert places(quick) == places(plain), seed
        steps = [event for _, event in quick.history.backwards() if isinstance(event, Step)]
        assert (
            steps
            == [event for event in plain.history.events() if isinstance(event, Step)][::-1][: len(steps)]
        ), seed
        leaping += any(isinstance(entry, Leap) for entry in quick.history.log)
    assert leaping > 100
