"""One case run through the product, in one of the ways that people run it."""

from contextlib import nullcontext
from dataclasses import dataclass, replace
from random import Random

from tests.oracle.answer import Answer
from tests.oracle.case import Case, Every, Loop, statements
from tests.oracle.compare import differences, findings_for
from tests.oracle.forever import contradictions
from tests.oracle.partial import cramped, hurried, overstatements
from tests.oracle.shrink import neighbours
from tickproof.engine.checker import Checker
from tickproof.engine.findings import Findings
from tickproof.engine.options import Options

MODES = {
    "cold": "on a new checker",
    "edited": "on a checker that has just seen a few similar programs, as in the editor",
    "hurried": "with time running out at a random point: the answer may say less, but nothing false",
    "cramped": "likewise, with the explorer's memory running out after a few states",
}


@dataclass(frozen=True)
class Trial:
    options: Options
    mode: str = "cold"
    seed: int = 0

    def run(self, case: Case) -> tuple[Findings, list[str]]:
        """The findings, and what is wrong with them. Each fault starts with its topic and a colon."""
        random, checker, so_far = Random(self.seed), Checker(), []
        if self.mode == "edited":
            similar = list(neighbours(case))
            fewer_assertions = replace(case, assertions=case.assertions[1:])
            for earlier in random.choices([*similar, *[fewer_assertions] * (1 + len(similar) // 4)], k=2):
                findings_for(earlier, self.options, checker)
        with self._shortage(random):
            findings = findings_for(case, self.options, checker, so_far.append)
        if _runs_forever(case):
            return findings, contradictions(case, findings, self.options)
        answer = Answer(case)
        faults = (differences if self.mode in ("cold", "edited") else overstatements)(answer, findings)
        return findings, faults + [
            f"early {fault}" for part in so_far for fault in overstatements(answer, part)
        ]

    def _shortage(self, random: Random):
        if self.mode == "hurried":
            return hurried(self.options.timeout, looks=round(2 ** random.uniform(1, 9)))
        if self.mode == "cramped":
            return cramped(random.choice([0, 1, 2, 4, 8, 16]), hulls_fit=random.random() < 0.5)
        return nullcontext()


def _runs_forever(case: Case) -> bool:
    loops = (statement for statement in statements(case) if isinstance(statement, Loop | Every))
    return case.bound is None and any(loop.count is None for loop in loops)
