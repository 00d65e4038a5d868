"""Kinds of random program. Each function adds the threads of one to a builder."""

from dataclasses import replace

from tests.oracle.case import Every, Loop, Sleep, SleepUntil, Time
from tests.oracle.random_threads import Builder


def general(builder: Builder) -> None:
    pick = builder.random.choice

    def body():
        # A long first sleep often keeps a thread clear of the others.
        lead = [builder.sleep(2, 14)] if builder.chance(0.3) else []
        if "endless" in builder.features and builder.chance(0.7):
            return [
                *lead,
                *builder.block(pick([0, 0, 1]), 1),
                builder.endless(),
                *builder.block(pick([0, 0, 0, 1]), 0),
            ]
        return [*lead, *builder.block(pick([1, 2, 2, 3, 3, 4]), 2)]

    for _ in range(pick([1, 2, 2, 2, 2, 3, 3, 4])):
        family = pick([1, 2, 2, 3]) if "family" in builder.features and builder.chance(0.4) else 0
        builder.add_thread(body, family)


def wide(builder: Builder) -> None:
    """Long ranges, whose windows overlap in part and leave gaps that no schedule reaches."""
    builder.ranges, builder.widths = 0.5, [2, 4, 6, 9]
    general(builder)


def periodic(builder: Builder) -> None:
    pick = builder.random.choice
    base = builder.random.randint(4, 9)

    def body():
        times = None if "endless" in builder.features else pick([2, 3, 4])
        period = base * pick([1, 1, 2, 2, 3]) + builder.chance(0.1)
        return [builder.every(times, builder.working(1), period)]

    for _ in range(pick([2, 2, 3, 3, 4])):
        builder.add_thread(body)


def burst(builder: Builder) -> None:
    """Many small tasks released together, now and then with a latecomer or a second burst."""
    pick = builder.random.choice
    release, period, times = pick([0, 0, 3]), pick([8, 14, 20, 40]), pick([0, 1, 1, 2])

    def body():
        at = release + (builder.random.randint(1, 12) if builder.chance(0.08) else 0)
        work = tuple(builder.timed(4) for _ in range(pick([1, 1, 1, 2])))
        if times:
            return [Every(period, work, times, offset=at)]
        return [SleepUntil(Time(at, at)), *work] if at else work

    for _ in range(builder.random.randint(5, 7)):
        builder.add_thread(body)


def recurring(builder: Builder) -> None:
    """Endless programs, many of which settle into a pattern."""
    random, pick = builder.random, builder.random.choice
    base = random.randint(5, 12)
    shape = pick(["periodic", "multi-rate", "multi-rate", "in step", "background", "near miss"])

    def prefix():
        return builder.block(pick([1, 2]), 1) if builder.chance(0.3) else ()

    def task():
        period = base * (1 if shape == "periodic" else pick([1, 2, 2, 3]))
        period = 3 * base + pick([0, 1]) if shape == "near miss" else period
        work = builder.working(1) if builder.chance(0.4) else [builder.timed(2)]
        return [*prefix(), builder.every(None, work, period)]

    def in_step():
        work = builder.timed()
        rest = max(0, base - work.time.low + pick([0, 0, 0, -1]))
        return [*prefix(), builder.sleep(), Loop(None, (work, Sleep(Time(rest, rest), builder.label(0.3))))]

    for _ in range(pick([1, 2, 2, 2, 3, 3])):
        builder.add_thread(in_step if shape == "in step" else task)
    if shape == "background":
        builder.add_thread(lambda: [Loop(None, builder.working(0))])
    elif builder.chance(0.15):
        builder.add_thread(lambda: [builder.sleep(0, 40), builder.timed()])


def crowd(builder: Builder) -> None:
    """One-statement tasks released together, and later releases around the moment that their burst ends."""
    random, pick = builder.random, builder.random.choice
    release = pick([0, 0, 3])
    jobs = []

    def add(at, period, times):
        def body():
            jobs.append(builder.timed(3))
            if times:
                return [Every(period, (jobs[-1],), times, offset=at)]
            return [pick([Sleep, SleepUntil])(Time(at, at)), jobs[-1]] if at else [jobs[-1]]

        builder.add_thread(body)

    for _ in range(random.randint(5, 7)):
        add(release, 1, pick([0, 1]))
    shortest, longest = (sum(job.time[end] for job in jobs) for end in (0, 1))

    def near_the_end():
        return pick([random.randint(1, longest), shortest, longest - 1, longest, longest + 1, longest + 6])

    if builder.chance(0.5):
        period = near_the_end()
        for n, thread in enumerate(builder.threads):
            if builder.chance(0.6):
                again = Every(period, (jobs[n],), 2, offset=release)
                builder.threads[n] = replace(thread, body=(again,))
    for _ in range(pick([0, 0, 1, 1, 2])):
        add(release + near_the_end(), 30, pick([0, 1]))
    maybe_distinct_priorities(builder)


def tasks(builder: Builder) -> None:
    """One-statement periodic tasks, light enough for the processor to idle between busy periods."""
    random, pick = builder.random, builder.random.choice
    size = pick([2, 3, 3, 4, 4, 5, 6])
    base = random.randint(size + 1, 3 * size + 2)
    multiples = pick([[1], [1, 2], [1, 2, 4], [1, 2, 3], [2, 3, 5], [1, 1, 7]])
    offsets = pick([[0], [0], [0, 0, base, 3 * base], range(base), range(3 * base)])
    jitters = pick([[0], [0], [0], [0, 0, 1, 2]])
    horizon = base * random.randint(4, 12)

    def body():
        period = base * pick(multiples)
        times = None if "forever" in builder.features else max(1, horizon // period - pick([0, 0, 0, 1, 2]))
        return [Every(period, (builder.timed(2),), times, pick(offsets), pick(jitters))]

    for _ in range(size):
        builder.add_thread(body)
    maybe_distinct_priorities(builder)


def rates(builder: Builder) -> None:
    """Endless loops at related rates. Those paced by relative sleeps slip whenever they have to wait."""
    random, pick = builder.random, builder.random.choice
    base = random.randint(4, 9)

    def paced():
        work = [builder.timed(2) for _ in range(pick([1, 1, 2]))]
        rest = max(0, base * pick([1, 1, 2, 3]) - sum(w.time.low for w in work) + pick([0, 0, 0, 0, -1, 1]))
        work.insert(random.randint(0, len(work)), Sleep(Time(rest, rest), builder.label(0.3)))
        return [builder.sleep(0, base), Loop(None, tuple(work))]

    def task():
        return [builder.every(None, [builder.timed(2)], base * pick([1, 2, 2, 3]))]

    builder.ranges = pick([0, 0, 0.2])
    for body in (paced, pick([paced, task, task]), *[pick([paced, task])] * pick([0, 0, 1])):
        builder.add_thread(body)


def maybe_distinct_priorities(builder: Builder) -> None:
    if builder.prioritised and builder.chance(0.6):
        ranks = builder.random.sample(range(len(builder.threads)), len(builder.threads))
        builder.threads = [replace(t, priority=rank) for t, rank in zip(builder.threads, ranks, strict=True)]
