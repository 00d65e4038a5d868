"""From one fault, the values of the parameters for which the same order of instants shows it too."""

from collections.abc import Iterator, Sequence

from tickproof.engine.budget import Budget
from tickproof.engine.claims.formula import PREFIX_END, Claim, Point, evaluate, settled
from tickproof.engine.findings import Instance, Verdict, Witness
from tickproof.engine.machine.judging import instance_of
from tickproof.engine.synthesis.faults import Counterexample, Fault, blamed, reasons, witnesses_of
from tickproof.engine.synthesis.instants import Instants
from tickproof.engine.synthesis.linear import ZERO, Linear, Region, System, only, variable
from tickproof.engine.synthesis.schedule import Template
from tickproof.model.program import Every, Program, Timed
from tickproof.model.properties import Before, DataPath


class InstantOrder(Counterexample):
    """`program` is the one that has the fault."""

    def __init__(self, template: Template, values: Sequence[int], fault: Fault, program: Program) -> None:
        super().__init__(template, values, fault)
        self._program = program

    def region(self, budget: Budget) -> Region:
        return self._generalise(budget, is_hunch=False)

    def hunch(self, budget: Budget) -> Region:
        return self._generalise(budget, is_hunch=True)

    def _generalise(self, budget: Budget, is_hunch: bool) -> Region:
        region = list(self._same_statements())
        for witness in witnesses_of(self._fault):
            if witness.begins:  # it is not known what led up to it
                return only(self._values)
            system = System([parameter.within for parameter in self._template.parameters], self._values)
            since = _busy_since(witness, blamed(self._fault)) if is_hunch else 0
            instants = Instants(self._program, witness, system, dict(self._shifts()), since)
            if isinstance(self._fault, Verdict) and not self._keep_broken(self._fault, witness, instants):
                return only(self._values)
            region += system.project(budget)
        return tuple(dict.fromkeys(region))

    def _same_statements(self) -> Iterator[Linear]:
        """Even a sleep of no length ends a turn, so one that is added stays, and no other comes."""
        for at, parameter in enumerate(self._template.parameters):
            if parameter.kind != "shift":
                yield ZERO.plus(variable(at), -1).later(1) if self._values[at] else variable(at)

    def _shifts(self) -> Iterator[tuple[int, Linear]]:
        added = self._added_id
        for at, (kind, statement, _) in enumerate(self._template.parameters):
            gain = variable(at).later(-self._values[at])
            if kind == "shift":
                yield statement + (added is not None and statement >= added), gain
            elif self._values[at] and added is not None:
                yield added, gain

    def _keep_broken(self, verdict: Verdict, witness: Witness, instants: Instants) -> bool:
        """Adds what the fault needs beyond the order of instants. False if that cannot be told."""
        if verdict.check.kind == "deadline":
            return _keep_late(verdict, witness, instants)
        if verdict.check.kind != "assert":
            return True
        part = self._program.assertions[verdict.check.id].parts[verdict.part]
        if isinstance(part, DataPath):
            return _keep_path(part, witness, instants)
        pauses = {pause.instance: pause for pause in witness.pauses}
        claim, times, pending = Claim(part), {PREFIX_END: instants.now}, {}
        for slot, reference in enumerate(claim.references):
            instance = instance_of(reference, dict(verdict.binding))
            step, statement = instants.steps.get(instance), instants.statement(instance)
            if instance in instants.releases:
                times[Point(slot, "release")] = instants.releases[instance]
            elif step and not step.finished:
                return isinstance(part, Before)
            elif event := step or pauses.get(instance):
                times[Point(slot, "start")] = instants.at(instance.thread, event.start)
                times[Point(slot, "end")] = instants.at(instance.thread, event.end)
            else:
                pending[slot] = statement.duration.low if isinstance(statement, Timed) else 0
        broken = settled(claim.broken, pending)
        values = {point: instants.system.value(time) for point, time in times.items()}
        if not evaluate(broken, values):
            return False
        for atom in reasons(broken, values):
            total = ZERO
            for factor, point in atom.terms:
                total = total.plus(times[point], factor)
            instants.system.require(total.later(-atom.limit))
        return True


def _keep_late(verdict: Verdict, witness: Witness, instants: Instants) -> bool:
    system, focus = instants.system, witness.focus[0]
    loop = instants.statement(focus._replace(statement=verdict.check.id))
    assert isinstance(loop, Every) and loop.deadline is not None
    depth = next(len(each.iteration) for each in instants.releases if each[:2] == (focus.thread, loop.id))
    release = instants.releases[Instance(focus.thread, loop.id, focus.iteration[:depth])]
    too_late, step = release.later(loop.deadline + 1), instants.steps.get(focus)
    if step and step.finished:
        system.at_most(too_late, instants.at(focus.thread, step.end))
        return True
    if not step and focus not in dict(witness.waiting):
        return False
    # It is still to end. It stays too late if it has no more time left, and has done no more of its work.
    left = max(system.value(too_late) - system.value(instants.now), 0)
    system.at_most(too_late, instants.now.later(left))
    if step and left:
        spent = instants.spent(step)
        system.at_most(spent, ZERO.later(system.value(spent)))
    return True


def _keep_path(path: DataPath, witness: Witness, instants: Instants) -> bool:
    source, last = instants.steps[witness.focus[0]], instants.steps[witness.focus[-1]]
    value, limit = last.end - source.start, path.constant
    excess = instants.at(0, last.end).plus(instants.at(0, source.start), -1).later(-limit)
    is_strict = path.operator in ("<=", ">=", "==")  # so that to break it, a value must differ from the limit
    if value >= limit and path.operator[0] != ">":
        instants.system.at_most(ZERO.later(is_strict), excess)
    if value <= limit and path.operator[0] != "<":
        instants.system.at_most(excess.later(is_strict), ZERO)
    return True


def _busy_since(witness: Witness, culprits: Sequence[Instance]) -> int:
    """The last moment before any of them at which all cores were idle."""
    since = min([step.start for step in witness.steps if step.instance in culprits], default=0)
    for step in sorted(witness.steps, key=lambda each: -each.end):
        if step.end >= since:
            since = min(since, step.start)
    return since
