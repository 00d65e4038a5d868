from random import Random

import pytest

from tests.oracle.generate import generate
from tests.oracle.printer import to_text
from tickproof.engine.synthesis.holes import fill
from tickproof.engine.synthesis.parameters import changed
from tickproof.model.compile import compile_text
from tickproof.model.program import Every, Sleep, SleepUntil, statements_of
from tickproof.model.rewrite import Change, change_fix, fill_holes
from tickproof.syntax.lines import apply_edits


def rewritten(text, *changes):
    """The new text and the title. The text must compile to the program that a search would have checked."""
    document = compile_text(text)
    changes = [Change(*change) for change in changes]
    fix = change_fix(document, changes)
    result = apply_edits(text, fix.edits)
    assert compile_text(result).program == changed(document.program, changes), result
    return result, fix.title


@pytest.mark.parametrize(
    ("old", "ticks", "new"),
    [
        ("sleep(2)", 1, "sleep(3)"),
        ("sleep(2)", -2, "sleep(0)"),
        ("sleep(2..4)", 3, "sleep(5..7)"),
        ("sleep_until(10)", -1, "sleep_until(9)"),
        ("sleep(1500us)", 100, "sleep(1600us)"),
        ("sleep(2ms)", 50, "sleep(2.05ms)"),
        ("sleep(2ms)", -2000, "sleep(0ms)"),
        ("sleep(40µs)", 2, "sleep(42µs)"),
        ("sleep(0..1ms)", 5, "sleep(5us..1.005ms)"),
        ("sleep(GAP)", 1, "sleep(GAP + 1)"),
        ("sleep(GAP..2 * GAP)", -1, "sleep(GAP - 1..2 * GAP - 1)"),
        ("sleep(GAP + 1)", 2, "sleep(GAP + 3)"),
        ("sleep(GAP+1)", -3, "sleep(GAP-2)"),
        ("sleep(GAP - 1)", 4, "sleep(GAP + 3)"),
        ("sleep(2*k - 1)", 1, "sleep(2*k)"),
        ("sleep(GAP /* a */ + 1)", -1, "sleep(GAP /* a */ + 0)"),
        ("sleep(GAP + 1ms)", -1000, "sleep(GAP + 0ms)"),
        ("sleep(1ms + 5us)", -5, "sleep(1ms)"),
        ("sleep(GAP << 1)", 1, "sleep((GAP << 1) + 1)"),
        ("sleep(GAP > 1 ? 2 : 3)", 1, "sleep((GAP > 1 ? 2 : 3) + 1)"),
        ("sleep(3 * k)", -2, "sleep(3 * k - 2)"),
    ],
)
def test_a_shift_keeps_the_spelling(old, ticks, new):
    text = "const GAP = 5;\nthread t[k in 1..2] {{ {}; @GAP skip; }} // sleep(2)\n"
    assert rewritten(text.format(old), ("shift", 0, ticks)) == (text.format(new), f"Change {old} to {new}")


def test_a_comment_inside_a_sleep_stays():
    text, title = rewritten("thread t { sleep( /* a */ 2 .. 4 /* b */ ); @1 skip; }", ("shift", 0, 1))
    assert text == "thread t { sleep( /* a */ 3 .. 5 /* b */ ); @1 skip; }"
    assert title == "Change sleep(2 .. 4) to sleep(3 .. 5)"


@pytest.mark.parametrize(
    ("old", "new", "title"),
    [
        ("5ms offset 1ms times 2", "5ms offset 1.2ms times 2", "Change offset 1ms to offset 1.2ms"),
        ("5ms offset 0", "5ms offset 200us", "Change offset 0 to offset 200us"),
        ("5ms", "5ms offset 200us", "Add offset 200us on line 1"),
        ("5ms deadline none", "5ms deadline none offset 200us", "Add offset 200us on line 1"),
    ],
)
def test_an_offset_is_changed_or_added(old, new, title):
    text = "thread t {{ every {} {{ @1 skip; }} }}"
    assert rewritten(text.format(old), ("shift", 0, 200)) == (text.format(new), title)


def test_a_title_tells_like_sleeps_apart_and_lists_every_change():
    text = "thread t {\n  sleep(2);\n  a: @1 skip;\n  sleep(2);\n  sleep(7);\n}"
    assert rewritten(text, ("shift", 2, 1), ("shift", 3, -1), ("before", 1, 4))[1] == (
        "Change sleep(2) to sleep(3) on line 4, change sleep(7) to sleep(6) "
        "and add sleep(4) before a on line 3"
    )


@pytest.mark.parametrize(
    ("old", "kind", "statement", "new"),
    [
        ("\n  a: @1 skip;\n", "before", 0, "\n  sleep(3);\n  a: @1 skip;\n"),
        ("\r\n\ta: @1 skip;\r\n", "before", 0, "\r\n\tsleep(3);\r\n\ta: @1 skip;\r\n"),
        (" a: @1 skip; ", "before", 0, " sleep(3); a: @1 skip; "),
        ("\n  a: @1 skip; // why\n", "after", 0, "\n  a: @1 skip; // why\n  sleep(3);\n"),
        ("\n  a: @1 skip; //@1@// skip;\n", "after", 0, "\n  a: @1 skip; sleep(3); //@1@// skip;\n"),
        (" loop 2 { a: @1 skip; } ", "after", 0, " loop 2 { a: @1 skip; } sleep(3); "),
        (" loop 2 { a: @1 skip; } ", "after", 1, " loop 2 { a: @1 skip; sleep(3); } "),
        (" if (*) a: @1 skip; ", "before", 1, " if (*) { sleep(3); a: @1 skip; } "),
        (
            " if (*) @1 skip; else a: @1 skip; ",
            "after",
            2,
            " if (*) @1 skip; else { a: @1 skip; sleep(3); } ",
        ),
    ],
)
def test_an_added_sleep_follows_the_layout(old, kind, statement, new):
    text = "thread t {{{}}}\nthread u {{ b: @1 skip; }}\nassert a before b || end(b) > 1;"
    assert rewritten(text.format(old), (kind, statement, 3))[0] == text.format(new)


@pytest.mark.parametrize(
    ("old", "values", "new", "title"),
    [
        ("sleep(?); @1 skip;", [(0, 3)], "sleep(3); @1 skip;", "Fill in sleep(3)"),
        ("sleep(? in 0..5ms); @1 skip;", [(0, 0)], "sleep(0us); @1 skip;", "Fill in sleep(0us)"),
        (
            "every 5ms offset ? in 1..4ms times 2 { sleep(?); @1 skip; }",
            [(0, 1500), (1, 20)],
            "every 5ms offset 1.5ms times 2 { sleep(20us); @1 skip; }",
            "Fill in the 2 holes",
        ),
    ],
)
def test_holes_are_filled(old, values, new, title):
    document = compile_text(f"thread t {{ {old} }}")
    fix = fill_holes(document, values)
    assert (apply_edits(document.text, fix.edits), fix.title) == (f"thread t {{ {new} }}", title)
    assert compile_text(f"thread t {{ {new} }}").program == fill(document.program, values)


@pytest.mark.parametrize("seed", range(25))
def test_random_changes_compile_to_the_program_that_was_checked(seed):
    random = Random(seed)
    text = to_text(generate(random.choice(["mixed", "every", "families", "conditions"]), seed))
    statements = {each.id: each for each in statements_of(compile_text(text).program)}
    times = [id for id, each in statements.items() if isinstance(each, Sleep | SleepUntil | Every)]
    shifts = [("shift", id, random.randint(1, 2000)) for id in times]
    for id in statements:
        assert rewritten(text, *shifts, (random.choice(["before", "after"]), id, 7))[0] != text
