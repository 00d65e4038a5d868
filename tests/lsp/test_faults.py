import sys

import pytest

from tests.lsp.planted import CHECK, planted
from tests.lsp.processes import has_ended, until
from tests.lsp.programs import BROKEN_TOY, HARD, TOY


def causes(file):
    return " ".join(each["message"] for each in file.diagnostics("unknown"))


def test_a_killed_worker_gives_unknown_keeps_what_was_settled_and_the_next_save_works(start):
    client = start()
    file = client.open(HARD)
    client.wait(lambda: "1 of 2 settled" in file.status.get("summary", ""))
    client.workers()[0].kill()
    assert (
        file.settle().state == "unknown" and "killed" in causes(file) and "killed" in file.status["summary"]
    )
    assert [mark["status"] for mark in file.status["marks"]] == ["proved", "unknown"]
    assert file.change(TOY).save().settle().state == "proved"


def test_a_worker_that_hangs_gives_unknown_and_the_same_text_can_be_checked_again(start, tmp_path):
    client = start(env=planted(tmp_path, (*CHECK, "timeout=0.1", "hang")))
    client.configure(timeout=0.1)
    (worker,) = until(client.workers)
    file = client.open(BROKEN_TOY)
    assert file.settle().state == "unknown" and "did not answer" in causes(file)
    until(lambda: has_ended(worker))
    client.configure(timeout=None)
    assert file.save().settle().state == "violated"


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_a_worker_that_runs_out_of_memory_gives_unknown(start, tmp_path):
    file = start(env=planted(tmp_path, (*CHECK, "900000", "starve"))).open(TOY).settle()
    file.change("thread t { loop 900000 { @1..2 skip; } }").save().settle()
    assert file.state == "unknown" and "memory" in causes(file)
    assert file.change(BROKEN_TOY).save().settle().state == "violated"


def test_a_worker_that_died_while_idle_is_replaced(start):
    client = start()
    file = client.open(TOY).settle()
    (worker,) = client.workers()
    worker.kill()
    until(lambda: not worker.is_running())
    assert file.sync().change(BROKEN_TOY).save().settle().state == "violated"


def test_closing_a_document_clears_its_diagnostics_and_frees_its_solver(start):
    client = start()
    file = client.open(BROKEN_TOY).settle()
    workers = client.workers() + until(lambda: client.workers("search"))
    file.change(HARD).save().sync().close()
    client.wait(lambda: "version" not in file.published)
    until(lambda: all(map(has_ended, workers)))
    assert file.ask("hover", "assert") is None and file.diagnostics() == []
    assert client.open(TOY, file.uri).settle().state == "proved"


def test_fifty_documents_each_get_their_own_answer_from_a_few_workers(start):
    client = start()
    files = [client.open(f"thread t {{ a: @{n} skip; }}\nassert end(a) <= 25;") for n in range(1, 51)]
    assert [file.settle().state for file in files] == ["proved"] * 25 + ["violated"] * 25
    assert len(client.workers()) <= 4


def test_a_burst_of_saves_ends_with_the_answer_for_the_last(edit):
    file = edit(TOY)
    for first in range(200, 0, -1):
        file.change(TOY.replace("FIRST = 1", f"FIRST = {first}")).save()
    assert (file.settle().state, file.diagnostics(), file.published["version"]) == ("proved", [], 201)
    sent = [each for each in file.client.received("tickproof/status") if each["uri"] == file.uri]
    assert {each["version"] for each in sent if each["state"] == "proved"} == {1, 201}
    assert [each["version"] for each in sent] == sorted(each["version"] for each in sent)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a signal at the death of the parent")
def test_even_a_stuck_worker_ends_with_the_server(start):
    client = start()
    client.open(TOY).settle()
    (worker,) = client.workers()
    worker.suspend()
    client.process.kill()
    assert until(lambda: has_ended(worker))


def test_a_fault_of_our_own_is_shown_and_is_never_a_proof(start, tmp_path):
    faults = [
        ("model.compile", "compile_tree", "in_compiler", "fail"),
        (*CHECK, "in_engine", "fail"),
        ("report.report", "word_clashes", "in_wording", "fail"),
    ]
    file = start(env=planted(tmp_path, *faults)).open(TOY)
    for name, state in (("in_compiler", "invalid"), ("in_engine", "unknown"), ("in_wording", "unknown")):
        assert file.change(TOY).save().settle().state == "proved"
        file.change(f"thread t[k in 1..2] {{ @1 {name} = 1; }}").save().settle()
        assert file.state == state and "internal error" in file.diagnostics()[0]["message"]


def test_a_module_in_the_folder_being_edited_is_not_run(start, tmp_path):
    for name in ("tickproof", "z3", "pickle"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit(9)")
    assert start(cwd=str(tmp_path)).open(TOY).settle().state == "proved"
