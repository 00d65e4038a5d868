"""Who can delay each task, and so how long its statements wait."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cached_property
from math import inf

from tickproof.engine.limits.busy_windows import Allowance, Level, Origin
from tickproof.engine.limits.tasks import Demand, Task
from tickproof.model.paths import never_ends

TIME_ZERO = Origin(-1)


class Rivals:
    """The tasks of one priority and above, with the demands that they had when this was made."""

    def __init__(
        self, above: Rivals | None, demands: Mapping[Task, Demand], below: list[Task], effort: Allowance
    ) -> None:
        """`demands` has the tasks of the priority itself. `below` has the longest statement first."""
        self.above, self.demands, self.effort = above, demands, effort
        self.total: Counter[Demand] = Counter(demands.values()) + (above.total if above else Counter())
        self.periodic_threads = {task.thread for task, demand in demands.items() if demand.periodic}
        self._below = below
        self._levels: dict[object, Level] = {}

    def demand(self, task: Task) -> Demand | None:
        rivals: Rivals | None = self if task.longest else None
        while rivals and task not in rivals.demands:
            rivals = rivals.above
        return rivals.demands[task] if rivals else None

    def blocking_bound(self, but_for: Collection[Task]) -> int:
        """A statement of a lower priority began at least a tick before the window."""
        return next((task.longest - 1 for task in self._below if task not in but_for), 0)

    def level(self, but_for: Collection[Task] = ()) -> Level:
        left_out = Counter(filter(None, map(self.demand, but_for)))
        key = frozenset(left_out.items()), self.blocking_bound(but_for)
        if key not in self._levels:
            self._levels[key] = Level(self.total - left_out, key[1], self.effort)
        return self._levels[key]

    def from_time_zero(self, but_for: Collection[Task], first: Callable[[Task], float]) -> Level:
        demands: Counter[Demand] = Counter()
        rivals: Rivals | None = self
        while rivals and not self.effort.spent:
            self.effort.spend(len(rivals.demands))
            tasks = (task for task in rivals.demands if task not in but_for)
            for task in tasks:
                demand = rivals.demands[task]
                demands[demand.from_time_zero(task.offset if demand.periodic else first(task))] += 1
            rivals = rivals.above
        return Level(demands, 0, self.effort) if rivals is None else self.level(but_for)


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
        self._known: dict[tuple[Origin, float], float] = {}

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

    def latest_start(self, origin: Origin, work: float) -> float:
        """Of a statement, from an origin with `work` and no sleep between the two."""
        if (origin, work) not in self._known:
            self._known[origin, work] = self._latest_start(origin, work) if work < inf else inf
        return self._known[origin, work]

    def _latest_start(self, origin: Origin, work: float) -> float:
        if origin == TIME_ZERO:
            return self._at_time_zero.served(work)
        own = self.rivals.demands.get(self.task)
        latest = self.level.start_after(origin, own, work) if own else inf
        return min(latest, self._latest_start_if_alone(origin, work))

    def _latest_start_if_alone(self, origin: Origin, work: float) -> float:
        """Where only tasks of a higher priority can have work left over, as none has when the thread starts.

        Then all that matters of its past is its last statement, which blocks like one of a lower priority.
        """
        if not self.rivals.periodic_threads <= {self.task.thread}:
            return inf
        others = self._others
        if origin.running or others.served(work) == inf:
            return others.served(work)
        own = max(each.longest for each in self._own_tasks) - 1
        after_own = others.served(own + work) - own - origin.rested if origin.rested < inf else 0
        return max(others.served(others.blocking_bound + work), after_own)
