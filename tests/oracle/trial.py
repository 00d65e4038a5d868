"""One case run through the product, as people run it or as large programs make it run."""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from random import Random
from time import process_time
from typing import NamedTuple

from tests.oracle import forcing
from tests.oracle.answer import Answer
from tests.oracle.case import Case, is_basic
from tests.oracle.compare import differences, false_claims, findings_for, overstatements
from tests.oracle.scaling import lost_schedules, scaled
from tests.oracle.shrink import neighbours
from tickproof.engine.checker import Checker
from tickproof.engine.findings import Findings
from tickproof.engine.options import Options

MODES = {
    "cold": "on a new checker",
    "edited": "on a checker that has just seen a few similar programs, as in the editor",
    "hurried": "with time running out at a random point: the answer may say less, but nothing false",
    "cramped": "likewise, with the explorer's memory running out after a few states",
    "forced": "likewise, with thresholds turned down, steps of the ladder left out, and often a shortage",
    "scaled": "then again with all times 1,000 times greater, which must lose none of its schedules",
}
_SCALE = 1000
_MOVES_OF_AN_ENDLESS_CASE = 12_000


class Outcome(NamedTuple):
    findings: Findings
    faults: list[str]  # each starts with its topic and a colon
    answer: Answer
    speakers: list[str]  # the analyses that gave evidence, in order
    forced: list[str]  # what was done to the engine
    seconds: float  # that the engine took
    scaled: tuple[Findings, float] | None  # with its seconds


def _timed(*arguments) -> tuple[Findings, float]:
    began = process_time()
    return findings_for(*arguments), process_time() - began


@dataclass(frozen=True)
class Trial:
    """Its timeout is in seconds of processor time, so that a busy machine changes little."""

    options: Options
    mode: str = "cold"
    seed: int | str = 0
    rungs: tuple[str, ...] = forcing.RUNGS

    def run(self, case: Case) -> Outcome:
        answer = Answer(case, _MOVES_OF_AN_ENDLESS_CASE if case.forever or not is_basic(case) else 200_000)
        random, checker, so_far, speakers = Random(self.seed), Checker(), [], []
        with ExitStack() as stack:
            stack.enter_context(forcing.with_clock(process_time))
            steps = (
                forcing.some_steps(random, self.rungs)
                if self.mode == "forced"
                else forcing.steps_of(self.rungs)
            )
            stack.enter_context(forcing.climbing(steps, speakers))
            if self.mode == "edited":
                self._check_similar(case, checker, random)
                speakers.clear()
            forced = self._force(stack, random)
            findings, seconds = _timed(case, self.options, checker, so_far.append)
            larger = _timed(scaled(case, _SCALE), self.options) if self.mode == "scaled" else None
        must_say_all = (
            self.mode in ("cold", "edited")
            and self.rungs == forcing.RUNGS
            and not case.forever
            and is_basic(case)
        )
        faults = (differences if must_say_all else overstatements)(answer, findings)
        faults += [f"early {fault}" for part in so_far for fault in false_claims(answer, part)]
        faults += lost_schedules(answer, larger[0], _SCALE) if larger else ()
        return Outcome(findings, list(dict.fromkeys(faults)), answer, speakers, forced, seconds, larger)

    def _check_similar(self, case: Case, checker: Checker, random: Random) -> None:
        similar = list(neighbours(case))
        fewer_assertions = replace(case, assertions=case.assertions[1:])
        for earlier in random.choices([*similar, *[fewer_assertions] * (1 + len(similar) // 4)], k=2):
            findings_for(earlier, self.options, checker)

    def _force(self, stack: ExitStack, random: Random) -> list[str]:
        done, shortage = [], self.mode
        if self.mode == "forced":
            values = forcing.some_thresholds(random)
            stack.enter_context(forcing.turned_down(values))
            done += [f"{name}={value}" for (_, name), value in values.items()]
            shortage = random.choice(["", "", "cramped", "cramped", "hurried"])
        if shortage == "hurried":
            looks = round(2 ** random.uniform(1, 10))
            stack.enter_context(forcing.hurried(self.options.timeout, looks))
            done.append(f"time for {looks} looks at the clock")
        if shortage == "cramped":
            states, hulls_fit = random.choice([0, 1, 2, 4, 8, 16]), random.random() < 0.5
            stack.enter_context(forcing.cramped(states, hulls_fit))
            done.append(f"memory for {states} states{' and any hulls' * hulls_fit}")
        return done
