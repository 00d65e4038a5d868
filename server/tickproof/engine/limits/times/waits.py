"""Who can delay each task, and so how long its statements wait."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cached_property
from math import inf

from tickproof.engine.limits.code.ranks import Rank
from tickproof.engine.limits.code.tasks import NO_DEMAND, Demand, Task
from tickproof.engine.limits.times.busy_windows import Allowance, Goal, Level, Origin
from tickproof.model.paths import never_ends

TIME_ZERO = Origin(-1)


class Rivals:
    """The tasks of one rank and above on one core, with the demands that they had when this was made."""

    def __init__(
        self,
        rank: Rank,
        above: Rivals | None,
        demands: Mapping[Task, Demand],
        below: list[Task],
        effort: Allowance,
    ) -> None:
        """`demands` has the tasks of the rank itself, and `below` those of a lower one that have holds."""
        self.rank, self.above, self.demands, self.effort = rank, above, demands, effort
        self.total: Counter[Demand] = above.total.copy() if above else Counter()
        self.total.update(demands.values())
        self.periodic_threads = {task.thread for task, demand in demands.items() if demand.periodic}
        self._handlers: Rivals | None = self if rank.is_handler else above._handlers if above else None
        self._below = below
        self._levels: dict[object, Level] = {}
        self._blocking: dict[frozenset[Task], float] = {}

    def demand(self, task: Task) -> Demand | None:
        rivals: Rivals | None = self if task.totals.most_work and task.rank >= self.rank else None
        while rivals and task not in rivals.demands:
            rivals = rivals.above
        return rivals.demands[task] if rivals else None

    def blocking_bound(self, but_for: Collection[Task]) -> float:
        """A thread of a lower rank cannot begin a hold in the window, so it counts once, as does a mutex."""
        key = frozenset(task for task in but_for if task.rank < self.rank)
        if key not in self._blocking:
            by_thread: dict[object, float] = {}
            by_mutex: dict[int | None, float] = {}
            self.effort.spend(len(self._below) // 2)
            for task in self._below:
                for _, rank, ticks, mutex in task.holds if task not in key else ():
                    if rank >= self.rank:
                        by_thread[task.thread] = max(ticks, by_thread.get(task.thread, 0))
                        by_mutex[mutex] = max(ticks, by_mutex.get(mutex, 0))
            self._blocking[key] = min(sum(by_thread.values()), sum(by_mutex.values()))
        return self._blocking[key]

    def level(self, but_for: Collection[Task] = ()) -> Level:
        left_out = Counter(filter(None, map(self.demand, but_for)))
        key = frozenset(left_out.items()), self.blocking_bound(but_for)
        if key not in self._levels:
            handlers = (
                self._handlers.level(but_for) if self._handlers and self._handlers is not self else None
            )
            self._levels[key] = Level(self.total - left_out, key[1], self.effort, handlers)
        return self._levels[key]

    def from_time_zero(self, but_for: Collection[Task], first: Callable[[Task], float]) -> Level:
        demands: Counter[Demand] = Counter()
        rivals: Rivals | None = self
        while rivals and not self.effort.spent:
            self.effort.spend(len(rivals.demands))
            for task, demand in rivals.demands.items():
                if task not in but_for:
                    demands[demand.from_time_zero(task.offset if demand.periodic else first(task))] += 1
            rivals = rivals.above
        if rivals:
            return self.level(but_for)
        handlers = self._handlers if self._handlers is not self else None
        return Level(demands, 0, self.effort, handlers.from_time_zero(but_for, first) if handlers else None)


class Waits:
    """Of one task. `over` are the tasks that have ended, with all their effects, before it begins."""

    def __init__(
        self,
        task: Task,
        own_tasks: list[Task],
        rivals: Rivals,
        over: Iterable[Task],
        first: Callable[[Task], float],
    ) -> None:
        self.task, self.rivals = task, rivals
        self._own_tasks, self._first = own_tasks, first
        self.over = frozenset(over)
        later = own_tasks[own_tasks.index(task) :] if task.loop else [task]
        endless = [each for each in own_tasks if each.loop and never_ends(each.loop)]
        self.left_out = self.over.union(later, endless)
        self._known: dict[tuple[Origin, Goal], float] = {}

    @cached_property
    def level(self) -> Level:
        """What the thread did before it came to the task counts as a rival's work."""
        return self.rivals.level(self.left_out)

    @cached_property
    def _others(self) -> Level:
        return self.rivals.level(self.over.union(self._own_tasks))

    @cached_property
    def _at_time_zero(self) -> Level:
        return self.rivals.from_time_zero(self._own_tasks, self._first)

    def latest(self, origin: Origin, goal: Goal) -> float:
        """When the thread has reached the goal, from an origin after which it does not sleep."""
        if (origin, goal) not in self._known:
            self._known[origin, goal] = self._latest(origin, goal) if goal.work + goal.tail < inf else inf
        return self._known[origin, goal]

    def _latest(self, origin: Origin, goal: Goal) -> float:
        if origin == TIME_ZERO:
            return self._at_time_zero.reached(goal)
        latest = self.level.after_origin(origin, self.rivals.demands.get(self.task, NO_DEMAND), goal)
        return min(latest, self._latest_if_alone(origin, goal))

    def _latest_if_alone(self, origin: Origin, goal: Goal) -> float:
        """Where only tasks of a higher rank can have work left over.

        While one has, the thread runs only in a hold. So all that matters of its past is its last hold.
        """
        if not self.rivals.periodic_threads <= {self.task.thread}:
            return inf
        others = self._others
        if origin.running:
            return others.reached(goal)
        latest = others.reached(goal, others.blocking_bound)
        holds = [hold for task in self._own_tasks for hold in task.holds]
        if holds and origin.rested < inf and latest < inf:
            own = max(hold.ticks for hold in holds)
            blocking = others.blocking_bound if self.task.ranks.program.mutexes else 0
            latest = (
                max(latest, others.reached(goal, blocking + own) - own - origin.rested) if own < inf else inf
            )
        return latest
