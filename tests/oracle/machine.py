"""The rules of execution, on whole numbers, one timed statement at a time."""

from collections.abc import Iterator
from itertools import count, product
from typing import NamedTuple

from tests.oracle.case import Either, Ensure, Every, Loop, Sleep, SleepUntil, TimedIf
from tests.oracle.layout import Instance, Layout, Node
from tests.oracle.values import ANY_INTEGER, Interpreter, Store

Values = tuple[tuple[str, int], ...]
MOST_OUTCOMES = 15_000  # between two timed statements of a thread: a loop of sleeps multiplies them


class TooBig(Exception):
    """The case needs more work than was allowed."""


class Todo(NamedTuple):
    node: Node
    iteration: tuple[int, ...]
    done: int = 0  # of a loop: the iterations begun so far

    @property
    def instance(self) -> Instance:
        return Instance(self.node.thread, self.node.id, self.iteration)


class Finish(NamedTuple):
    """Marks where an iteration of an `every` ends."""

    node: Node
    iteration: tuple[int, ...]
    release: int
    worked: bool = False


class Place(NamedTuple):
    """A thread between timed statements. `todo` starts with its next one, or is empty if it has ended."""

    ready: int
    todo: tuple[Todo | Finish, ...]


class Moment(NamedTuple):
    now: int  # the end of the latest timed statement
    places: tuple[Place, ...]
    values: Values

    @property
    def ended(self) -> bool:
        return not any(place.todo for place in self.places)


class Happened(NamedTuple):
    kind: str  # "run", "sleep", or "release" for the wait at the top of an `every`
    instance: Instance
    start: int
    end: int
    ready: int | None = None
    returned: Values = ()


class Checked(NamedTuple):
    check: tuple[str, int | None, int]  # kind, thread, id
    iteration: tuple[int, ...]
    held: bool
    values: Values = ()


class Responded(NamedTuple):
    every: tuple[int, int]  # thread, id
    time: int


Event = Happened | Checked | Responded
Move = tuple[Moment, tuple[Event, ...]]


class Machine:
    def __init__(self, layout: Layout, domain: tuple[int, ...] = ANY_INTEGER):
        self.layout = layout
        self.domain = domain

    def begin(self, given: Values = ()) -> Iterator[Move]:
        """Time 0. `given` fixes variables that the program leaves open."""
        known = dict(given) | dict(self.layout.case.initial)
        names = self.layout.variables if self.layout.checks_values else []
        for chosen in product(*([known[name]] if name in known else self.domain for name in names)):
            values = tuple(zip(names, chosen, strict=True))
            todos = (tuple(Todo(node, ()) for node in runner.body) for runner in self.layout.runners)
            for outcomes in product(*(self._pass(todo, 0, 0, values) for todo in todos)):
                events = tuple(event for _, passed in outcomes for event in passed)
                yield Moment(0, tuple(place for place, _ in outcomes), values), events

    def moves(self, moment: Moment) -> Iterator[Move]:
        """Each way that one more timed statement can run."""
        alive = [thread for thread, place in enumerate(moment.places) if place.todo]
        if not alive:
            return
        start = max(moment.now, min(moment.places[thread].ready for thread in alive))
        ready = [thread for thread in alive if moment.places[thread].ready <= start]
        if self.layout.case.scheduler == "priority":
            highest = max(self.layout.runners[thread].priority for thread in ready)
            ready = [thread for thread in ready if self.layout.runners[thread].priority == highest]
        for thread in ready:
            yield from self._run(moment, thread, start)

    def stop(self, moment: Moment) -> Iterator[Checked]:
        """What is checked where a schedule ends or is cut."""
        if moment.ended:
            for index, condition in enumerate(self.layout.case.postconditions):
                yield from self._ensure(condition, None, (None, index), (), moment.values)
        for place in moment.places:
            if place.todo:
                soonest = moment.now + place.todo[0].node.times[0]
                yield from (checked for checked in _deadlines(place.todo, soonest) if not checked.held)

    def _run(self, moment: Moment, thread: int, start: int) -> Iterator[Move]:
        ready, (first, *rest) = moment.places[thread]
        node = first.node
        rest = tuple(item._replace(worked=True) if isinstance(item, Finish) else item for item in rest)
        for (store, arm), duration in product(self._compute(node, moment.values), node.times):
            end = start + duration
            events = (
                Happened("run", first.instance, start, end, ready, store.returned),
                *_deadlines(rest, end),
            )
            if store.divided_by_zero:
                events += (Checked(("division", thread, node.id), first.iteration, False),)
            todo = (*(Todo(inner, first.iteration) for inner in arm), *rest)
            for place, passed in self._pass(todo, end, end, store.values):
                places = (*moment.places[:thread], place, *moment.places[thread + 1 :])
                yield Moment(end, places, store.values), events + passed

    def _compute(self, node: Node, values: Values) -> list[tuple[Store, tuple[Node, ...]]]:
        interpreter = Interpreter(node.member, self.domain)
        if isinstance(node.statement, TimedIf):
            results = interpreter.evaluate(node.statement.condition, Store(values))
            return [(store, node.body if result else node.otherwise) for result, store in results]
        code = node.statement.code if self.layout.checks_values else ()
        return [(store, ()) for store in interpreter.execute(code, Store(values))]

    def _pass(self, todo, ready: int, now: int, values: Values) -> Iterator[tuple[Place, tuple[Event, ...]]]:
        """Takes a thread through all that needs no processor, up to its next timed statement."""
        if not todo or (isinstance(todo[0], Todo) and todo[0].node.timed):
            yield Place(ready, todo), ()
            return
        outcomes = count()
        for ahead, later, events in self._pass_one(todo[0], ready, now, values):
            for place, passed in self._pass(ahead + todo[1:], later, now, values):
                if next(outcomes) > MOST_OUTCOMES:
                    raise TooBig
                yield place, events + passed

    def _pass_one(self, item: Todo | Finish, ready: int, now: int, values: Values):
        """Each outcome: what takes the item's place, the thread's ready time, and what happened."""
        node, iteration = item.node, item.iteration
        if isinstance(item, Finish):
            yield (), ready, (Responded((node.thread, node.id), now - item.release),) if item.worked else ()
            return
        match node.statement:
            case Sleep():
                for length in node.times:
                    yield (), ready + length, (Happened("sleep", item.instance, ready, ready + length),)
            case SleepUntil():
                for end in sorted({max(ready, time) for time in node.times}):
                    yield (), end, (Happened("sleep", item.instance, ready, end),)
            case Ensure(condition):
                where = (node.thread, node.id)
                yield (), ready, tuple(self._ensure(condition, node.member, where, iteration, values))
            case Either():
                for arm in (node.body, node.otherwise):
                    yield tuple(Todo(inner, iteration) for inner in arm), ready, ()
            case Loop() | Every() if item.done == node.statement.count:
                yield (), ready, ()
            case Loop():
                body = (Todo(inner, (*iteration, item.done + 1)) for inner in node.body)
                yield (*body, item._replace(done=item.done + 1)), ready, ()
            case Every(period=period, offset=offset, jitter=jitter):
                inside, release = (*iteration, item.done + 1), offset + item.done * period
                body = (Todo(inner, inside) for inner in node.body)
                ahead = (*body, Finish(node, inside, release), item._replace(done=item.done + 1))
                for end in sorted({max(ready, time) for time in range(release, release + jitter + 1)}):
                    yield (
                        ahead,
                        end,
                        (Happened("release", Instance(node.thread, node.id, inside), ready, end),),
                    )

    def _ensure(self, condition, member, where, iteration, values) -> Iterator[Checked]:
        [(result, store)] = Interpreter(member).evaluate(condition, Store(values))
        yield Checked(("ensure", *where), iteration, result != 0, values)
        if store.divided_by_zero:
            yield Checked(("division", *where), iteration, False)


def _deadlines(todo, end: int) -> Iterator[Checked]:
    """Holds a statement that ends at `end` against each iteration that it is part of."""
    for item in todo:
        if isinstance(item, Finish) and item.node.statement.deadline != "none":
            every = item.node.statement
            limit = item.release + (every.period if every.deadline == "period" else every.deadline)
            yield Checked(("deadline", item.node.thread, item.node.id), item.iteration, end <= limit)
