"""One round: a thread makes a call, or time passes up to the next moment at which anything changes."""

from itertools import combinations

from tickproof.engine.smt.rounds.paths import Paths
from tickproof.engine.smt.rounds.plan import RoundsEvent
from tickproof.engine.smt.rounds.state import State
from tickproof.engine.smt.text import FALSE, TRUE, any_of, both, either, implies, negation, total
from tickproof.model.program import Block, Signal, Wait


class Round:
    """It states how `after` follows from `before`. A round that is not `active` changes nothing."""

    def __init__(self, before: State, after: State, paths: Paths) -> None:
        self._plan, self._before, self._after, self._paths = before.plan, before, after, paths
        self._names = names = after.names
        self._threads = threads = [thread for core in self._plan.cores.values() for thread in core]
        self._candidates = before.candidates()
        self.passes = names.symbol("passing", "time")
        self._calls = {thread: self._choice("calling", thread, timed=False) for thread in threads}
        self._leads = {thread: self._choice("leading", thread, timed=True) for thread in threads}
        self._ticks = dict(self._leads)
        self._full: dict[int, str] = {}
        self._ends: dict[int, str] = {}
        self.lost: list[str] = []  # for each event, that a signal is
        self._pass_time()
        self._end_statements()
        self.ends = any_of(self._ends.values())
        self.active = names.name(
            "active", "round", either(self.passes, self.ends, *self._calls.values()), _ONE_THING
        )
        self._move()
        self._count_events()
        for thread in threads:
            self._follow_turn(thread)
        after.find_the_ready()

    @property
    def begins_something(self) -> str:
        starts = (both(self._leads[each], negation(self._before.under_way[each])) for each in self._threads)
        return either(*self._calls.values(), *starts)

    @property
    def stops_at_a_change(self) -> str:
        before, now = self._before, self._after.now
        wakes = (
            both(at, f"(= {step.ready.text} {now})")
            for each in before.at
            for step, at in each.items()
            if step.may_pause
        )
        return either(negation(self.passes), self.ends, *wakes)

    def _choice(self, kind: str, thread: int, timed: bool) -> str:
        before = self._before
        is_there = before.where(thread, lambda step: step.timed == timed and not step.dead)
        may = both(self._candidates[thread], negation(before.blocked[thread]), is_there)
        if may == FALSE:
            return FALSE
        symbol = self._names.symbol(kind, thread)
        kind_of_round = self.passes if timed else negation(self.passes)
        self._names.state(
            "Only a thread that its core may run makes a call or has a tick.",
            implies(symbol, both(may, kind_of_round)),
        )
        return symbol

    def _pass_time(self) -> None:
        before, after, state = self._before, self._after, self._names.state
        length = f"(- {after.now} {before.now})"
        state(
            "Time passes in whole ticks, and not while a call is made.",
            f"(and (>= {length} 0) (= {self.passes} (>= {length} 1)))",
        )
        for steps in before.at:
            for step, at in steps.items():
                sentence = "A round goes no further than to the next ready time."
                state(
                    sentence,
                    implies(at, either(before.is_awake(step), f"(<= {after.now} {step.ready.text})")),
                )
        for core, threads in self._plan.cores.items():
            leads = [self._leads[thread] for thread in threads]
            spins = any_of(both(self._candidates[thread], before.spinning[thread]) for thread in threads)
            is_idle = negation(any_of(before.ready[thread] for thread in threads))
            sentence = (
                "While time passes, each core runs a timed statement, spins, or has no thread that is ready."
            )
            state(sentence, both(implies(self.passes, either(*leads, spins, is_idle)), _at_most_one(leads)))
            shares = {thread: f"(- {after.work[thread]} {before.work[thread]})" for thread in threads}
            if core in self._plan.slicing_cores:
                self._share(shares, length)
                continue
            for thread, share in shares.items():
                lead = self._leads[thread]
                sentence = "A thread's work grows while it has the processor."
                state(sentence, both(implies(lead, f"(= {share} {length})"), either(lead, f"(= {share} 0)")))

    def _share(self, shares: dict[int, str], length: str) -> None:
        """The thread that leads has the first tick."""
        before, program = self._before, self._plan.program
        sentence = "Threads of equal rank whose statements are under way share the time in any way."
        leads = any_of(self._leads[thread] for thread in shares)
        self._names.state(sentence, implies(leads, f"(= {total(shares.values())} {length})"))
        for thread, share in shares.items():
            ticks = self._ticks[thread] = self._names.symbol("ticking", thread)
            # The first tick begins a turn, and that may end the tie.
            stays_equal = before.in_turn[thread]
            if program.is_preemptive and not program.threads[thread].is_handler:
                stays_equal = (
                    TRUE
                    if program.scheduler == "preemptive"
                    else either(stays_equal, before.at_ceiling[thread])
                )
            may_share = both(leads, self._candidates[thread], before.under_way[thread], stays_equal)
            lead = self._leads[thread]
            self._names.state(
                sentence,
                both(
                    f"(>= {share} 0)",
                    f"(= {ticks} (>= {share} 1))",
                    implies(lead, ticks),
                    implies(ticks, either(lead, may_share)),
                ),
            )

    def _end_statements(self) -> None:
        before, after, names = self._before, self._after, self._names
        sentence = "A timed statement ends when it has had its time."
        for thread in self._threads:
            work, reached = after.work[thread], []
            for step, at in before.at[thread].items():
                if step.timed and not step.dead:
                    names.state(sentence, implies(at, f"(<= {work} {self._paths.work[step].text})"))
                    reached.append(both(at, f"(>= {work} {self._paths.work[step].text})"))
            self._full[thread] = self._ends[thread] = names.name("full", thread, any_of(reached), sentence)
        for core in self._plan.slicing_cores:
            threads = self._plan.cores[core]
            last_tick = "A statement that ends has had the last tick of the round."
            names.state(last_tick, _at_most_one([self._full[thread] for thread in threads]))
            for thread in threads:
                share = f"(- {after.work[thread]} {before.work[thread]})"
                is_alone = f"(= {share} (- {after.now} {before.now}))"
                names.state(
                    last_tick,
                    implies(
                        both(self._leads[thread], self._full[thread]), either(is_alone, f"(>= {share} 2)")
                    ),
                )
        if len(self._plan.cores) > 1:
            sentence = "Statements that end at one instant do so one by one, before anything else."
            for thread, full in self._full.items():
                self._ends[thread] = ends = FALSE if full == FALSE else names.symbol("ending", thread)
                names.state(sentence, implies(ends, full))
                after.finishing[thread] = names.name(
                    "finishing", thread, both(full, negation(ends)), sentence
                )
            is_busy = either(self.passes, *self._calls.values())
            names.state(sentence, implies(any_of(before.finishing), negation(is_busy)))
            names.state(
                sentence, implies(both(is_busy, any_of(self._full.values())), any_of(self._ends.values()))
            )
        names.state(
            _ONE_THING,
            _at_most_one(
                [*self._calls.values(), *(self._ends.values() if len(self._plan.cores) > 1 else ())]
            ),
        )

    def _move(self) -> None:
        before, after, names = self._before, self._after, self._names
        for thread in self._threads:
            for step in self._plan.steps[thread]:
                at = before.at[thread].get(step, FALSE)
                if step.timed and not step.dead:
                    starts = both(at, self._leads[thread], negation(before.under_way[thread]))
                    names.state(
                        "A timed statement starts with its first tick.",
                        implies(starts, f"(= {step.start.text} {before.now})"),
                    )
                directly = both(self._paths.is_direct(step), after.has_come_to(step))
                now = FALSE if step.dead else both(at, (self._ends if step.timed else self._calls)[thread])
                sentence = "A call that directly follows a timed statement is made as that ends."
                done = either(before.done.get(step, FALSE), now, directly)
                after.done[step] = names.name("done", step.name, done, sentence)
                after.place(step)
                moment = f"(= {(step.end if step.timed else step.start).text} {after.now})"
                order = f"(= {step.writes_at.text} {names.round})"
                names.state(
                    "A step is done at the end of its round.",
                    implies(self._is_done_now(step), both(moment, order)),
                )
            goes_on = both(
                either(before.under_way[thread], self._ticks[thread]), negation(self._ends[thread])
            )
            after.under_way[thread] = names.name(
                "underway", thread, goes_on, "A statement is under way from its first tick to its end."
            )

    def _is_done_now(self, step: RoundsEvent) -> str:
        return both(self._after.done[step], negation(self._before.done.get(step, FALSE)))

    def _count_events(self) -> None:
        """A round has at most one call, so it changes one count."""
        sentence = "A signal adds one to its event's count, unless that is full. A wait takes one."
        steps = [step for thread in self._threads for step in self._plan.steps[thread]]
        for index, event in enumerate(self._plan.program.events):
            signals, waits = (
                any_of(
                    self._is_done_now(step)
                    for step in steps
                    if isinstance(step.node.statement, kind) and step.node.statement.event == index
                )
                for kind in (Signal, Wait)
            )
            count, is_full = (
                self._before.counts[index],
                f"(>= {self._before.counts[index]} {event.capacity or 1})",
            )
            signals = self._names.name("signalled", index, signals, sentence)
            change = f"(ite {both(signals, negation(is_full))} 1 (ite {waits} (- 1) 0))"
            self._names.state(sentence, f"(= {self._after.counts[index]} (+ {count} {change}))")
            self.lost.append(both(signals, is_full))

    def _follow_turn(self, thread: int) -> None:
        before, after, program = self._before, self._after, self._plan.program
        own = program.threads[thread]
        peers = [program.threads[each] for each in self._plan.cores[own.core] if each != thread]
        if own.is_handler:
            matters = any(each.is_handler and each.priority == own.priority for each in peers)
        else:
            matters = program.scheduler != "preemptive" and any(not each.is_handler for each in peers)
        if not matters:
            return
        has_worked = (
            FALSE
            if own.is_handler or program.is_preemptive
            else either(before.has_worked[thread], self._ticks[thread])
        )

        def ends_turn(step: RoundsEvent) -> str:
            statement = step.node.statement
            begins_work = step.timed or (isinstance(statement, Block) and not step.node.site.closing)
            return (
                TRUE
                if isinstance(statement, Wait)
                else either(self._paths.has_paused(step), has_worked if begins_work else FALSE)
            )

        has_moved = either(self._calls[thread], self._ends[thread])
        is_over = either(
            both(has_moved, any_of(both(at, ends_turn(step)) for step, at in after.at[thread].items())),
            both(self.passes, before.blocked[thread]),
        )
        sentence = (
            "A turn begins with a call or a tick. It ends at a sleep, a release or a `wait`, when time"
            " passes with the thread blocked, and without preemption when it comes to more work after a"
            " timed statement."
        )
        goes_on = both(
            either(before.in_turn[thread], self._calls[thread], self._ticks[thread]), negation(is_over)
        )
        after.in_turn[thread] = self._names.name("inturn", thread, goes_on, sentence)
        after.has_worked[thread] = self._names.name(
            "worked", thread, both(has_worked, after.in_turn[thread]), sentence
        )


_ONE_THING = "In a round one call is made, or time passes and at most one timed statement ends."


def _at_most_one(formulas: list[str]) -> str:
    return both(*(negation(both(*pair)) for pair in combinations(formulas, 2)))
