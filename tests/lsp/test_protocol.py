import pytest

from tests.lsp.client import PATIENCE, Refused
from tests.lsp.programs import TOY

PARSE_ERROR, INVALID_REQUEST, METHOD_NOT_FOUND, INVALID_PARAMS = -32700, -32600, -32601, -32602
NOT_INITIALIZED = -32002


def code_of(client, method, params=None):
    with pytest.raises(Refused) as refusal:
        client.request(method, params)
    return refusal.value.code


@pytest.mark.parametrize(
    ("body", "id_", "code"),
    [
        (b"{not json", None, PARSE_ERROR),
        (b'"\xff"', None, PARSE_ERROR),
        (b"", None, PARSE_ERROR),
        (b"[" * 100_000, None, PARSE_ERROR),
        (b"[]", None, INVALID_REQUEST),
        (b'{"jsonrpc": "2.0", "id": "a"}', "a", INVALID_REQUEST),
        (b'{"jsonrpc": "1.0", "id": "b", "method": "shutdown"}', "b", INVALID_REQUEST),
        (b'{"jsonrpc": "2.0", "id": [], "method": "shutdown"}', None, INVALID_REQUEST),
    ],
    ids=range(8),
)
def test_a_malformed_message_gets_an_error_and_the_server_goes_on(edit, body, id_, code):
    file = edit(TOY)
    file.client.send_body(body)
    assert file.client.reply(id_)["error"]["code"] == code
    assert "Earliest end 3" in file.hover("l12")


@pytest.mark.parametrize(
    ("method", "params", "code"),
    [
        ("no/such", {}, METHOD_NOT_FOUND),
        ("$/unknown", {}, METHOD_NOT_FOUND),
        ("textDocument/signatureHelp", {}, METHOD_NOT_FOUND),
        ("textDocument/didSave", {}, METHOD_NOT_FOUND),
        ("initialize", {"capabilities": {}}, INVALID_REQUEST),
        ("textDocument/hover", None, INVALID_PARAMS),
        ("textDocument/hover", {"textDocument": {"uri": "a"}}, INVALID_PARAMS),
        (
            "textDocument/hover",
            {"textDocument": {"uri": "a"}, "position": {"line": -1, "character": 0}},
            INVALID_PARAMS,
        ),
        ("workspace/executeCommand", {"command": "nothing"}, INVALID_PARAMS),
        (
            "workspace/executeCommand",
            {"command": "tickproof.server.check", "arguments": [{}]},
            INVALID_PARAMS,
        ),
        ("tickproof/timeline", [], INVALID_PARAMS),
        ("tickproof/counters", {"uri": "file:///not/open.tp"}, INVALID_PARAMS),
    ],
)
def test_a_request_that_cannot_be_answered_gets_the_error_of_the_specification(
    shared_client, method, params, code
):
    assert code_of(shared_client, method, params) == code


def test_notifications_that_make_no_sense_are_dropped(start):
    client = start()
    file = client.open(TOY).settle()
    client.notify("textDocument/didChange", {"textDocument": {"uri": file.uri}})
    for text in (None, 5):
        changes = {"textDocument": {"uri": file.uri, "version": 7}, "contentChanges": [{"text": text}]}
        client.notify("textDocument/didChange", changes)
    client.notify("textDocument/didOpen", None)
    client.notify("textDocument/didSave", {"textDocument": {"uri": "file:///not/open.tp"}})
    client.notify("$/cancelRequest", {"id": 123456})
    client.notify("$/setTrace", {"value": 7})
    client.notify("no/such", 1)
    client.send({"id": "never asked", "result": 1})
    client.write(b"Content-Length: many\r\n\r\n")
    assert file.save().settle().state == "proved"
    assert client.received("window/showMessage") == [] and "Traceback" not in client.log()


def test_the_life_cycle(start):
    client = start(None)
    assert code_of(client, "shutdown") == NOT_INITIALIZED
    client.initialize().open(TOY).settle()
    assert client.request("shutdown") is None
    assert code_of(client, "textDocument/hover", {}) == INVALID_REQUEST
    client.notify("exit")
    assert (client.process.wait(PATIENCE), client.log()) == (0, "")


def test_exit_without_shutdown_is_a_failure(start):
    client = start()
    client.notify("exit")
    assert (client.process.wait(PATIENCE), client.log()) == (1, "")
