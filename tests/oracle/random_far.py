"""Kinds of random program whose answer lies far ahead, or hangs on code that never runs."""

from dataclasses import replace

from tests.oracle.case import Assign, Either, Every, Loop, Op, Sleep, SleepUntil, Time, Timed, TimedIf
from tests.oracle.random_shapes import maybe_distinct_priorities
from tests.oracle.random_threads import Builder


def _task(builder: Builder, base: int) -> list:
    work = [builder.timed(2) for _ in range(builder.random.choice([1, 1, 1, 2]))]
    if len(work) == 2 and builder.chance(0.4):
        work.insert(1, builder.sleep(0, 3))
    return [builder.every(None, work, base * builder.random.choice([1, 1, 2, 3]))]


def _sleeper(builder: Builder, longest: int = 12) -> list:
    body = [builder.timed(), builder.sleep(1, longest)]
    if builder.chance(0.2):
        body += [builder.timed(2), builder.sleep(0, 4)]
    if builder.chance(0.15):
        body.append(Either((builder.timed(2),), (builder.sleep(0, 4),) * builder.chance(0.5)))
    builder.random.shuffle(body)
    return [*[builder.sleep()] * builder.chance(0.3), Loop(None, tuple(body))]


def _company(builder: Builder, base: int) -> list:
    """A thread that only keeps the processor busy, and may starve the others."""
    roll = builder.random.random()
    if roll < 0.15:
        return [Loop(None, (builder.timed(2),))]
    return _sleeper(builder) if roll < 0.55 else _task(builder, base)


def sleepers(builder: Builder) -> None:
    """Loops that sleep, beside periodic tasks."""
    pick, base = builder.random.choice, builder.random.randint(6, 14)
    for _ in range(pick([0, 1, 1, 1, 2])):
        builder.add_thread(lambda: _task(builder, base))
    for _ in range(pick([1, 1, 2]) + (not builder.threads)):
        builder.add_thread(lambda: _sleeper(builder, pick([6, 12, 40])))
    maybe_distinct_priorities(builder)


def late(builder: Builder) -> None:
    """A job that first comes long after the others have settled into their pattern."""
    random, pick = builder.random, builder.random.choice
    base, when = random.randint(5, 10), round(2 ** random.uniform(4, 10))

    def latecomer():
        work = (builder.timed(pick([3, 3, 12])),)
        if builder.chance(0.6):
            period = pick([when, base * pick([2, 4, 30])])
            return [Every(period, work, pick([None, None, None, 1, 3]), offset=when)]
        wait = pick([Sleep, SleepUntil])(Time(when, when + pick([0, 0, 3])), builder.label(0.3))
        return [wait, *pick([work, work, _sleeper(builder)])]

    for _ in range(pick([1, 1, 2])):
        builder.add_thread(lambda: _company(builder, base))
    builder.add_thread(latecomer)
    maybe_distinct_priorities(builder)


def _guard(builder: Builder, condition, taken, other=()) -> TimedIf:
    return TimedIf(Time(1, 1), condition, tuple(taken), tuple(other), builder.label(0.3))


def counters(builder: Builder) -> None:
    """Branches on a flag or a counter: some are dead, and some are first taken after many laps."""
    random, pick = builder.random, builder.random.choice
    base, many = random.randint(7, 14), round(2 ** random.uniform(1, 7))
    builder.initial = (("n", 0), ("f", 0), ("x", 0), ("y", 0))
    count = pick([Assign("n", "++", 1)] * 3 + [Assign("n", "=", Op("%", (Op("+", ("n", 1)), many + 1)))])

    def test():
        return pick(
            ["f", "f", Op("<", ("n", 0)), Op("==", ("n", many)), Op(">", ("n", many)), Op("<", ("n", many))]
        )

    def counting():
        action = Timed(builder.time(1, 4), (Assign("f", "=", 1),) * builder.chance(0.5), builder.label(0.9))
        body = (Timed(Time(1, 1), (count,), builder.label(0.5)), _guard(builder, test(), [action]))
        return [pick([Every(base, body), Loop(None, (*body, builder.sleep(2, 8)))])]

    def guarded():
        if builder.chance(0.5):
            return [
                *[builder.sleep(0, 30)] * builder.chance(0.5),
                _guard(builder, test(), _company(builder, base)),
            ]
        rare = pick([[builder.timed(5)], [builder.timed(), builder.sleep()]])
        return [Every(base * pick([1, 2]), (_guard(builder, test(), rare),), offset=random.randint(0, 6))]

    for body in (counting, guarded, *[lambda: _company(builder, base)] * builder.chance(0.2)):
        builder.add_thread(body)
    maybe_distinct_priorities(builder)


def dead(builder: Builder) -> None:
    """Programs that end, in which a branch that is never taken would move a thread far in time."""
    random, pick = builder.random, builder.random.choice
    meeting = random.randint(2, 12)
    builder.initial = (("f", 0), ("x", 0), ("y", 0))

    def meet():
        return SleepUntil(Time(meeting, meeting))

    def guarded():
        far = pick(
            [SleepUntil(Time(200, 200)), Sleep(Time(90, 99)), Every(50, (builder.timed(),), 2, offset=60)]
        )
        arms = pick([("f", [far]), ("f", [far], [builder.timed()]), (Op("!", ("f",)), [], [far])])
        return [_guard(builder, *arms), *[meet()] * builder.chance(0.8), builder.timed()]

    def worker():
        longer = Either((builder.timed(),), (builder.sleep(1, 6), builder.timed(9)))
        return [
            meet(),
            *pick([[longer], [builder.timed()], [builder.timed(2), builder.sleep(1, 4), builder.timed(2)]]),
        ]

    bodies = [guarded, *[worker] * pick([1, 2, 2, 3])]
    for body in random.sample(bodies, len(bodies)):
        builder.add_thread(body)


def drift(builder: Builder) -> None:
    """A loop that slips against the clock. It may be in a branch, so that its far instances need not come."""
    pick, base = builder.random.choice, builder.random.randint(5, 12)
    builder.ranges = pick([0, 0, 0.2])
    builder.add_thread(lambda: _sleeper(builder))
    if builder.chance(0.25):
        [thread] = builder.threads
        builder.threads = [replace(thread, body=(Either(thread.body, (builder.timed(),)),))]
    for _ in range(pick([0, 1, 1, 1, 2])):
        builder.add_thread(lambda: _company(builder, base))
