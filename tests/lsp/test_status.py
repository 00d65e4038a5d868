from tests.lsp.programs import BROKEN_TOY, LOOPS, TOY


def marks(file):
    return [
        (file.text.splitlines()[mark["line"]].split()[0], mark["status"]) for mark in file.status["marks"]
    ]


def test_a_check_goes_from_solving_to_its_verdict(edit):
    file = edit(TOY)
    states = [each["state"] for each in file.client.received("tickproof/status") if each["uri"] == file.uri]
    assert (states[0], states[-1], set(states[:-1])) == ("solving", "proved", {"solving"})
    assert marks(file) == [("assert", "proved")] and file.status["summary"].startswith("Proved")


def test_both_statements_of_a_conflict_are_marked(edit):
    assert marks(edit(BROKEN_TOY)) == [("l12:", "violated"), ("l22:", "violated"), ("assert", "violated")]


def test_a_bounded_answer_gives_its_bound(edit):
    file = edit(LOOPS + "bound 6;")
    assert (file.state, marks(file)) == ("bounded", [("assert", "bounded")])
    assert "(6 timed statements)" in file.status["summary"]


def test_each_check_has_a_progress_bar_that_ends(edit):
    client = edit(TOY, "file:///project/progress.tp").client

    def values():
        sent = client.received("$/progress")
        tokens = [each["token"] for each in sent if "progress.tp" in each["value"].get("title", "")]
        return [each["value"] for each in sent if each["token"] in tokens]

    client.wait(lambda: values() and values()[-1]["kind"] == "end")
    assert values()[0]["kind"] == "begin" and values()[0]["cancellable"]
    assert values()[-1]["message"].startswith("Proved")


def test_a_client_is_sent_no_request_that_it_did_not_declare(bare_client):
    bare_client.open(TOY).settle().sync()
    methods = {message["method"] for message in bare_client.messages}
    assert methods == {"textDocument/publishDiagnostics", "tickproof/status"}
