"""One schedule as a chart, with a lane for each thread."""

from collections.abc import Iterator
from itertools import chain
from statistics import median_low
from typing import NamedTuple

from tickproof.engine.findings import Instance, Pause, Step
from tickproof.model.program import Branch, Every, Thread, Timed
from tickproof.render.timeline import kernel
from tickproof.render.timeline.picture import MOST_BARS, MOST_LANES, Chart, Lane, Link, Mark, Period, Sentence
from tickproof.report.names import count
from tickproof.report.run import Run
from tickproof.report.story import Story, spell_effects

_STEPS_IN_VIEW = 40
_LONGEST_LEAD = 50  # times the fault's own length, so that a long sleep does not squeeze it
_BARS_ACROSS = 60
# With more lanes than this some are scrolled away, so those that matter go first.
_LANES_IN_FILE_ORDER = 8
_ON_TOP = ("section", "signal", "lost")


class Faults(NamedTuple):
    """The marks that show how a check fails."""

    gap: Mark | None = None
    in_lanes: tuple[tuple[int, Mark], ...] = ()  # each with its thread
    links: tuple[Link, ...] = ()  # between threads

    @property
    def marks(self) -> list[Mark]:
        return [*filter(None, [self.gap]), *(mark for _, mark in self.in_lanes)]


NO_FAULTS = Faults()


class Schedule:
    def __init__(self, run: Run) -> None:
        self.run, self.names, self.witness = run, run.names, run.witness
        self._steps, self._now = run.pieces, run.now
        self.times = {instance: Period(*times) for instance, times in run.times.items()}
        self.pending = dict(self._pending())

    def chart(self, caption: str | None, story: Story | None = None, faults: Faults = NO_FAULTS) -> Chart:
        """With no `story` it is only a sample."""
        view = self._view(story, faults)
        drawn = self._drawn(view)
        lanes = self._lanes(drawn, view, story)
        for thread, mark in faults.in_lanes:
            if thread in lanes:
                lanes[thread].marks.insert(0, mark)
        place = {thread: index for index, thread in enumerate(lanes)}
        links = tuple(Link(mark, place[one], place[other]) for mark, one, other in faults.links)

        sentences = [Sentence("caption", caption)] if caption else []
        choice = None
        if story and story.choice:
            text = story.choice.text[0].upper() + story.choice.text[1:] + "."
            choice = Mark("choice", story.choice.time, story.choice.time, text)
            sentences.append(Sentence("choice", text, story.choice.statement))
        sentences += [Sentence("note", text) for text in self._omissions(view, drawn)]
        resources = kernel.resource_lanes(self.run, self._extent(drawn))
        return Chart(tuple(sentences), (*lanes.values(), *resources), view, choice, faults.gap, links)

    def _pending(self) -> Iterator[tuple[Instance, Period]]:
        """The timed statements in focus that have not run, each as early as it could."""
        ready = {instance.thread: time for instance, time in self.witness.waiting}
        for instance in self.witness.focus:
            statement = self.names.statement(instance.thread, instance.statement)
            timed = statement.test if isinstance(statement, Branch) else statement
            if instance not in self.run.steps and instance not in self.times and isinstance(timed, Timed):
                start = max(self._now, ready.get(instance.thread, 0))
                ready[instance.thread] = start + timed.duration.low
                yield instance, Period(start, ready[instance.thread])

    def _view(self, story: Story | None, faults: Faults) -> Period:
        steps = self._steps
        if story is None:
            return _opening(steps[:_STEPS_IN_VIEW], len(self.names.program.threads))
        periods = [self.times[each] for each in self.witness.focus if each in self.times]
        periods += [*self.pending.values(), *(Period(mark.start, mark.end) for mark in faults.marks)]
        if story.choice:
            periods.append(Period(story.choice.time, story.choice.until))
        if any(each not in self.times for each in self.witness.focus) and not self.run.is_plain:
            periods.append(Period(self._now, self._now))
        if not steps:
            periods.append(Period(self._now, self._now + 1))
        elif len(steps) - story.first <= _STEPS_IN_VIEW:
            starts = [steps[story.first].start if story.first else self.witness.begins]
            starts += [step.start for step in steps[story.first :]]
            begin = min((period.start for period in periods), default=starts[0])
            furthest = begin - _LONGEST_LEAD * max(1, self._now - begin)
            periods.append(Period(min([begin, *(time for time in starts if time >= furthest)]), self._now))
        else:
            begin = min((period.start for period in periods), default=self._now)
            lead = [step for step in steps if step.start < begin][-_STEPS_IN_VIEW // 8 :]
            periods += [Period(step.start, step.end) for step in lead]
        return Period(min(period.start for period in periods), max(period.end for period in periods))

    def _drawn(self, view: Period) -> tuple[Step, ...]:
        steps = self._steps
        stop = max(MOST_BARS, sum(step.start < view.end for step in steps))
        return steps[stop - MOST_BARS : stop]

    def _extent(self, drawn: tuple[Step, ...]) -> Period:
        if len(drawn) == len(self._steps):
            return Period(self.witness.begins, self._now)
        return Period(drawn[0].start, drawn[-1].end)

    def _lanes(self, drawn: tuple[Step, ...], view: Period, story: Story | None) -> dict[int, Lane]:
        threads = self.names.program.threads
        order = list(range(len(threads)))
        if story and len(threads) > _LANES_IN_FILE_ORDER:
            involved = [instance.thread for instance in self.witness.focus]
            involved += [story.choice.thread] if story.choice else []
            in_view = {
                step.instance.thread for step in drawn if step.end > view.start and step.start < view.end
            }
            order = list(dict.fromkeys([*sorted(involved), *sorted(in_view), *order]))
        order = sorted(order[:MOST_LANES], key=lambda index: threads[index].core)
        lanes = {index: self._lane(threads[index]) for index in order}
        for thread, mark in self._marks(drawn):
            if thread in lanes:
                lanes[thread].marks.append(mark)
        return lanes

    def _lane(self, thread: Thread) -> Lane:
        detail = f"priority {thread.priority}" * (self.names.program.scheduler != "any")
        if thread.is_handler:
            detail = f"interrupt {thread.priority}"
        return Lane(thread.name, detail, group=f"core {thread.core}" * self.names.has_cores)

    def _marks(self, drawn: tuple[Step, ...]) -> Iterator[tuple[int, Mark]]:
        """Later ones are painted over earlier ones."""
        witness, focus = self.witness, self.witness.focus
        begin, stop = extent = self._extent(drawn)
        pauses = [p for p in witness.pauses if p.instance in focus or (begin <= p.end and p.start <= stop)]
        for pause in self._joined(pauses) if len(pauses) > 2 * MOST_BARS else pauses:
            yield from ((pause.instance.thread, mark) for mark in self._pause(pause))
        others = list(self._waits(drawn) if self.run.is_plain else kernel.thread_marks(self.run, extent))
        yield from (each for each in others if each[1].kind not in _ON_TOP)
        plain = (step for step in drawn if step.instance not in focus)
        for step in chain(plain, (step for step in self._steps if step.instance in focus)):
            yield step.instance.thread, self._run(step)
        yield from (each for each in others if each[1].kind in _ON_TOP)
        for instance, start, end in witness.earlier:
            text = f"{self.names.phrase(instance)} lasts {self._span(start, end)}"
            yield (
                instance.thread,
                Mark("fault", start, end, text, self.names.short(instance), instance.statement),
            )
        for instance, period in self.pending.items():
            text = f"{self.names.phrase(instance)} has not run by {self.names.time(self._now)}"
            label = self.names.short(instance)
            yield instance.thread, Mark("pending", *period, text, label, instance.statement)

    def _waits(self, drawn: tuple[Step, ...]) -> Iterator[tuple[int, Mark]]:
        waits = [(step.instance, step.ready, step.start) for step in drawn]
        waits += [(instance, ready, self._now) for instance, ready in self.witness.waiting]
        for instance, ready, start in waits:
            if ready < start:
                text = f"{self.names.phrase(instance)} waits for the processor {self._span(ready, start)}"
                yield instance.thread, Mark("wait", ready, start, text, "waits", instance.statement)

    def _joined(self, pauses: list[Pause]) -> list[Pause]:
        """Sleeps in a row become one, since a loop can hold any number of them between two steps."""
        joined: list[Pause] = []
        for pause in sorted(pauses, key=lambda pause: pause.instance.thread):
            last = joined[-1] if joined else None
            touches = last and (last.instance.thread, last.end) == (pause.instance.thread, pause.start)
            if last and touches and {last.instance, pause.instance}.isdisjoint(self.witness.focus):
                joined[-1] = last._replace(end=pause.end)
            else:
                joined.append(pause)
        return joined

    def _run(self, step: Step) -> Mark:
        instance, effects = step.instance, spell_effects(step)
        text = f"{self.names.phrase(instance)} runs {self._span(step.start, step.end)}"
        if not self.run.is_plain and len(pieces := self.run.steps[instance].pieces) > 1:
            text += f", in piece {pieces.index((step.start, step.end)) + 1} of {len(pieces)}"
        return Mark(
            "fault" if instance in self.witness.focus else "run",
            step.start,
            step.end,
            f"{text}: {effects}" if effects else text,
            self.names.short(instance),
            instance.statement,
            effects,
        )

    def _pause(self, pause: Pause) -> Iterator[Mark]:
        names, (thread, where, iteration) = self.names, pause.instance
        statement = names.statement(thread, where)
        text = f"`{names.thread(thread)}` sleeps {self._span(pause.start, pause.end)}"
        if pause.instance in self.witness.focus and not isinstance(statement, Every):
            yield Mark("fault", pause.start, pause.end, text, f"{names.short(pause.instance)} sleeps", where)
        elif pause.start < pause.end:
            yield Mark("sleep", pause.start, pause.end, text, "sleeps", where)
        if isinstance(statement, Every) and (time := self.run.release(pause.instance)) is not None:
            text = f"iteration {iteration[-1]} of `{names.thread(thread)}` is released at {names.time(time)}"
            yield Mark("release", time, time, text, statement=where)

    def _span(self, start: int, end: int) -> str:
        return kernel.spell_period(self.run, start, end)

    def _omissions(self, view: Period, drawn: tuple[Step, ...]) -> Iterator[str]:
        steps, threads = self._steps, len(self.names.program.threads)
        if self.witness.begins:
            yield f"The steps before {self.names.time(self.witness.begins)} are left out."
        if earlier := sum(step.end <= view.start for step in steps):
            yield f"The view starts after {count(earlier, 'earlier step')}."
        if len(drawn) < len(steps):
            yield f"Only {len(drawn):,} of the {len(steps):,} steps are drawn."
        if threads > MOST_LANES:
            yield f"Only {MOST_LANES:,} of the {threads:,} threads are drawn."


def _opening(steps: tuple[Step, ...], threads: int) -> Period:
    """Short enough that a typical bar can be seen, unless that would leave threads with no bar at all."""
    if not steps:
        return Period(0, 1)
    typical = median_low(step.end - step.start for step in steps)
    return Period(
        0, max(step.end for n, step in enumerate(steps) if n < threads or step.end <= _BARS_ACROSS * typical)
    )
