"""What the engine finds. Like the Program, it has no positions, and its times are ticks.

An end of a window, a response or an extent that has no limit is UNLIMITED, or its negative.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Status = Literal["proved", "bounded", "violated", "unknown", "vacuous"]
CheckKind = Literal["assert", "ensure", "deadline", "division", "deadlock", "overflow"]
ConflictKey = tuple[str, int, int]


class Instance(NamedTuple):
    thread: int  # into Program.threads
    statement: int  # its id
    iteration: tuple[int, ...]  # one for each loop around it, from 1


class Step(NamedTuple):
    """A timed statement in a schedule. It waited from `ready` to `start`."""

    instance: Instance
    ready: int
    start: int
    end: int
    values: tuple[tuple[str, int], ...] = ()  # what it wrote, in a program that checks values
    returned: tuple[tuple[str, int], ...] = ()  # what each opaque call returned, by function
    pieces: tuple[tuple[int, int], ...] = ()  # in which it had the processor; empty if that was throughout
    finished: bool = True  # else the witness stops while it is under way, and `end` is that of its last piece


class Call(NamedTuple):
    """A `signal`, a `wait`, an end of a block, or a `sleep` that needs the processor, as it is made."""

    instance: Instance
    time: int
    closing: bool = False  # it is the end of a block


class Blocking(NamedTuple):
    """A stretch in which a thread could not make a `lock` or a `wait`."""

    instance: Instance
    start: int
    end: int
    holder: int | None  # the thread that had the mutex


class Pause(NamedTuple):
    """A sleep in a schedule. The wait for a release is an instance of the `every`, in that iteration."""

    instance: Instance
    start: int
    end: int


@dataclass(frozen=True)
class Witness:
    """A schedule that has passed the replay. One that is too long to show begins at an idle moment."""

    steps: tuple[Step, ...]
    pauses: tuple[Pause, ...] = ()
    # After the last step: each thread's next, and its ready time.
    waiting: tuple[tuple[Instance, int], ...] = ()
    focus: tuple[Instance, ...] = ()  # what it is about; for `a before b`, a then b. One may be yet to run.
    initial_values: tuple[tuple[str, int], ...] = ()
    begins: int = 0  # the steps before this time are left out
    earlier: tuple[Pause, ...] = ()  # the start and end of each instance in `focus` that is left out
    calls: tuple[Call, ...] = ()  # in order
    blockings: tuple[Blocking, ...] = ()
    releases: tuple[tuple[Instance, int], ...] = ()  # each iteration's, by the instance of its `every`
    until: int = 0  # how far it goes, if that is past the end of its last step


class Reach(NamedTuple):
    """How far every schedule was looked at: its first `statements` timed statements, which last to `time`."""

    statements: int
    time: int | None = None  # at least; None if it is not known


class Confirmation(NamedTuple):
    """Z3 has come to the same answer by itself, for the first `depth` timed statements of each schedule."""

    depth: int | None  # None if that is all of them, or all within the bound given


class Extent(NamedTuple):
    """If `exact`, some schedule reaches each end. Otherwise they are safe outer limits."""

    low: int
    high: int
    exact: bool
    seen: tuple[int, int] | None = None  # the least and greatest value in a real schedule


class Check(NamedTuple):
    """With no thread, `id` is an index into Program.assertions, Program.events or Program.postconditions.

    With a thread, it is a statement's id: an `every`, an `ensure`, or a statement that divides.
    """

    kind: CheckKind
    thread: int | None
    id: int


@dataclass(frozen=True)
class Verdict:
    check: Check
    status: Status
    reason: str | None = None  # why it is `unknown` or `vacuous`, or `bounded` with no bound given
    witness: Witness | None = None  # if and only if it is `violated`
    part: int = 0  # which of Assertion.parts the witness breaks
    binding: tuple[tuple[str, int], ...] = ()  # of that part's index names
    extent: Extent | None = None  # of the sum of terms, where the assertion is one comparison
    reach: Reach | None = None  # if it is `bounded`, or `vacuous` only within the bound given
    confirmed: Confirmation | None = None


@dataclass(frozen=True)
class _Pair:
    variable: str
    instances: tuple[Instance, Instance]  # the lower thread first

    @property
    def key(self) -> ConflictKey:
        """There is one report for each: the variable, and the statements' ids in rising order."""
        first, second = sorted(instance.statement for instance in self.instances)
        return self.variable, first, second


@dataclass(frozen=True)
class Conflict(_Pair):
    witnesses: tuple[Witness, Witness]  # in each, the instance of the same index runs first


@dataclass(frozen=True)
class Race(_Pair):
    witness: Witness  # its focus is the instance that starts first, then the one that cuts into it


class Window(NamedTuple):
    """When an instance of a timed statement or a sleep ends."""

    instance: Instance
    earliest_end: int
    latest_end: int
    exact: bool


class Response(NamedTuple):
    """Of one `every`. Both times are None if no iteration was seen to end.

    If not `exact` they are limits where they are `safe`, and else only the extremes that were seen.
    """

    thread: int
    statement: int
    best: int | None
    worst: int | None
    exact: bool
    safe: bool = True
    seen: tuple[int, int] | None = None  # the best and worst in a real schedule


@dataclass(frozen=True)
class Holes:
    outcome: Literal["found", "none", "timeout"]
    searched: tuple[tuple[int, int, int], ...]  # each hole's statement id, lowest and highest value
    values: tuple[tuple[int, int], ...] = ()  # by statement id; the other findings are for these values
    least: bool = True  # False if time ran out before a smaller total was ruled out


@dataclass(frozen=True)
class Findings:
    """An `every` with `deadline none` has a response but no verdict."""

    verdicts: tuple[Verdict, ...] = ()
    conflicts: tuple[Conflict, ...] = ()
    conflict_search: Literal["proved", "bounded", "unknown"] = "unknown"  # that there are no other conflicts
    conflict_reason: str | None = None
    conflict_reach: Reach | None = None  # if that search is `bounded`
    conflicts_confirmed: Confirmation | None = None
    races: tuple[Race, ...] = ()
    race_search: Literal["proved", "bounded", "unknown"] = "proved"  # that there are no other races
    race_reason: str | None = None
    race_reach: Reach | None = None
    races_confirmed: Confirmation | None = None
    windows: tuple[Window, ...] = ()  # by thread, then in the order of execution
    responses: tuple[Response, ...] = ()
    unreachable: tuple[tuple[int, int], ...] = ()  # thread and id of each statement proved never to run
    bound: int | None = None  # the one given, or else the depth at which a `bounded` search stopped
    covered: int | None = None  # the time up to which all that is `bounded` was looked at
    starved: tuple[tuple[int, int], ...] = ()  # like `unreachable`: statements that never get the processor
    forever: bool = False  # the program is endless, so `proved` means forever
    utilisation: float | None = None  # of the endless loops that are periodic or sleep, at their longest
    core_utilisation: tuple[tuple[int, float], ...] = ()  # by core; `utilisation` is the greatest
    restless: tuple[int, ...] = ()  # the threads with an endless loop that this leaves out
    holes: Holes | None = None
    sample: Witness | None = None  # one schedule, to look at

    @property
    def status(self) -> Literal["violated", "unknown", "bounded", "proved"]:
        statuses = {verdict.status for verdict in self.verdicts} | {self.conflict_search, self.race_search}
        if (
            self.conflicts
            or self.races
            or "violated" in statuses
            or (self.holes and self.holes.outcome == "none")
        ):
            return "violated"
        if "unknown" in statuses:
            return "unknown"
        is_partial = "bounded" in statuses or any(verdict.reach for verdict in self.verdicts)
        return "bounded" if is_partial else "proved"
