"""Safe windows from the timetable, for programs that the sweep cannot take."""

from heapq import heappop, heappush
from math import ceil, floor, inf

from tickproof.engine.evidence import Windows
from tickproof.engine.findings import Window
from tickproof.engine.limits.proofs.differences import Differences, Series
from tickproof.engine.limits.times.timetable import Timetable
from tickproof.model.program import UNLIMITED, Sleep, SleepUntil

_MOST_INSTANCES = 200_000
_ITERATIONS, _MOST_OF_AN_ENDLESS_THREAD = 3, 200


def windows_of(timetable: Timetable) -> Windows:
    differences, rows, whole = Differences(timetable), list[Window](), True
    for thread in timetable.threads:
        ranks = [thread.first.rank] if thread.first else []
        seen, most = set(ranks), len(rows) + _MOST_OF_AN_ENDLESS_THREAD if thread.endless else _MOST_INSTANCES
        while ranks:
            timetable.effort.budget.check()
            node = thread.nodes[heappop(ranks)]
            laps = zip(node.site.loops, node.instance.iteration, strict=True)
            if len(rows) > most or any(loop.count is None and at > _ITERATIONS for loop, at in laps):
                whole = False
                continue
            if node.timed or isinstance(node.statement, Sleep | SleepUntil):
                _, low, _, high, _ = differences.slot(Series(node, ()))
                rows.append(Window(node.instance, max(0, ceil(low)), ticks(high), False))
            for after in node.after:
                if after and after.rank not in seen:
                    seen.add(after.rank)
                    heappush(ranks, after.rank)
    return Windows(tuple(rows), whole)


def ticks(limit: float) -> int:
    """An upper limit as the findings have it."""
    return floor(limit) if limit < inf else UNLIMITED
