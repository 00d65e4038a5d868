"""A witness in words: the steps worth showing, with the rest folded."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from tickproof.engine.findings import Instance, Pause, Step, Witness
from tickproof.model.program import Branch, Every, Sleep, SleepUntil, Timed
from tickproof.report.choice import Choice, decisive_choice
from tickproof.report.names import Names, count, listing
from tickproof.report.remarks import Remark, remarks
from tickproof.report.run import Run, time_by_thread
from tickproof.syntax.collector import collector_paused
from tickproof.syntax.diagnostic import Related, Span

MOST_STEPS = 12
_TAKE_TIME = (Timed, Branch, Sleep, SleepUntil)


class Scene(NamedTuple):
    """A step that is shown, or a piece of one."""

    step: Step
    in_focus: bool
    effects: str  # "random() returned 5, t = 5", or nothing
    text: str  # "`t1` runs `l11` from 0 to 2: i = 2"

    @property
    def statement(self) -> int:
        return self.step.instance.statement


class Fold(NamedTuple):
    """Steps in a row that are not shown."""

    steps: int
    start: int
    end: int
    text: str  # "598 steps from 0 to 2990 are not shown"


@dataclass(frozen=True)
class Story:
    entries: tuple[Scene | Remark | Fold, ...]
    first: int  # index of the piece after the last idle moment that matters; 0 in a short witness
    choice: Choice | None
    pending: tuple[tuple[Instance, str], ...]  # of the focus, what has yet to run: "`l12` has not run by 4"
    opening: str | None  # "at the start, x = 3"
    sleeps: tuple[tuple[Instance, str], ...]  # of the focus: "`l21` sleeps from 0 to 2"

    @property
    def asides(self) -> tuple[tuple[Instance, str], ...]:
        """What is in focus but is not a step."""
        return self.sleeps + self.pending

    @property
    def scenes(self) -> list[Scene]:
        return [entry for entry in self.entries if isinstance(entry, Scene)]

    @property
    def sentences(self) -> list[str]:
        """All of it, in order of time, then the choice."""
        return [
            *([self.opening] if self.opening else []),
            *(entry.text for entry in self.entries),
            *(text for _, text in self.asides),
            *([self.choice.text] if self.choice else []),
        ]


@collector_paused()
def tell(names: Names, witness: Witness, most: int = MOST_STEPS) -> Story:
    """Shows about `most` steps. Those in focus and the decisive choice are never folded."""
    run = Run.of(names, witness)
    steps, focus = run.pieces, set(witness.focus)
    key_steps = [index for index, step in enumerate(steps) if step.instance in focus]
    if len(key_steps) > 2 * len(focus):  # of a statement in many pieces, the first and the last
        ends = ({steps[index].instance: index for index in order} for order in (key_steps, key_steps[::-1]))
        key_steps = [index for each in ends for index in each.values()]
    paused = [pause for pause in witness.pauses if pause.instance in focus]
    key_steps += [_step_at(steps, pause.end) for pause in paused if steps]
    first = _after_idle(run, min(key_steps, default=len(steps) - 1)) if len(steps) > most else 0
    choice = decisive_choice(run, first)
    if choice and steps:
        key_steps.append(_step_at(steps, choice.time))

    entries: list[Scene | Fold] = []
    done = 0
    for index in _worth_showing(first, len(steps), key_steps, most):
        if index > done:
            entries.append(_fold(names, steps, done, index))
        entries.append(_scene(run, steps[index], steps[index].instance in focus))
        done = index + 1

    happened = {steps[index].instance for index in key_steps} | {
        pause.instance for pause in (*paused, *witness.earlier)
    }
    pending = tuple(
        (instance, f"{names.phrase(instance)} has not run by {names.time(run.now)}")
        for instance in dict.fromkeys(witness.focus)
        if instance not in happened and isinstance(names.statement(*instance[:2]), _TAKE_TIME)
    )
    sleeps = tuple((pause.instance, _spell_pause(run, pause)) for pause in paused)
    return Story(
        _with_remarks(run, entries, 2 * most), first, choice, pending, _opening(names, witness), sleeps
    )


def related_steps(names: Names, witness: Witness, home: Span, prefix: str = "") -> Iterator[Related]:
    """The story, with each sentence at its statement. What has none is put at `home`."""
    story = tell(names, witness)
    if story.opening:
        yield Related(home, prefix + story.opening)
    for entry in story.entries:
        span = home if isinstance(entry, Fold) else names.span(entry.statement)
        yield Related(span, prefix + entry.text)
    for instance, text in story.asides:
        yield Related(names.span(instance.statement), prefix + text)
    if story.choice:
        yield Related(names.span(story.choice.statement), prefix + story.choice.text)


def _spell_pause(run: Run, pause: Pause) -> str:
    names, (instance, start, end) = run.names, pause
    if isinstance(names.statement(*instance[:2]), Every) and (time := run.release(instance)) is not None:
        thread, release = names.thread(instance.thread), names.time(time)
        return f"iteration {instance.iteration[-1]} of `{thread}` is released at {release}"
    return f"{names.phrase(instance)} sleeps from {names.time(start)} to {names.time(end)}"


def _opening(names: Names, witness: Witness) -> str | None:
    values = spell_values(witness.initial_values)
    if witness.begins:
        skipped = f"the steps before {names.time(witness.begins)} are left out"
        for instance, start, end in witness.earlier:
            skipped += f"; among them, {names.phrase(instance)} from {names.time(start)} to {names.time(end)}"
        return f"{skipped}; by then, {values}" if values else skipped
    return f"at the start, {values}" if values else None


def spell_values(values: tuple[tuple[str, int], ...], most: int = 8) -> str:
    shown = [f"{name} = {_number(value)}" for name, value in values[:most]]
    return ", ".join(shown + ["..."] * (len(values) > most))


def spell_effects(step: Step) -> str:
    """What a step's calls returned and what it wrote."""
    calls = [f"{function}() returned {_number(value)}" for function, value in step.returned]
    return ", ".join(calls + ([spell_values(step.values)] if step.values else []))


def _number(value: int) -> str:
    # Python refuses to print integers of thousands of digits, and nobody would read them.
    if value.bit_length() > 200:
        return f"about {'-' * (value < 0)}2^{value.bit_length() - 1}"
    return str(value)


def _with_remarks(run: Run, entries: list[Scene | Fold], most: int) -> tuple[Scene | Remark | Fold, ...]:
    """Of the times that are not folded away. Where there are too many, the last and the troubles stay."""
    if run.is_plain:
        return tuple(entries)
    periods, since = [], run.witness.begins
    for entry in entries:
        if isinstance(entry, Fold):
            periods += [(since, entry.start)] * (since < entry.start and entry is not entries[0])
            since = entry.end
    told = remarks(run, [*periods, (since, run.now)])
    kept = sorted(range(len(told)), key=lambda at: (told[at].in_focus, told[at].is_trouble, at))[-most:]

    def time(entry: Scene | Remark | Fold) -> int:
        if isinstance(entry, Remark):
            return entry.time
        return entry.start if isinstance(entry, Fold) else entry.step.start

    merged: list[Scene | Remark | Fold] = [*(told[at] for at in sorted(kept)), *entries]
    return tuple(sorted(merged, key=time))


def _step_at(steps: tuple[Step, ...], time: int) -> int:
    """The step that runs at `time`, or else the next, or else the last."""
    index = bisect_right(steps, time, key=lambda step: step.start)
    return index - 1 if index == len(steps) or (index and steps[index - 1].end > time) else index


def _after_idle(run: Run, index: int) -> int:
    # No thread is waiting while all cores idle, so earlier contention cannot reach past that moment.
    steps = run.pieces
    if run.is_plain:
        while index > 0 and steps[index - 1].end == steps[index].start:
            index -= 1
        return index
    busy = [each[1:3] for each in run.witness.blockings if each.holder is not None]
    busy += [(step.start, step.end) for step in steps[: index + 1]]
    began = reached = -1
    for start, end in sorted(each for each in busy if each[0] <= steps[index].start):
        began, reached = start if start > reached else began, max(reached, end)
    return bisect_left(steps, began, key=lambda step: step.start)


def _worth_showing(first: int, length: int, key_steps: list[int], most: int) -> list[int]:
    if length - first <= most:
        return list(range(first, length))
    anchors = {first, length - 1, *key_steps}
    shown = set(anchors)
    for distance in range(1, most):
        for anchor in sorted(anchors, reverse=True):
            for index in (anchor - distance, anchor + distance):
                if first <= index < length and len(shown) < most:
                    shown.add(index)
    # A fold takes a line too, so it never stands for one step.
    return sorted(shown | {index + 1 for index in shown if index + 2 in shown})


def _fold(names: Names, steps: tuple[Step, ...], begin: int, stop: int) -> Fold:
    start, end = steps[begin].start, max(step.end for step in steps[begin:stop])
    verb = "is" if stop - begin == 1 else "are"
    text = f"{count(stop - begin, 'step')} from {names.time(start)} to {names.time(end)} {verb} not shown"
    return Fold(stop - begin, start, end, text)


def _scene(run: Run, step: Step, in_focus: bool) -> Scene:
    names, (thread, statement, iteration) = run.names, step.instance
    label, indexes = names.label(statement), "".join(f"[{n}]" for n in iteration)
    what = f"`{label}{indexes}`" if label else f"line {names.line(statement)}{indexes}"
    effects = spell_effects(step)
    verb = "runs" if run.is_plain or run.steps[step.instance].start == step.start else "goes on with"
    text = f"`{names.thread(thread)}` {verb} {what} from {names.time(step.start)} to {names.time(step.end)}"
    if not step.finished:
        users = time_by_thread(run.users(run.core(thread), step.end, step.end + 1))
        others = [f"`{names.thread(each)}`" for each in users]
        text += f", when {listing(others)} takes over" if others else ", and has not ended"
    return Scene(step, in_focus, effects, f"{text}: {effects}" if effects else text)
