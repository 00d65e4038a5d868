from tests.lsp.processes import until
from tests.lsp.programs import BROKEN_TOY


def wait_for_repair(file):
    file.client.wait(lambda: "help: Change" in file.diagnostics("order-violated")[0]["message"])
    return file


def test_error_quick_fix_save_proved(edit):
    file = wait_for_repair(edit(BROKEN_TOY))
    for place in ("assert", "l12", "l22"):
        repair = file.actions(place)[0]
        assert (repair["title"], repair["isPreferred"]) == ("Change sleep(2) to sleep(3) (proved)", True)
    assert file.apply(repair["edit"]).text == BROKEN_TOY.replace("sleep(2)", "sleep(3)")
    assert file.save().settle().state == "proved"


def test_it_follows_a_comment_edit_and_is_withdrawn_by_any_other(edit):
    file = wait_for_repair(edit(BROKEN_TOY))
    assert file.change("// é\n" + BROKEN_TOY).act("assert", "Change").text.count("l21: sleep(3);") == 1
    assert file.change(BROKEN_TOY.replace("FIRST = 2", "FIRST = 5")).actions("assert") == []


def test_the_hover_says_when_there_is_none(edit):
    file = edit("thread t { a: @2 skip; }\nassert end(a) - start(a) == 1;")
    until(lambda: "sleep" in file.hover("assert"))
    assert "quick fix" not in file.hover("assert")
    assert [action["title"] for action in file.actions("assert")] == [
        "Insert the counterexample as a comment"
    ]


def test_a_stuck_search_delays_neither_diagnostics_nor_other_actions(start):
    client = start()
    file = wait_for_repair(client.open(BROKEN_TOY).settle())
    (searcher,) = client.workers("search")
    searcher.suspend()
    assert file.replace("FIRST = 2", "FIRST = 3").save().settle().state == "violated"
    assert "// Counterexample" in file.act("assert", "Insert").text
    assert searcher.status() == "stopped"
    assert file.replace("FIRST = 3", "FIRST = 1").save().settle().state == "proved"


def test_a_hole_is_hinted_and_can_be_filled(edit):
    file = edit(BROKEN_TOY.replace("sleep(2)", "sleep(?)"))
    assert ("l21: sleep(?", "= 3") in file.hints()
    assert "holes filled" in file.status["summary"] and "hole can be 3" in file.hover("l21")
    assert file.act("l21", "Fill in").text == BROKEN_TOY.replace("sleep(2)", "sleep(3)")


def test_a_hole_that_nothing_fits_is_an_error(edit):
    file = edit(BROKEN_TOY.replace("sleep(2)", "sleep(? in 0..2)"))
    assert file.state == "violated" and "0..2" in file.diagnostics("holes-none")[0]["message"]
    assert not any(action["title"].startswith("Fill") for action in file.actions("l21"))


def test_a_race_gets_an_offset_and_a_section(edit):
    text = (
        "interrupt h { every 10 offset 3 { tock: @1 n++; } }\nthread t { every 20 { read: @2..5 f(n); } }\n"
    )
    file = edit(text)
    until(lambda: any(action["title"].startswith("Change") for action in file.actions("read")))
    assert [action["title"] for action in file.actions("read")[:2]] == [
        "Change offset 3 to offset 5 (proved)",
        "Put read in critical (proved)",
    ]
    assert "critical { read:" in file.change("// é\n" + text).act("read", "Put").text
    assert file.save().settle().state == "proved"
