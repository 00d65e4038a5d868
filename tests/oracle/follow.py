"""Runs a witness on the oracle's own machine."""

from bisect import bisect_right
from collections import defaultdict
from itertools import pairwise
from math import inf
from typing import NamedTuple

from tests.oracle.case import Every, is_basic
from tests.oracle.layout import Instance, Layout, Node, TooBig
from tests.oracle.ticks.events import Checked, Computed, Mark, Move
from tests.oracle.ticks.machine import Machine, State
from tests.oracle.values import ANY_INTEGER

_SPARE_WAYS = 20_000  # each choice that a witness leaves unsaid can double them
_CALLS = ("signal", "wait", "enter", "leave")


class Illegal(Exception):
    pass


class Run(NamedTuple):
    state: State | None
    now: int
    ready: tuple[int, ...]
    steps: int = 0  # of the witness, that have ended
    calls: int = 0  # likewise
    pauses: int = 0
    memory: tuple | None = None  # of the watch
    failed: tuple[int, ...] | None = None  # the iteration in which the check was first broken


def follow(layout: Layout, witness, check=None, watch=None) -> list[Run]:
    """Each way to run the witness to its end, looking out for a failure of the check or of the watch."""
    follower = _Follower(layout, witness, check, watch)
    if follower.finished > (inf if layout.case.bound is None else layout.case.bound):
        raise Illegal(f"it has {follower.finished} steps, past the bound")
    if follower.is_basic and any(one.start > following.start for one, following in pairwise(witness.steps)):
        raise Illegal("its steps are out of order")
    return follower.runs()


class _Follower:
    def __init__(self, layout: Layout, witness, check, watch):
        self.layout, self.witness, self.check, self.watch = layout, witness, check, watch
        self.is_basic = is_basic(layout.case)
        self.steps = {step.instance: step for step in witness.steps}
        self.finished = sum(step.finished for step in witness.steps)
        self.pauses = {pause.instance: pause for pause in witness.pauses}
        self.earlier = {each.instance: each for each in witness.earlier}
        self.releases = dict(witness.releases)
        self.calls = {(call.instance, call.closing): call.time for call in witness.calls}
        self.stretches = defaultdict(list)  # by thread: those in which it has the processor
        for step in witness.steps:
            self.stretches[step.instance.thread] += step.pieces or [(step.start, step.end)]
        for own in self.stretches.values():
            own.sort()
        edges = {time for own in self.stretches.values() for stretch in own for time in stretch}
        self.last = max(witness.until, *edges, *self.calls.values(), 0)
        edges |= {time for blocking in witness.blockings for time in (blocking.start, blocking.end)}
        self.edges = sorted({*edges, *self.calls.values(), witness.begins, self.last})
        shown = {value for step in witness.steps for _, value in step.values + step.returned}
        self.machine = Machine(layout, tuple(shown.union(ANY_INTEGER)), folding=False)

    def runs(self) -> list[Run]:
        witness = self.witness
        ahead = [Run(None, 0, (0,) * len(self.layout.runners), memory=self.watch and self.watch.first)]
        seen, done = set(), []
        while ahead:
            run = ahead.pop()
            if run.state and (run.now, run.steps, run.calls) == (self.last, self.finished, len(self.calls)):
                done.append(self._stopped(run))
                continue
            for move, state in self._moves(run):
                for after in self._after(run, move, state):
                    if after not in seen:
                        seen.add(after)
                        ahead.append(after)
            if len(seen) > _SPARE_WAYS + 30 * len(self.edges):
                raise TooBig
        if not seen:
            raise Illegal("it cannot begin with those sleeps and values")
        if not done:
            steps, now = max((run.steps, run.now) for run in seen)
            following = sorted(witness.steps, key=lambda step: step.end)[steps : steps + 1]
            raise Illegal(
                f"it cannot go on from {now} with step {steps + 1}, or a sleep or call: {following}"
            )
        # A release or a sleep with no top is passed here only when its time comes.
        done = [r for r in done if r.pauses == len(self.pauses) or any(p.pending for p in r.state.places)]
        if not done:
            raise Illegal("it lists a sleep that its thread does not pass")
        if self.is_basic and not (done := [run for run in done if set(witness.waiting) <= _waiting(run)]):
            raise Illegal(f"the threads cannot be waiting as it says: {witness.waiting}")
        return done

    def _moves(self, run: Run):
        if run.state is None:
            given = () if self.witness.begins else self.witness.initial_values
            return [(move, state) for move, state in self.machine.begin(given) if _agree(given, state.values)]
        following = self.edges[bisect_right(self.edges, run.now) :][:1] or [run.now + 1]
        if run.state.ended or run.state.steps_left == 0:
            return [(Move(following[0] - run.now, (), (), 0, False), run.state)] * (
                run.state.ended and run.now < self.last
            )
        moves = self.machine.moves(run.state, following[0] - run.now)
        return [(move, state) for move, state in moves if not move.ticks or self._fits(run, move)]

    def _fits(self, run: Run, move: Move) -> bool:
        """Whether the right threads run, and are blocked, while this time passes."""
        now = run.now
        if now < self.witness.begins:
            return True
        if now == self.witness.begins and not _agree(self.witness.initial_values, run.state.values):
            return False
        latest = ((n, own[: bisect_right(own, (now, inf))][-1:]) for n, own in self.stretches.items())
        if now >= self.last or {n for n, own in latest if own and now < own[0][1]} != set(move.running):
            return False
        for instance, start, end, holder in self.witness.blockings:
            if start <= now < end:
                place = run.state.places[instance.thread]
                if instance.thread not in self.machine.contest(run.state).blocked or _next(place) != instance:
                    return False
                if (
                    holder is not None
                    and place.at.node.statement.mutex not in run.state.places[holder].at.mutexes
                ):
                    return False
        return True

    def _after(self, run: Run, move: Move, state: State) -> list[Run]:
        """Empty if the witness says otherwise."""
        run, step = run._replace(state=state, now=run.now + move.ticks), None
        for event in move.events:
            match event:
                case Mark(_, node, iteration):
                    instance = Instance(node.thread, node.id, iteration)
                    step = self.steps.get(instance) if node.timed else step
                    run = self._marked(run, event, instance)
                case Computed(values, returned) if step:
                    run = run if _agree(step.values, values) and returned == step.returned else None
                case Checked(self.check, iteration, False) if run.failed is None:
                    run = run._replace(failed=iteration)
            if run is None:
                return []
        if run.memory is None:
            return [run]
        marks = tuple(
            event for event in move.events if type(event) is Mark and event.node in self.watch.nodes
        )
        memories = self.watch.after(run.memory, move.ticks, marks)
        if any(self.watch.truth(memory) is False for memory in memories):
            return [run._replace(memory=None, failed=())]
        return [run._replace(memory=memory) for memory in memories or [None]]

    def _marked(self, run: Run, mark: Mark, instance: Instance) -> Run | None:
        kind, node, _, at = mark
        time, call = run.now + at, (instance, kind == "leave")
        if kind in _CALLS or (kind == "start" and call in self.calls):
            if self.calls.get(call) == time:
                run = run._replace(calls=run.calls + 1)
            elif call in self.calls or time > self.witness.begins:
                return None
        if kind == "release" and self.releases.get(instance, time) != time:
            return None
        if kind not in ("start", "end"):
            return run
        if instance in self.earlier and getattr(self.earlier[instance], kind) != time:
            return None
        listed = (self.steps if node.timed else self.pauses).get(instance)
        if listed is None:
            if node.timed and time - (kind == "end") >= self.witness.begins:
                return None
        elif kind == "end":
            if listed.end != time or (node.timed and not listed.finished):
                return None
            run = run._replace(steps=run.steps + node.timed, pauses=run.pauses + (not node.timed))
        elif not self._starts_as_listed(listed, node, time, run):
            return None
        if kind == "end" and self.is_basic:
            run = run._replace(ready=(*run.ready[: node.thread], time, *run.ready[node.thread + 1 :]))
        return run

    def _starts_as_listed(self, listed, node: Node, time: int, run: Run) -> bool:
        if isinstance(node.statement, Every) and node.statement.sporadic:
            return True  # The machine does not keep when the wait for such a release began.
        if not node.timed and self.witness.begins >= max(listed.start, time):
            return True  # Nor need the witness, of one that is under way where it begins.
        return listed.start == time and not (
            node.timed and self.is_basic and listed.ready != run.ready[node.thread]
        )

    def _stopped(self, run: Run) -> Run:
        if run.memory is not None and any(place.pending for place in run.state.places):
            # The machine does not know when a sleep with no top will end, but the witness says.
            ends = [
                Mark("end", self.layout.nodes[instance[:2]], instance.iteration, pause.end - run.now)
                for instance, pause in self.pauses.items()
                if pause.end > run.now and self.layout.nodes[instance[:2]] in self.watch.nodes
            ]
            if any(self.watch.truth(each) is False for each in self.watch.after(run.memory, 0, tuple(ends))):
                return run._replace(memory=None, failed=())
        overdue = (
            checked.iteration for checked in self.machine.overdue(run.state) if checked.check == self.check
        )
        return run if run.failed is not None else run._replace(failed=next(overdue, None))


def _next(place) -> Instance:
    return Instance(*place.at.node.where, place.iteration)


def _waiting(run: Run) -> set[tuple[Instance, int]]:
    return {
        (_next(place), ready)
        for place, ready in zip(run.state.places, run.ready, strict=True)
        if place.at.node
    }


def _agree(shown, values) -> bool:
    values = dict(values)
    return all(values.get(name, value) == value for name, value in shown)
