"""Decides an assertion, binding by binding: by windows and orders where they suffice, else by a search."""

from collections.abc import Callable, Iterator, Sequence

from tickproof.engine.budget import Budget, Effort, OutOfBudget
from tickproof.engine.claims.bindings import Binding, bindings, least_duration, named_threads, order_of
from tickproof.engine.claims.formula import (
    PREFIX_END,
    All,
    AtMost,
    Claim,
    Formula,
    Terms,
    evaluate,
    settled,
)
from tickproof.engine.claims.schedules import ONLY_LIMITS, Schedules
from tickproof.engine.evidence import Doubt, Limit, NoFault, Seen, Violation
from tickproof.engine.findings import Check
from tickproof.engine.machine.replay import broken_claim
from tickproof.engine.machine.simulation import Trace
from tickproof.engine.unrolled.threads import NEVER, Node
from tickproof.engine.values.terms import UndecidableValue
from tickproof.model.program import Program


def judge_assertion(
    program: Program, index: int, schedules: Schedules, effort: Effort
) -> Violation | NoFault | Doubt:
    check = Check("assert", None, index)
    claims = [Claim(part) for part in program.assertions[index].parts]
    violations = []
    exercised: bool | None = False
    doubt = None
    for part, claim in enumerate(claims):
        try:
            for binding in _bindings(claim, schedules, effort.budget):
                nodes = binding.nodes
                optional = [slot for slot, node in enumerate(nodes) if node.optional]
                if trace := _breaking(claim, nodes, optional, schedules, effort):
                    if nodes and not schedules.exact:
                        raise OutOfBudget(ONLY_LIMITS)
                    violations.append(
                        (max((node.instance.iteration for node in nodes), default=()), part, binding, trace)
                    )
                    break
                if not exercised:
                    counts = _counts(claim, nodes, optional, schedules, effort)
                    exercised = exercised if counts is False else counts
        except (OutOfBudget, UndecidableValue) as cause:
            doubt = str(cause)
    if not violations:
        return Doubt(check, doubt) if doubt else NoFault(check, schedules.looked_at, exercised)
    _, part, binding, trace = min(violations, key=lambda violation: violation[:2])
    try:
        witness = broken_claim(program, program.bound, trace(), claims[part], binding)
    except (OutOfBudget, UndecidableValue) as cause:
        return Doubt(check, str(cause))
    return Violation(check, witness, part, binding.values)


def measure_assertion(
    program: Program, index: int, schedules: Schedules, effort: Effort
) -> list[Limit | Seen]:
    """Where the assertion is one comparison, the least and greatest value of its sum in these schedules."""
    check, assertion = Check("assert", None, index), program.assertions[index]
    claim = Claim(assertion.parts[0])
    if len(assertion.parts) > 1 or not claim.measure:
        return []
    found: tuple[int, int] | None = None
    exact = schedules.exact
    try:
        for binding in _bindings(claim, schedules, effort.budget):
            if not _may_begin(binding.nodes, schedules):
                continue
            limits = _limits(claim.measure, binding.nodes, schedules)
            if limits and found and found[0] <= limits[0] and limits[1] <= found[1]:
                continue
            if not (limits and _limits_are_reached(claim.measure, binding.nodes, schedules)):
                try:
                    limits = schedules.extent(binding.nodes, claim.measure, effort)
                except OutOfBudget:
                    if limits is None:
                        raise
                    exact = False
            if limits:
                found = (min(found[0], limits[0]), max(found[1], limits[1])) if found else limits
    except (OutOfBudget, UndecidableValue):
        return []
    return [Limit(check, found), Seen(check, found)] if found and exact else [Limit(check, found)]


def _bindings(claim: Claim, schedules: Schedules, budget: Budget) -> Iterator[Binding]:
    reached = {
        loop: schedules.reach(thread.index, loop)
        for reference in claim.references
        for thread in named_threads(reference, schedules.threads)
        for loop in thread.sites[reference.statement].loops
    }
    return bindings(claim, schedules.threads, reached.__getitem__, budget)


def _may_begin(nodes: Sequence[Node], schedules: Schedules) -> bool:
    return not nodes or any(map(schedules.may_run, nodes))


def _breaking(
    claim: Claim, nodes: Sequence[Node], optional: list[int], schedules: Schedules, effort: Effort
) -> Callable[[], Trace] | None:
    if not nodes:  # it compares constants, so the empty schedule shows it
        return Trace if evaluate(claim.broken, {}) else None
    is_open = _may_begin(nodes, schedules) and _is_possible(claim.broken, nodes, schedules, alone=True)
    if is_open and (trace := schedules.find(nodes, claim.broken, optional, effort)):
        return trace
    if optional or any(map(schedules.is_complete, nodes)):
        return None
    # Time alone can break it, as when a thread starves.
    overdue = settled(claim.broken, dict(enumerate(map(least_duration, nodes))))
    return schedules.find_without(nodes, overdue) if evaluate(overdue, {PREFIX_END: NEVER}) else None


def _counts(
    claim: Claim, nodes: Sequence[Node], optional: list[int], schedules: Schedules, effort: Effort
) -> bool | None:
    """Whether some schedule settles the binding, given that none breaks it. None if that cannot be told."""
    if not _may_begin(nodes, schedules):
        return False
    if not optional and all(map(schedules.always_happens, nodes)):
        return True
    try:
        if schedules.find(nodes, claim.holds, optional, effort) is None:
            return False
    except OutOfBudget:
        return None
    return schedules.exact or None


def _is_possible(formula: Formula, nodes: Sequence[Node], schedules: Schedules, alone: bool = False) -> bool:
    """False only if windows and orders rule it out."""
    if not isinstance(formula, AtMost):
        results = (_is_possible(operand, nodes, schedules) for operand in formula.operands)
        return all(results) if isinstance(formula, All) else any(results)
    if order := order_of(formula, nodes):
        first, second = order
        # On its own, an order is settled by the first instance to run, which is always explored.
        if first is not second and (alone or schedules.is_complete(first)):
            return schedules.may_precede(first, second)
    limits = _limits(formula.terms, nodes, schedules)
    return limits is None or limits[0] <= formula.limit


def _limits(terms: Terms, nodes: Sequence[Node], schedules: Schedules) -> tuple[int, int] | None:
    """Safe limits of a sum. None if some time of its instances may be missing."""
    low = high = 0
    for factor, point in terms:
        node = nodes[point.slot]
        window = schedules.window(node, point.edge) if schedules.is_complete(node) else None
        if window is None:
            return None
        low += factor * window[factor < 0]
        high += factor * window[factor > 0]
    return low, high


def _limits_are_reached(terms: Terms, nodes: Sequence[Node], schedules: Schedules) -> bool:
    if len(terms) == 1 or schedules.are_independent([nodes[point.slot] for _, point in terms]):
        return True
    windows = (schedules.window(nodes[point.slot], point.edge) for _, point in terms)
    varying = sum(window is None or window[0] < window[1] for window in windows)
    return varying <= 1 and not any(node.optional for node in nodes)
