"""What the server does with Z3's background work, for which an endless stand-in is planted."""

import os

import pytest

from tests.lsp.processes import until
from tests.lsp.programs import BROKEN_TOY, TOY

# Too large for all slack to be sought unasked.
LONG = "thread t { loop 600 { a: @1 skip; } }\nassert end(a) <= 900;\n"
ENDLESS_OPINION = """
import os, sys
if sys.orig_argv[-1] == "check":
    from dataclasses import replace
    from tickproof.engine.budget import Budget, OutOfBudget
    from tickproof.engine.checker import Checker
    from tickproof.engine.findings import Confirmation
    from tickproof.engine.options import InternalError
    from tickproof.engine.smt.session import Session

    def note(word):
        with open(os.environ["NOTES"], "a") as notes:
            print(word, file=notes)

    def confirm(self, program, options, on_progress):
        if not program.assertions:
            return None
        if program.assertions[0].name == "refuted":
            raise InternalError("Z3 disagrees")
        found = self.check(program, options)
        verdicts = tuple(replace(each, confirmed=Confirmation(77)) for each in found.verdicts)
        on_progress(replace(found, verdicts=verdicts))
        session = Session(self.counters)
        session.declare("pq")
        session.require(f"(and (> p 1) (> q 1) (= (* p q) {(2**89 - 1) * (2**107 - 1)}))")
        note("began")
        try:
            session.satisfiable(Budget(options.timeout))
        except OutOfBudget:
            note("stopped")

    Checker.confirm = confirm
"""


@pytest.fixture
def confirming(start, tmp_path):
    """A proved file while Z3 is at work on it, and what that work has noted."""
    (tmp_path / "sitecustomize.py").write_text(ENDLESS_OPINION)
    (notes := tmp_path / "notes").touch()
    file = start(env={**os.environ, "PYTHONPATH": str(tmp_path), "NOTES": str(notes)}).open(LONG).settle()
    until(notes.read_text)
    return file, lambda: notes.read_text().split()


def test_it_shows_as_it_deepens_and_gives_way_to_saves_and_slack_with_its_solver_kept(confirming):
    file, notes = confirming
    until(lambda: "77" in file.hover("assert"))
    states = [each["state"] for each in file.client.received("tickproof/status")]
    assert set(states[states.index("proved") :]) == {"proved"}
    workers, before = file.client.workers(), file.counters()

    def gives_way_to(request):
        seen = len(notes())
        request()
        until(lambda: notes()[seen:] == ["stopped", "began"])

    gives_way_to(lambda: file.replace("900", "901").save())
    gives_way_to(lambda: file.hover("a: @1"))
    gives_way_to(lambda: file.client.open("thread t { @1 skip; }"))
    file.command("tickproof.server.stop")
    until(lambda: notes()[-1] == "stopped")
    assert file.client.workers() == workers and file.counters()["solver_calls"] > before["solver_calls"]
    assert file.state == "proved"


def test_a_verdict_that_z3_contradicts_is_taken_back(confirming):
    file, _ = confirming
    file.change(TOY.replace("fresh", "refuted")).save()
    file.client.wait(lambda: file.state == "unknown")
    assert "Z3 disagrees" in file.diagnostics("unknown")[0]["message"]
    assert file.change(BROKEN_TOY).save().settle().state == "violated"
