import random

import pytest

from tests.lsp.programs import BROKEN_TOY, HARD, TOY

# Exploration alone cannot settle this, so Z3 has work to do.
SUMS = BROKEN_TOY + "assert end(l12) + end(l22) - start(l12) - end(l11) <= 9;\n"


def test_a_comment_edit_makes_no_solver_call(edit):
    file = edit(SUMS)
    before = file.counters()
    assert before["explorations"] > 0 and before["solver_calls"] > 0
    file.change("/* new */\n" + SUMS.replace("  ", "\t")).save().settle()
    file.act("assert", "Insert the counterexample").save().settle()
    assert file.counters() == before and file.state == "violated"


def test_an_assertion_edit_makes_no_new_encoding(edit):
    file = edit(SUMS)
    before = file.counters()
    after = file.replace("<= 9", "<= 5").save().settle().counters()
    assert file.diagnostics("timing-violated")
    assert before["encodings"] > 0 and after["solver_calls"] > before["solver_calls"]
    assert all(after[name] == before[name] for name in ("encodings", "timings", "explorations"))


def test_a_time_edit_keeps_the_structure(edit):
    file = edit(SUMS)
    before = file.counters()
    after = file.replace("FIRST = 2", "FIRST = 3").save().settle().counters()
    assert after["encodings"] == before["encodings"] and after["explorations"] > before["explorations"]


CHOICES = [
    ["", "// note\n", "scheduler priority;\n", "bound 3;\n", "allow conflict x;\n", "oops\n"],
    ["thread s priority 2 { "],
    ["a: @1 x = 1; ", "a: @1..3 x = 1; ", "a: @4 x = 2; ", "sleep(1..2); a: @2 x = 1; "],
    ["}\n", "@1 z = x; }\n", "if (*) { @2 x = 3; } }\n"],
    ["thread t { "],
    ["", "sleep(1); ", "sleep(2..5); ", "sleep_until(4); "],
    ["b: @1 y = x; }\n", "b: @2..3 y = x; }\n", "loop 2 { b: @1 y = x; sleep(1); } }\n"],
    ["", "thread u { every 3 times 2 { @1 skip; } }\n", "thread u { sleep(1); @2 x = 5; }\n"],
    ["", "assert a before b;\n", "assert b before a;\n", "assert end(b) - start(a) <= 5;\n"],
    ["", "assert start(a) + start(b) != 4;\n", "ensure y == 1;\n"],
]


def shown(file):
    """All but the hint of a repair, which comes when it comes."""
    diagnostics = [
        (
            each["range"],
            each["message"].split("\n")[0],
            [r["message"] for r in each.get("relatedInformation", [])],
        )
        for each in file.diagnostics()
    ]
    return file.state, file.status["marks"], diagnostics, file.hints()


@pytest.mark.parametrize("seed", range(4))
def test_after_any_series_of_edits_the_answer_is_the_cold_one(edit, seed):
    generator = random.Random(seed)
    parts = [options[0] for options in CHOICES]
    file, compared = edit("".join(parts)), 0
    while compared < 10:
        index = generator.randrange(len(CHOICES))
        parts[index] = generator.choice(CHOICES[index])
        file.change("".join(parts))
        if generator.random() < 0.7:
            file.save()
            if generator.random() < 0.5 and file.settle().state != "invalid":
                assert shown(file) == shown(edit(file.text)), file.text
                compared += 1


def test_results_appear_as_each_is_settled_and_a_newer_save_cancels_the_run(edit):
    file = edit(TOY).change(HARD).save().sync()
    file.client.wait(lambda: {"line": 4, "status": "proved"} in file.status["marks"])
    assert (file.state, file.status["summary"]) == ("solving", "Checking: 1 of 2 settled")
    assert file.diagnostics() == [] and "Earliest end 2" in file.hover("b:")
    assert "being checked" in file.hover("ensure")
    assert file.change(BROKEN_TOY).save().settle().state == "violated"


def test_a_long_check_does_not_hold_up_another_document(edit):
    hard = edit(TOY).change(HARD).save().sync()
    assert (edit(BROKEN_TOY).state, hard.state) == ("violated", "solving")
