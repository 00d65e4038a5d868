"""Seeded mixes of periodic threads, loops that sleep, set-up code and threads that end."""

from itertools import count
from random import Random

from tests.oracle.case import Assign, Case, Either, Every, Loop, Sleep, SleepUntil, Thread, Time, Timed


def firmware(seed, endless=True):
    random = Random(f"firmware {seed}")
    pick, chance, labels = random.randint, random.random, count()
    base = random.choice([6, 8, 10, 12])
    intricate = random.choice([0, 0.2, 0.5])

    def time(low, high):
        first = pick(low, high)
        return Time(first, first + random.choice([0, 0, 1, 3]))

    def timed():
        return Timed(time(1, 3), (Assign("x", "=", 1),), f"s{next(labels)}")

    def sleep(longest):
        return Sleep(time(0, longest), f"s{next(labels)}")

    def statement(depth):
        if chance() > intricate or depth > 1:
            return timed()
        return random.choice(
            [
                lambda: sleep(6),
                lambda: sleep(6),
                lambda: Either(block(depth + 1), block(depth + 1) if chance() < 0.5 else ()),
                lambda: Loop(pick(1, 3), block(depth + 1)),
                lambda: SleepUntil(time(0, 30), f"s{next(labels)}") if chance() < 0.3 else timed(),
            ]
        )()

    def block(depth=0):
        return tuple(statement(depth) for _ in range(random.choice([1, 1, 2, 3] if intricate else [1, 1, 2])))

    def job():
        body = [*block()][1:]
        body.insert(pick(0, len(body)), timed())
        return tuple(body)

    def loop(times):
        if chance() < 0.6:
            period = base * random.choice([1, 2, 2, 3, 4, 6]) + random.choice([0, 0, 0, 0, 1, 2])
            offset, jitter = random.choice([0, 0, pick(0, 40)]), random.choice([0, 0, 0, pick(1, 9)])
            return Every(period, job(), times, offset, jitter)
        body = [*job()]
        if chance() < 0.9:
            body.insert(random.choice([0, len(body), len(body)]), sleep(40))
        return Loop(times, tuple(body))

    def thread(number):
        body = block() if chance() < 0.25 else ()
        if chance() < 0.2:
            body += (loop(pick(1, 4)), *block()[1:])
        last = None if endless else pick(2, 5)
        if chance() < 0.1:
            body += (Either((loop(last),), (loop(last),) if chance() < 0.5 else ()), *block())
        elif chance() < 0.85 or not body or not number:
            body += (loop(last),)
        return Thread(f"t{number}", body, pick(0, 4))

    threads = tuple(map(thread, range(pick(1, 5))))
    return Case(threads, scheduler=random.choice(["any", "priority", "priority"]))
