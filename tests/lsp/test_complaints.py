"""What users of other verifiers complain of. Picking the right Python is tested with the VS Code client."""

import re

import pytest

from tests.lsp.processes import has_ended, is_at_rest, until
from tests.lsp.programs import BROKEN_TOY, HARD, MISTYPED_TOY, TOY


def solving(client):
    file = client.open(HARD)
    client.wait(lambda: "1 of 2 settled" in file.status.get("summary", ""))
    return file


@pytest.mark.parametrize("ending", ["kill", "terminate", "end of input", "exit"])
def test_no_solver_process_is_orphaned(start, ending):
    client = start()
    solving(client)
    workers = client.workers()
    {
        "kill": client.process.kill,
        "terminate": client.process.terminate,
        "end of input": client.process.stdin.close,
        "exit": lambda: client.notify("exit"),
    }[ending]()
    assert workers and until(lambda: all(map(has_ended, workers)))
    assert client.log() == ""


def test_a_file_with_a_syntax_error_is_never_shown_as_proved(edit):
    file = edit(TOY).change(MISTYPED_TOY)
    for _ in ("as it is typed", "once it is saved"):
        shown = [file.settle().status, file.ask("codeLens"), file.hover("assert")]
        assert file.state == "invalid" and "proved" not in str(shown).lower()
        file.save()


def test_a_timeout_is_not_shown_as_proved_and_checking_does_not_go_on_forever(start):
    client = start(options={"timeout": 1})
    file = client.open(HARD).settle()
    assert file.state == "unknown" and re.search("time", file.diagnostics("unknown")[0]["message"])
    assert "proved" not in {each["state"] for each in client.received("tickproof/status")}
    client.wait(lambda: client.received("$/progress")[-1]["value"]["kind"] == "end")


def test_saving_a_text_with_errors_ends_the_check_under_way(edit):
    file = edit(TOY).change(HARD).save().sync().change("thread").save().sync()
    assert file.change(HARD).sync().state == "unknown"


def test_gutter_status_bar_and_diagnostics_agree_at_every_moment(edit):
    file = edit(TOY)
    for text in (BROKEN_TOY, MISTYPED_TOY, TOY, "\n" + BROKEN_TOY, TOY):
        file.change(text).sync().save().settle()
    sent = [
        each["params"] for each in file.client.messages if (each.get("params") or {}).get("uri") == file.uri
    ]
    for published, status in zip(sent[::2], sent[1::2], strict=False):
        marks = {mark["status"] for mark in status["marks"]}
        errors = [each for each in published["diagnostics"] if each["severity"] == 1]
        assert published["version"] == status["version"]
        if status["state"] != "solving":
            assert marks == {"outOfDate" if status["state"] == "invalid" else status["state"]}
            assert bool(errors) == (status["state"] in ("violated", "invalid"))
    assert {status["state"] for status in sent[1::2]} == {
        "solving",
        "proved",
        "violated",
        "invalid",
        "outOfDate",
    }


def test_marks_neither_go_stale_nor_vanish(edit):
    file = edit(TOY)
    assert file.change("\n" + TOY).sync().status["marks"] == [{"line": 13, "status": "proved"}]
    assert file.change("\n\n" + BROKEN_TOY).sync().status["marks"] == [{"line": 14, "status": "outOfDate"}]
    assert file.change(MISTYPED_TOY).sync().status["marks"] == [{"line": 13, "status": "outOfDate"}]


def test_a_fixed_error_does_not_stay_until_the_next_save(edit):
    file = edit(MISTYPED_TOY)
    assert file.diagnostics() and file.change(TOY).sync().diagnostics() == []
    file = edit(BROKEN_TOY).change(TOY).sync()
    assert [each["severity"] for each in file.diagnostics()] == [3, 3]


def test_a_counterexample_is_in_the_names_of_the_user(edit):
    file = edit(BROKEN_TOY.replace("assert fresh: l12 before l22", "ensure j == i"))
    comment = file.act("ensure", "Insert").text.split("// Counterexample")[1].split("\nensure")[0]
    prose = "can be false with runs from to at and are both ready is chosen"
    assert set(re.findall(r"[A-Za-z_]\w*", comment)) - set(prose.split()) == {
        "i",
        "j",
        "t1",
        "t2",
        "l11",
        "l12",
        "l22",
    }


@pytest.mark.parametrize("button", ["command", "progress bar"])
def test_the_stop_button_stops_the_solver(start, button):
    client = start()
    file = solving(client)
    (worker,) = client.workers()
    if button == "command":
        file.command("tickproof.server.stop")
    else:
        token = client.wait(lambda: client.received("$/progress"))[0]["token"]
        client.notify("window/workDoneProgress/cancel", {"token": token})
    assert file.settle().state == "unknown" and "stopped" in file.diagnostics("unknown")[0]["message"]
    until(lambda: is_at_rest(worker))  # one that heeds the stop in time is kept, with its solver
    file.command("tickproof.server.check")
    assert file.sync().state == "solving"
