"""Source text in, answers out."""

from pathlib import Path

from tests.syntax.texts import program_of
from tickproof.engine.budget import Budget
from tickproof.engine.checker import Checker
from tickproof.engine.options import Counters, Options
from tickproof.engine.synthesis.holes import solve_holes
from tickproof.engine.synthesis.repair import find_repair
from tickproof.engine.synthesis.slack import find_slack
from tickproof.model.compile import compile_text
from tickproof.syntax.lines import apply_edits

EXAMPLES = Path(__file__).parents[2] / "examples"
AMPLE = 200


class Verifier:
    """Keeps each program that it was asked about."""

    def __init__(self):
        self.checker = Checker()
        self.programs = []

    def __call__(self, program, budget):
        self.programs.append(program)
        return self.checker.verify(program, Options(), budget)


def example(name):
    return (EXAMPLES / f"{name}.tp").read_text(encoding="utf-8")


def checked(text):
    return Checker().check(program_of(text))


def holes_of(text, verify=None, seconds=AMPLE, on_answer=None):
    return solve_holes(program_of(text), verify or Verifier(), Budget(seconds), Counters(), on_answer)


def repair_of(text, verify=None, seconds=AMPLE):
    findings = checked(text)
    assert findings.status == "violated"
    return find_repair(program_of(text), findings, verify or Verifier(), Budget(seconds), Counters())


def repaired(text, repair):
    return apply_edits(text, repair.fix(compile_text(text)).edits)


def slack_of(text, verify=None, seconds=AMPLE, only=None):
    return list(find_slack(program_of(text), verify or Verifier(), Budget(seconds), only))
