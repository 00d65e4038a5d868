"""From a moment to those after one call, or after time has passed up to the next thing that happens."""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from itertools import permutations, product

from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.explore.sets.moments import HAS_RUN, IN_TURN, NO_TURN, Happening, Moment, Place
from tickproof.engine.explore.sets.ranks import Scheduler, Standing
from tickproof.engine.explore.sets.releases import after_start, everys_around, released
from tickproof.engine.explore.sets.times import NOW, Time, Times, later
from tickproof.engine.unrolled.threads import Node, Site, UnrolledThread
from tickproof.engine.values.memory import Valuation
from tickproof.model.program import Block, Ensure, Every, Program, Signal, Sleep, SleepUntil, Wait

_MOST_VARIABLES = 48


class Stepper:
    """Of the threads in `among`, on which no other can have any effect."""

    def __init__(
        self,
        program: Program,
        threads: Sequence[UnrolledThread],
        among: Sequence[int],
        valuation: Valuation | None,
        budget: Budget,
    ) -> None:
        self.program = program
        self.threads = threads
        self.among = among
        self.valuation = valuation
        self.scheduler = Scheduler(program)
        self.budget = budget

    def use(self, budget: Budget) -> None:
        self.budget = budget
        if self.valuation:
            self.valuation.budget = budget

    def blank(self) -> Moment:
        """Time 0, before the threads have passed anything."""
        times, zero = Times().with_new(NOW, 0, 0)
        memory = self.valuation.initial if self.valuation else None
        return Moment(
            (Place(None),) * len(self.threads), (0,) * len(self.program.events), times, zero, memory
        )

    def beginnings(self, blank: Moment) -> Iterator[Moment]:
        """Depth first, as there may be too many to list."""
        todo = [iter([blank])]
        while todo:
            if (moment := next(todo[-1], None)) is None:
                todo.pop()
            elif len(todo) > len(self.among):
                yield moment
            else:
                thread = self.among[len(todo) - 1]
                todo.append(self._go_on(moment, thread, self.threads[thread].first))

    def successors(self, moment: Moment, clocked: Container[Site]) -> Iterator[Moment]:
        """The start of a statement in `clocked` is logged with its time."""
        standing = self.scheduler.standing(moment)
        if standing.blocked:
            moment = self._without_lost_releases(moment)
        choices: list[list[tuple[int, ...]]] = []  # for each core, the groups of threads that may run on
        for first in standing.first:
            started, others = [], []
            for thread in first:
                place = moment.places[thread]
                assert place.node
                if place.work:
                    started.append(thread)
                elif place.node.timed or thread in standing.blocked:
                    others.append((thread,) * place.node.timed)
                else:
                    yield from self._call(moment.within(moment.times), thread)
            # Equals that are under way may share the time in any way, so one move stands for all the slices.
            choices.append([tuple(started)] * bool(started) + others)
        for groups in product(*choices) if any(place.node for place in moment.places) else ():
            yield from self._run(moment, [group for group in groups if group], standing, clocked)

    def _without_lost_releases(self, before: Moment) -> Moment:
        """A stuck thread's would fall ever further behind, and keep the states from recurring."""
        moment = before.within(before.times)
        for thread in self.scheduler.stuck(before):
            place = before.places[thread]
            assert place.node
            pairs = zip(everys_around(place.node), place.releases, strict=False)
            if not any(
                before.times.after(later(release.time, every.deadline or 0)) for every, release in pairs
            ):
                moment.put(thread, place._replace(releases=()))
        return moment

    def _run(
        self, moment: Moment, groups: list[tuple[int, ...]], standing: Standing, clocked: Container[Site]
    ) -> Iterator[Moment]:
        moments = [moment.within(moment.times)]
        for thread in standing.blocked:
            moments[0].put(thread, moment.places[thread]._replace(turn=NO_TURN))
        for thread, *_ in groups:
            if not moment.places[thread].work:
                moments = [new for each in moments for new in self._start(each, thread, clocked)]
        # An equal that is not running may take over at any tick.
        has_tie = any(len(first) > 1 for first in standing.first)
        rivals = self.scheduler.standing(moments[0]).first if has_tie else []
        may_stop = any(len(first) > 1 and tuple(first) not in groups for first in rivals)
        for begun in moments:
            yield from self._elapse(begun, groups, may_stop)

    def _start(self, moment: Moment, thread: int, clocked: Container[Site]) -> list[Moment]:
        place = moment.places[thread]
        assert place.node
        turn = place.turn or IN_TURN * self.scheduler.has_turns(thread)
        moment.put(thread, place._replace(work=moment.new(NOW, *place.node.time), turn=turn))
        moment.add(Happening("start", place.node, (moment.new(NOW),) if place.node.site in clocked else ()))
        return after_start(moment, thread, place.node)

    def _elapse(self, before: Moment, groups: list[tuple[int, ...]], may_stop: bool) -> Iterator[Moment]:
        moment, places = before.within(before.times), before.places
        works = {thread: place.work for thread, place in enumerate(places) if place.work}
        if moment.copies is not None:
            self._record_run(moment, [thread for group in groups for thread in group], works)
        stops: dict[int, int] = {}
        for variable, ticks in (place.wakes for place in places if place.wakes):
            stops[variable] = min(ticks, stops.get(variable, ticks))
        still = frozenset(work[0] for work in works.values()) | (moment.copies or frozenset())
        shares = tuple(tuple(works[thread][0] for thread in group) for group in groups)

        running = [(thread, works[thread]) for group in groups for thread in group]
        elapsed = moment.times.elapsed(still, shares, stops)
        for times, come in elapsed.by_arrivals([*(work for _, work in running), *stops.items()]):
            ended = tuple([thread for thread, work in running if work in come])
            # Only one statement of a core can have had the last tick.
            is_possible = len(ended) < 2 or all(len(set(group).intersection(ended)) < 2 for group in groups)
            if is_possible and (come or may_stop or not (groups or stops)):
                case = moment.within(times)
                case.places = tuple(
                    [each._replace(wakes=None) if each.wakes in come else each for each in places]
                )
                yield from self._ends(case, ended)

    def _record_run(self, moment: Moment, threads: list[int], works: dict[int, Time]) -> None:
        assert moment.copies is not None
        for thread in threads:
            node, copy = moment.places[thread].node, moment.new(works[thread])
            assert node
            moment.copies |= {copy[0]}
            moment.add(Happening("run", node, (copy, works[thread]), self.program.threads[thread].core))

    def _ends(self, moment: Moment, ended: tuple[int, ...]) -> Iterator[Moment]:
        bound = self.program.bound
        order_matters = self.valuation or (bound is not None and moment.depth + len(ended) > bound)
        for order in permutations(ended) if order_matters else [ended]:
            moments = [moment]
            for thread in order[: None if bound is None else bound - moment.depth]:
                moments = [new for each in moments for new in self._end(each, thread)]
            yield from moments

    def _end(self, moment: Moment, thread: int) -> Iterator[Moment]:
        place, memory = moment.places[thread], moment.memory
        node = place.node
        assert node
        afters = self.valuation.run(memory, node) if self.valuation and memory else None
        turn = HAS_RUN if self._is_cooperative(thread) else place.turn
        for arm, following in enumerate(node.after):
            if afters is None or afters[arm]:
                case = moment.within(moment.times)
                case.memory, case.depth = afters[arm] if afters else None, moment.depth + 1
                case.put(thread, place._replace(work=None, turn=turn))
                case.add(Happening("end", node, tuple([each.time for each in place.releases]), arm, memory))
                yield from self._go_on(case, thread, following, is_direct=True)

    def _call(self, moment: Moment, thread: int) -> Iterator[Moment]:
        place = moment.places[thread]
        node, ready = place.node, NOW
        assert node
        moment.add(Happening("call", node))
        turn = place.turn or IN_TURN * self.scheduler.has_turns(thread)
        match node.statement:
            case Sleep():
                turn, ready = NO_TURN, moment.between(NOW, *node.time)
                moment.add(Happening("pause", node, (NOW, ready)))
            case Signal(event=event) | Wait(event=event):
                capacity = self.program.events[event].capacity
                count = moment.counts[event] + (1 if isinstance(node.statement, Signal) else -1)
                if capacity is not None and count > capacity:
                    moment.add(Happening("loss", node))
                count = min(count, 1 if capacity is None else capacity)
                moment.counts = (*moment.counts[:event], count, *moment.counts[event + 1 :])
        moment.put(thread, place._replace(turn=turn))
        return self._go_on(moment, thread, node.after[0], ready)

    def _go_on(
        self, start: Moment, thread: int, first: Node | None, ready: Time = NOW, is_direct: bool = False
    ) -> Iterator[Moment]:
        """Takes the thread past all that needs no processor, up to its next step."""
        todo = [(start.within(start.times), start.places[thread], first, ready, is_direct)]
        while todo:
            self.budget.check()
            moment, place, node, ready, is_direct = todo.pop()
            if moment.times.size > _MOST_VARIABLES and moment.copies is None:
                raise OutOfBudget(f"more than {_MOST_VARIABLES} uncertain times are pending at once")
            if node is None or self._is_step(node):
                yield from self._arrive(moment, thread, place._replace(node=node), ready, is_direct)
            elif len(node.after) > 1:
                for arm in (1, 0):
                    case = moment.within(moment.times)
                    case.add(Happening("choice", node, arm=arm))
                    todo.append((case, place, node.after[arm], ready, is_direct))
            elif isinstance(node.statement, Ensure):
                moment.add(Happening("ensure", node, memory=moment.memory))
                todo.append((moment, place, node.after[0], ready, False))
            else:
                for case, rested, until in self._pause(moment, place._replace(turn=NO_TURN), node, ready):
                    todo.append((case, rested, node.after[0], until, False))

    def _pause(
        self, moment: Moment, place: Place, node: Node, ready: Time
    ) -> Iterator[tuple[Moment, Place, Time]]:
        statement = node.statement
        if isinstance(statement, Every):
            place = released(moment, place, node)
            until = moment.between(place.releases[-1].time, 0, statement.jitter)
        elif isinstance(statement, SleepUntil):
            until = moment.between(moment.zero, *node.time) if moment.zero else ready  # else it is long past
        else:
            until = moment.between(ready, *node.time)
        for case, is_later in (
            moment.cases(until, ready) if not isinstance(statement, Sleep) else [(moment, True)]
        ):
            end = until if is_later else ready
            if isinstance(statement, Every):
                case.add(Happening("release", node, (place.releases[-1].time, end)))
            else:
                case.add(Happening("pause", node, (ready, end)))
            yield case, place, end

    def _arrive(
        self, moment: Moment, thread: int, place: Place, ready: Time, is_direct: bool
    ) -> Iterator[Moment]:
        node = place.node
        if node is None:
            moment.put(thread, Place(None))
            yield moment
            return
        opens_block = isinstance(node.statement, Block) and not node.site.closing
        if isinstance(node.statement, Wait) or (place.turn == HAS_RUN and (node.timed or opens_block)):
            place = place._replace(turn=NO_TURN)
        place = place._replace(releases=place.releases[: len(everys_around(node))])
        for case, is_asleep in moment.cases(ready):
            case.put(thread, place._replace(wakes=case.lasting(ready)) if is_asleep else place)
            if is_direct and (node.site.closing or isinstance(node.statement, Sleep | Signal)):
                yield from self._call(case, thread)
            else:
                yield case

    def _is_step(self, node: Node) -> bool:
        if isinstance(node.statement, Sleep):
            return self.program.is_preemptive and not self.program.threads[node.thread.index].is_handler
        return node.timed or isinstance(node.statement, Block | Signal | Wait)

    def _is_cooperative(self, thread: int) -> bool:
        return not self.program.is_preemptive and not self.program.threads[thread].is_handler
