"""The instances of a program whose statements may overlap or block, and how many rounds they can take."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from itertools import combinations
from math import inf
from typing import cast

from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.features import Feature, features_of
from tickproof.engine.smt.plan.events import TOO_LARGE, Edge, Event, Frontier, Time, numbered
from tickproof.engine.smt.plan.plan import MOST_EVENTS, Plan, cutting
from tickproof.engine.smt.text import FALSE
from tickproof.engine.unrolled.threads import Node, UnrolledThread, unroll
from tickproof.model.program import Block, Program, Signal, Sleep, Wait

# A position is a step in one round.
_MOST_POSITIONS = 40_000
_POSITIONS_FOR_AN_EVENT = 3

# What the `events` encoding, which is far smaller, can state.
_WITHOUT_ROUNDS: frozenset[Feature] = frozenset(["values", "rates", "release terms", "chains"])


def needs_rounds(program: Program) -> bool:
    return not features_of(program) <= _WITHOUT_ROUNDS


class RoundsEvent(Event):
    """A *step* is a timed statement or a call. A timed one has happened once it has ended."""

    __slots__ = ("follows_statement", "may_pause")

    def __init__(self, node: Node, edges: list[Edge], name: str, is_call: bool) -> None:
        super().__init__(node, edges, name, is_call)
        sources = [cast(RoundsEvent | None, source) for source, _ in edges]
        # Whether a sleep or a release can lie between it and the step before.
        self.may_pause: bool = any(
            each and (each.sleeps or (each.may_pause and not each.step)) for each in sources
        )
        # Whether on each way to it only choices lie between it and a timed statement.
        self.follows_statement: bool = all(
            each and (each.timed or (each.is_choice and each.follows_statement)) for each in sources
        )

    @property
    def may_be_direct(self) -> bool:
        """Whether it is a call of the kind that is made as a timed statement just before it ends."""
        return self.step and (isinstance(self.node.statement, Sleep | Signal) or self.node.site.closing)

    @property
    def is_direct(self) -> bool:
        return self.may_be_direct and self.follows_statement

    @property
    def begun(self) -> str:
        return f"is.begun.{self.name}" if self.timed and not self.dead else self.happened

    @property
    def is_finishing(self) -> str:
        return f"is.finishing.{self.name}" if self.timed and not self.dead else FALSE

    @property
    def reads_at(self) -> Time:
        return Time(f"(- round.{self.name} 1)")

    @property
    def writes_at(self) -> Time:
        """The round in which it is done: steps at one instant have an order too."""
        return Time(f"round.{self.name}")


class RoundsPlan(Plan):
    """It knows no limits, so the solver takes nothing on trust."""

    def __init__(
        self,
        program: Program,
        bound: int | None,
        threads: Sequence[UnrolledThread],
        by_thread: Sequence[Sequence[Event]],
    ) -> None:
        super().__init__(program, bound, threads, by_thread, timeless=True)
        self.steps = [[cast(RoundsEvent, event) for event in events if event.step] for events in by_thread]
        self.has_prefixes = True
        self.may_block = bool(program.mutexes or program.events)
        self.cores: dict[int, list[int]] = {}
        for index, thread in enumerate(program.threads):
            if self.steps[index]:
                self.cores.setdefault(thread.core, []).append(index)

    @cached_property
    def last_time(self) -> float:
        return inf

    @cached_property
    def least_end(self) -> int:
        ends = sorted(event.end.low for event in self.events if event.timed and not event.dead)
        return int(ends[min(self.bound or 1, len(ends)) - 1]) if ends else 0

    @cached_property
    def priorities(self) -> list[set[int]]:
        """For each thread, the effective priorities that it can have."""
        mutexes = self.program.mutexes
        locks = [{block.mutex for step in steps for block in step.node.site.blocks} for steps in self.steps]
        found = [
            {
                thread.priority,
                *(each.ceiling for at, each in enumerate(mutexes) if at in own and each.ceiling is not None),
            }
            for thread, own in zip(self.threads, locks, strict=True)
        ]
        inheriting = [
            [own for own, held in zip(found, locks, strict=True) if at in held]
            for at, mutex in enumerate(mutexes)
            if mutex.protocol == "inherit"
        ]
        for lockers in inheriting * len(inheriting):
            for own in lockers:
                own.update(*lockers)
        return [
            {each for each in own if each >= thread.priority}
            for thread, own in zip(self.threads, found, strict=True)
        ]

    @cached_property
    def slicing_cores(self) -> set[int]:
        """Those on which two threads of one rank may take turns in the middle of their statements."""
        program, scheduler = self.program, self.program.scheduler

        def may_slice(one: int, other: int) -> bool:
            if program.threads[one].is_handler or program.threads[other].is_handler:
                return False
            if scheduler != "preemptive" and not program.mutexes:  # then only one is in its turn
                return False
            return not program.is_preemptive or not self.priorities[one].isdisjoint(self.priorities[other])

        return {
            core
            for core, threads in self.cores.items()
            if any(may_slice(*pair) for pair in combinations(threads, 2))
        }

    @cached_property
    def rounds(self) -> int:
        """No prefix needs more. Time stops where a step is done, wakes, or takes over from an equal."""
        most = {0: 0}  # by the number of timed statements that have ended
        for thread in range(len(self.steps)):
            together: dict[int, int] = {}
            for ended, rounds in self._rounds_of(thread).items():
                for others, theirs in most.items():
                    total = 0 if self.bound is None else ended + others
                    if total <= (self.bound or 0):
                        together[total] = max(together.get(total, 0), rounds + theirs)
            most = together
        return max(most.values()) + 1

    def _rounds_of(self, thread: int) -> dict[int, int]:
        """At most how many it causes while so many of its timed statements have ended."""
        slices = self.program.threads[thread].core in self.slicing_cores
        done: dict[Event | None, int] = {None: 0}
        most = {0: 0}
        for step in self.steps[thread]:
            is_folded = step.is_direct
            begun = max(done[last] for last in step.previous) + step.may_pause + (slices and not is_folded)
            done[step] = begun + (not is_folded)
            ended = step.least_before
            most[ended] = max(most.get(ended, 0), begun)
            if not step.dead:
                most[ended + step.timed] = max(most.get(ended + step.timed, 0), done[step])
        return most


def rounds_plan(
    program: Program,
    bound: int | None,
    budget: Budget,
    most_events: int = MOST_EVENTS,
    name: Callable[[Node], str] | None = None,
) -> RoundsPlan:
    """With a `name` for the instances it is for export, and stays right when the times are changed."""
    bound = cutting(program, bound)
    threads = unroll(program)
    frontiers = [Frontier(thread, partial(_event, program, name or numbered)) for thread in threads]
    events = 0
    for frontier in frontiers:
        while frontier.open:
            budget.check()
            if (events := events + 1) > min(most_events, _MOST_POSITIONS // 8):
                raise OutOfBudget(TOO_LARGE)
            event = frontier.head
            event.certain = False
            event.dead = event.timed and event.least_before == bound
            if name is None:
                event.limit_by_own_thread()
            frontier.advance()
    plan = RoundsPlan(program, bound, threads, [frontier.events for frontier in frontiers])
    if plan.rounds * sum(map(len, plan.steps)) > min(_POSITIONS_FOR_AN_EVENT * most_events, _MOST_POSITIONS):
        raise OutOfBudget(TOO_LARGE)
    return plan


def _event(program: Program, name: Callable[[Node], str], node: Node, edges: list[Edge]) -> Event:
    statement = node.statement
    sleep_is_call = program.is_preemptive and not program.threads[node.thread.index].is_handler
    is_call = isinstance(statement, Block | Signal | Wait) or (sleep_is_call and isinstance(statement, Sleep))
    return RoundsEvent(node, edges, name(node) + ".end" * node.site.closing, is_call)
