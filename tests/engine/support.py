from tests.syntax.texts import program_of
from tickproof.engine.checker import Checker
from tickproof.engine.options import Options


def check(text, **options):
    return Checker().check(program_of(text), Options(**{"timeout": 240, **options}))


def statuses(findings, kind="assert"):
    return [verdict.status for verdict in findings.verdicts if verdict.check.kind == kind]
