import re

from tests.lsp.processes import until
from tests.lsp.programs import BROKEN_TOY, LOOPS, PERIODIC, TOY


def rows(hover):
    return [line.split() for line in hover.split("```")[1].splitlines()[2:]]


def slack_hover(file, place):
    """The first hover may only set the search going."""
    until(lambda: "being worked out" not in file.hover(place))
    return file.hover(place)


def test_a_statement_shows_its_window_and_both_orders_of_its_conflict(edit):
    file = edit(BROKEN_TOY)
    text = file.hover("l12")
    assert "Earliest end 4, latest end 6" in text and "Exact" in text
    first, second = text.split("With `l12` first")[1].split("With `l22` first")
    assert "`t1` runs `l12` from 2 to 4" in first and "`t2` runs `l22` from 2 to 4" in second
    assert file.under(file.ask("hover", "i +‸= 2")) == "l12: //@2@// i += 2;"
    assert "Conflict on `i`" in file.hover("j = i")
    assert "Conflict" not in file.hover("l11")


def test_a_sleep_shows_its_window(edit):
    assert "Earliest end 3, latest end 6" in edit("thread t { @1..2 skip; sleep(2..4); }").hover("sleep")


def test_a_long_loop_is_folded(edit):
    text = edit(LOOPS).hover("b: @1")
    shown = [[f"b[{k}]", str(4 * k - 1), str(4 * k - 1)] for k in (*range(1, 11), 19, 20)]
    assert rows(text) == [*shown[:10], ["…", "8", "more"], *shown[10:]]
    assert "ends 4 after the one before" in text


def test_a_family_shows_each_thread(edit):
    text = edit("thread c[k in 1..3] { sleep(10*k); a: @k skip; }").hover("a:")
    assert rows(text) == [["c[1].a", "11", "11"], ["c[2].a", "22", "22"], ["c[3].a", "33", "33"]]


def test_an_assertion_shows_its_meaning_verdict_and_witness(edit):
    proved, violated = edit(TOY).hover("assert"), edit(BROKEN_TOY).hover("assert")
    assert "`l12` ends before `l22` starts" in proved and "is proved" in proved and "runs" not in proved
    assert "is violated" in violated and "`t2` runs `l22` from 2 to 4" in violated


def test_a_label_in_an_assertion_adds_its_window(edit):
    assert "Earliest end 4, latest end 6" in edit(BROKEN_TOY).hover("‸l12 before")


def test_every_shows_its_responses_and_margin(edit):
    text = edit(PERIODIC).hover("every")
    assert "Best response 2ms, worst response 5ms" in text
    assert "margin of 5ms to the deadline of 10ms" in text and "forever" in text


def test_every_shows_by_how_much_a_deadline_is_missed(edit):
    text = edit("thread t { every 10 deadline 2 times 3 { @1..3 skip; } }").hover("every")
    assert "1 past the deadline of 2" in text and "is violated" in text


def test_a_latency_assertion_shows_the_values_that_occur(edit):
    assert re.search(r"least value .* is 2ms, and the greatest 5ms", edit(PERIODIC).hover("assert"))


def test_a_bounded_verdict_shows_its_bound(edit):
    text = edit(LOOPS + "bound 6;").hover("assert")
    assert "is bounded" in text and "(6 timed statements)" in text and "not proved" in text


def test_an_ensure_shows_the_values(edit):
    text = edit(BROKEN_TOY + "ensure j == i;").hover("ensure")
    assert "is violated" in text.replace("\\", "") and "j = 2, i = 4" in text.replace("\\", "")


def test_an_annotation_shows_its_slack(edit):
    # `b` is ready at 5, so `a` may take up to 5. Nothing depends on the end of `c`.
    file = edit(
        "thread s { a: @2 skip; }\nthread t { sleep(5); b: @1 skip; c: @1 skip; }\nassert start(b) <= 5;"
    )
    assert "Slack 3" in slack_hover(file, "@2")
    assert "slack has no limit" in slack_hover(file, "c: @1")
    assert "Slack 0" in slack_hover(edit(TOY), "l11")
    assert "lack" not in file.hover("sleep")


def test_in_a_large_program_a_hover_asks_for_the_slack(edit):
    file = edit("thread t {\n" + "@1 skip;\n" * 60 + "last: @1 skip; }\nassert end(last) <= 70;")
    assert "Slack 9" in slack_hover(file, "last")


def test_an_older_result_is_marked_and_never_reads_as_proved(edit):
    file = edit(TOY).change("\n\n" + BROKEN_TOY)
    assert "Out of date" in file.hover("l12") and "Earliest end 3" in file.hover("l12")
    for text in (file.hover("l12"), file.hover("assert")):
        assert not re.search("proved|holds|exact|slack", text, re.IGNORECASE)


def test_it_works_beside_a_syntax_error(edit):
    text = edit(BROKEN_TOY).replace("thread t2 {", "thread t2 { ?!").hover("l12")
    assert "Out of date" in text and "Earliest end 4, latest end 6" in text


def test_a_new_statement_has_not_been_checked(edit):
    assert "not been checked" in edit(TOY).replace("  l12", "  sleep(9);\n  l12").hover("sleep(9)")


def test_there_is_none_between_items(edit):
    assert edit(TOY).hover("= 1;\n‸\n") is None


def test_a_client_without_markdown_gets_plain_text(bare_client):
    contents = bare_client.open(LOOPS).settle().ask("hover", "b: @1")["contents"]
    assert contents["kind"] == "plaintext" and "b[1]" in contents["value"]
    assert not re.search(r"\*\*|```|\\|command:", contents["value"])
