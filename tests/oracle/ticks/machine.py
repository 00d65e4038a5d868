"""The rules of execution. Ticks in which nothing can change are taken in one move."""

from collections.abc import Iterator
from functools import cache
from itertools import combinations, permutations, product
from math import inf
from typing import NamedTuple

from tests.oracle.case import Every, TimedIf
from tests.oracle.layout import Layout, Node
from tests.oracle.ticks.events import Checked, Computed, Counted, Mark, Move, Overlap, Values
from tests.oracle.ticks.places import Place, Walker, ensure
from tests.oracle.ticks.ranks import Contest, Ranks
from tests.oracle.values import ANY_INTEGER, Interpreter, Store


class State(NamedTuple):
    places: tuple[Place, ...]
    counts: tuple[int, ...]  # of Case.events
    values: Values
    clock: int | None  # the absolute time, while some thread may yet look at it
    steps_left: int | None  # under a bound

    @property
    def ended(self) -> bool:
        return all(place.at.kind == "stop" for place in self.places)


class Machine:
    """`domain` is what opaque calls may give. The other arguments keep the states few.

    A variable does not grow past its entry in `tops`, and a lateness past `patience` becomes infinite.
    Without `folding`, the iterations of endless loops keep their numbers.
    """

    def __init__(self, layout: Layout, domain=ANY_INTEGER, tops=None, patience=inf, folding=True):
        self.layout, self.case = layout, layout.case
        self.domain, self.tops = domain, tops or {}
        self.walkers = [Walker(layout, thread, patience, folding) for thread in range(len(layout.runners))]
        self.ranks = Ranks(layout)
        loops = (node.statement for node in layout.nodes.values() if isinstance(node.statement, Every))
        self._last_clock = patience + max((loop.offset + loop.spread for loop in loops), default=0)
        self._event_names = [event.name for event in self.case.events]
        self._move, self._compute = cache(Move), cache(self._compute)

    def begin(self, given: Values = ()) -> Iterator[tuple[Move, State]]:
        """Time 0. `given` fixes variables that the program leaves open."""
        known = dict(given) | dict(self.case.initial)
        names = self.layout.variables if self.layout.checks_values else []
        for chosen in product(*([known[name]] if name in known else self.domain for name in names)):
            values = tuple(zip(names, chosen, strict=True))
            for outcomes in product(*(walker.begun(values) for walker in self.walkers)):
                places = tuple(place for place, _ in outcomes)
                events = tuple(event for _, passed in outcomes for event in passed)
                state = State(places, (0,) * len(self._event_names), values, 0, self.case.bound)
                yield self._arrive(state, 0, (), events, 0, True)

    def contest(self, state: State) -> Contest:
        return self.ranks.contest(state.places, dict(zip(self._event_names, state.counts, strict=True)))

    def moves(self, state: State, most_ticks: float = inf) -> Iterator[tuple[Move, State]]:
        if state.steps_left == 0 or state.ended:
            return
        places, contest = state.places, self.contest(state)
        choices = []
        for equals in contest.winners:
            calling = [n for n in equals if places[n].at.kind != "run" and n not in contest.blocked]
            for n in calling:
                for place, events in self.walkers[n].called(places[n], state.values, state.clock):
                    yield self._arrive(
                        state._replace(places=_with(places, n, place)), 0, (n,), events, 0, False
                    )
            choices.append([n for n in equals if n not in calling])
        for chosen in product(*choices):
            running = tuple(n for n in chosen if n not in contest.blocked)
            yield from self._pass_time(state, running, contest, most_ticks)

    def _pass_time(self, state: State, running: tuple[int, ...], contest: Contest, most_ticks: float):
        places, walkers = state.places, self.walkers
        timers = [place.asleep for place in places if place.asleep and place.pending is None]
        for place in map(places.__getitem__, running):
            if place.had < place.at.node.shortest or place.at.node.longest < inf:
                timers.append(max(1, place.at.node.shortest - place.had))
        # With nothing bound to happen, only time itself can make something overdue.
        is_still = not timers
        timers += [place.pending for place in places if place.pending]
        timers += [1 for n in running if places[n].had >= places[n].at.node.shortest]
        ticks = 1 if contest.is_shared else min(most_ticks, min(timers, default=1))
        clock = None if state.clock is None else state.clock + ticks
        events = tuple(self._starts(places, running, ticks))
        later = [walker.idled(place, ticks) for walker, place in zip(walkers, places, strict=True)]
        for n in contest.blocked:
            later[n] = walkers[n].out_of_turn(later[n])
        for busy in product(*(walkers[n].ran(places[n], ticks) for n in running)):
            for n, place in zip(running, busy, strict=True):
                later[n] = place
            for ending in self._endings(running, busy):
                ways = [(tuple(later), state.values, events)]
                for n in ending:
                    ways = [after for way in ways for after in self._end(n, clock, *way)]
                for n, place in enumerate(later):
                    if place.pending == 0:
                        ways = [after for way in ways for after in self._may_wake(n, clock, *way)]
                left = state.steps_left and max(0, state.steps_left - len(ending))
                for after, values, happened in ways:
                    arrived = State(after, state.counts, values, clock, left)
                    yield self._arrive(
                        arrived, ticks, running, happened, len(ending), bool(ending) or is_still
                    )

    def _starts(self, places, running, ticks) -> Iterator[Mark | Overlap]:
        starting = [n for n in running if not places[n].had]
        for n in starting:
            yield Mark("start", places[n].at.node, places[n].iteration, -ticks)
        if starting:
            under_way = [n for n, place in enumerate(places) if place.had or n in starting]
            yield from (Overlap(places[a].at.node, places[b].at.node) for a, b in combinations(under_way, 2))

    def _endings(self, running, busy) -> Iterator[tuple[int, ...]]:
        """Which of the running statements end now, in the order in which their code takes effect."""
        options = []
        for n, place in zip(running, busy, strict=True):
            node = place.at.node
            options.append([()] * (place.had < node.longest) + [(n,)] * (place.had >= node.shortest))
        for chosen in product(*options):
            ending = sum(chosen, ())
            yield from permutations(ending) if self.layout.checks_values else [ending]

    def _end(self, n: int, clock, places, values, events):
        place = places[n]
        node = place.at.node
        for taken, store in self._compute(node, values):
            own = (Mark("end", node, place.iteration),)
            if self.layout.checks_values:
                own += (Computed(store.values, store.returned),)
            if store.divisors:
                own += (Checked(("division", *node.where), place.iteration, all(store.divisors)),)
            for after, passed in self.walkers[n].ended(place, taken, store.values, clock):
                yield _with(places, n, after), store.values, events + own + passed

    def _may_wake(self, n: int, clock, places, values, events):
        for after, passed in self.walkers[n].woken(places[n], values, clock):
            yield _with(places, n, after), values, events + passed

    def _compute(self, node: Node, values: Values) -> list[tuple[bool, Store]]:
        interpreter = Interpreter(node.member, self.domain)
        if isinstance(node.statement, TimedIf):
            results = interpreter.evaluate(node.statement.condition, Store(values))
        else:
            code = node.statement.code if self.layout.checks_values else ()
            results = ((True, store) for store in interpreter.execute(code, Store(values)))
        return [(bool(taken), self._capped(store)) for taken, store in results]

    def _capped(self, store: Store) -> Store:
        return store._replace(values=tuple((x, min(v, self.tops.get(x, v))) for x, v in store.values))

    def _arrive(self, state: State, ticks, running, events, steps, is_cut) -> tuple[Move, State]:
        """Adds what is checked on coming to a state, and forgets the clock if that is past mattering."""
        places = state.places
        if state.counts:
            state, events = self._count(state, events)
        if is_cut:
            events += self.overdue(state)
        if self.case.postconditions and state.ended:
            for index, condition in enumerate(self.case.postconditions):
                events += ensure(condition, None, (None, index), (), state.values)
        if self.case.mutexes and self.contest(state).is_deadlocked:
            events += (Checked(("deadlock", None, 0), (), False),)
        if state.clock is not None and (
            state.clock > self._last_clock or all(p.at.alarm <= state.clock for p in places)
        ):
            state = state._replace(clock=None)
        return self._move(ticks, running, events, steps, is_cut or state.ended), state

    def overdue(self, state: State) -> tuple[Checked, ...]:
        return sum(
            (walker.overdue(place) for walker, place in zip(self.walkers, state.places, strict=True)), ()
        )

    def _count(self, state: State, events: tuple) -> tuple[State, tuple]:
        counts = list(state.counts)
        for mark in events:
            if isinstance(mark, Mark) and mark.kind in ("signal", "wait"):
                index = self._event_names.index(mark.node.statement.event)
                name, capacity = self.case.events[index]
                if mark.kind == "signal" and capacity:
                    events += (Checked(("overflow", None, index), (), counts[index] < capacity),)
                counts[index] = (
                    min(counts[index] + 1, capacity or 1) if mark.kind == "signal" else counts[index] - 1
                )
                events += (Counted(name, counts[index]),)
        return state._replace(counts=tuple(counts)), events


def _with(places: tuple[Place, ...], n: int, place: Place) -> tuple[Place, ...]:
    return (*places[:n], place, *places[n + 1 :])
