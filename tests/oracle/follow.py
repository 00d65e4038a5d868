"""Runs a witness on the oracle's own machine."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from tests.oracle.layout import Instance, Layout, TooBig
from tests.oracle.ticks.events import Checked, Computed, Mark, Move
from tests.oracle.ticks.machine import Machine, State
from tests.oracle.ticks.watch import Memory, Watch
from tests.oracle.values import ANY_INTEGER

_SPARE_WAYS = 20_000  # each choice that a witness leaves unsaid can double them


class Illegal(Exception):
    pass


class Run(NamedTuple):
    state: State | None
    now: int
    laps: tuple[int, ...]  # of each thread's endless loop
    ready: tuple[int, ...]
    steps: int  # of the witness, that have ended
    pauses: int  # likewise
    memory: Memory | None
    failed: tuple[int, ...] | None  # the iteration in which the check was first broken


def follow(layout: Layout, witness, check=None, watch: Watch | None = None) -> list[Run]:
    """Each way to run the witness to its end, looking out for a failure of the check or of the watch."""
    if layout.case.bound is not None and len(witness.steps) > layout.case.bound:
        raise Illegal(f"it has {len(witness.steps)} steps, past the bound")
    if any(one.start > following.start for one, following in pairwise(witness.steps)):
        raise Illegal("its steps are out of order")
    return _Follower(layout, witness, check, watch).runs()


class _Follower:
    def __init__(self, layout: Layout, witness, check, watch: Watch | None):
        self.layout, self.witness, self.check, self.watch = layout, witness, check, watch
        self.steps = {step.instance: step for step in witness.steps}
        self.pauses = {pause.instance: pause for pause in witness.pauses}
        self.last = max((step.end for step in witness.steps), default=0)
        shown = {value for step in witness.steps for _, value in step.values + step.returned}
        self.machine = Machine(layout, tuple(shown.union(ANY_INTEGER)))
        self._moves = {}

    def runs(self) -> list[Run]:
        witness, none = self.witness, (0,) * len(self.layout.runners)
        ahead = [Run(None, 0, none, none, 0, 0, self.watch and self.watch.first, None)]
        seen, done, furthest = set(), [], -1
        while ahead:
            run = ahead.pop()
            if run.state:
                furthest = max(furthest, run.steps)
                if run.steps == len(witness.steps):
                    done.append(run)
                    continue
            for move, state in self._moves_from(run.state):
                after = self._after(run, move, state)
                if after and after not in seen:
                    seen.add(after)
                    ahead.append(after)
            if len(seen) > _SPARE_WAYS + 30 * len(witness.steps):
                raise TooBig
        if furthest < 0:
            raise Illegal("it cannot begin with those sleeps and values")
        if not done:
            raise Illegal(
                f"step {furthest + 1}, or a sleep after it, cannot happen: {witness.steps[furthest]}"
            )
        if not (done := [run for run in done if run.pauses == len(self.pauses)]):
            raise Illegal("it lists a sleep that its thread does not pass")
        if not (done := [run for run in done if set(witness.waiting) <= set(self._waiting(run))]):
            raise Illegal(f"the threads cannot be waiting as it says: {witness.waiting}")
        return done

    def _moves_from(self, state: State | None) -> list[tuple[Move, State]]:
        if state is None:
            given = self.witness.initial_values
            return [(move, s) for move, s in self.machine.begin(given) if _agree(given, s.values)]
        if state not in self._moves:
            self._moves[state] = list(self.machine.moves(state))
        return self._moves[state]

    def _waiting(self, run: Run) -> Iterator[tuple[Instance, int]]:
        for place, lap, ready in zip(run.state.places, run.laps, run.ready, strict=True):
            if place.at.node:
                yield self.layout.unfolded(place.at.node, place.iteration, lap), ready

    def _after(self, run: Run, move: Move, state: State) -> Run | None:
        """None if the witness says otherwise."""
        now, laps, ready = run.now + move.ticks, list(run.laps), list(run.ready)
        steps, pauses, failed, step = run.steps, run.pauses, run.failed, None
        if now > self.last:
            return None
        for event in move.events:
            match event:
                case Mark("lap", node):
                    laps[node.thread] += 1
                case Mark("start" | "end" as edge, node, iteration, at):
                    instance = self.layout.unfolded(node, iteration, laps[node.thread])
                    listed = (self.steps if node.timed else self.pauses).get(instance)
                    step = listed if node.timed else step
                    if listed is None:
                        if node.timed and now + at - (edge == "end") >= self.witness.begins:
                            return None
                    elif getattr(listed, edge) != now + at:
                        return None
                    elif edge == "end":
                        steps, pauses = steps + node.timed, pauses + (not node.timed)
                    elif node.timed and listed.ready != ready[node.thread]:
                        return None
                    if edge == "end":
                        ready[node.thread] = now + at
                case Computed(values, returned) if step and not (
                    _agree(step.values, values) and returned == step.returned
                ):
                    return None
                case Checked(self.check, iteration, False) if failed is None:
                    lap = 0 if self.check[1] is None else laps[self.check[1]]
                    failed = tuple(number or lap for number in iteration)
        memory = run.memory
        if memory:
            marks = tuple(e for e in move.events if type(e) is Mark and e.node in self.watch.nodes)
            [memory] = self.watch.after(memory, move.ticks, marks) or [None]
            if memory and move.is_cut and self.watch.truth(memory) is False:
                memory, failed = None, ()
        return Run(state, now, tuple(laps), tuple(ready), steps, pauses, memory, failed)


def _agree(shown, values) -> bool:
    values = dict(values)
    return all(values.get(name, value) == value for name, value in shown)
