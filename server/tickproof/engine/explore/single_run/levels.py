"""When a job of one monotonic task can start and end, given the work of the tasks above it.

As a job starts, no work above it is pending. So its end depends on its start and on later work alone.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from math import inf

from tickproof.engine.budget import Effort
from tickproof.engine.explore.single_run.timetable import Series
from tickproof.engine.findings import Instance
from tickproof.engine.machine.releases import periods_before, release_of
from tickproof.model.paths import longest_time, shortest_time
from tickproof.model.program import Every, Loop, Program, Statement, Timed

Job = tuple[int, int]  # a thread and an iteration
Cuts = dict[Job, int]  # by how much each job is shorter than its longest


def is_whole_job(program: Program, series: Series) -> bool:
    """Whether the statement is all that its task does, and always ends by the next release."""
    [every] = program.threads[series.place[0]].body
    is_alone = isinstance(every, Every) and len(every.body) == 1 and isinstance(every.body[0], Timed)
    return is_alone and all(
        end <= next for end, next in zip(series.late.ends, series.late.releases[1:], strict=False)
    )


def durations(program: Program, cuts: Cuts) -> dict[Instance, int]:
    found = {}
    for (thread, number), cut in cuts.items():
        [every] = program.threads[thread].body
        assert isinstance(every, Every)
        for statement, iteration in _instances(every.body, (number,)):
            shortest, longest = statement.duration
            found[Instance(thread, statement.id, iteration)] = max(shortest, longest - cut)
            cut = max(0, cut - (longest - shortest))
    return found


def _instances(
    body: tuple[Statement, ...], outer: tuple[int, ...]
) -> Iterator[tuple[Timed, tuple[int, ...]]]:
    for statement in body:
        if isinstance(statement, Timed):
            yield statement, outer
        elif isinstance(statement, Loop):
            for number in range(1, (statement.count or 0) + 1):
                yield from _instances(statement.body, (*outer, number))


class Level:
    def __init__(self, program: Program, series: Series, effort: Effort) -> None:
        self.series = series
        self.thread = series.place[0]
        self._effort = effort
        own, until = program.threads[self.thread], series.late.ends[-1]
        arrivals = []
        for index, thread in enumerate(program.threads):
            [every] = thread.body
            assert isinstance(every, Every)
            least, most = shortest_time(every.body), longest_time(every.body, with_sleeps=False)
            if index == self.thread:
                self._least, self._most = least, most
            elif (
                thread.core == own.core
                and (thread.is_handler, thread.priority) > (own.is_handler, own.priority)
                and most
            ):
                count = min(
                    periods_before(every, until + 1 - release_of(every, 1)),
                    inf if every.count is None else every.count,
                )
                effort.spend(int(count) // 2)
                arrivals += [
                    (release_of(every, n), least, most, (index, n)) for n in range(1, int(count) + 1)
                ]
        self._arrivals = sorted(arrivals)
        self._releases = [arrival[0] for arrival in self._arrivals]
        # Where the tasks above are busy: at their shortest, and at their longest.
        self._surely_busy, self._maybe_busy = self._busy_periods(False), self._busy_periods(True)

    def next_start(self, job: int, time: int) -> int | None:
        """The first from then on that some schedule may give it."""
        time = max(time, self.series.early.starts[job])
        _, end = _period_at(self._surely_busy, time) or (0, time)
        return end if end <= self.series.late.starts[job] else None

    def last_start(self, job: int, time: int) -> int | None:
        time = min(time, self.series.late.starts[job])
        start, _ = _period_at(self._surely_busy, time) or (time + 1, 0)
        return start - 1 if start > self.series.early.starts[job] else None

    def end_from(self, start: int, longest: bool) -> int:
        end, place = start + (self._most if longest else self._least), bisect_right(self._releases, start)
        for release, least, most, _ in map(self._arrivals.__getitem__, range(place, len(self._arrivals))):
            if release >= end:
                break
            end, place = end + (most if longest else least), place + 1
        self._effort.spend(1 + (place - bisect_right(self._releases, start)) // 8)
        return end

    def room(self, job: int, start: int, end: int) -> int:
        """How much later it could start, for its earliest end to move just as far."""
        places = bisect_right(self._releases, start), bisect_left(self._releases, end)
        after_start, after_end = (
            self._releases[at] if at < len(self._releases) else 2 * end for at in places
        )
        return min(self.series.late.starts[job] - start, after_start - start - 1, after_end - end)

    def times(self, job: int, cuts: Cuts) -> tuple[int, int]:
        """Its start and end in the schedule with these cuts."""
        release = self.series.early.releases[job]
        first, start, end = self._first_to_matter(job), None, 0
        for at in range(first, len(self._arrivals)):
            arrives, _, most, other = self._arrivals[at]
            if start is None and arrives > max(end, release):
                start = max(end, release)
                end = start + self._most - cuts.get((self.thread, job + 1), 0)
            if start is not None and arrives >= end:
                self._effort.spend(1 + (at - first) // 8)
                return start, end
            end = max(end, arrives) + most - cuts.get(other, 0)
        if start is None:
            return max(end, release), max(end, release) + self._most - cuts.get((self.thread, job + 1), 0)
        return start, end

    def start_by(self, job: int, time: int, cuts: Cuts) -> None:
        """Cuts as little as will do, from the latest of the jobs that it waits for."""
        waited_for = self._arrivals[self._first_to_matter(job) : bisect_right(self._releases, time)][::-1]
        spare = [(other, most - least - cuts.get(other, 0)) for _, least, most, other in waited_for]

        def cut_by(amount: int) -> Cuts:
            more = dict(cuts)
            for other, room in spare:
                if cut := min(room, amount):
                    more[other], amount = more.get(other, 0) + cut, amount - cut
            return more

        amounts = range(sum(room for _, room in spare))
        cuts.update(
            cut_by(bisect_left(amounts, True, key=lambda each: self.times(job, cut_by(each))[0] <= time))
        )

    def end_soon(self, job: int, start: int, cuts: Cuts) -> None:
        places = bisect_right(self._releases, start), bisect_left(self._releases, self.end_from(start, False))
        cuts.update({other: most - least for _, least, most, other in self._arrivals[slice(*places)]})
        cuts[self.thread, job + 1] = self._most - self._least

    def _first_to_matter(self, job: int) -> int:
        release = self.series.early.releases[job]
        since, _ = _period_at(self._maybe_busy, release) or (release, 0)
        return bisect_left(self._releases, since)

    def _busy_periods(self, longest: bool) -> tuple[list[int], list[int]]:
        starts: list[int] = []
        ends: list[int] = []
        for release, least, most, _ in self._arrivals:
            work = most if longest else least
            if ends and release <= ends[-1]:
                ends[-1] += work
            else:
                starts.append(release)
                ends.append(release + work)
        return starts, ends


def _period_at(periods: tuple[list[int], list[int]], time: int) -> tuple[int, int] | None:
    starts, ends = periods
    place = bisect_right(starts, time) - 1
    return (starts[place], ends[place]) if place >= 0 and time < ends[place] else None
