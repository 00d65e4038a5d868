"""How far an answer that is short of a proof reaches, and how far Z3 has confirmed one."""

from tickproof.engine.findings import Confirmation, Findings, Reach, Verdict
from tickproof.report.names import Names, count


def first_statements(bound: int) -> str:
    return "the first timed statement" if bound == 1 else f"the first {bound:,} timed statements"


def spell_reach(names: Names, reach: Reach | None) -> str:
    """Such as "in the first 16s (40 timed statements)"."""
    if reach is None:
        return "as far as the search went"
    if not reach.time:
        return f"in {first_statements(reach.statements)}"
    time = count(reach.time, "tick") if names.program.tick_ns is None else names.time(reach.time)
    return f"in the first {time} ({count(reach.statements, 'timed statement')})"


def no_fault(names: Names, reach: Reach | None, cause: str | None = None, fault: str = "fault") -> str:
    """All that a `bounded` answer says. The cause holds no figure, so the sentence has one depth."""
    return f"no {fault} {spell_reach(names, reach)}" + (f"; {cause}" if cause else "")


def reach_of(findings: Findings, verdict: Verdict | None) -> Reach | None:
    """Of a verdict or, with None, of the search for conflicts."""
    own = verdict.reach if verdict else findings.conflict_reach
    return own or (None if findings.bound is None else Reach(findings.bound, findings.covered))


def least_reach(findings: Findings) -> Reach | None:
    """As far as everything in the file was looked at."""
    reaches = filter(None, [findings.conflict_reach, *(verdict.reach for verdict in findings.verdicts)])
    depth = min((reach.statements for reach in reaches), default=findings.bound)
    return None if depth is None else Reach(depth, findings.covered)


def reach_of_figures(findings: Findings) -> Reach | None:
    """Under a bound that may have cut a schedule short, times and their limits say nothing of the rest."""
    is_whole = findings.status == "proved" and all(response.exact for response in findings.responses)
    return None if findings.forever or is_whole else least_reach(findings)


def explain(names: Names, findings: Findings, verdict: Verdict | None) -> str | None:
    """Why a verdict or, with None, the search for conflicts is no proof, with its depth if it has one."""
    status = verdict.status if verdict else findings.conflict_search
    reason = verdict.reason if verdict else findings.conflict_reason
    if status == "bounded":
        fault = "fault" if verdict else "other conflict" if findings.conflicts else "conflict"
        return "not proved: " + no_fault(names, reach_of(findings, verdict), reason, fault)
    if verdict and status == "vacuous" and verdict.reach:
        cause = (reason or "there is nothing to check").removesuffix(" within the bound")
        return f"{cause} {spell_reach(names, verdict.reach)}"
    return reason


def spell_confirmation(confirmation: Confirmation, findings: Findings) -> str:
    """What follows "Z3 has confirmed this"."""
    if confirmation.depth is not None:
        return f"for {first_statements(confirmation.depth)}"
    return "within the bound" if reach_of_figures(findings) else "in full"
