from tests.lsp.programs import BROKEN_TOY, LOOPS, PERIODIC


def test_each_statement_and_sleep_has_its_window(edit):
    assert edit(BROKEN_TOY).hints() == [
        ("l11: //@FIRST@// i = 2;", "ends 2"),
        ("l12: //@2@// i += 2;", "ends 4..6"),
        ("l21: sleep(2);", "ends 2"),
        ("l22: //@2@// j = i;", "ends 4..6"),
    ]


def test_a_loop_shows_as_many_iterations_as_fit(edit):
    assert ("b: @1 y = x;", "ends 3, 7, 11, 15, …") in edit(LOOPS).hints()


def test_every_shows_its_responses_in_the_units_of_the_file(edit):
    assert edit(PERIODIC).hints()[0] == ("every 10ms", "responds in 2ms..5ms")


def test_only_the_range_that_is_asked_for_is_answered(edit):
    file = edit(BROKEN_TOY)
    hints = file.ask("inlayHint", range={"start": file.at("l12"), "end": file.at("thread t2")})
    assert [hint["label"] for hint in hints] == ["ends 4..6"]


def test_beside_a_syntax_error_they_move_and_are_marked(edit):
    file = edit(BROKEN_TOY).replace("  l12", "  @ @\n  l12")
    assert file.hints()[1] == ("l12: //@2@// i += 2;", "ends 4..6 (out of date)")


def test_new_results_make_the_client_ask_again(edit):
    file = edit(BROKEN_TOY).replace("FIRST = 2", "FIRST = 1").save().settle()
    messages = file.client.messages
    proved = max(n for n, each in enumerate(messages) if each.get("params") == file.status)
    wanted = {"workspace/inlayHint/refresh", "workspace/codeLens/refresh"}
    assert file.client.wait(lambda: wanted <= {each["method"] for each in messages[proved:]})
