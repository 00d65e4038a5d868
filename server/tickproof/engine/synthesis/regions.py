"""From one fault, all the values of the parameters for which the same order of steps shows it too."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from tickproof.engine.budget import Budget
from tickproof.engine.claims.bindings import least_duration
from tickproof.engine.claims.formula import (
    EDGES,
    PREFIX_END,
    Claim,
    Point,
    evaluate,
    settled,
)
from tickproof.engine.findings import Instance, Verdict, Witness
from tickproof.engine.options import InternalError
from tickproof.engine.synthesis.faults import Counterexample, Fault, reasons, witnesses_of
from tickproof.engine.synthesis.linear import ZERO, Linear, Region, only
from tickproof.engine.synthesis.parameters import original_id
from tickproof.engine.synthesis.schedule import Schedule, Template
from tickproof.engine.synthesis.tasks import Tasks
from tickproof.engine.unrolled.threads import Node
from tickproof.model.properties import Before, Index

_MOST_NEARBY = 200

# Whether the steps so far show the fault. If they do, it adds to the schedule's system what that takes.
_Goal = Callable[[Schedule], bool]


class StepOrder(Counterexample):
    """For a program whose timed statements run whole, on one core, and wait for nothing but time."""

    def __init__(self, template: Template, values: Sequence[int], fault: Fault) -> None:
        super().__init__(template, values, fault)
        self._witnesses = [self._in_template(witness) for witness in witnesses_of(fault)]
        self._goals = self._goals_of(fault)

    def region(self, budget: Budget) -> Region:
        return self._generalise(lambda witness: Schedule(self._template, self._values, witness), budget)

    def task_region(self) -> Region | None:
        fault, template = self._fault, self._template
        nearby = [step.instance for witness in self._witnesses for step in witness.steps[-_MOST_NEARBY:]]
        waiting = [instance for witness in self._witnesses for instance, _ in witness.waiting]
        tasks = Tasks(template, self._values, nearby + waiting)
        nodes = [template.node(instance) for instance in self.blamed]
        if not isinstance(fault, Verdict):
            one, other = tasks.overtaking(nodes[0], nodes[1]), tasks.overtaking(nodes[1], nodes[0])
            return one and other and one + other
        if fault.check.kind == "deadline":
            return tasks.missing_deadline(nodes[0])
        if fault.check.kind == "assert" and len(nodes) == 2:
            part = template.program.assertions[fault.check.id].parts[fault.part]
            return tasks.overtaking(nodes[1], nodes[0]) if isinstance(part, Before) else None
        return None

    def hunch(self, budget: Budget) -> Region:
        threads = {instance.thread for instance in self.blamed}

        def schedule(witness: Witness) -> Schedule:
            steps = witness.steps
            first = next(
                (at for at, step in enumerate(steps) if step.instance in self.blamed), len(steps) - 1
            )
            while first > 0 and steps[first].start == steps[first - 1].end:
                first -= 1
            return Schedule(self._template, self._values, witness, threads, first if threads else 0)

        return self._generalise(schedule, budget)

    def _generalise(self, begin: Callable[[Witness], Schedule], budget: Budget) -> Region:
        if any(witness.begins for witness in self._witnesses):  # it is not known what led up to it
            return only(self._values)
        region: list[Linear] = []
        for witness, goal in zip(self._witnesses, self._goals, strict=True):
            schedule = begin(witness)
            while not goal(schedule):
                budget.check()
                if not schedule.step():
                    raise InternalError("a witness does not show its fault when it is run again")
            region += schedule.system.project(budget)
        return tuple(dict.fromkeys(region))

    def _goals_of(self, fault: Fault) -> list[_Goal]:
        if not isinstance(fault, Verdict):
            one, other = (self._template.node(self._instance(each)) for each in fault.instances)
            return [self._in_order(one, other), self._in_order(other, one)]
        check = fault.check
        if check.kind == "assert":
            return [self._broken(Claim(self._template.program.assertions[check.id].parts[fault.part]), fault)]
        if check.kind == "deadline":
            assert check.thread is not None
            return [_late(check.thread, original_id(check.id, self._added_id))]
        # Values depend on the order of the steps, and not on their times.
        steps = self._witnesses[0].steps
        return [lambda schedule: not steps or steps[-1].instance in schedule.times]

    def _in_order(self, first: Node, second: Node) -> _Goal:
        program, threads = self._template.program, self._template.threads
        may_starve = program.scheduler == "priority" and any(thread.endless for thread in threads)
        sure_to_follow = program.bound is None and not second.optional and not may_starve
        return lambda schedule: (first if sure_to_follow else second).instance in schedule.times

    def _broken(self, claim: Claim, verdict: Verdict) -> _Goal:
        value_of: dict[str | None, int] = {None: 0, **dict(verdict.binding)}

        def value(index: Index) -> int:
            return index.scale * value_of[index.name] + index.offset

        nodes = [
            self._template.node(
                Instance(value(each.thread), each.statement, tuple(map(value, each.iteration)))
            )
            for each in claim.references
        ]

        def goal(schedule: Schedule) -> bool:
            pending = {slot: node for slot, node in enumerate(nodes) if node.instance not in schedule.times}
            if any(node.optional for node in pending.values()):
                return False
            times = {PREFIX_END: (schedule.now,)} | {
                Point(slot, edge): schedule.times[node.instance][edge == "end"]
                for slot, node in enumerate(nodes)
                if slot not in pending
                for edge in EDGES
            }
            values = {point: max(map(schedule.value, time)) for point, time in times.items()}
            broken = settled(claim.broken, {slot: least_duration(node) for slot, node in pending.items()})
            if not evaluate(broken, values):
                return False
            for atom in reasons(broken, values):
                total = ZERO
                for factor, point in atom.terms:
                    total = total.plus(schedule.resolve(times[point]), factor)
                schedule.system.require(total.later(-atom.limit))
            return True

        return goal

    def _in_template(self, witness: Witness) -> Witness:
        if self._added_id is None:
            return witness
        pauses = [pause for pause in witness.pauses if pause.instance.statement != self._added_id]
        return replace(
            witness,
            steps=tuple([step._replace(instance=self._instance(step.instance)) for step in witness.steps]),
            pauses=tuple([pause._replace(instance=self._instance(pause.instance)) for pause in pauses]),
            waiting=tuple([(self._instance(instance), ready) for instance, ready in witness.waiting]),
        )


def _late(thread: int, every: int) -> _Goal:
    """The statement that has just ended is late, or the thread's next one cannot end in time."""

    def goal(schedule: Schedule) -> bool:
        ends = (
            [(schedule.last, schedule.now)] if schedule.last and schedule.last.thread.index == thread else []
        )
        if node := schedule.waiting.get(thread):
            ends.append((node, schedule.now.later(least_duration(node))))
        for node, end in ends:
            for loop, release in node.releases():
                if loop.id == every and loop.deadline is not None:
                    too_late = schedule.template.added("shift", every).later(release + loop.deadline + 1)
                    if schedule.value(too_late) <= schedule.value(end):
                        schedule.system.at_most(too_late, end)
                        return True
        return False

    return goal
