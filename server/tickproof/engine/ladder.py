"""The order of the analyses, and each one's share of the time that is left when its turn comes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from tickproof.engine.analysis import Analysis, Case
from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.evidence import CONFLICTS, RACES, Doubt, Evidence, NoFault, Subject, Violation, Windows
from tickproof.engine.explore import rung as explore
from tickproof.engine.findings import Check, Conflict, Race
from tickproof.engine.limits import rung as limits
from tickproof.engine.search import rung as search
from tickproof.engine.smt import rung as smt
from tickproof.engine.values.terms import UndecidableValue


class Step(NamedTuple):
    analysis: Analysis
    share: float


# Each rung first does what costs next to nothing. Most programs are settled by then.
LADDER = (
    Step(limits.BY_RANK, 0.3),
    Step(limits.BUSY_WINDOWS, 0.3),
    Step(search.AT_A_GLANCE, 0.1),
    Step(limits.PHASES_FOR_VERDICTS, 0.3),
    Step(explore.EPISODES_BRIEFLY, 0.9),
    Step(explore.TO_THE_END_BRIEFLY, 0.9),
    Step(explore.UNTIL_RECURRING_BRIEFLY, 0.9),
    Step(explore.WITH_FLAGS_ONLY_BRIEFLY, 0.5),
    Step(explore.VALUES_BRIEFLY, 0.5),
    Step(explore.SINGLE_RUN, 0.5),
    Step(explore.AS_SETS_BRIEFLY, 0.4),
    Step(limits.PHASES, 0.2),
    Step(limits.SWEEP, 0.4),
    Step(search.BRIEFLY, 0.3),
    Step(limits.AGAIN_BY_RANK, 0.1),
    Step(limits.PHASES_AGAIN, 0.1),
    Step(explore.EPISODES, 0.9),
    Step(explore.TO_THE_END, 0.9),
    Step(explore.WITHOUT_VALUES, 0.5),
    Step(explore.AS_HULLS, 0.5),
    Step(explore.WITH_FLAGS_ONLY, 0.3),
    Step(explore.UNTIL_RECURRING, 0.9),
    Step(explore.VALUES, 0.8),
    Step(explore.IN_TIME_LEFT_OVER, 0.9),
    Step(explore.AS_SETS, 0.7),
    Step(limits.SWEEP, 0.5),
    Step(search.AT_LENGTH, 0.5),
    Step(limits.LAST_BY_RANK, 0.3),
    Step(limits.LAST_PHASES, 0.3),
    Step(limits.WINDOWS, 0.3),
    Step(search.FOR_WINDOWS, 0.5),
    Step(smt.THE_REST, 1),
    Step(smt.SECOND_OPINION, 0.1),
)

# For a search that tries many programs, and can do with few of them proved.
AT_A_GLANCE = (Step(limits.BY_RANK, 1), Step(limits.BUSY_WINDOWS, 1))

# For `--engine smt`.
SOLVER_ALONE = (Step(smt.FIRST_LOOK, 0.1), Step(smt.TO_THE_END, 1), Step(smt.DEEPENING, 1))

# For the editor, once the answer is shown.
BACKGROUND = (Step(smt.DEEPER_OPINION, 1),)


def climb(steps: Sequence[Step], case: Case, budget: Budget, publish: Callable[[], None]) -> None:
    """Adds the evidence to `case.known`. An exception from `publish` ends the climb, and does no harm."""
    known = case.known
    proofs_at_once = 1 + len(known.checks) // 8  # each showing goes over all the checks
    for analysis, share in steps:
        if budget.spent or not case.features <= analysis.features or not analysis.applies(case):
            continue
        has_news, proofs = False, 0
        try:
            for evidence in analysis.run(case, budget.share(share)):
                known.add(evidence, analysis.finds_earliest)
                if case.quick and known.has_fault:
                    return
                proofs += (is_proof := _is_headline(evidence) and isinstance(evidence, NoFault))
                has_news = not _is_headline(evidence) or (is_proof and proofs % proofs_at_once > 0)
                if not has_news:
                    publish()
        except (OutOfBudget, UndecidableValue) as cause:
            subjects: list[Subject] = [*known.open(), CONFLICTS, RACES]
            for subject in subjects:
                known.add(Doubt(subject, known.doubts.get(subject, str(cause))))
        if has_news:
            publish()


def _is_headline(evidence: Evidence) -> bool:
    """The rest comes a piece for each thread, and waits to be shown with what follows it."""
    if isinstance(evidence, NoFault):
        return not isinstance(evidence.subject, Check) or evidence.subject.thread is None
    return isinstance(evidence, Violation | Conflict | Race | Windows)
