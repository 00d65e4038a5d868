"""From an engine's Trace to a Witness: only if the schedule is legal and shows what it is said to."""

from collections.abc import Callable
from dataclasses import replace
from math import inf

from tickproof.engine.claims.bindings import Binding, least_duration
from tickproof.engine.claims.formula import PREFIX_END, Claim, Point, evaluate, settled
from tickproof.engine.findings import Check, Instance, Witness
from tickproof.engine.machine.simulation import Simulation, Trace
from tickproof.engine.options import InternalError
from tickproof.model.program import Program

# How far a schedule is followed past the point where it is settled, to show the instances that come late.
_LONGEST_SEQUEL = 200

# The instances to blame, once the prefix shows what is wanted.
_Shown = Callable[[Simulation], tuple[Instance, ...] | None]


def broken_claim(
    program: Program, bound: int | None, trace: Trace, claim: Claim, binding: Binding
) -> Witness:
    instances = tuple(node.instance for node in binding.nodes)

    def shown(simulation: Simulation) -> tuple[Instance, ...] | None:
        has_begun = not instances or any(instance in simulation.times for instance in instances)
        return shown_or_overdue(simulation) if has_begun else None

    def shown_or_overdue(simulation: Simulation) -> tuple[Instance, ...] | None:
        times = {PREFIX_END: simulation.now}
        pending = {}
        for slot, node in enumerate(binding.nodes):
            if node.instance in simulation.times:
                times[Point(slot, "start")], times[Point(slot, "end")] = simulation.times[node.instance]
            elif node.optional:
                return None
            else:
                pending[slot] = least_duration(node)
        return tuple(dict.fromkeys(instances)) if evaluate(settled(claim.broken, pending), times) else None

    # An instance that runs late says more than one that is only overdue.
    return _follow(program, bound, trace, shown) or _replay(program, bound, trace, shown_or_overdue)


def broken_check(program: Program, bound: int | None, trace: Trace, check: Check) -> Witness:
    """For a deadline, an `ensure` or a division."""

    def shown(simulation: Simulation) -> tuple[Instance, ...] | None:
        if check in simulation.broken:
            return simulation.broken[check]
        if check.kind == "deadline" and check.thread in simulation.upcoming:
            upcoming = simulation.upcoming[check.thread]
            if simulation.now + upcoming.statement.duration.low > dict(upcoming.deadlines).get(check.id, inf):
                return (upcoming.instance,)
        return None

    return _replay(program, bound, trace, shown)


def in_order(program: Program, bound: int | None, trace: Trace, first: Instance, second: Instance) -> Witness:
    """One half of a conflict: both run, in this order."""

    def shown(simulation: Simulation) -> tuple[Instance, ...] | None:
        times = simulation.times
        return (
            (first, second) if first in times and second in times and times[first] < times[second] else None
        )

    return _replay(program, bound, trace, shown)


def sample(program: Program, steps: int) -> Witness:
    """Some schedule, with each statement at its longest."""
    simulation = Simulation(program, Trace())
    while len(simulation.steps) < steps and simulation.step_freely(longest=True):
        pass
    return simulation.witness(())


def _replay(program: Program, bound: int | None, trace: Trace, shown: _Shown) -> Witness:
    witness = _follow(program, bound, trace, shown)
    if witness is None:
        raise InternalError("a witness failed its replay: the schedule does not show the fault")
    return witness


def _follow(program: Program, bound: int | None, trace: Trace, shown: _Shown) -> Witness | None:
    trace = replace(trace)
    simulation = Simulation(program, trace)
    remaining = iter(trace.steps[:bound])
    while (focus := shown(simulation)) is None:
        step = next(remaining, None)
        if step is None:
            return None
        simulation.step(*step)
    witness = simulation.witness(focus)

    trace.sleep_ends = {}  # those still to come fit only the trace's own sequel
    late = {instance for instance in focus if instance not in simulation.times}
    last = min(len(simulation.steps) + _LONGEST_SEQUEL, bound or inf)
    while late and len(simulation.steps) < last and simulation.step_freely({each.thread for each in late}):
        late = {instance for instance in late if instance not in simulation.times}
        if not late:
            return simulation.witness(focus)
    return witness
