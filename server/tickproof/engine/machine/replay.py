"""From an analysis's Trace to a Witness: only if the schedule is legal and shows what it is said to."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from tickproof.engine.claims.bindings import Binding, least_duration
from tickproof.engine.claims.formula import PREFIX_END, Claim, Point, evaluate, settled
from tickproof.engine.findings import Check, Instance, Witness
from tickproof.engine.machine.habits import Chooser, Habit
from tickproof.engine.machine.instructions import Layout
from tickproof.engine.machine.rules import Machine, refuse
from tickproof.engine.machine.simulation import Simulation, Trace
from tickproof.engine.machine.witnesses import is_whole, witness_of
from tickproof.engine.options import InternalError
from tickproof.model.program import Program
from tickproof.model.properties import Index, Reference

# How far a schedule is followed past the point where it is settled, to show the instances that come late.
_LONGEST_SEQUEL = 200

# The instances to blame, once the prefix shows what is wanted.
_Shown = Callable[[Machine], tuple[Instance, ...] | None]


def broken_claim(
    program: Program, bound: int | None, trace: Trace, claim: Claim, binding: Binding
) -> Witness:
    instances = tuple(instance_of(reference, dict(binding.values)) for reference in claim.references)
    if instances != tuple(node.instance for node in binding.nodes):
        refuse("it is about other instances than the assertion names")

    def shown(machine: Machine) -> tuple[Instance, ...] | None:
        has_begun = not instances or any(map(machine.history.times, instances))
        return shown_or_overdue(machine) if has_begun else None

    def shown_or_overdue(machine: Machine) -> tuple[Instance, ...] | None:
        times = {PREFIX_END: machine.now}
        pending = {}
        for slot, node in enumerate(binding.nodes):
            if found := machine.history.times(node.instance):
                times[Point(slot, "start")], times[Point(slot, "end")] = found
            elif node.optional:
                return None
            else:
                pending[slot] = least_duration(node)
        return tuple(dict.fromkeys(instances)) if evaluate(settled(claim.broken, pending), times) else None

    # An instance that runs late says more than one that is only overdue.
    program = replace(program, bound=bound)
    return _follow(program, trace, shown, instances) or _replay(program, trace, shown_or_overdue, instances)


def broken_check(program: Program, bound: int | None, trace: Trace, check: Check) -> Witness:
    """For a deadline, an `ensure` or a division."""

    def shown(machine: Machine) -> tuple[Instance, ...] | None:
        if check in machine.broken:
            return machine.broken[check][1]
        if check.thread is not None and check in machine.overdue(machine.tasks[check.thread]):
            return (machine.tasks[check.thread].instance,)
        return None

    return _replay(replace(program, bound=bound), trace, shown, ())


def in_order(program: Program, bound: int | None, trace: Trace, first: Instance, second: Instance) -> Witness:
    """One half of a conflict: both run, in this order."""

    def shown(machine: Machine) -> tuple[Instance, ...] | None:
        later = machine.history.times(second)
        earlier = later and machine.history.times(first)
        return (first, second) if earlier and later and earlier[1] <= later[0] else None

    return _replay(replace(program, bound=bound), trace, shown, (first, second))


def sample(program: Program, steps: int) -> Witness:
    """Some schedule, with each statement at its longest."""
    machine = Machine(Layout(program), Chooser(Habit(slow=range(len(program.threads)))))
    while machine.steps < steps and machine.step():
        pass
    return witness_of(machine, ())


def instance_of(reference: Reference, values: dict[str, int]) -> Instance:
    def value(index: Index) -> int:
        return index.offset + (index.scale * values[index.name] if index.name else 0)

    return Instance(value(reference.thread), reference.statement, tuple(map(value, reference.iteration)))


def _replay(program: Program, trace: Trace, shown: _Shown, about: Sequence[Instance]) -> Witness:
    witness = _follow(program, trace, shown, about)
    if witness is None:
        raise InternalError("a witness failed its replay: the schedule does not show the fault")
    return witness


def _follow(
    program: Program, trace: Trace, shown: _Shown, about: Sequence[Instance], leaps: bool = True
) -> Witness | None:
    simulation = Simulation(program, trace)
    machine = simulation.machine
    has_leapt = trace.lead_in > 0 and simulation.lead_in(about, leaps, lambda: shown(machine) is not None)
    remaining = iter(trace.steps)
    while (focus := shown(machine)) is None:
        step = next(remaining, None)
        if machine.steps == program.bound:
            return None
        if step:
            simulation.step(*step)
        elif machine.now > trace.lead_in or not trace.lead_in or not machine.step():
            return None
    if has_leapt and is_whole(machine):
        return _follow(program, trace, shown, about, leaps=False)
    late = [instance for instance in focus if not machine.history.times(instance)]
    if late and _comes_soon(machine, late):
        _go_on_to(machine, late)
    return witness_of(machine, focus)


def _comes_soon(machine: Machine, late: list[Instance]) -> bool:
    return _go_on_to(machine.fork(machine.chooser), late)


def _go_on_to(machine: Machine, late: list[Instance]) -> bool:
    # The trace's choices that are still to come fit only its own sequel.
    machine.chooser = Chooser(Habit())
    for _ in range(_LONGEST_SEQUEL):
        machine.chooser.habit = Habit(eager={instance.thread for instance in late})
        if machine.steps == machine.layout.program.bound or not machine.step():
            break
        late = [instance for instance in late if not machine.history.times(instance)]
        if not late:
            return True
    return False
