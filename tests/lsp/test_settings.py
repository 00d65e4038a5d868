from tests.lsp.programs import BROKEN_TOY, LOOPS, TOY


def test_settings_apply_without_a_restart(start):
    client = start()
    file = client.open(LOOPS).settle()
    assert file.state == "proved" and file.hints()

    client.configure(bound=6, inlayHints=False)
    assert file.settle().state == "bounded" and file.hints() == []

    client.configure(bound=None, checkOn="change")
    assert file.settle().state == "proved" and file.hints()
    file.replace("a before b", "b before a")
    client.wait(lambda: file.state == "violated")

    client.configure(checkOn="save")
    assert file.replace("b before a", "a before b").settle().state == "outOfDate"


def test_they_are_fetched_from_a_client_that_gives_them(start):
    client = start(None)
    client.answers["workspace/configuration"] = [{"bound": 6}]
    client.initialize(
        {"workspace": {"configuration": True, "didChangeConfiguration": {"dynamicRegistration": True}}}
    )
    file = client.open(LOOPS)
    client.wait(lambda: file.state == "bounded")
    (registration,) = client.received("client/registerCapability")[0]["registrations"]
    assert registration["method"] == "workspace/didChangeConfiguration"
    client.answers["workspace/configuration"] = [{}]
    client.notify("workspace/didChangeConfiguration", {"settings": None})
    client.wait(lambda: file.state == "proved")


def test_they_can_be_given_at_the_start_and_a_bad_one_is_named(start):
    client = start(options={"tickproof": {"bound": 6, "timeout": "soon", "checkOn": ["save"]}})
    assert client.open(LOOPS).settle().state == "bounded"
    warnings = [each["message"] for each in client.received("window/showMessage")]
    assert [warning.split()[2] for warning in warnings] == ["tickproof.checkOn", "tickproof.timeout"]


def test_a_buffer_with_no_file_is_checked_as_it_changes(edit):
    file = edit(TOY, "untitled:Untitled-1")
    assert file.state == "proved"
    file.change(BROKEN_TOY).client.wait(lambda: file.state == "violated")
