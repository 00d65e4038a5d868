"""The paper's encoding: in each round, one thread runs one timed statement.

Its symbols are the paper's: `pc`, `Y` and `X` for each round, and `E` for each statement, spelled `end`.
"""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.smt.encoding.rules import PREFIX_END, Rule
from tickproof.engine.smt.export.script import ExportError, Names, Schedules
from tickproof.engine.smt.plan.events import TOO_LARGE, Event
from tickproof.engine.smt.plan.plan import Plan, longest_schedule
from tickproof.engine.smt.text import FALSE, TRUE, all_of, any_of, both, either, implies, negation
from tickproof.model.program import Branch, Every, Program, Range, Sleep, SleepUntil, Timed, walk

_MOST_ATOMS = 20_000_000


class _Thread(NamedTuple):
    name: str
    timed: list[Event]  # `pc` counts these from 1. The last may be one that the bound keeps from running.

    def pc(self, round: int) -> str:
        return f"pc.{self.name}.{round}"

    def at(self, round: int, index: int) -> str:
        return f"(= {self.pc(round)} {index + 1})"

    def ended(self, round: int) -> str:
        return self.at(round, len(self.timed))


def papers_encoding(plan: Plan, names: Names, budget: Budget) -> Schedules:
    if beyond := next(_beyond_the_paper(plan.program), None):
        raise ExportError(f"the paper's `rounds` encoding does not cover {beyond}: use `--encoding events`")
    threads = [
        _Thread(name, timed)
        for name, events in zip(names.threads, plan.by_thread, strict=True)
        if (timed := [event for event in events if event.timed])
    ]
    rounds = int(plan.bound or longest_schedule(plan.program))
    if rounds * len(threads) * len(plan.events) > _MOST_ATOMS:
        raise OutOfBudget(TOO_LARGE)
    rules = chain(
        _times(plan, names),
        _init(threads) if rounds else (),
        *(_round(threads, names, round, is_last=round == rounds) for round in range(1, rounds + 1)),
        _prefix(plan, threads, rounds) if plan.bound else (),
    )
    return Schedules(rules)


def _beyond_the_paper(program: Program) -> Iterator[str]:
    if program.scheduler == "priority":
        yield "`scheduler priority`"
    for statement in chain.from_iterable(walk(thread.body) for thread in program.threads):
        match statement:
            case Timed(duration=Range(low, high)) | Sleep(length=Range(low, high)) if low != high:
                yield "ranges"
            case SleepUntil():
                yield "`sleep_until`"
            case Every():
                yield "`every`"
            case Branch():
                yield "branches"


def _times(plan: Plan, names: Names) -> Iterator[Rule]:
    for event in plan.events:
        if event.timed or event.sleeps:
            yield Rule(
                "A statement ends its duration after it starts. A sleep starts when the one before it ends.",
                f"(= {event.end.text} (+ {event.start.text} {names.range(event.node)[0].text}))",
            )


def _init(threads: list[_Thread]) -> Iterator[Rule]:
    sentence = (
        "init: each thread is at its first timed statement, and round 1 starts when the first is ready."
    )
    yield Rule(sentence, all_of(thread.at(1, 0) for thread in threads))
    readies = [thread.timed[0].ready.text for thread in threads]
    yield Rule(sentence, all_of(f"(<= y.1 {ready})" for ready in readies))
    yield Rule(sentence, any_of(f"(= y.1 {ready})" for ready in readies))


def _round(threads: list[_Thread], names: Names, round: int, is_last: bool) -> Iterator[Rule]:
    """There are never more rounds than timed statements, so the paper's `terminated` case cannot arise."""
    start, end = f"y.{round}", f"x.{round}"
    executions = []
    for thread in threads:
        others_stay = all_of(
            f"(= {other.pc(round + 1)} {other.pc(round)})" for other in threads if other is not thread
        )
        statements = any_of(
            both(
                thread.at(round, index),
                f"(<= {event.ready.text} {start})",
                f"(= {end} (+ {start} {names.range(event.node)[0].text}))",
                f"(= {event.end.text} {end})",
                thread.at(round + 1, index + 1),
            )
            for index, event in enumerate(thread.timed)
            if not event.dead
        )
        executions.append(both(statements, others_stay))
    yield Rule(
        "exec_thread: in each round, some thread that is ready runs its next statement.", any_of(executions)
    )
    # After the last round there may be no thread left to fix a starting time.
    if not is_last:
        yield Rule(
            "fix_starting_time: the next round starts at once if a thread is ready, else when the first is.",
            _starting_time(threads, round + 1, end),
        )


def _starting_time(threads: list[_Thread], round: int, last_end: str) -> str:
    def ready(thread: _Thread, operator: str, time: str) -> str:
        return any_of(
            both(thread.at(round, index), f"({operator} {event.ready.text} {time})")
            for index, event in enumerate(thread.timed)
        )

    start = f"y.{round}"
    some_executable = any_of(ready(thread, "<=", last_end) for thread in threads)
    first_to_wake = both(
        any_of(ready(thread, "=", start) for thread in threads),
        all_of(either(thread.ended(round), ready(thread, ">=", start)) for thread in threads),
    )
    return both(
        implies(some_executable, f"(= {start} {last_end})"), implies(negation(some_executable), first_to_wake)
    )


def _prefix(plan: Plan, threads: list[_Thread], rounds: int) -> Iterator[Rule]:
    """What the assertions need to know of a schedule that is cut."""
    yield Rule("The prefix ends with the last round.", f"(= {PREFIX_END.text} x.{rounds})")
    by_index = {thread.timed[0].thread: thread for thread in threads}
    for event in plan.events:
        if event.happened not in (TRUE, FALSE):
            passed = event.least_before + event.timed
            yield Rule(
                "A statement has happened if its thread's `pc` is past it after the last round.",
                f"(= {event.happened} (> {by_index[event.thread].pc(rounds + 1)} {passed}))"
                if passed
                else event.happened,
            )
