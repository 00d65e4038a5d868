"""From an analysis's Trace to a Witness: only if the schedule is legal and shows what it is said to."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from tickproof.engine.claims.bindings import Binding
from tickproof.engine.claims.formula import Claim
from tickproof.engine.findings import Check, Instance, Witness
from tickproof.engine.machine.habits import Chooser, Habit
from tickproof.engine.machine.instructions import Layout
from tickproof.engine.machine.judging import Tracer, edges_of, instance_of, is_settled
from tickproof.engine.machine.rules import Machine
from tickproof.engine.machine.simulation import Simulation, Trace
from tickproof.engine.machine.threads import refuse
from tickproof.engine.machine.witnesses import is_whole, under_way, witness_of
from tickproof.model.program import Program
from tickproof.model.properties import DataPath

# How far a schedule is followed past the point where it is settled, to show the instances that come late.
_LONGEST_SEQUEL = 200
_ACTIONS_FOR_A_STEP = 8
_HAVE_TIMES = "timed", "sleep", "sleep_until", "release"

# The instances to blame, once the prefix shows what is wanted.
_Shown = Callable[[Machine], tuple[Instance, ...] | None]


def broken_claim(
    program: Program, bound: int | None, trace: Trace, claim: Claim, binding: Binding
) -> Witness:
    instances = tuple(instance_of(reference, dict(binding.values)) for reference in claim.references)
    if instances != tuple(node.instance for node in binding.nodes):
        refuse("it is about other instances than the assertion names")

    def shown(machine: Machine) -> tuple[Instance, ...] | None:
        has_begun = not instances or any(edges_of(machine, instance) for instance in instances)
        return shown_or_overdue(machine) if has_begun else None

    def shown_or_overdue(machine: Machine) -> tuple[Instance, ...] | None:
        return tuple(dict.fromkeys(instances)) if is_settled(claim.broken, binding.nodes, machine) else None

    # An instance that runs late says more than one that is only overdue.
    program = _bounded(program, bound)
    near = replace(trace, until=trace.lead_in) if trace.is_all_habit else trace
    return _follow(program, near, shown, instances) or _replay(program, trace, shown_or_overdue, instances)


def broken_check(program: Program, bound: int | None, trace: Trace, check: Check) -> Witness:
    """For a deadline, an `ensure`, a division, a deadlock or an overflow."""

    def shown(machine: Machine) -> tuple[Instance, ...] | None:
        if check in machine.broken:
            return machine.broken[check][1]
        if check.kind == "deadlock":
            return machine.deadlock()
        if check.thread is not None and check in machine.overdue(machine.tasks[check.thread], foresees=True):
            return (machine.tasks[check.thread].instance,)
        return None

    return _replay(_bounded(program, bound), trace, shown, ())


def in_order(program: Program, bound: int | None, trace: Trace, first: Instance, second: Instance) -> Witness:
    """One half of a conflict: both run, in this order."""

    def shown(machine: Machine) -> tuple[Instance, ...] | None:
        later = machine.history.times(second)
        earlier = later and machine.history.times(first)
        return (first, second) if earlier and later and earlier[1] <= later[0] else None

    return _replay(_bounded(program, bound), trace, shown, (first, second))


def racing(program: Program, bound: int | None, trace: Trace, first: Instance, second: Instance) -> Witness:
    """Each starts before the other ends."""

    def shown(machine: Machine) -> tuple[Instance, ...] | None:
        one, other = edges_of(machine, first), edges_of(machine, second)
        if not one or not other or first.thread == second.thread:
            return None
        if (one[1] or machine.now) <= other[0] or (other[1] or machine.now) <= one[0]:
            return None
        return (first, second) if one[0] <= other[0] else (second, first)

    return _replay(_bounded(program, bound), trace, shown, (first, second))


def broken_path(program: Program, bound: int | None, trace: Trace, path: DataPath) -> Witness:
    readers: dict[Machine, tuple[Tracer, int]] = {}
    found: dict[Machine, tuple[Instance, ...]] = {}

    def shown(machine: Machine) -> tuple[Instance, ...] | None:
        tracer, read = readers.get(machine) or (Tracer(path), 0)
        readers[machine] = tracer, len(machine.history.log)
        for arrival in filter(tracer.breaks, tracer.arrivals(machine.history.log[read:])):
            found.setdefault(machine, tuple(step.instance for step in arrival.steps))
        return found.get(machine)

    return _replay(_bounded(program, bound), trace, shown, (), {thread for thread, _ in path.statements})


def sample(program: Program, steps: int) -> Witness:
    """Some schedule, with each statement at its longest."""
    machine = Machine(Layout(program), Chooser(Habit(slow=range(len(program.threads)), rounds=1)))
    for _ in range(_ACTIONS_FOR_A_STEP * (steps + len(program.threads))):
        if machine.steps >= steps or machine.is_over() or not machine.step():
            break
    return witness_of(machine, ())


def _bounded(program: Program, bound: int | None) -> Program:
    return program if program.bound == bound else replace(program, bound=bound)


def _replay(
    program: Program, trace: Trace, shown: _Shown, about: Sequence[Instance], kept: Collection[int] = ()
) -> Witness:
    return _follow(program, trace, shown, about, kept) or refuse("the schedule does not show the fault")


def _follow(
    program: Program,
    trace: Trace,
    shown: _Shown,
    about: Sequence[Instance],
    kept: Collection[int] = (),
    leaps: bool = True,
) -> Witness | None:
    simulation = Simulation(program, trace)
    machine = simulation.machine
    has_leapt = trace.lead_in > 0 and simulation.lead_in(
        about, kept, leaps, lambda: shown(machine) is not None
    )
    while (focus := shown(machine)) is None:
        if trace.budget:
            trace.budget.check()
        if trace.is_all_habit:
            last = trace.lead_in if machine.now <= trace.lead_in else trace.until
            if machine.now > last or machine.is_over() or not machine.step(last + 1):
                return None
        elif not simulation.act():
            return None
    if has_leapt and is_whole(machine):
        return _follow(program, trace, shown, about, kept, leaps=False)
    _run_on(machine, focus)
    return witness_of(machine, focus)


def _run_on(machine: Machine, focus: tuple[Instance, ...]) -> None:
    """Until the instances in focus and those under way have ended, if that is soon."""
    instructions = machine.layout.instructions
    named = [each for each in focus if instructions[each.thread][each.statement].kind in _HAVE_TIMES]
    late = [instance for instance in named if not machine.history.times(instance)]
    unfinished = [step.instance for step in under_way(machine)]
    for wanted in dict.fromkeys([(*late, *unfinished), tuple(late), tuple(unfinished)]):
        if wanted and _go_on_to(machine.fork(machine.chooser), wanted):
            _go_on_to(machine, wanted)
            return


def _go_on_to(machine: Machine, late: Sequence[Instance]) -> bool:
    # The trace's choices that are still to come fit only its own sequel.
    machine.chooser, last = Chooser(Habit()), machine.steps + _LONGEST_SEQUEL
    for _ in range(_ACTIONS_FOR_A_STEP * _LONGEST_SEQUEL):
        machine.chooser.habit = Habit(eager={instance.thread for instance in late}, rounds=0)
        if machine.steps >= last or machine.is_over() or not machine.step():
            break
        late = [instance for instance in late if not machine.history.times(instance)]
        if not late:
            return True
    return False
