from unittest.mock import patch

from tests.syntax.texts import program_of
from tickproof.engine import ladder
from tickproof.engine.checker import Checker
from tickproof.engine.options import Options
from tickproof.engine.search import rung


def climbing(*analyses):
    return patch.object(ladder, "LADDER", tuple(ladder.Step(analysis, 1) for analysis in analyses))


def searched(text, *analyses):
    """By the brief search alone, unless others are named."""
    with climbing(*analyses or [rung.BRIEFLY]):
        return Checker().check(program_of(text), Options(timeout=240))


def violations(findings):
    return [verdict for verdict in findings.verdicts if verdict.status == "violated"]
