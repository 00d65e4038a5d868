from tests.lsp.programs import BROKEN_TOY, TOY


def test_the_toy_program_is_proved_broken_and_proved_again(edit):
    file = edit(TOY)
    assert (file.state, file.diagnostics()) == ("proved", [])
    file.replace("FIRST = 1", "FIRST = 2").save().settle()
    assert [each["code"] for each in file.diagnostics()] == ["order-violated", "conflict"]
    assert file.published["version"] == 2
    file.replace("FIRST = 2", "FIRST = 1").save().settle()
    assert (file.state, file.diagnostics()) == ("proved", [])


def test_a_violation_points_to_both_statements_and_to_each_step(edit):
    file = edit(BROKEN_TOY)
    (violation,) = file.diagnostics("order-violated")
    assert (violation["severity"], file.under(violation)) == (1, "assert fresh: l12 before l22;")
    related = [
        (file.under(each["location"])[:3], each["message"]) for each in violation["relatedInformation"]
    ]
    assert [label for label, _ in related[:2]] == ["l12", "l22"]
    assert related[2:4] == [("l11", "`t1` runs `l11` from 0 to 2"), ("l22", "`t2` runs `l22` from 2 to 4")]


def test_a_conflict_points_to_both_statements(edit):
    file = edit(BROKEN_TOY)
    (conflict,) = file.diagnostics("conflict")
    assert "`i`" in conflict["message"]
    assert [file.under(each["location"])[:3] for each in conflict["relatedInformation"][:2]] == ["l12", "l22"]


def test_a_conflict_has_each_step_unless_the_client_can_draw_them(edit, bare_client):
    def messages(file):
        return [each["message"] for each in file.diagnostics("conflict")[0]["relatedInformation"][2:]]

    assert "with `l22` first, `t1` runs `l12` from 4 to 6" in messages(bare_client.open(BROKEN_TOY).settle())
    assert messages(edit(BROKEN_TOY)) == [
        "with `l12` first: l11 0..2, l12 2..4, l22 4..6",
        "with `l22` first: l11 0..2, l22 2..4, l12 4..6",
    ]


def test_errors_come_as_you_type_with_no_solving(edit):
    file = edit(TOY)
    before = file.counters()
    file.replace("before l22", "before l2").sync()
    (error,) = file.diagnostics()
    assert (file.under(error), file.published["version"]) == ("l2", 2)
    assert "did you mean" in error["message"]
    assert file.counters() == before


def test_results_of_an_older_text_move_and_are_marked(edit):
    file = edit(BROKEN_TOY)
    file.change("// one\n// two\n" + file.text.replace("sleep(2)", "sleep(1)")).sync()
    (violation,) = file.diagnostics("order-violated")
    assert file.under(violation) == "assert fresh: l12 before l22;"
    assert violation["message"].startswith("(out of date)") and violation["severity"] != 1
    assert file.under(violation["relatedInformation"][1]["location"]) == "l22: //@2@// j = i;"


def test_a_result_goes_when_its_assertion_is_deleted(edit):
    file = edit(BROKEN_TOY + "assert l11 before l12;\n")
    file.replace("assert fresh: l12 before l22;\n", "").sync()
    assert [each["code"] for each in file.diagnostics()] == ["conflict"]


def test_undoing_an_edit_makes_the_results_current_again(edit):
    file = edit(BROKEN_TOY)
    assert file.replace("sleep(2)", "sleep(7)").sync().state == "outOfDate"
    assert file.change(BROKEN_TOY).sync().state == "violated"
    assert [each["severity"] for each in file.diagnostics()] == [1, 1]


def test_a_statement_that_never_runs_is_greyed_out(edit):
    file = edit("var x = 0;\nthread t {\n  @1 if (x > 0) {\n    dead: @1 x = 1;\n  }\n}\n")
    (grey,) = file.diagnostics()
    assert (file.under(grey), grey["tags"], grey["severity"]) == ("dead: @1 x = 1;", [1], 4)
    assert file.replace("x = 0", "x = 5").sync().diagnostics() == []


def test_a_missed_deadline_is_shown_on_its_loop(edit):
    file = edit("thread t {\n  every 10 deadline 2 times 3 { @1..3 skip; }\n}\n")
    assert [file.under(each) for each in file.diagnostics("deadline-missed")] == [
        "every 10 deadline 2 times 3"
    ]


def test_an_empty_file_does_not_read_as_proved(edit):
    file = edit("")
    assert file.state == "invalid" and "empty" in file.diagnostics()[0]["message"]


def test_hundreds_of_findings_are_cut_short_with_a_note(edit):
    file = edit("thread t { a: @1 skip; }\n" + "assert end(a) > 1;\n" * 103)
    assert len(file.diagnostics("timing-violated")) == 100
    assert "3 more errors" in file.diagnostics("limit")[0]["message"]
    assert len(file.status["marks"]) == 103
    assert "is violated" in file.hover("assert end(a) > 1;\n" * 102 + "‸assert")


def test_the_deepest_nesting_reaches_the_worker(edit):
    assert (
        edit("thread t {" + "if (*) {" * 45 + "@1 x = " + "-(" * 3 + "1" + ")" * 3 + ";" + "}" * 46).state
        == "proved"
    )
    assert edit("thread t { @1 x = " + "!" * 95 + "1; }").state == "proved"
