"""How far an answer that is short of a proof reaches, and how far Z3 has confirmed one."""

from typing import NamedTuple

from tickproof.engine.findings import Confirmation, Findings, Reach, Verdict
from tickproof.report.names import Names, count


class Search(NamedTuple):
    """For conflicts or for races. Its status says whether there are none but those found."""

    noun: str
    status: str
    reason: str | None
    reach: Reach | None
    confirmed: Confirmation | None
    found: bool

    @property
    def subject(self) -> str:
        """For a sentence that goes on with its status."""
        if self.status == "unknown":
            return f"the search for {self.noun}s"
        return f"the absence of {'other ' * self.found}{self.noun}s"


def searches(findings: Findings) -> tuple[Search, Search]:
    conflicts = findings.conflict_search, findings.conflict_reason, findings.conflict_reach
    races = findings.race_search, findings.race_reason, findings.race_reach
    return (
        Search("conflict", *conflicts, findings.conflicts_confirmed, bool(findings.conflicts)),
        Search("race", *races, findings.races_confirmed, bool(findings.races)),
    )


def first_statements(bound: int) -> str:
    return "the first timed statement" if bound == 1 else f"the first {bound:,} timed statements"


def spell_reach(names: Names, reach: Reach | None) -> str:
    """Such as "in the first 16s (40 timed statements)"."""
    if reach is None:
        return "as far as the search went"
    if not reach.time:
        return f"in {first_statements(reach.statements)}"
    return f"in the first {names.length(reach.time)} ({count(reach.statements, 'timed statement')})"


def no_fault(names: Names, reach: Reach | None, cause: str | None = None, fault: str = "fault") -> str:
    """All that a `bounded` answer says. The cause holds no figure, so the sentence has one depth."""
    return f"no {fault} {spell_reach(names, reach)}" + (f"; {cause}" if cause else "")


def reach_of(findings: Findings, answer: Verdict | Search) -> Reach | None:
    return answer.reach or (None if findings.bound is None else Reach(findings.bound, findings.covered))


def least_reach(findings: Findings) -> Reach | None:
    """As far as everything in the file was looked at."""
    reaches = filter(
        None, [findings.conflict_reach, findings.race_reach, *(each.reach for each in findings.verdicts)]
    )
    depth = min((reach.statements for reach in reaches), default=findings.bound)
    return None if depth is None else Reach(depth, findings.covered)


def reach_of_figures(findings: Findings) -> Reach | None:
    """Under a bound that may have cut a schedule short, times and their limits say nothing of the rest."""
    is_whole = findings.status == "proved" and all(response.exact for response in findings.responses)
    return None if findings.forever or is_whole else least_reach(findings)


def explain(names: Names, findings: Findings, answer: Verdict | Search) -> str | None:
    """Why it is no proof, with its depth if it has one."""
    if answer.status == "bounded":
        fault = "other " * answer.found + answer.noun if isinstance(answer, Search) else "fault"
        return "not proved: " + no_fault(names, reach_of(findings, answer), answer.reason, fault)
    if answer.status == "vacuous" and answer.reach:
        cause = (answer.reason or "there is nothing to check").removesuffix(" within the bound")
        return f"{cause} {spell_reach(names, answer.reach)}"
    return answer.reason


def spell_confirmation(confirmation: Confirmation, findings: Findings) -> str:
    """What follows "Z3 has confirmed this"."""
    if confirmation.depth is not None:
        return f"for {first_statements(confirmation.depth)}"
    return "within the bound" if reach_of_figures(findings) else "in full"
