"""Where the threads are between two rounds, who is blocked, and who may run."""

from collections.abc import Callable, Iterator

from tickproof.engine.smt.encoding.rules import Rule
from tickproof.engine.smt.plan.events import Event
from tickproof.engine.smt.rounds.plan import RoundsEvent, RoundsPlan
from tickproof.engine.smt.text import FALSE, TRUE, any_of, both, either, implies, negation
from tickproof.model.program import Block, Wait

# The greatest runs. Among equal priorities, the last figure puts some first.
Rank = tuple[int, int, int]
_REST, _UNINTERRUPTED, _HANDLERS, _CRITICAL = range(4)


class Definitions:
    """Gives a formula a name, so that it is written once. Names are those of one round."""

    def __init__(self, rules: list[Rule], round: int) -> None:
        self._rules = rules
        self.round = round

    def symbol(self, kind: str, of: object) -> str:
        return f"is.{kind}.{of}.{self.round}"

    def name(self, kind: str, of: object, formula: str, sentence: str) -> str:
        if " " not in formula:
            return formula
        self.state(sentence, f"(= {self.symbol(kind, of)} {formula})")
        return self.symbol(kind, of)

    def state(self, sentence: str, formula: str) -> None:
        if formula != TRUE:
            self._rules.append(Rule(sentence, formula))


class State:
    """After so many rounds. The round that leads to it fills it in."""

    def __init__(self, plan: RoundsPlan, rules: list[Rule], round: int) -> None:
        threads = range(len(plan.steps))
        self.plan = plan
        self.names = Definitions(rules, round)
        self.now = f"now.{round}" if round else "0"
        self.work = [f"work.{thread}.{round}" if round else "0" for thread in threads]
        self.counts = [
            f"count.{event}.{round}" if round else "0" for event in range(len(plan.program.events))
        ]
        self.done: dict[Event, str] = {}
        self.at: list[dict[RoundsEvent, str]] = [{} for _ in threads]  # each thread's next step
        self.under_way = [FALSE for _ in threads]
        self.finishing = [
            FALSE for _ in threads
        ]  # it has had its time, but another core's statement ends first
        self.in_turn = [FALSE for _ in threads]
        self.has_worked = [FALSE for _ in threads]  # in this turn
        self.blocked = [FALSE for _ in threads]
        self.spinning = [FALSE for _ in threads]
        self.ready = [FALSE for _ in threads]
        self.at_ceiling = [FALSE for _ in threads]
        self.holds: dict[tuple[int, int], str] = {}  # by thread and mutex
        self.waits_for: dict[tuple[int, int], str] = {}

    def has_come_to(self, step: RoundsEvent) -> str:
        earlier = [last for last in step.previous if last]
        if len(step.previous) > 1:
            return both(
                step.reached, *(implies(last.happened, self.done.get(last, FALSE)) for last in earlier)
            )
        is_plain = step.edges[0] == (step.previous[0], None)  # the bound may have cut off another arm
        return both(TRUE if is_plain else step.reached, *(self.done.get(last, FALSE) for last in earlier))

    def place(self, step: RoundsEvent) -> None:
        at = both(self.has_come_to(step), negation(self.done.get(step, FALSE)))
        if at != FALSE and not step.is_direct:
            self.at[step.thread][step] = self.names.name(
                "at", step.name, at, "A thread is at its first step that is not done."
            )

    def where(self, thread: int, test: Callable[[RoundsEvent], object]) -> str:
        return any_of(at for step, at in self.at[thread].items() if test(step))

    def inside(self, thread: int, *kinds: str) -> str:
        return self.where(thread, lambda step: any(block.kind in kinds for block in step.node.site.blocks))

    def is_awake(self, step: RoundsEvent) -> str:
        return f"(<= {step.ready.text} {self.now})" if step.may_pause else TRUE

    def find_the_ready(self) -> None:
        name, threads, mutexes = self.names.name, range(len(self.at)), range(len(self.plan.program.mutexes))
        for thread in threads:
            for mutex in mutexes:
                held = any_of(at for step, at in self.at[thread].items() if mutex in _held_at(step))
                sentence = "A thread holds a mutex from the start of its `lock` to the end."
                self.holds[thread, mutex] = name("holding", f"{thread}.{mutex}", held, sentence)
        for thread in threads:
            awake = any_of(both(at, self.is_awake(step)) for step, at in self.at[thread].items())
            awake = name("awake", thread, awake, "A thread is awake from its ready time on.")
            sentence = "A thread is blocked at a `lock` that another holds, and at a `wait` whose count is 0."
            for mutex in mutexes:
                wants = any_of(at for step, at in self.at[thread].items() if _lock_at(step) == mutex)
                is_taken = any_of(self.holds[other, mutex] for other in threads if other != thread)
                self.waits_for[thread, mutex] = name(
                    "lacking", f"{thread}.{mutex}", both(awake, wants, is_taken), sentence
                )
            at_empty = (
                both(awake, at, f"(<= {self.counts[step.node.statement.event]} 0)")
                for step, at in self.at[thread].items()
                if isinstance(step.node.statement, Wait)
            )
            causes = either(*(self.waits_for[thread, mutex] for mutex in mutexes), *at_empty)
            blocked = self.blocked[thread] = name("blocked", thread, causes, sentence)
            sentence = "A blocked thread is not ready, but inside `critical` or `exclusive` it spins."
            spins = self.spinning[thread] = name(
                "spinning", thread, both(blocked, self.inside(thread, "critical", "exclusive")), sentence
            )
            self.ready[thread] = name(
                "ready", thread, both(awake, either(negation(blocked), spins)), sentence
            )

    def candidates(self) -> list[str]:
        """For each thread, that it is ready and has the greatest rank on its core."""
        reaches = self._effective_priorities()
        candidates = [FALSE for _ in self.at]
        for threads in self.plan.cores.values():
            ranks = {thread: list(self._ranks(thread, reaches)) for thread in threads} if threads[1:] else {}
            for thread in threads:
                outranked = (
                    both(
                        self.ready[other],
                        has,
                        negation(any_of(own for least, own in ranks[thread] if least >= rank)),
                    )
                    for other in threads
                    if other != thread
                    for rank, has in ranks[other]
                )
                candidates[thread] = both(self.ready[thread], negation(any_of(outranked)))
        sentence = "Each core runs a ready thread of the greatest rank."
        return [
            self.names.name("candidate", thread, each, sentence) for thread, each in enumerate(candidates)
        ]

    def _ranks(self, thread: int, reaches: dict[tuple[int, int], str]) -> Iterator[tuple[Rank, str]]:
        """Its rank is the greatest of those whose condition holds."""
        program, name = self.plan.program, self.names.name
        own, in_turn = self.plan.threads[thread].priority, self.in_turn[thread]
        sentence = "A thread is in a section from its start to its end."
        yield (_CRITICAL, 0, 0), name("critical", thread, self.inside(thread, "critical"), sentence)
        if program.threads[thread].is_handler:
            yield from (((_HANDLERS, own, 0), TRUE), ((_HANDLERS, own, 1), in_turn))
            return
        yield (_UNINTERRUPTED, 1, 0), name("exclusive", thread, self.inside(thread, "exclusive"), sentence)
        if not program.is_preemptive:
            yield (_UNINTERRUPTED, 0, 0), in_turn
        if program.scheduler == "any":
            return
        for priority in sorted(self.plan.priorities[thread]):
            at_ceiling = any_of(
                self.holds[thread, at] for at, each in enumerate(program.mutexes) if each.ceiling == priority
            )
            goes_on = both(in_turn, reaches[thread, priority]) if program.scheduler == "unsliced" else FALSE
            yield from (
                ((_REST, priority, 0), reaches[thread, priority]),
                ((_REST, priority, 1), either(at_ceiling, goes_on)),
            )
            higher = any_of(reaches[thread, each] for each in self.plan.priorities[thread] if each > priority)
            self.at_ceiling[thread] = either(self.at_ceiling[thread], both(at_ceiling, negation(higher)))

    def _effective_priorities(self) -> dict[tuple[int, int], str]:
        """That a thread's is at least so high. In a cycle this allows too much, but there all are blocked."""
        possible, mutexes = self.plan.priorities, self.plan.program.mutexes

        def reaches(thread: int, priority: int) -> str:
            least = min((each for each in possible[thread] if each >= priority), default=None)
            if least is None or least == self.plan.threads[thread].priority:
                return FALSE if least is None else TRUE
            return self.names.symbol("raised", f"{thread}.{least}")

        found = {
            (thread, each): reaches(thread, each)
            for thread, own in enumerate(possible)
            for each in sorted(own)
        }
        for (thread, priority), symbol in found.items():
            causes = (
                both(
                    self.holds[thread, at],
                    any_of(
                        both(self.waits_for[other, at], reaches(other, priority))
                        for other in range(len(possible))
                        if other != thread
                    )
                    if mutex.protocol == "inherit"
                    else TRUE
                    if mutex.ceiling is not None and mutex.ceiling >= priority
                    else FALSE,
                )
                for at, mutex in enumerate(mutexes)
            )
            if symbol != TRUE:
                sentence = "A priority is raised by a ceiling, and by those whom an `inherit` mutex blocks."
                self.names.state(sentence, f"(= {symbol} {any_of(causes)})")
        return found


def _held_at(step: RoundsEvent) -> list[int | None]:
    return [block.mutex for block in step.node.site.blocks]


def _lock_at(step: RoundsEvent) -> int | None:
    statement = step.node.statement
    return statement.mutex if isinstance(statement, Block) and not step.node.site.closing else None
