from tickproof.engine.checker import Checker
from tickproof.engine.options import Options
from tickproof.model.compile import compile_text


def program_of(text):
    document = compile_text(text)
    assert document.program, document.diagnostics
    return document.program


def check(text, **options):
    return Checker().check(program_of(text), Options(**{"timeout": 240, **options}))


def statuses(findings, kind="assert"):
    return [verdict.status for verdict in findings.verdicts if verdict.check.kind == kind]
