"""What one thread does by itself, between the moments at which it needs the processor."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from math import floor, inf

from tests.oracle.case import Every
from tests.oracle.layout import Layout, TooBig
from tests.oracle.ticks.code import Instruction, flatten, prospects
from tests.oracle.ticks.events import Checked, Mark, Responded, Values
from tests.oracle.ticks.releases import Frame
from tests.oracle.values import Interpreter, Store

NO_TURN, IN_TURN, HAS_RUN = range(3)
_EDGES = ("jump", "either", "begin", "lap", "finish")  # may lie between a timed statement and a direct call
_MOST_OUTCOMES = 15_000  # between two timed statements: a loop of sleeps multiplies them


@dataclass(eq=False, slots=True)
class Place:
    """Where a thread waits. Equal places are one object."""

    pc: int
    frames: tuple[Frame, ...]
    asleep: int  # for so many more ticks
    had: int  # ticks of the processor, for its timed statement
    turn: int
    at: Instruction
    iteration: tuple[int, ...]
    # At a sporadic release or a sleep with no top: the ticks until it may go on. It may also stay.
    pending: int | None
    is_awake: bool
    later: dict = field(default_factory=dict)  # remembers `Walker.idled`


Outcome = tuple[Place, tuple]  # and the events on the way there


class Walker:
    """`clock` is the absolute time, or None once it is past all that any thread compares it with."""

    def __init__(self, layout: Layout, thread: int, patience: float, folding: bool):
        self.runner, self.patience, self.folding = layout.runners[thread], patience, folding
        self.code = flatten(self.runner.body)
        self.gave_up = False  # on a schedule that hangs on a release too long ago to keep
        scheduler, ordinary = layout.case.scheduler, not self.runner.is_handler
        self._cooperates = ordinary and scheduler in ("any", "priority")
        self._sleeps_are_calls = ordinary and not self._cooperates
        self._takes_turns = not (ordinary and scheduler == "preemptive")
        for name in ("_place", "ran", "ended", "called", "overdue"):
            setattr(self, name, cache(getattr(self, name)))

    def _place(self, pc: int, frames: tuple[Frame, ...], asleep: int, had: int, turn: int) -> Place:
        at = self.code[pc]
        if turn and not self._takes_turns:
            return self._place(pc, frames, asleep, had, NO_TURN)
        pending = frames[-1].next if at.kind == "lap" else asleep if at.kind == "linger" else None
        is_awake = not asleep and pending is None and at.kind != "stop"
        return Place(pc, frames, asleep, had, turn, at, _iteration(frames), pending, is_awake)

    def begun(self, values: Values) -> list[Outcome]:
        return self._passed(0, (), 0, NO_TURN, None, values, 0)

    def idled(self, place: Place, ticks: int) -> Place:
        if ticks not in place.later:
            frames = tuple(frame.after(ticks, self.patience) for frame in place.frames)
            place.later[ticks] = self._place(
                place.pc, frames, max(0, place.asleep - ticks), place.had, place.turn
            )
        return place.later[ticks]

    def out_of_turn(self, place: Place) -> Place:
        return self._place(place.pc, place.frames, place.asleep, place.had, NO_TURN)

    def ran(self, place: Place, ticks: int) -> list[Place]:
        ways, node = [()], place.at.node
        for loop, frame in zip(place.at.loops, place.frames, strict=True):
            ways = [
                (*way, own.after(ticks, self.patience))
                for way in ways
                for own in frame.at_start(loop.statement)
            ]
        self.gave_up |= not ways
        had = min(place.had + ticks, node.shortest) if node.longest == inf else place.had + ticks
        return [self._place(place.pc, frames, 0, had, HAS_RUN) for frames in ways]

    def ended(self, place: Place, taken: bool, values: Values, clock: int | None) -> list[Outcome]:
        """Its timed statement ends. If that is a test, `taken` says how it came out."""
        pc, own = place.pc + 1 if taken else place.at.other, ()
        for loop, frame, iteration in self._iterations(place):
            own += _deadline(loop, frame, iteration, 0)
            if "finish" in prospects(self.code, pc, place.iteration, loop):
                own += (Responded(loop.where, -frame.release),)
        outcomes = self._passed(pc, place.frames, 0, HAS_RUN, "direct", values, clock)
        return [(after, own + events) for after, events in outcomes]

    def called(self, place: Place, values: Values, clock: int | None) -> list[Outcome]:
        """It gets the processor for its call."""
        return self._passed(place.pc, place.frames, 0, place.turn or IN_TURN, "granted", values, clock)

    def woken(self, place: Place, values: Values, clock: int | None) -> list[Outcome]:
        """It is no longer `pending`."""
        return self._passed(place.pc, place.frames, place.asleep, NO_TURN, None, values, clock)

    def overdue(self, place: Place) -> tuple[Checked, ...]:
        """The deadlines that its next timed statement would miss even if it ran at once."""
        soonest = place.at.node.shortest if place.at.kind == "run" and not place.had else 1
        return tuple(
            checked
            for loop, frame, iteration in self._iterations(place)
            for checked in _deadline(loop, frame, iteration, soonest)
            if not checked.held and "run" in prospects(self.code, place.pc, place.iteration, loop)
        )

    def _iterations(self, place: Place):
        """Each `every` that it is in an iteration of."""
        for level, (loop, frame) in enumerate(zip(place.at.loops, place.frames, strict=True), 1):
            if frame.release is not None:
                yield loop, frame, place.iteration[:level]

    def _passed(self, pc, frames, asleep, turn, leave, values, clock) -> list[Outcome]:
        """Up to the next instruction that needs the processor. `leave` lets it through one call."""
        outcomes, ways = [], [(pc, frames, asleep, turn, leave, ())]
        while ways:
            pc, frames, asleep, turn, leave, events = ways.pop()
            at = self.code[pc]
            if self._stops_at(at, leave):
                yields = self._cooperates and turn == HAS_RUN and at.kind in ("run", "enter")
                turn = NO_TURN if yields or at.kind in ("stop", "wait") else turn
                outcomes.append(
                    (self._place(pc, frames, 0 if at.kind == "stop" else asleep, 0, turn), events)
                )
                continue
            if at.kind == "linger":
                outcomes.append((self._place(pc, frames, asleep or 1, 0, NO_TURN), events))
            if _is_sporadic_lap(at, frames):
                soon = frames[-1]._replace(next=max(frames[-1].next, 1))
                outcomes.append((self._place(pc, (*frames[:-1], soon), asleep, 0, NO_TURN), events))
            turn = NO_TURN if at.kind in ("sleep", "until", "release") else turn
            for to, inside, ready, more in self._through(pc, frames, asleep, values, clock):
                ways.append((to, inside, ready, turn, leave if at.kind in _EDGES else None, events + more))
            if len(outcomes) > _MOST_OUTCOMES:
                raise TooBig
        return outcomes

    def _stops_at(self, at: Instruction, leave: str | None) -> bool:
        if at.kind in ("signal", "leave") or (at.kind == "sleep" and self._sleeps_are_calls):
            return leave is None
        return at.kind in ("run", "stop") or (at.kind in ("wait", "enter") and leave != "granted")

    def _through(self, pc, frames, asleep, values, clock) -> Iterator[tuple]:
        """Each way past one instruction: the next one, the frames, the ready time, and what happened."""
        at, iteration = self.code[pc], _iteration(frames)
        node = at.node

        def pause(end):
            return Mark("start", node, iteration, asleep), Mark("end", node, iteration, end)

        match at.kind:
            case "jump":
                yield at.other, frames, asleep, ()
            case "either":
                yield from ((to, frames, asleep, ()) for to in (pc + 1, at.other))
            case "ensure":
                checks = ensure(node.statement.condition, node.member, node.where, iteration, values)
                yield pc + 1, frames, asleep, checks
            case "sleep" if node.longest == inf:
                yield pc + 1, frames, asleep + node.shortest, pause(0)[:1]
            case "linger":
                yield from [(pc + 1, frames, 0, pause(0)[1:])] * (asleep == 0)
            case "sleep":
                for end in range(asleep + node.shortest, asleep + node.longest + 1):
                    yield pc + 1, frames, end, pause(end)
            case "until":
                for end in sorted(
                    {asleep if clock is None else max(asleep, time - clock) for time in node.times}
                ):
                    yield pc + 1, frames, end, pause(end)
            case "begin":
                yield from ((pc + 1, (*frames, first), asleep, ()) for first in _first_frames(at, clock))
            case "lap":
                yield from self._laps(pc, frames, asleep)
            case "release":
                release = frames[-1].next
                inside = (*frames[:-1], frames[-1]._replace(release=release).stepped(node.statement.period))
                for end in sorted(
                    {max(asleep, release + delay) for delay in range(node.statement.jitter + 1)}
                ):
                    yield pc + 1, inside, end, (Mark("release", node, iteration, release), *pause(end))
            case "finish":
                yield pc + 1, (*frames[:-1], frames[-1]._replace(release=None, started=False)), asleep, ()
            case _:
                yield pc + 1, frames, asleep, (Mark(at.kind, node, iteration),)

    def _laps(self, pc: int, frames: tuple[Frame, ...], asleep: int) -> Iterator[tuple]:
        at, (*outer, frame) = self.code[pc], frames
        loop = at.node.statement
        if frame.count == loop.count or getattr(loop, "may_stop", False):
            yield at.other, tuple(outer), asleep, ()
        if frame.count == loop.count:
            return
        if frame.next == -inf and (loop.count is None or loop.sporadic):
            self.gave_up = True
            return
        is_folded = self.folding and at.node.folded
        marks = (Mark("lap", at.node, _iteration(frames)),) * is_folded
        for release in range(frame.next, 1) if _is_sporadic_lap(at, frames) else [frame.next]:
            yield (
                pc + 1,
                (*outer, frame._replace(count=frame.count + (not is_folded), next=release)),
                asleep,
                marks,
            )


def _iteration(frames: tuple[Frame, ...]) -> tuple[int, ...]:
    return tuple(frame.count for frame in frames)


def _is_sporadic_lap(at: Instruction, frames: tuple[Frame, ...]) -> bool:
    loop = at.node.statement
    return at.kind == "lap" and getattr(loop, "sporadic", False) and frames[-1].count != loop.count


def _first_frames(at: Instruction, clock: int | None) -> list[Frame]:
    loop = at.node.statement
    if not isinstance(loop, Every):
        return [Frame()]
    if loop.spread and at.loops:
        raise TooBig  # Its phase would have to be kept for the next time.
    phases = range(loop.offset, loop.offset + loop.spread + 1)
    return [Frame(next=-inf)] if clock is None else [Frame(next=phase - clock) for phase in phases]


def _deadline(loop, frame: Frame, iteration: tuple[int, ...], end: int) -> tuple[Checked, ...]:
    every = loop.statement
    if every.deadline == "none":
        return ()
    allowed = floor(every.period) if every.deadline == "period" else every.deadline
    return (Checked(("deadline", *loop.where), iteration, end - frame.release <= allowed),)


def ensure(condition, member: int | None, where, iteration, values: Values) -> tuple[Checked, ...]:
    [(result, store)] = Interpreter(member).evaluate(condition, Store(values))
    division = (Checked(("division", *where), iteration, all(store.divisors)),) if store.divisors else ()
    return Checked(("ensure", *where), iteration, result != 0, values), *division
