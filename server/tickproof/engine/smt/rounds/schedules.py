"""The rules whose models are the prefixes of a plan's schedules, and what the checks need to know of one."""

from collections.abc import Iterator
from itertools import pairwise

from tickproof.engine.budget import Budget
from tickproof.engine.smt.encoding.rules import DEADLOCK, PREFIX_END, Numbers, Rule, count_of, loss_of
from tickproof.engine.smt.encoding.timing import length_rules, no_more_than
from tickproof.engine.smt.rounds.paths import Paths
from tickproof.engine.smt.rounds.plan import RoundsPlan
from tickproof.engine.smt.rounds.releases import release_rules
from tickproof.engine.smt.rounds.round import Round
from tickproof.engine.smt.rounds.state import State
from tickproof.engine.smt.text import FALSE, TRUE, any_of, both, either, implies, negation


def rounds_rules(plan: RoundsPlan, numbers: Numbers, budget: Budget, standard: bool = False) -> list[Rule]:
    """With `standard`, they use nothing that is Z3's own."""
    paths = Paths(plan, numbers)
    rules = [rule for event in plan.events if event.sleeps for rule in length_rules(event, numbers)]
    rules += [*release_rules(plan, numbers), *paths.rules]
    state = State(plan, rules, 0)
    for steps in plan.steps:
        for step in steps:
            state.place(step)
    state.find_the_ready()
    rounds: list[Round] = []
    for number in range(1, plan.rounds + 1):
        budget.check()
        rounds.append(Round(state, state := State(plan, rules, number), paths))
    return [
        *rules,
        *_order_rules(plan, rounds, standard),
        *_prefix_rules(state, rounds),
        *_deadlock_rules(state),
    ]


def _order_rules(plan: RoundsPlan, rounds: list[Round], standard: bool) -> Iterator[Rule]:
    pairs = list(pairwise(rounds))
    for this, following in pairs:
        yield Rule("The prefix ends with the last active round.", implies(following.active, this.active))
        yield Rule(
            "Time passes in one round until a statement ends, a thread wakes, or another step begins.",
            implies(following.active, either(this.stops_at_a_change, following.begins_something)),
        )
    if plan.bound is not None:
        goes_on = [both(this.ends, following.active) for this, following in pairs]
        sentence = "The bound cuts a schedule when so many timed statements have ended."
        yield Rule(
            sentence, no_more_than(plan.bound - 1, [each for each in goes_on if each != FALSE], standard)
        )


def _prefix_rules(last: State, rounds: list[Round]) -> Iterator[Rule]:
    sentence = "The prefix is what the rounds have done."
    yield Rule(sentence, f"(= {PREFIX_END.text} {last.now})")
    for thread, steps in enumerate(last.plan.steps):
        for step in steps:
            at = last.at[thread].get(step, FALSE)
            yield Rule(sentence, f"(= ran.{step.name} {last.done[step]})")
            if step.timed and not step.dead:
                yield Rule(
                    sentence, f"(= {step.begun} {either(step.happened, both(at, last.under_way[thread]))})"
                )
                yield Rule(sentence, f"(= {step.is_finishing} {both(at, last.finishing[thread])})")
    for event, count in enumerate(last.counts):
        yield Rule(sentence, f"(= {count_of(event)} {count})")
        yield Rule(sentence, f"(= {loss_of(event)} {any_of(each.lost[event] for each in rounds)})")


def _deadlock_rules(last: State) -> Iterator[Rule]:
    """Some threads are in a cycle exactly if each of some threads waits for another of them."""
    program, threads = last.plan.program, range(len(last.at))
    if not program.mutexes:
        return
    sentence = (
        "In a deadlock each thread waits for a mutex that the next holds, or for a core on which it spins."
    )
    yield Rule(sentence, implies(DEADLOCK, any_of(f"is.stuck.{thread}" for thread in threads)))
    for thread, own in enumerate(program.threads):
        causes = []
        for other in (other for other in threads if other != thread):
            for_mutex = (
                both(last.waits_for[thread, at], last.holds[other, at]) for at in range(len(program.mutexes))
            )
            outranks = last.inside(other, "critical") if own.is_handler else TRUE
            for_core = both(
                last.ready[thread], negation(last.spinning[thread]), last.spinning[other], outranks
            )
            waits = either(*for_mutex, for_core if own.core == program.threads[other].core else FALSE)
            causes.append(both(f"is.stuck.{other}", waits))
        yield Rule(sentence, implies(f"is.stuck.{thread}", any_of(causes)))
