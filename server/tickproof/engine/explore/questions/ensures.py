"""Decides each `ensure` and each division on a graph that follows values."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.evidence import Doubt, NoFault, Violation
from tickproof.engine.explore.graph.graph import Graph
from tickproof.engine.explore.graph.jobs import Passage
from tickproof.engine.explore.graph.states import State, Successors
from tickproof.engine.explore.graph.traces import schedule_to
from tickproof.engine.explore.questions.inputs import traced
from tickproof.engine.findings import Check
from tickproof.engine.machine.replay import broken_check
from tickproof.engine.unrolled.pauses import Path, in_order
from tickproof.engine.values.memory import Memory, Valuation
from tickproof.engine.values.terms import UndecidableValue
from tickproof.model.code import Expression
from tickproof.model.program import Branch, Ensure, Program


class _Occasion(NamedTuple):
    """A moment at which a check is made: in a state, or in a passage that is entered from it."""

    state: State
    passage: Passage | None
    memory: Memory
    condition: Expression | None  # None for the divisions in the passage's job
    path: Path | None = None


def judge_values(
    program: Program, checks: Iterable[Check], graph: Graph, budget: Budget
) -> Iterator[Violation | NoFault | Doubt]:
    valuation = graph.moves.valuation
    assert valuation and valuation.with_checks
    graph.use(budget)
    for check in checks:
        checked, doubt = False, None
        for occasion in _occasions(program, check, graph, valuation):
            checked = True
            try:
                budget.check()
                if _fails(check, occasion, valuation):
                    yield _violation(program, check, occasion, graph)
                    break
            except (OutOfBudget, UndecidableValue) as cause:
                doubt = str(cause)
                if budget.spent:
                    yield Doubt(check, doubt)
                    break
        else:
            yield Doubt(check, doubt) if doubt else NoFault(check, graph.reach, checked)


def _occasions(program: Program, check: Check, graph: Graph, valuation: Valuation) -> Iterator[_Occasion]:
    """The earlier iterations come first."""
    if check.thread is None:
        for memory, state in _by_memory(graph.ends):
            yield _Occasion(state, None, memory, program.postconditions[check.id].condition)
        return
    site = graph.threads[check.thread].sites.get(check.id)
    if site is None:
        return
    jobs = graph.started[check.thread]
    if not isinstance(site.statement, Ensure):
        for job in jobs:
            for memory, state in _by_memory(job.sources) if job.node.site is site else ():
                entered = _exits(job.passages, memory, valuation)
                yield from (_Occasion(state, passage, memory, None) for passage, _ in entered[:1])
        return
    passages = [graph.space.beginnings[check.thread], *(each for job in jobs for each in job.passages)]
    paths = {(each, path.node): path for each in passages for path in each.passed if path.node.site is site}
    for (passage, _), path in sorted(paths.items(), key=lambda item: item[0][1].rank):
        condition = site.statement.condition
        if passage.job is None:
            yield from (_Occasion(root, None, valuation.initial, condition, path) for root in graph.roots[:1])
        elif passage.reached:
            for memory, state in _by_memory(passage.job.sources):
                for _, after in _exits((passage,), memory, valuation):
                    yield _Occasion(state, passage, after, condition, path)


def _by_memory(states: Iterable[State]) -> Iterable[tuple[Memory, State]]:
    first: dict[Memory, State] = {}
    for state in states:
        assert state.key[3] is not None
        first.setdefault(state.key[3], state)
    return first.items()


def _exits(passages: Iterable[Passage], memory: Memory, valuation: Valuation) -> list[tuple[Passage, Memory]]:
    try:
        afters = [(each, valuation.run(memory, each.job.node)[each.arm]) for each in passages if each.job]
    except (OutOfBudget, UndecidableValue):
        return []  # only in the state at which the graph itself stopped
    return [(passage, after) for passage, after in afters if after is not None]


def _fails(check: Check, occasion: _Occasion, valuation: Valuation) -> bool:
    if occasion.condition is not None:
        return valuation.may_fail(occasion.memory, check.kind, occasion.condition)
    assert occasion.passage and occasion.passage.job
    return valuation.may_divide_by_zero(occasion.memory, occasion.passage.job.node)


def _violation(program: Program, check: Check, occasion: _Occasion, graph: Graph) -> Violation:
    state, passage = occasion.state, occasion.passage
    if passage and passage.job:
        start = next(start for start in graph.moves.starts(state) if passage.job in start[0].jobs)
        after = Successors()
        graph.moves.run(state, start, passage.job, after, {})
        state = next(each for each in after.found if each.origins[0][1][0].passage is passage)
    schedule = schedule_to(state, state.whole_zone, {})
    trace = traced(graph, schedule, fault=(check.kind, occasion.condition))
    if occasion.path:
        # The thread must pass the `ensure`, whichever way the state has it go on.
        thread, last = check.thread, passage.job.rank if passage and passage.job else -1
        sites = graph.threads[thread or 0]
        for instance in [each for each in trace.sleep_ends if each.thread == thread]:
            node = sites.find(instance.statement, instance.iteration)
            if node and node.rank > last:
                del trace.sleep_ends[instance]
        for link in in_order(occasion.path):
            if isinstance(link.node.statement, Branch):
                trace.choices[link.node.instance] = link.arm == 0
    return Violation(check, broken_check(program, graph.bound, trace, check))
