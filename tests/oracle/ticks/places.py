"""What one thread does by itself, between the moments at which it needs the processor."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from math import floor
from typing import NamedTuple

from tests.oracle.case import Every, SleepUntil
from tests.oracle.layout import Layout, Node, TooBig
from tests.oracle.ticks.code import Instruction, flatten
from tests.oracle.ticks.events import Checked, Mark, Responded, Values
from tests.oracle.values import Interpreter, Store

NO_TURN, IN_TURN, HAS_RUN = range(3)
_MOST_OUTCOMES = 15_000  # between two timed statements: a loop of sleeps multiplies them


class Frame(NamedTuple):
    """A loop that the thread is in. All but `count` is for an `every`."""

    count: int = 0
    release: int | None = None
    next: int | None = None  # release; of a sporadic loop, the earliest that it may be
    remainder: int | Fraction = 0  # the part of a tick that rounding took from `next`
    started: bool = False
    response: int | None = None  # so far

    def after(self, ticks: int) -> "Frame":
        release, following = (None if time is None else time - ticks for time in self[1:3])
        return Frame(self.count, release, following, *self[3:])

    def stepped(self, period) -> "Frame":
        whole, remainder = divmod(self.remainder + period, 1)
        return self._replace(next=self.next + whole, remainder=remainder)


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
    lateness: int  # how long ago its oldest pending release was
    later: dict = field(default_factory=dict)  # remembers `Walker.idled`


Outcome = tuple[Place, tuple]  # and the events on the way there


class Walker:
    """`clock` is the absolute time, or None once it is past all that any thread compares it with."""

    def __init__(self, layout: Layout, thread: int):
        self.thread = thread
        self.runner = layout.runners[thread]
        self.code = flatten(self.runner.body)
        scheduler, ordinary = layout.case.scheduler, not self.runner.is_handler
        self.cooperates = ordinary and scheduler in ("any", "priority")
        self._sleeps_are_calls = ordinary and not self.cooperates
        self._takes_turns = not (ordinary and scheduler == "preemptive")
        self.place, self.ran, self.ended, self.called = map(
            cache, (self.place, self.ran, self.ended, self.called)
        )

    def place(self, pc: int, frames: tuple[Frame, ...], asleep: int, had: int, turn: int) -> Place:
        lateness = max((-time for frame in frames for time in frame[1:3] if time is not None), default=0)
        turn = turn if self._takes_turns else NO_TURN
        return Place(pc, frames, asleep, had, turn, self.code[pc], _iteration(frames), lateness)

    def begun(self, values: Values) -> list[Outcome]:
        return self._passed(0, (), 0, NO_TURN, None, values, 0)

    def idled(self, place: Place, ticks: int) -> Place:
        if ticks not in place.later:
            frames = tuple(frame.after(ticks) for frame in place.frames)
            place.later[ticks] = self.place(
                place.pc, frames, max(0, place.asleep - ticks), place.had, place.turn
            )
        return place.later[ticks]

    def out_of_turn(self, place: Place) -> Place:
        return self.place(place.pc, place.frames, place.asleep, place.had, NO_TURN)

    def ran(self, place: Place, ticks: int) -> list[Place]:
        ways = [()]
        for loop, frame in zip(place.at.loops, place.frames, strict=True):
            ways = [(*way, own.after(ticks)) for way in ways for own in _started(loop.statement, frame)]
        return [self.place(place.pc, frames, 0, place.had + ticks, HAS_RUN) for frames in ways]

    def ended(self, place: Place, taken: bool, values: Values, clock: int | None) -> list[Outcome]:
        """Its timed statement ends. If that is a test, `taken` says how it came out."""
        frames = tuple(f if f.release is None else f._replace(response=-f.release) for f in place.frames)
        pc = place.pc + 1 if taken else place.at.other
        checks = tuple(self.deadlines(place, 0))
        outcomes = self._passed(pc, frames, 0, HAS_RUN, "direct", values, clock)
        return [(after, checks + events) for after, events in outcomes]

    def called(self, place: Place, values: Values, clock: int | None) -> list[Outcome]:
        """It gets the processor for its call, or its sporadic release comes."""
        return self._passed(
            place.pc, place.frames, place.asleep, place.turn or IN_TURN, "granted", values, clock
        )

    def deadlines(self, place: Place, end: int) -> Iterator[Checked]:
        """Holds a statement that ends at `end` against each iteration that it is part of."""
        for level, (loop, frame) in enumerate(zip(place.at.loops, place.frames, strict=True), 1):
            if frame.release is not None and (deadline := loop.statement.deadline) != "none":
                allowed = floor(loop.statement.period) if deadline == "period" else deadline
                yield Checked(
                    ("deadline", *loop.where), place.iteration[:level], end - frame.release <= allowed
                )

    def _passed(self, pc, frames, asleep, turn, leave, values, clock) -> list[Outcome]:
        """Up to the next instruction that needs the processor. `leave` lets it through one call."""
        outcomes, ways = [], [(pc, frames, asleep, turn, leave, ())]
        while ways:
            pc, frames, asleep, turn, leave, events = ways.pop()
            at = self.code[pc]
            if self._stops_at(at, leave):
                if at.kind in ("stop", "wait") or (
                    self.cooperates and turn == HAS_RUN and at.kind in ("run", "enter")
                ):
                    turn = NO_TURN
                outcomes.append((self.place(pc, frames, 0 if at.kind == "stop" else asleep, 0, turn), events))
            elif at.kind == "lap" and self._awaits_release(at, frames[-1], leave):
                soon = frames[-1]._replace(next=max(frames[-1].next, 1))
                outcomes.append((self.place(pc, (*frames[:-1], soon), asleep, 0, NO_TURN), events))
                for release in range(frames[-1].next, 1):
                    came = (*frames[:-1], frames[-1]._replace(next=release))
                    ways.append((pc, came, asleep, turn, "granted", events))
            else:
                is_edge = at.kind in ("jump", "either", "begin", "lap") and not isinstance(
                    at.node.statement, Every
                )
                leave = leave if is_edge else None
                turn = NO_TURN if at.kind in ("sleep", "release") else turn
                for to, inside, ready, more in self._through(pc, frames, asleep, values, clock):
                    ways.append((to, inside, ready, turn, leave, events + more))
            if len(outcomes) > _MOST_OUTCOMES:
                raise TooBig
        return outcomes

    def _stops_at(self, at: Instruction, leave: str | None) -> bool:
        if at.kind in ("signal", "leave") or (at.kind == "sleep" and self._sleeps_are_calls):
            return leave is None
        return at.kind in ("run", "stop") or (at.kind in ("wait", "enter") and leave != "granted")

    def _awaits_release(self, at: Instruction, frame: Frame, leave: str | None) -> bool:
        loop = at.node.statement
        return isinstance(loop, Every) and loop.sporadic and frame.count != loop.count and leave != "granted"

    def _through(self, pc, frames, asleep, values, clock):
        """Each way past one instruction: the next one, the frames, the ready time, and what happened."""
        at, iteration = self.code[pc], _iteration(frames)
        node, statement = at.node, at.node.statement

        def pause(end):
            return Mark("start", node, iteration, asleep), Mark("end", node, iteration, end)

        match at.kind:
            case "jump":
                yield at.other, frames, asleep, ()
            case "either":
                yield from ((to, frames, asleep, ()) for to in (pc + 1, at.other))
            case "ensure":
                yield (
                    pc + 1,
                    frames,
                    asleep,
                    ensure(statement.condition, node.member, node.where, iteration, values),
                )
            case "sleep":
                if isinstance(statement, SleepUntil):
                    ends = {asleep if clock is None else max(asleep, time - clock) for time in node.times}
                else:
                    ends = {asleep + time for time in node.times}
                yield from ((pc + 1, frames, end, pause(end)) for end in sorted(ends))
            case "begin" if isinstance(statement, Every):
                for phase in range(statement.offset, statement.offset + statement.spread + 1):
                    yield pc + 1, (*frames, Frame(next=phase - clock)), asleep, ()
            case "begin":
                yield pc + 1, (*frames, Frame()), asleep, ()
            case "lap" if frames[-1].count == statement.count:
                yield at.other, frames[:-1], asleep, ()
            case "lap" if node.folded:
                yield pc + 1, frames, asleep, (Mark("lap", node, iteration),)
            case "lap":
                yield pc + 1, (*frames[:-1], frames[-1]._replace(count=frames[-1].count + 1)), asleep, ()
            case "release":
                release = frames[-1].next
                inside = (*frames[:-1], frames[-1]._replace(release=release).stepped(statement.period))
                for end in sorted({max(asleep, release + delay) for delay in range(statement.jitter + 1)}):
                    yield pc + 1, inside, end, (Mark("release", node, iteration, release), *pause(end))
            case "finish":
                frame = frames[-1]
                done = () if frame.response is None else (Responded(node.where, frame.response),)
                yield (
                    pc + 1,
                    (*frames[:-1], Frame(frame.count, None, frame.next, frame.remainder)),
                    asleep,
                    done,
                )
            case _:
                yield pc + 1, frames, asleep, (Mark(at.kind, node, iteration),)


def _iteration(frames: tuple[Frame, ...]) -> tuple[int, ...]:
    return tuple(frame.count for frame in frames)


def _started(loop, frame: Frame) -> list[Frame]:
    """The start of an iteration's first timed statement decides when the next release is."""
    if frame.release is None or frame.started or loop.late == "catch_up":
        return [frame]
    frame = frame._replace(started=True)
    if loop.late == "shift":
        return [frame._replace(next=0).stepped(loop.period)]
    while frame.next < 0:
        frame = frame.stepped(loop.period)
    return [frame, frame.stepped(loop.period)] if frame.next == 0 else [frame]


def ensure(condition, member: int | None, where, iteration, values: Values) -> tuple[Checked, ...]:
    [(result, store)] = Interpreter(member).evaluate(condition, Store(values))
    division = (Checked(("division", *where), iteration, all(store.divisors)),) if store.divisors else ()
    return Checked(("ensure", *where), iteration, result != 0, values), *division


def shortest_left(node: Node, had: int) -> int:
    return max(1, node.times[0] - had)
