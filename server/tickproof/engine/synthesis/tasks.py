"""Regions that need no order of steps, for *tasks*: threads that are one `every` around timed statements.

A task waits only for its releases. So whatever other threads do, it is ready from a release until that work
is done, and their running can only keep the processor busier.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction

from tickproof.engine.findings import Instance
from tickproof.engine.synthesis.linear import Linear, Region, variable
from tickproof.engine.synthesis.schedule import Template
from tickproof.engine.unrolled.threads import Node
from tickproof.model.paths import longest_time
from tickproof.model.program import Ensure, Every, Program, Thread, Timed, walk


def overload(program: Program) -> Fraction | None:
    """The share of some core that tasks with deadlines need forever, if it is more than there is."""
    loads: dict[int, Fraction] = defaultdict(Fraction)
    for thread in program.threads:
        loop = _loop_of(thread)
        if loop and loop.count is None and loop.deadline is not None and loop.late == "catch_up":
            loads[thread.core] += longest_time(loop.body, with_sleeps=False) / (loop.period + loop.fraction)
    load = max(loads.values(), default=Fraction(0))
    return load if load > 1 and program.bound is None else None


def _loop_of(thread: Thread) -> Every | None:
    match thread.body:
        case (Every() as loop,) if all(isinstance(each, Timed | Ensure) for each in loop.body):
            return loop
    return None


class Tasks:
    """Each method gives a region in which some schedule does as it says, with `values` in it, or else None.

    The schedule runs every statement at its longest, and starts the one that is held back only when no other
    thread is ready. `nearby` are the instances that may keep the processor busy meanwhile.
    """

    def __init__(self, template: Template, values: Sequence[int], nearby: Iterable[Instance]) -> None:
        self._template = template
        self._values = values
        jobs = [node for node in map(template.node, set(nearby)) if self._is_job(node)]
        self._jobs = sorted(jobs, key=lambda job: (self._release(job).at(values), job.instance))

    def overtaking(self, first: Node, second: Node) -> Region | None:
        """`first` runs before `second`."""
        if first.thread is second.thread or not (self._is_job(first) and self._is_job(second)):
            return None
        return self._holding_back(second, self._release(first), first)

    def missing_deadline(self, node: Node) -> Region | None:
        if not self._is_job(node) or (deadline := node.releases()[0][0].deadline) is None:
            return None
        return self._holding_back(node, self._release(node).later(deadline - node.time.high + 1))

    def _holding_back(self, node: Node, until: Linear, *others: Node) -> Region | None:
        """`node` starts at `until` or later: from its release until then, released work is always left."""
        ready = self._release(node).later(node.releases()[0][0].jitter)
        if until.at(self._values) <= ready.at(self._values):
            return self._unpadded([until.plus(ready, -1)], [node, *others])
        jobs = [job for job in self._jobs if job.thread is not node.thread]
        for at in reversed(range(len(jobs))):
            begin = end = self._release(jobs[at])
            if begin.at(self._values) > ready.at(self._values):
                continue
            region = [begin.plus(ready, -1)]
            for last in range(at, len(jobs)):
                release = self._release(jobs[last])
                if release.at(self._values) > end.at(self._values):
                    break
                region += [begin.plus(release, -1), release.plus(end, -1)]
                end = end.later(jobs[last].time.high)
                if until.at(self._values) <= end.at(self._values):
                    return self._unpadded(
                        [*region, until.plus(end, -1)], [node, *others, *jobs[at : last + 1]]
                    )
        return None

    def _is_job(self, node: Node) -> bool:
        program = self._template.program
        if program.bound is not None or program.scheduler != "any":
            return False
        return isinstance(node.statement, Timed) and _loop_of(program.threads[node.thread.index]) is not None

    def _release(self, node: Node) -> Linear:
        ((loop, release),) = node.releases()
        return self._template.added("shift", loop.id).later(release)

    def _unpadded(self, region: list[Linear], nodes: Iterable[Node]) -> Region | None:
        """The part of `region` in which no sleep is added to these nodes' threads, so that they are tasks."""
        threads = self._template.program.threads
        ids = {each.id for node in nodes for each in walk(threads[node.thread.index].body)}
        parameters = enumerate(self._template.parameters)
        sleeps = [variable(at) for at, each in parameters if each.kind != "shift" and each.statement in ids]
        return None if any(sleep.at(self._values) for sleep in sleeps) else (*region, *sleeps)
