"""What a C file shows."""

import re
from xml.etree import ElementTree

import pytest

from tests.examples.support import EXAMPLES
from tests.lsp.firmware.support import COUNTER, FILES, MAIN, MASKED

# The sensor has the higher priority, so it ends 1ms..2ms after each release.
TIMED = (EXAMPLES / "firmware" / "thermostat" / "main.c").read_text(encoding="utf-8").replace(
    "        sample();", "        //@ sense: 1ms..2ms @//\n        sample();"
).replace(
    "        regulate();", "        //@ control: 1ms..3ms @//\n        regulate();"
) + "//@ assert order: sense before control; @//\n"


@pytest.fixture
def main(workspace):
    return workspace.write(FILES).name("src").open("src/main.c")


def timeline(file):
    return file.client.request("tickproof/timeline", {"uri": file.uri})


def test_a_race_is_shown_with_both_accesses_and_goes_when_the_interrupt_is_masked(main, workspace):
    (race,) = main.diagnostics("race")
    assert (main.state, main.under(race), race["severity"]) == ("violated", "pulses", 1)
    assert "`pulses` can be torn" in race["message"]
    other = race["relatedInformation"][1]["location"]
    assert (other["uri"], other["range"]["start"]) == (
        (workspace.folder / "src/counter.c").as_uri(),
        {"line": 6, "character": 4},
    )
    assert main.status["marks"] == [{"line": 6, "status": "violated"}]
    assert main.change(MASKED).save().settle().state == "proved"
    assert main.diagnostics() == main.status["marks"] == []
    assert main.status["summary"].endswith("Threads and handlers: main and INT0_vect")


def test_either_access_has_the_witness_in_its_hover_and_nothing_else_has_a_hover(main, workspace):
    counter = workspace.open("src/counter.c")
    for hover in (main.hover("= pul‸ses"), counter.hover("pul‸ses++")):
        assert "can be torn" in hover and "cuts into" in hover and "command:tickproof.showTimeline" in hover
    assert main.hover("show") is main.hover("main") is counter.hover("volatile") is None


def test_hovers_give_end_times_responses_and_verdicts(workspace):
    file = workspace.write({"main.c": TIMED}).name("main.c").open("main.c")
    assert file.state == "proved"
    assert re.search(r"sense\[1\] +1ms +2ms", file.hover("        sam‸ple();"))
    assert "Best response 1ms, worst response 2ms" in file.hover("f‸or (;;)")
    assert "is proved" in file.hover("assert order")
    assert "Out of date" in file.replace("1ms..2ms", "1ms..9ms").hover("        sam‸ple();")
    assert "proved" not in str([file.hover("assert order"), file.sync().status]).lower()


def test_a_wrong_annotation_is_an_error_at_its_place(workspace):
    file = workspace.write({"main.c": TIMED.replace("1ms..2ms", "2ms..1ms")}).name(".").open("main.c")
    assert file.state == "invalid" and "2ms..1ms" in file.under(file.diagnostics()[0])
    assert file.change(TIMED).sync().state == "outOfDate"
    assert file.save().settle().state == "proved"


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_the_counterexample_is_inserted_replaced_and_removed(workspace, line_end):
    text = MAIN.replace("\n", line_end)
    file = workspace.write(FILES | {"src/main.c": text}).name("src").open("src/main.c")
    once = file.act("long seen", "Insert").save().settle().text
    lines = once.split(line_end)
    assert lines[6].startswith("        // Counterexample: pulses can be torn") and "\n" not in "".join(lines)
    assert f"line {lines.index('        long seen = pulses;') + 1} of main" in once
    assert file.act("long seen", "Insert the counterexample again").text == once
    assert file.act("long seen", "Remove").text == text


@pytest.mark.parametrize("code", ["long seen = \\\n pulses;", "//@ read: 2us @//\n long seen = pulses;"])
def test_the_counterexample_changes_nothing_of_the_program(workspace, code):
    text = MAIN.replace("long seen = pulses;", code)
    file = workspace.write(FILES | {"src/main.c": text}).name("src").open("src/main.c")
    file.act(" pulses;", "Insert").save().settle()
    assert [each["code"] for each in file.diagnostics()] == ["race"]
    assert not re.search(r"\\\n *//", file.text) and ("read[1]" in file.hover("p‸ulses;")) == (
        "read:" in code
    )


def test_a_race_can_be_allowed(main):
    assert main.act("long seen", "Allow").save().settle().state == "proved"


def test_each_bar_of_the_timeline_leads_to_its_file(main, workspace):
    answer = timeline(main.change("\n" + MAIN))
    bars = {each.get("data-statement") for each in ElementTree.fromstring(answer["svg"]).iter()} - {None}
    here = {answer["places"][each]["start"]["line"] for each in bars & answer["places"].keys()}
    there = [answer["elsewhere"][each] for each in bars - answer["places"].keys()]
    assert answer["outOfDate"] and 7 in here
    assert {each["uri"] for each in there} == {(workspace.folder / "src/counter.c").as_uri()}
    assert 6 in {each["range"]["start"]["line"] for each in there}


def test_what_may_hide_a_race_is_a_warning_and_no_proof(workspace):
    text = MASKED.replace("show(seen);", "hook();").replace("int main", "void (*hook)(void);\nint main")
    text = text.replace("    sei();\n    for", "    hook = find_hook();\n    sei();\n    for")
    file = workspace.write(FILES | {"src/main.c": text}).name("src").open("src/main.c")
    (warning,) = (each for each in file.diagnostics("not-followed") if each["severity"] == 2)
    assert file.state == "unknown" and "hook" in file.under(warning)


@pytest.mark.parametrize(
    ("encoding", "remark"),
    [
        ("utf-8-sig", "𝄞 é"),
        ("utf-16", "𝄞 é"),
        ("cp1252", "é µ"),
        ("shift_jis", "表示する"),
        ("gbk", "计数器"),
    ],
)
def test_places_hold_in_any_encoding(workspace, encoding, remark):
    text = MAIN.replace("long seen", f"/* {remark} */ long seen").replace("\n", "\r\n")
    workspace.write(FILES | {"src/main.c": text.encode(encoding)}).name("src").open("src/counter.c")
    assert [each["range"]["start"]["line"] for each in workspace.diagnostics("src/main.c")] == [6]
    file = workspace.open("src/main.c", text)
    assert (file.state, file.under(file.diagnostics("race")[0])) == ("violated", "pulses")


def test_the_rest_is_left_to_the_c_extension(main):
    everything = {"start": main.position(0), "end": main.position(len(MAIN))}
    answers = [
        main.ask("formatting", options={"tabSize": 2, "insertSpaces": True}),
        main.ask("rename", "seen", newName="other"),
        main.ask("inlayHint", range=everything),
        *(main.ask(method, "seen") for method in ("completion", "definition", "prepareRename")),
        *(
            main.ask(method)
            for method in ("documentSymbol", "semanticTokens/full", "codeLens", "foldingRange")
        ),
    ]
    assert answers == [None] * 10 and main.actions("show") == []
    (asked,) = main.client.received("client/registerCapability")[-1:]
    assert {each["method"].rpartition("/")[2] for each in asked["registrations"]} == {
        *("didOpen", "didChange", "didSave", "didClose", "didChangeWatchedFiles", "hover", "codeAction")
    }


def test_the_build_s_macros_and_word_size_are_settings(workspace):
    counter = COUNTER.replace("    pulses++;", "#if COUNTING\n    pulses++;\n#endif")
    file = workspace.write(FILES | {"src/counter.c": counter}).name("src").open("src/main.c")
    assert file.state == "proved"
    workspace.name("src", firmwareDefines={"COUNTING": "1"})
    assert file.settle().state == "violated"
    workspace.name("src", firmwareDefines={"COUNTING": "1"}, firmwareWordSize=4)
    assert file.settle().state == "proved"
