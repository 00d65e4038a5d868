"""A thread's effects as statements of the draft, with all that cannot matter merged or left out."""

from collections.abc import Sequence
from dataclasses import replace

from tickproof.firmware.draft.annotations import Annotations, Duration
from tickproof.firmware.draft.events import Events, subject
from tickproof.firmware.draft.marks import Mark, Marks
from tickproof.firmware.draft.parts import (
    Birth,
    Fork,
    Loop,
    Nap,
    Part,
    Signal,
    Step,
    Tick,
    leaves,
    steps,
    within,
)
from tickproof.firmware.draft.uses import key_of
from tickproof.firmware.follow import effects
from tickproof.firmware.follow.effects import Effect, everything
from tickproof.firmware.follow.threads import Thread
from tickproof.firmware.follow.values import CRITICAL, Guards, common


class TooLarge(Exception):
    pass


class Shaper:
    def __init__(
        self,
        thread: Thread,
        marks: Marks,
        events: Events,
        annotations: Annotations,
        has_peers: bool,
        room: int,
    ) -> None:
        self.loose: dict[str, None] = {}  # why it may run longer in the draft than it can
        self._thread, self._marks, self._events, self._annotations = thread, marks, events, annotations
        self._has_peers, self._room = has_peers and not thread.is_handler, room
        own = [mark for (owner, _), each in marks.by_access.items() if owner is thread for mark in each]
        self._own = own
        self._first_reads = {key_of(mark.use.read.access) for mark in own if mark.use.read}
        self._known: dict[tuple[int, bool], list[Part]] = {}

    def exact(self) -> list[Part]:
        """Raises TooLarge."""
        parts = self._shape(self._thread.body, False)
        self._spread_updates(steps(parts))
        return parts

    def blurred(self) -> list[Part]:
        """Any of its uses, in any order, at any time. Nested locks stay, for the sake of deadlocks."""
        place = self._thread.function.place
        found: dict[object, Step] = {}
        for mark in self._own:
            key = mark.use.access.statement, mark.guards
            found.setdefault(key, Step(mark.guards, key[0])).marks.append(mark)
        for effect in everything(self._thread.body):
            mutexes = {guard for guard in effect.guards if guard.kind == "mutex"}
            if len(mutexes) > 1 or (effect.guards and self._annotations.has_times):
                found.setdefault(effect.guards, Step(effect.guards, effect.statement))
        forks: list[Part] = [
            Fork((), step.place, [[step, Part((), step.place)], []]) for step in found.values()
        ]
        body = [*forks, Step((), place)]
        return body if self._thread.is_handler else [Loop((), place, "loop", [Nap((), place), *body])]

    def _shape(self, body: list[Effect], is_covered: bool) -> list[Part]:
        """Code that `is_covered` by an annotation is taken not to block but where it says so."""
        if (id(body), is_covered) not in self._known:
            parts = _tidy([part for effect in body for part in self._parts(effect, is_covered)])
            if sum(1 for _ in leaves(parts)) > self._room:
                raise TooLarge
            self._known[id(body), is_covered] = parts
        return self._known[id(body), is_covered]

    def _parts(self, effect: Effect, is_covered: bool) -> list[Part]:
        guards, place, tick = effect.guards, effect.statement, self._annotations.tick
        match effect:
            case effects.Access():
                return self._access(effect)
            case effects.Work():
                may_sleep = effect.may_block and self._has_peers and not is_covered and CRITICAL not in guards
                births = [Birth(guards, place, None)] * (effect.arms != "" and self._thread.kind == "main")
                return [*births, Step(guards, place), *[Nap(guards, place)] * may_sleep]
            case effects.Pause() if not self._thread.is_handler:
                return [Nap(guards, place, effect.low // tick, _up(effect.high, tick))]
            case effects.Busy():
                high = _up(effect.high, tick)
                return [
                    Step(
                        guards, place, max(effect.low // tick, 1), high and max(high, 1), is_given=bool(high)
                    )
                ] * (high != 0)
            case effects.Period():
                return [Tick(guards, place, effect.clock, max(effect.length // tick, 1))]
            case effects.ClockRead():
                return [Tick(guards, place, effect.clock)]
            case effects.Sync():
                return self._sync(effect)
            case effects.Spawn() | effects.Start() | effects.Enable():
                return [Birth(guards, place, effect if isinstance(effect, effects.Spawn) else None)]
            case effects.Call():
                return self._shape(effect.summary.body, is_covered)
            case effects.Choice():
                arms = [_without_traps(self._shape(arm, is_covered)) for arm in effect.arms]
                return self._composite(Fork(guards, place, arms))
            case effects.Repeat():
                body = self._shape(effect.body, is_covered)
                is_counted = effect.count is not None and self._annotations.has_times
                head = "loop" if effect.is_endless else f"loop {effect.count}" if is_counted else "loop *"
                return self._composite(Loop(guards, place, head, body))
            case effects.Timed():
                return self._timed(effect)
        return [Part(guards, place)]

    def _access(self, access: effects.Access) -> list[Part]:
        key = key_of(access)
        marks = self._marks.by_access.get((self._thread, key), [])
        own = Step(
            access.guards, access.statement, marks=[mark for mark in marks if mark.guards == access.guards]
        )
        own.reads = {key} & self._first_reads
        # An update that outlasts a guard is open where that guard is not held.
        wider = dict.fromkeys(mark.guards for mark in marks if mark.guards != access.guards)
        return [
            *(Step(each, access.statement, marks=[m for m in marks if m.guards == each]) for each in wider),
            own,
        ]

    def _sync(self, sync: effects.Sync) -> list[Part]:
        handle = subject(self._thread, sync)
        if handle in self._events.capacities and handle:
            return [Signal(sync.guards, sync.statement, "wait" if sync.does == "take" else "signal", handle)]
        if sync.patience == 0 or self._thread.is_handler:
            return []
        return [Nap(sync.guards, sync.statement, 0, _up(sync.patience, self._annotations.tick))]

    def _composite(self, part: Fork | Loop) -> list[Part]:
        inner = list(leaves([part]))
        naps = [each for each in inner if isinstance(each, Nap)]
        work = [each for each in inner if isinstance(each, Step)]
        if isinstance(part, Loop) and part.head == "loop":
            return [part]
        if any(self._matters(each, part.guards) for each in inner) or (
            naps and not work and isinstance(part, Fork)
        ):
            return [part]
        births = [replace(each, guards=part.guards) for each in inner if isinstance(each, Birth)]
        rest = [*[Step(part.guards, part.place)] * bool(work), *births]
        return [*rest, Nap(part.guards, naps[0].place) if naps else Part(part.guards, part.place)]

    def _matters(self, part: Part, around: Guards) -> bool:
        if isinstance(part, Step) and part.is_idle and part.guards != around:
            return self._annotations.has_times or sum(guard.kind == "mutex" for guard in part.guards) > 1
        if isinstance(part, Step):
            return bool(part.marks or part.reads) or (part.is_given and self._annotations.has_times)
        return isinstance(part, Signal | Tick)

    def _timed(self, timed: effects.Timed) -> list[Part]:
        duration, parts = self._annotations.duration(timed.annotation), self._shape(timed.body, True)
        working = [position for position, part in enumerate(parts) if steps([part])]
        first, last = (working[0], working[-1] + 1) if working else _between_waits_and_signals(parts)
        middle, inner = parts[first:last], steps(parts)
        guards = inner[0].guards if inner else parts[first - 1].guards if first else timed.guards
        is_one = all(_is_plain(each) and each.guards == guards for each in leaves(middle))
        if is_one and not any(isinstance(each, Loop) and each.head == "loop" for each in middle):
            return [*parts[:first], _merged(inner, guards, timed, duration), *parts[last:]]
        where = timed.annotation.place.brief
        self.loose[f"the time at {where} is given in full to each part between its guards and sleeps"] = None
        pieces = self._pieces(parts, timed, Duration(None, 1, duration.high))
        if duration.label is None:
            return pieces
        ends = [Step(timed.guards, timed.statement, 1, 1) for _ in range(2)]
        return [Loop(timed.guards, timed.statement, "loop 1", [ends[0], *pieces, ends[1]], duration.label)]

    def _pieces(self, parts: Sequence[Part], timed: effects.Timed, duration: Duration) -> list[Part]:
        """Between two sleeps, one statement for each set of guards."""
        found: list[Part] = []
        run: list[Part] = []
        for part in [*parts, None]:
            if part and all(map(_is_plain, leaves([part]))) and getattr(part, "head", "") != "loop":
                run.append(part)
                continue
            if inner := steps(run):
                least = run[0].guards
                for each in run:
                    least = common(least, each.guards)
                for guards in dict.fromkeys([least, *(each.guards for each in inner)]):
                    step = _merged([each for each in inner if each.guards == guards], guards, timed, duration)
                    found.append(
                        step
                        if guards == least
                        else Fork(least, step.place, [[step, Part(least, step.place)], []])
                    )
            run = []
            if isinstance(part, Fork):
                part = replace(part, arms=[self._pieces(arm, timed, duration) for arm in part.arms])
            elif isinstance(part, Loop):
                part = replace(part, body=self._pieces(part.body, timed, duration))
            found += [part] if part else []
        return found

    def _spread_updates(self, order: list[Step]) -> None:
        """An update that spans statements with times is under way in each, and for a tick between them."""
        for position, step in enumerate(order if self._annotations.has_times else ()):
            for mark in [each for each in step.marks if each.use.read]:
                assert mark.use.read
                begun = [n for n in range(position + 1) if key_of(mark.use.read.access) in order[n].reads]
                for earlier in order[begun[-1] : position] if begun else ():
                    if earlier.high and mark not in earlier.marks:
                        earlier.high += not any(each.use.read for each in earlier.marks)
                        earlier.marks.append(mark)


def _is_plain(part: Part) -> bool:
    return (
        not isinstance(part, Nap | Signal)
        and not getattr(part, "label", None)
        and not getattr(part, "length", None)
    )


def _between_waits_and_signals(parts: Sequence[Part]) -> tuple[int, int]:
    position = next(
        (n for n, each in enumerate(parts) if getattr(each, "word", "wait") == "signal"), len(parts)
    )
    return position, position


def _merged(inner: Sequence[Step], guards: Guards, timed: effects.Timed, duration: Duration) -> Step:
    marks: list[Mark] = list(dict.fromkeys(mark for each in inner for mark in each.marks))
    reads = {key for each in inner for key in each.reads}
    return Step(
        guards, timed.statement, duration.low, duration.high, duration.label, marks, reads, is_given=True
    )


def _up(nanoseconds: int | None, tick: int) -> int | None:
    return None if nanoseconds is None else -(-nanoseconds // tick)


def is_trap(part: Part) -> bool:
    """An endless loop that does nothing."""
    return (
        isinstance(part, Loop)
        and part.head == "loop"
        and all(type(each) in (Part, Birth) for each in leaves([part]))
    )


def _without_traps(arm: list[Part]) -> list[Part]:
    """A path that stops the program, as after a failed assertion, does not count against the times."""
    if any(map(is_trap, arm)):
        return [part for part in arm if not is_trap(part) and not (isinstance(part, Step) and part.is_idle)]
    return arm


def _tidy(parts: list[Part]) -> list[Part]:
    kept: list[Part] = []
    for part in parts:
        last = kept[-1] if kept else None
        if type(part) is Part and last and (last.guards == part.guards and not within(last)):
            continue
        if isinstance(part, Birth) and part.spawn is None and any(isinstance(k, Birth) for k in kept[-3:]):
            continue
        if last and type(last) is Part and last.guards == part.guards and not within(part):
            kept.pop()
            last = kept[-1] if kept else None
        if last is None or last.guards != part.guards:
            kept.append(part)
        elif (
            isinstance(last, Step)
            and isinstance(part, Step)
            and not (last.high or part.high or last.is_given or part.is_given)
        ):
            if last.is_idle or part.is_idle or last.place == part.place:
                place = last.place if part.is_idle else part.place
                kept[-1] = Step(
                    part.guards, place, marks=last.marks + part.marks, reads=last.reads | part.reads
                )
            else:
                kept.append(part)
        elif isinstance(last, Nap) and isinstance(part, Nap) and None in (last.high, part.high):
            kept[-1] = Nap(part.guards, part.place, last.low + part.low)
        elif _is_any_nap(part) and len(kept) > 1 and _is_any_nap(kept[-2]) and _is_idle_like(last, kept[-2]):
            kept.pop()  # a second round of idle work and sleep adds no schedule that matters
        else:
            kept.append(part)
    return kept


def _is_any_nap(part: Part) -> bool:
    return isinstance(part, Nap) and part.low == 0 and part.high is None


def _is_idle_like(part: Part, other: Part) -> bool:
    return isinstance(part, Step) and part.is_idle and part.guards == other.guards
