import pytest

from tests.lsp.programs import BROKEN_TOY, MISTYPED_TOY, TOY


def titles(file, place):
    return [action["title"] for action in file.actions(place)]


def test_the_counterexample_goes_above_the_assertion_and_changes_no_result(edit):
    file = edit(BROKEN_TOY)
    file.act("assert", "Insert the counterexample").sync()
    comment = file.text.removeprefix(BROKEN_TOY.split("assert")[0]).split("assert")[0].splitlines()
    assert comment[:3] == [
        "// Counterexample: l22 can start before l12 has ended",
        "// | t1 runs l11 from 0 to 2",
        "// | t2 runs l22 from 2 to 4",
    ]
    assert file.state == "violated"
    assert file.under(file.diagnostics("order-violated")[0]).startswith("assert fresh")


def test_inserting_again_replaces_it_and_removing_restores_the_text(edit):
    text = BROKEN_TOY.replace("assert", "// Counterexample: see the notes\nassert")
    file = edit(text).act("assert", "Insert the counterexample")
    assert file.text == file.act("assert", "Insert the counterexample again").text
    file.replace("FIRST = 2", "FIRST = 3").replace("assert", "// mine\nassert").save().settle()
    file.act("assert", "Insert the counterexample again")
    assert "l11 from 0 to 3" in file.text and "l11 from 0 to 2" not in file.text
    file.act("assert", "Remove the counterexample")
    assert file.text == text.replace("FIRST = 2", "FIRST = 3").replace("assert", "// mine\nassert")


def test_it_can_be_removed_after_a_proof_and_beside_a_syntax_error(edit):
    file = edit(BROKEN_TOY).act("assert", "Insert").replace("FIRST = 2", "FIRST = 1").save().settle()
    assert titles(file, "assert") == ["Remove the counterexample"]
    assert file.replace("  l22:", "  @1 = = ;\n  l22:").act("// | t1", "Remove").text == MISTYPED_TOY


def test_a_conflict_gets_both_orders_above_either_statement(edit):
    file = edit(BROKEN_TOY.replace("\n", "\r\n")).act("l22: ", "Insert the counterexample")
    assert "  l21: sleep(2);\r\n  // Counterexample: l12 writes i and l22 reads it" in file.text
    assert "  // | with l12 first:\r\n" in file.text and "  // | with l22 first:\r\n" in file.text
    assert file.text.count("\n") == file.text.count("\r\n")


def test_the_comment_gives_lines_as_they_are_once_it_is_there(edit):
    file = edit("thread a {\n@1 x = 1;\n}\nthread b {\n@1 x = 2;\n}\n")
    for _ in range(2):
        file.act("@1 x = 1", "Insert")
        first, second = (file.at(place)["line"] + 1 for place in ("@1 x = 1", "@1 x = 2"))
        assert f"line {first} of a and line {second} of b both write x" in file.text


def test_it_is_not_put_inside_a_block_comment(edit):
    text = BROKEN_TOY.replace("assert", "/* why\n */ assert")
    file = edit(text).act("assert", "Insert").act("assert", "Insert the counterexample again")
    assert file.text.index("// Counterexample") < file.text.index("/* why")
    assert file.act("// | t1", "Remove").text == text


def test_a_proof_and_an_older_text_have_no_counterexample(edit):
    assert titles(edit(TOY), "assert") == []
    assert titles(edit(BROKEN_TOY).replace("sleep(2)", "sleep(1)"), "assert") == []


@pytest.mark.parametrize(
    ("text", "assertion"),
    [
        ("thread s { a: @1 x = 1; }\nthread t { b: @1 y = x; }", "a before b"),
        ("thread s { a: @1 x = 1; }\nthread t { a: @1 y = x; } // end", "s.a before t.a"),
        ("thread s { @1 x = 1; }\nthread t { @1 s1 = x; }", "s2 before s3"),
        ("thread c[k in 1..2] { @1 x = 1; }", "c[1].s1 before c[2].s1"),
        ("thread s { loop 2 { a: @1 x = 1; } }\nthread t { loop 2 { b: @1 y = x; } }", "a before b"),
        (
            "thread s { loop 2 { @1 x = 1; sleep(4); } }\nthread t { sleep(5); b: @1 y = x; }",
            "s1[2] before b",
        ),
    ],
)
def test_a_conflict_becomes_an_assertion_that_fails(edit, text, assertion):
    file = edit(text).act("x = 1", "Turn the conflict into an assertion").save().settle()
    assert [file.under(each) for each in file.diagnostics("order-violated")] == [f"assert {assertion};"]


def test_a_conflict_can_be_allowed(edit):
    file = edit("thread s { @1 j[1] = 1; }\nthread t { @1 j[1] = 2; }")
    assert titles(file, "= 2")[-2:] == ["Allow the conflict on j[1]", "Allow the conflict on j"]
    assert file.act("= 2", "Allow the conflict").save().settle().state == "proved"


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("sleep(2)", "Sleep(2)"),
        ("before l22", "before l222"),
        ("//@2@// j", "//@2 j"),
        ("i = 2;", "i = 2"),
    ],
)
def test_a_common_mistake_has_a_quick_fix(edit, right, wrong):
    file = edit(TOY.replace(right, wrong))
    action = file.actions(wrong)[0]
    assert action["diagnostics"] == file.diagnostics() and action["kind"] == "quickfix"
    assert file.apply(action["edit"]).text == TOY


def test_an_unused_priority_has_a_quick_fix(edit):
    file = edit("thread t priority 2 { @1 skip; }\n").act("priority", "Use `scheduler priority;`")
    assert file.save().settle().diagnostics() == []


def test_other_kinds_of_action_are_not_sent_quick_fixes(edit):
    file = edit(BROKEN_TOY)
    assert file.actions("assert", only=["source.organizeImports"]) == []
    assert file.actions("assert", only=["quickfix"])


def test_a_client_without_versioned_edits_gets_plain_ones(bare_client):
    file = bare_client.open(BROKEN_TOY).settle()
    assert all(list(action["edit"]) == ["changes"] for action in file.actions("assert"))
    assert "// Counterexample" in file.act("assert", "Insert").text
