"""Prints the statements of the draft one to a line, and keeps what each line stands for."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import NamedTuple

from tickproof.firmware.draft.bodies.parts import (
    Fork,
    Loop,
    Nap,
    Part,
    Signal,
    Step,
    Tick,
    leaves,
    shows,
    within,
)
from tickproof.firmware.draft.races.locks import mutexes
from tickproof.firmware.draft.races.marks import Mark, Spellings
from tickproof.firmware.follow.threads import Thread
from tickproof.firmware.follow.values import CRITICAL, EXCLUSIVE, Guard, Guards, Handle
from tickproof.firmware.places import Place
from tickproof.model.times import format_time

_CODE = {"read": "use({0});", "write": "{0} = value();", "update": "{0} = update({0});"}


class Line(NamedTuple):
    text: str
    place: Place | None = None
    marks: Sequence[Mark] = ()


def comment(text: str) -> str:
    return "// " + re.sub(
        r"[^\S ]|[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]", "?", text
    ).replace("@", "?")


class Printer:
    def __init__(self, tick: int, cooperative: Collection[Thread], names: Mapping[Handle, str]) -> None:
        self.lines: list[Line] = []
        self.mutexes: dict[Handle, tuple[str, Place]] = {}
        self.events: dict[Handle | Thread, tuple[str, Place]] = {}
        self.seams: dict[Thread, str] = {}  # why it holds up the others for less than it can
        self.repeated_labels: dict[str, Place] = {}
        self._tick, self._cooperative, self._names = tick, cooperative, names
        self._spellings = Spellings()
        self._labels: set[str] = set()

    def thread(self, thread: Thread, heading: str, parts: list[Part]) -> None:
        self._thread, self._labels = thread, set()
        self.lines += [Line(""), Line(f"{heading} {{", thread.function.place)]
        self._body(self._fitted(parts) or [Step((), thread.function.place, 1, 1)], ())
        self.lines.append(Line("}"))

    def _fitted(self, parts: Sequence[Part]) -> list[Part]:
        """With just the guards that the language has, where it allows them."""
        found: list[Part] = []
        for part in parts:
            if isinstance(part, Tick) and part.length:
                part = Nap(part.guards, part.place, 0, part.length)
            if isinstance(part, Fork):
                part = replace(part, arms=[self._fitted(arm) for arm in part.arms])
            elif isinstance(part, Loop):
                part = replace(part, body=self._busy(self._fitted(part.body), part))
            guards = tuple(
                dict.fromkeys(each for each in part.guards if each.kind in ("critical", "exclusive", "mutex"))
            )
            if self._thread.is_handler:
                masked = guards[guards.index(CRITICAL) :] if CRITICAL in guards else ()
                guards = tuple([each for each in masked if each != EXCLUSIVE])
            elif self._thread in self._cooperative and not (isinstance(part, Step) and part.is_open):
                # Blocked inside `exclusive`, it would spin, which only a spinlock does.
                rest = [each for each in guards if each != EXCLUSIVE]
                position = rest.index(CRITICAL) if CRITICAL in rest else len(rest)
                guards = (*rest[:position], EXCLUSIVE, *rest[position:])
            if _waits(part):
                if CRITICAL in guards and isinstance(part, Nap):
                    self.seams[self._thread] = f"interrupts are off during the sleep at {part.place.brief}"
                guards = tuple([each for each in guards if each.kind == "mutex"])
            found.append(replace(part, guards=guards))
        return found

    def _busy(self, body: list[Part], loop: Loop) -> list[Part]:
        """Each path through a loop needs a timed statement."""
        if _takes_time(body):
            return body
        fork = next(
            (each for each in reversed(body) if isinstance(each, Fork) and any(map(_takes_time, each.arms))),
            None,
        )
        if fork is None:
            return [*body, *self._fitted([Step(loop.guards, loop.place, 1, 1)])]
        fork.arms = [self._busy(arm, replace(loop, guards=fork.guards)) for arm in fork.arms]
        return body

    def _body(self, parts: Sequence[Part], held: Guards) -> None:
        def outermost(part: Part) -> Guard | None:
            return next((guard for guard in part.guards if guard not in held), None)

        for guard, group in groupby(parts, outermost):
            members = list(group)
            if guard is None:
                for part in members:
                    self._statement(part, held)
            elif _is_printed(members, held):
                self._open(self._opening(guard, members[0].place), members[0].place)
                self._body(members, (*held, guard))
                self.lines.append(Line("}"))
        for one, other in pairwise(parts):
            if outermost(one) is None or outermost(one) != outermost(other):
                self._note_seam(one, other, held)

    def _note_seam(self, one: Part, other: Part, held: Guards) -> None:
        """Blocks nest, so a guard that is held across the edge of another is given back there."""
        if _edge(one, -1) & _edge(other, 0) - {*held}:
            self.seams[self._thread] = f"the guards near {other.place.brief} do not nest as blocks do"

    def _opening(self, guard: Guard, place: Place) -> str:
        if not isinstance(guard.key, Handle):
            return guard.kind
        if guard.key not in self.mutexes:
            self.mutexes[guard.key] = self._fresh(guard.key), place
        return f"lock {self.mutexes[guard.key][0]}"

    def _event(self, signal: Signal) -> str:
        if signal.event not in self.events:
            self.events[signal.event] = self._fresh(signal.event), signal.place
        return self.events[signal.event][0]

    def _fresh(self, subject: Handle | Thread) -> str:
        wanted = (
            f"{subject.name}_made" if isinstance(subject, Thread) else self._names.get(subject, subject.name)
        )
        return self._spellings.fresh(wanted.replace(".", "_"))

    def _open(self, head: str, place: Place) -> None:
        self.lines.append(Line(f"{head} {{", place))

    def _statement(self, part: Part, held: Guards) -> None:
        if isinstance(part, Step):
            kinds: dict[str, set[str]] = {}
            for mark in part.marks:
                kinds.setdefault(mark.name, set()).add(mark.kind)
            code = [
                _CODE[min(each) if len(each) == 1 else "update"].format(name) for name, each in kinds.items()
            ] or ["skip;"]
            time = "*" if part.high is None and part.low == 1 else self._range(part.low, part.high)
            text = f"{self._label(part)}@{time} {code[0] if len(code) == 1 else '{ ' + ' '.join(code) + ' }'}"
            self.lines.append(Line(f"{text} {comment(part.place.brief)}", part.place, part.marks))
        elif isinstance(part, Nap):
            self.lines.append(Line(f"sleep({self._range(part.low, part.high)});", part.place))
        elif isinstance(part, Signal):
            self.lines.append(Line(f"{part.word} {self._event(part)};", part.place))
        elif isinstance(part, Loop):
            self._open(self._label(part) + part.head, part.place)
            self._body(part.body, held)
            self.lines.append(Line("}"))
            if part.body and part.head.startswith("loop") and not part.label:
                self._note_seam(part.body[-1], part.body[0], held)
        elif isinstance(part, Fork):
            arms = [arm for arm in part.arms if _is_printed(arm, held)]
            self._fork(arms, len(arms) < len(part.arms), part.place, held)

    def _fork(self, arms: list[list[Part]], has_empty: bool, place: Place, held: Guards) -> None:
        """By halves, so that a long `switch` does not nest deeply."""
        if len(arms) == 1 and not has_empty:
            self._body(arms[0], held)
        elif arms:
            half = len(arms) if has_empty else len(arms) // 2
            self._open("if (*)", place)
            self._fork(arms[:half], False, place, held)
            if arms[half:]:
                self.lines.append(Line("} else {"))
                self._fork(arms[half:], False, place, held)
            self.lines.append(Line("}"))

    def _label(self, part: Step | Loop) -> str:
        if part.label in self._labels and part.label:
            self.repeated_labels[part.label] = part.place
        elif part.label:
            self._labels.add(part.label)
            return f"{part.label}: "
        return ""

    def _range(self, low: int, high: int | None) -> str:
        ends = [format_time(each, self._tick) if each is not None else "*" for each in (low, high)]
        return ends[0] if low == high else "..".join(ends)


def _is_printed(parts: Sequence[Part], held: Guards) -> bool:
    return shows(parts) or any(mutex not in held for part in leaves(parts) for mutex in mutexes(part.guards))


def _waits(part: Part) -> bool:
    is_release = isinstance(part, Loop) and not part.head.startswith("loop")
    if is_release or isinstance(part, Nap) or (isinstance(part, Signal) and part.word == "wait"):
        return True
    return any(_waits(each) for body in within(part) for each in body)


def _takes_time(parts: Sequence[Part]) -> bool:
    return any(
        isinstance(part, Step)
        or (isinstance(part, Fork) and all(map(_takes_time, part.arms)))
        or (isinstance(part, Loop) and part.head not in ("loop *", "loop 0"))
        for part in parts
    )


def _edge(part: Part, end: int) -> set[Guard]:
    """What some path holds as it enters the part, or leaves it."""
    inner = [guard for body in within(part) if body for guard in _edge(body[end], end)]
    return {*part.guards, *inner}
