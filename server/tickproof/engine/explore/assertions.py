"""Decides an assertion on a graph."""

from collections.abc import Iterator, Sequence

from tickproof.engine.bindings import Binding, bindings, named_threads
from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.checks import holding
from tickproof.engine.explore import linear
from tickproof.engine.explore.evidence import ONLY_LIMITS, traced
from tickproof.engine.explore.graph import Graph
from tickproof.engine.explore.search import Effort, Search, order_of
from tickproof.engine.findings import Check, Extent, Verdict
from tickproof.engine.formula import All, AtMost, Claim, Formula, atoms
from tickproof.engine.replay.witness import broken_claim
from tickproof.engine.unroll import LoopSite, Node
from tickproof.engine.values.terms import UndecidableValue
from tickproof.model.program import Program, Timed
from tickproof.model.properties import Assertion

FOR_THE_SOLVER = "it names a sleep, or has a long sum, and only the solver decides those"


def is_explorable(claim: Claim, graph: Graph) -> bool:
    sites = (
        thread.sites[reference.statement]
        for reference in claim.references
        for thread in named_threads(reference, graph.threads)[:1]
    )
    return all(isinstance(site.statement, Timed) for site in sites) and all(
        linear.is_small(atom.terms) for atom in atoms(claim.holds)
    )


def judge_assertion(program: Program, index: int, graph: Graph, cut: str | None, effort: Effort) -> Verdict:
    check = Check("assert", None, index)
    claims = [Claim(part) for part in program.assertions[index].parts]
    doubt = None if all(is_explorable(claim, graph) for claim in claims) else FOR_THE_SOLVER
    if doubt:
        return Verdict(check, "unknown", doubt)
    violations = []
    checked = False
    try:
        for part, claim in enumerate(claims):
            for binding in _bindings(claim, graph, effort.budget):
                optional = [slot for slot, node in enumerate(binding.nodes) if node.optional]
                if _is_possible(claim.broken, binding.nodes, graph, alone=True) and (
                    schedule := Search(graph, binding.nodes, effort).find(claim.broken, optional)
                ):
                    if not graph.exact:
                        return Verdict(check, "unknown", ONLY_LIMITS)
                    iteration = max((node.instance.iteration for node in binding.nodes), default=())
                    violations.append((iteration, part, binding, schedule))
                    break
                checked = checked or _is_checked(claim, binding, optional, graph, effort)
    except OutOfBudget as cause:
        doubt = str(cause)
    if violations:
        _, part, binding, schedule = min(violations, key=lambda violation: violation[:2])
        witness = broken_claim(program, graph.bound, traced(graph, schedule), claims[part], binding)
        return Verdict(check, "violated", witness=witness, part=part, binding=binding.values)
    return Verdict(check, "unknown", doubt) if doubt else holding(check, checked, cut)


def measure_assertion(assertion: Assertion, graph: Graph, effort: Effort) -> Extent | None:
    """Where the assertion is one comparison, the least and greatest value of its sum in the graph."""
    parts = assertion.parts
    claim = Claim(parts[0])
    if len(parts) > 1 or not claim.measure or not is_explorable(claim, graph):
        return None
    found: tuple[int, int] | None = None
    exact = graph.exact
    try:
        for binding in _bindings(claim, graph, effort.budget):
            limits = _limits(claim.measure, binding.nodes, graph)
            if limits and found and found[0] <= limits[0] and limits[1] <= found[1]:
                continue
            if not (limits and _limits_are_reached(claim.measure, binding.nodes, graph)):
                try:
                    limits = Search(graph, binding.nodes, effort).extent(claim.measure)
                except OutOfBudget:
                    if limits is None:
                        raise
                    exact = False
            if limits:
                found = (min(found[0], limits[0]), max(found[1], limits[1])) if found else limits
    except (OutOfBudget, UndecidableValue):
        return None
    return Extent(*found, exact) if found else None


def _bindings(claim: Claim, graph: Graph, budget: Budget) -> Iterator[Binding]:
    """Those of which some instance runs."""
    reached: dict[LoopSite, int] = {}
    for reference in claim.references:
        for thread in named_threads(reference, graph.threads):
            loops = thread.sites[reference.statement].loops
            jobs = graph.started[thread.index]
            for depth, loop in enumerate(loops):
                if loop in reached or (graph.closed and loop.count is not None):
                    reached.setdefault(loop, loop.count or 0)
                    continue
                inside = (job.node for job in jobs if loop in job.node.site.loops)
                reached[loop] = max((node.instance.iteration[depth] for node in inside), default=0)
    for binding in bindings(claim, graph.threads, reached.__getitem__, budget):
        if any(graph.sources(node) for node in binding.nodes):
            yield binding


def _is_checked(claim: Claim, binding: Binding, optional: list[int], graph: Graph, effort: Effort) -> bool:
    """Whether some schedule settles the binding, given that none breaks it."""
    if not optional and all(map(graph.is_complete, binding.nodes)):
        return True
    if Search(graph, binding.nodes, effort).find(claim.holds, optional) is None:
        return False
    if optional and not graph.exact:
        raise OutOfBudget(ONLY_LIMITS)
    return True


def _is_possible(formula: Formula, nodes: Sequence[Node], graph: Graph, alone: bool = False) -> bool:
    """False only if the graph's windows and orders rule it out."""
    if not isinstance(formula, AtMost):
        results = (_is_possible(operand, nodes, graph) for operand in formula.operands)
        return all(results) if isinstance(formula, All) else any(results)
    if order := order_of(formula):
        first, second = nodes[order[0]], nodes[order[1]]
        # On its own, an order is settled by the first instance to run, and that one is in the graph.
        if first is not second and (alone or graph.is_complete(first)):
            return graph.may_precede(first, second)
    limits = _limits(formula.terms, nodes, graph)
    return limits is None or limits[0] <= formula.limit


def _limits(terms: linear.Terms, nodes: Sequence[Node], graph: Graph) -> tuple[int, int] | None:
    """Safe limits of a sum. None if the graph may lack some time of its instances."""
    low = high = 0
    for factor, point in terms:
        node = nodes[point.slot]
        window = graph.window(node, point.edge) if graph.is_complete(node) else None
        if window is None:
            return None
        low += factor * window[factor < 0]
        high += factor * window[factor > 0]
    return low, high


def _limits_are_reached(terms: linear.Terms, nodes: Sequence[Node], graph: Graph) -> bool:
    windows = (graph.window(nodes[point.slot], point.edge) for _, point in terms)
    varying = sum(window is None or window[0] < window[1] for window in windows)
    return varying <= 1 and (len(terms) == 1 or not any(node.optional for node in nodes))
