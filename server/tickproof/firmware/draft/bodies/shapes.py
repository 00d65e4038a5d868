"""A thread's effects as statements of the draft, with all that cannot matter merged or left out."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from tickproof.firmware.draft.annotations import Annotations
from tickproof.firmware.draft.bodies.covers import covered, with_signals_last
from tickproof.firmware.draft.bodies.events import Events, subject
from tickproof.firmware.draft.bodies.parts import (
    Birth,
    Fork,
    Loop,
    Nap,
    Part,
    Signal,
    Step,
    Tick,
    depth,
    is_trap,
    leaves,
    steps,
)
from tickproof.firmware.draft.bodies.spans import Spans
from tickproof.firmware.draft.bodies.tidy import tidy
from tickproof.firmware.draft.races.locks import mutexes
from tickproof.firmware.draft.races.marks import Marks
from tickproof.firmware.draft.races.ranks import Ranks
from tickproof.firmware.draft.races.updates import likeness_of
from tickproof.firmware.draft.races.uses import Site, key_of
from tickproof.firmware.follow import effects
from tickproof.firmware.follow.effects import Effect, everything
from tickproof.firmware.follow.threads import Thread
from tickproof.firmware.follow.values import CRITICAL, Guards
from tickproof.firmware.places import Place

_DEEPEST = 20


class Shape(NamedTuple):
    parts: list[Part]
    pauses: Mapping[Site, list[Part]] = {}  # between the read and the write of an update
    loose: str | None = None  # why it may run longer in the draft than it can
    doubt: str | None = None  # why its times may be others than it has
    end: Place | None = None  # where it may leave a loop that the draft has as endless
    is_blurred: bool = False


class _TooLarge(Exception):
    pass


class Shaper:
    def __init__(
        self,
        thread: Thread,
        marks: Marks,
        events: Events,
        ranks: Ranks,
        annotations: Annotations,
        has_peers: bool,
    ) -> None:
        self._thread, self._marks, self._events, self._annotations = thread, marks, events, annotations
        self._locks, self._is_booting = ranks.locks, thread in ranks.booting
        self._may_sleep = has_peers and not thread.is_handler and not self._is_booting
        # It is drafted with one rank on one core, and may be held up by more than the draft shows.
        is_unsure = thread.core is None or (thread.priority is None and has_peers)
        self._dawdles = is_unsure and self._may_sleep and not annotations.has_times
        self._has_one_core, self._is_cooperative = ranks.cores == 1, thread in ranks.cooperative
        self._has_times = annotations.has_times
        self._own = marks.of(thread)
        spread = [
            mark.use.read
            for mark in self._own
            if mark.site in marks.victims and not mark.use.is_one_statement
        ]
        self._first_reads = {likeness_of(read.access) for read in spread if read}
        self._known: dict[tuple[int, bool], list[Part]] = {}
        self._loose: str | None = None
        self._doubt: str | None = None
        self._end: Place | None = None

    def shape(self, room: int) -> Shape:
        """With more statements than there is room for, their order is given up."""
        self._room = room
        try:
            parts = tidy(
                [*self._dawdle((), self._thread.function.place), *self._shape(self._thread.body, False)]
            )
        except _TooLarge:
            return self._blurred()
        spans = Spans(parts, self._marks.victims, self._has_times, self._is_cooperative)
        return Shape(spans.parts, spans.pauses, self._loose, self._doubt, self._end)

    def _blurred(self) -> Shape:
        """Any of its uses, in any order, at any time. Locks stay where others may feel them."""
        thread, place = self._thread, self._thread.function.place
        found: dict[Guards, dict[Place, Step]] = {(): {}}
        for mark in self._own:
            statement = mark.use.access.statement
            step = found.setdefault(mark.guards, {}).setdefault(statement, Step(mark.guards, statement))
            step.marks.append(mark)
            step.is_open |= mark.is_apart or mark.use.blocks
        for effect in everything(thread.body) if self._marks.mutexes or self._has_times else ():
            if effect.guards and effect.guards not in found and self._is_felt(effect.guards):
                found[effect.guards] = {effect.statement: Step(effect.guards, effect.statement)}
        body: list[Part] = [*found.pop(()).values()] or [Step((), place)]
        for guards, inner in found.items():
            section = [*inner.values(), Part((), place)]
            body += [Fork((), place, [section, []])] if mutexes(guards) else section  # it may have to wait
        parts: list[Part] = body if thread.is_handler else [Loop((), place, "loop", [Nap((), place), *body])]
        loose = f"`{thread.name}` is too large for its order and times to be kept"
        return Shape(parts, loose=loose, is_blurred=True)

    def _shape(self, body: list[Effect], is_covered: bool) -> list[Part]:
        """Code that `is_covered` by an annotation is taken not to block but where it says so."""
        if (id(body), is_covered) not in self._known:
            parts = tidy([part for effect in body for part in self._parts(effect, is_covered)])
            if sum(1 for _ in leaves(parts)) > self._room or depth(parts) > _DEEPEST:
                raise _TooLarge
            self._known[id(body), is_covered] = parts
        return self._known[id(body), is_covered]

    def _parts(self, effect: Effect, is_covered: bool) -> list[Part]:
        guards, place, tick = effect.guards, effect.statement, self._annotations.tick
        match effect:
            case effects.Access():
                marks = self._marks.by_access.get((self._thread, key_of(effect)), [])
                reads = {likeness_of(effect)} & self._first_reads if effect.kind == "read" else set()
                return [Step(guards, place, marks=list(marks), reads=reads)]
            case effects.Work():
                may_sleep = effect.may_block and self._may_sleep and not is_covered and CRITICAL not in guards
                births = [Birth(guards, place, None)] * (effect.arms != "" and self._thread.kind == "main")
                return [*births, Step(guards, place), *[Nap(guards, place)] * may_sleep]
            case effects.Pause() if not self._thread.is_handler:
                return [Nap(guards, place, effect.low // tick, _up(effect.high, tick))]
            case effects.Busy():
                low, high = max(effect.low // tick, 1), _up(effect.high, tick)
                return [Step(guards, place, low, high, is_given=bool(high))] * (high != 0)
            case effects.Period():
                if effect.length % tick and self._has_times:
                    self._doubt = f"the period at {place.brief} is no whole number of the model's ticks"
                return [Tick(guards, place, effect.clock, max(effect.length // tick, 1))]
            case effects.ClockRead():
                return [Tick(guards, place, effect.clock, value=effect.value)]
            case effects.Sync():
                return self._sync(effect)
            case effects.Spawn() | effects.Start() | effects.Enable():
                return [Birth(guards, place, effect if isinstance(effect, effects.Spawn) else None)]
            case effects.Edge() if (
                effect.taken and effect.taken.kind == "mutex"
            ):  # it may guard nothing timed
                return [Part(guards, place), Part((*guards, effect.taken), place)]
            case effects.Call():
                return self._shape(effect.summary.body, is_covered)
            case effects.Choice():
                arms = [_without_traps(self._shape(arm, is_covered)) for arm in effect.arms]
                return self._composite(Fork(guards, place, arms))
            case effects.Repeat():
                return self._repeat(effect, self._shape(effect.body, is_covered))
            case effects.Timed():
                return self._timed(effect, self._shape(effect.body, True))
        return [Part(guards, place)]

    def _dawdle(self, guards: Guards, place: Place) -> list[Part]:
        return [Nap(guards, place)] if self._dawdles and CRITICAL not in guards else []

    def _repeat(self, repeat: effects.Repeat, body: list[Part]) -> list[Part]:
        head = f"loop {repeat.count}" if repeat.count is not None and self._has_times else "loop *"
        if repeat.is_endless:
            halt = next((each for each in everything(repeat.body) if isinstance(each, effects.Halt)), None)
            is_periodic = any(isinstance(each, Tick) and each.length for each in leaves(body))
            if halt and is_periodic and self._has_times:
                self._end = halt.statement
            head = "loop *" if halt and not is_periodic else "loop"
            if not any(isinstance(each, Nap | Signal) for each in body) and steps(body):
                body = [*self._dawdle(repeat.guards, repeat.statement), *body]
        return self._composite(Loop(repeat.guards, repeat.statement, head, body))

    def _sync(self, sync: effects.Sync) -> list[Part]:
        handle = subject(self._thread, sync)
        if self._is_booting:  # its signals are there at time 0
            return []
        if handle and handle in self._events.exact:
            signal = Signal(sync.guards, sync.statement, "wait" if sync.does == "take" else "signal", handle)
            return [signal, *self._dawdle(sync.guards, sync.statement)] if sync.does == "take" else [signal]
        if sync.patience == 0 or self._thread.is_handler:
            return []
        self._loose = f"the wait at {sync.statement.brief} is taken to end at any time"
        return [Nap(sync.guards, sync.statement, 0, _up(sync.patience, self._annotations.tick), is_wait=True)]

    def _composite(self, part: Fork | Loop) -> list[Part]:
        inner = list(leaves([part]))
        naps = [each for each in inner if isinstance(each, Nap)]
        only_sleeps = naps and not steps(inner) and isinstance(part, Fork)
        is_endless = isinstance(part, Loop) and part.is_endless
        if is_endless or only_sleeps or any(self._matters(each, part.guards) for each in inner):
            return [part]
        work = [Step(part.guards, steps(inner)[0].place)] if steps(inner) else []
        births = [replace(each, guards=part.guards) for each in inner if isinstance(each, Birth)]
        taken = [each for leaf in inner for each in mutexes(leaf.guards) if each not in part.guards]
        if naps or (self._may_sleep and any(map(self._locks.is_contended, taken))):
            return [*births, *work, Nap(part.guards, naps[0].place if naps else part.place)]
        return [*births, *work, Part(part.guards, part.place)]

    def _matters(self, part: Part, around: Guards) -> bool:
        if part.guards != around and self._is_felt(part.guards):
            return True
        if isinstance(part, Step):
            return bool(part.marks or part.reads) or (part.is_given and self._has_times)
        is_birth = isinstance(part, Birth) and part.spawn is not None and part.spawn.kind == "thread"
        return isinstance(part, Signal | Tick) or (is_birth and not self._is_booting)

    def _is_felt(self, guards: Guards) -> bool:
        """Whether holding these bears on others' times, on a deadlock, or on an inherited priority."""
        return self._has_times or not self._marks.mutexes.isdisjoint(guards)

    def _timed(self, timed: effects.Timed, parts: list[Part]) -> list[Part]:
        annotations, place = self._annotations, timed.annotation.place
        duration = annotations.duration(timed.annotation)
        least = sum(each.low for each in parts if isinstance(each, Step) and each.is_given)
        if duration.high is not None and least > duration.high:
            inside = f"the delays and annotations within it take at least {annotations.spell(least)}"
            annotations.warnings[place] = f"this time covers all that the statement calls, but {inside}"
        if self._thread.is_handler and self._has_one_core:
            parts = with_signals_last(parts, timed.guards)
        pieces, is_exact = covered(parts, timed, duration)
        if not is_exact:
            self._loose = f"the time at {place.brief} is given to each part between its guards and sleeps"
        return pieces


def _up(nanoseconds: int | None, tick: int) -> int | None:
    return None if nanoseconds is None else -(-nanoseconds // tick)


def _without_traps(arm: list[Part]) -> list[Part]:
    """A path that stops the program, as after a failed assertion, does not count against the times."""
    if any(map(is_trap, arm)):
        return [part for part in arm if not is_trap(part) and not (isinstance(part, Step) and part.is_idle)]
    return arm
