"""Clients that declare little, or more than LSP 3.17 knows of."""

import subprocess
import sys

from tests.lsp.programs import BROKEN_TOY, TOY

DEAD = "thread d { sleep(9); loop { @1 skip; } @1 skip; }\n"


def test_values_of_an_enumeration_that_we_do_not_know_are_ignored(start):
    client = start(None)
    kinds = {"symbolKind": {"valueSet": [1, 27]}}
    declared = {
        "workspace": {"symbol": kinds, "workspaceEdit": {"resourceOperations": ["copy"]}, "applyEdit": True},
        "textDocument": {
            "documentSymbol": kinds,
            "hover": {"contentFormat": ["asciidoc", "markdown"]},
            "publishDiagnostics": {"tagSupport": {"valueSet": [3]}},
        },
    }
    client.request("initialize", {"processId": None, "capabilities": declared, "trace": "compact"})
    client.notify("$/setTrace", {"value": "compact"})
    file = client.open(BROKEN_TOY).settle()
    foreign = {**file.diagnostics()[0], "tags": [3], "severity": 5}
    assert file.actions("assert", diagnostics=[foreign], triggerKind=3)
    assert file.ask("completion", "assert", context={"triggerKind": 4})
    assert file.ask("hover", "assert")["contents"]["kind"] == "markdown" and client.log() == ""


def test_a_client_that_declares_nothing_gets_only_the_first_version_of_the_protocol(start):
    client = start({})
    file = client.open(BROKEN_TOY + DEAD).settle()
    assert file.diagnostics("unreachable") and file.diagnostics("conflict")
    assert not any({"relatedInformation", "tags"} & set(each) for each in file.diagnostics())
    assert file.ask("hover", "assert")["contents"]["kind"] == "plaintext"
    assert file.actions("assert") == []
    kinds = {item["label"]: item["kind"] for item in file.ask("completion", "sleep(‸2")}
    assert "FIRST" in kinds and max(kinds.values()) <= 18


def test_an_order_of_preference_is_kept_and_an_action_may_be_a_command(start):
    hover = {"contentFormat": ["plaintext", "markdown"]}
    client = start({"workspace": {"applyEdit": True}, "textDocument": {"hover": hover}})
    file = client.open(BROKEN_TOY).settle()
    assert file.ask("hover", "assert")["contents"]["kind"] == "plaintext"
    action = next(each for each in file.actions("assert") if each["title"].startswith("Insert"))
    assert set(action) == {"title", "command", "arguments"}
    client.request("workspace/executeCommand", action)
    [asked] = client.wait(lambda: client.received("workspace/applyEdit"))
    assert "// Counterexample" in file.apply(asked["edit"]).text


def test_a_client_that_cannot_be_told_to_ask_again_gets_current_hints_at_once(bare_client):
    bare_client.open("thread t { @1 skip; }").settle()  # the worker has started
    file = bare_client.open(TOY)
    assert file.hints()[0][1] == "ends 1"
    assert file.change(BROKEN_TOY).hints()[0][1] == "ends 2"
    assert "proved" in file.change(TOY).save().ask("codeLens")[0]["command"]["title"].lower()


def test_the_server_takes_the_process_id_of_its_client():
    command = [sys.executable, "-m", "tickproof", "lsp", "--stdio", "--clientProcessId=1"]
    assert subprocess.run(command, input=b"", capture_output=True).stderr == b""
