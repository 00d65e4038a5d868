"""Random schedules of a case, for programs that are too large to enumerate. Values are not followed."""

from itertools import count
from random import Random

from tests.oracle.case import Either, Every, Loop, Sleep, SleepUntil
from tests.oracle.layout import Instance, Layout


def random_run(case, seed, steps):
    """The start and end of each instance that happens, and the timed ones that wait when it stops."""
    random, layout, times = Random(seed), Layout(case), {}
    lean = [random.choice([0, 0.5, 0.9, 1, 1]) for _ in layout.nodes]
    ready = [0] * len(layout.runners)

    def choose(node, values):
        if random.random() < 0.2:
            return random.choice(values)
        return values[-1] if random.random() < lean[node.id % len(lean)] else values[0]

    def run(body, thread, iteration):
        for node in body:
            statement, instance, now = node.statement, Instance(thread, node.id, iteration), ready[thread]
            if node.timed:
                yield node, instance
            elif isinstance(statement, Sleep | SleepUntil):
                time = choose(node, node.times)
                ready[thread] = now + time if isinstance(statement, Sleep) else max(now, time)
                times[instance] = now, ready[thread]
            elif isinstance(statement, Either):
                yield from run(choose(node, [node.otherwise, node.body]), thread, iteration)
            elif isinstance(statement, Loop | Every):
                for done in count() if statement.count is None else range(statement.count):
                    if isinstance(statement, Every):
                        late = choose(node, range(statement.jitter + 1))
                        ready[thread] = max(ready[thread], statement.offset + done * statement.period + late)
                    yield from run(node.body, thread, (*iteration, done + 1))

    threads = [run(runner.body, index, ()) for index, runner in enumerate(layout.runners)]
    waiting = {index: first for index, thread in enumerate(threads) if (first := next(thread, None))}
    rank = [runner.priority * (case.scheduler == "priority") for runner in layout.runners]
    favour = [random.random() ** 3 + 0.001 for _ in threads]
    now = 0
    for _ in range(steps):
        if not waiting:
            break
        now = max(now, min(ready[index] for index in waiting))
        top = max(rank[index] for index in waiting if ready[index] <= now)
        best = [index for index in waiting if ready[index] <= now and rank[index] == top]
        [index] = random.choices(best, [favour[each] for each in best])
        node, instance = waiting.pop(index)
        times[instance] = now, now + choose(node, node.times)
        now = ready[index] = times[instance][1]
        if following := next(threads[index], None):
            waiting[index] = following
    return times, [instance for _, instance in waiting.values()], now
