import pytest

from tests.syntax.texts import after_thread, fixed, in_thread, only_diagnostic, program_of
from tickproof.model.compile import compile_text

STATEMENTS = [
    ("sleep(2 ms);", "sleep(2ms);", "no space"),
    ("sleep(2\u00a0µs);", "sleep(2µs);", "no space"),
    ("@2 ms x = 1;", "@2ms x = 1;", "no space"),
    ("every 1 second { @1ms skip; }", "every 1s { @1ms skip; }", "no space"),
    ("sleep(2MS);", "sleep(2ms);", "is written `ms`"),
    ("sleep(1,5ms);", "sleep(1.5ms);", "decimal mark"),
    ("//@1,5ms@// x = 1;", "//@1.5ms@// x = 1;", "decimal mark"),
    ("sleep(1,5 ms);", "sleep(1.5ms);", "1.5ms"),
    ("sleep(.5ms);", "sleep(0.5ms);", "starts with a digit"),
    ("sleep(1,000us);", "sleep(1000us);", "thousands"),
    ("sleep(1 000 000);", "sleep(1000000);", "thousands"),
    ("sleep(1_000);", "sleep(1000);", "`_`"),
    ("sleep(5u);", "sleep(5us);", "`us`"),
    ("every 400 Hz { @1us skip; }", "every 400Hz { @1us skip; }", "no space"),
    ("every 400hz { @1us skip; }", "every 400Hz { @1us skip; }", "`Hz`"),
    ("sleep(2hours);", "sleep(2h);", "`h`"),
    ("atomic { @1 skip; }", "critical { @1 skip; }", "`critical`"),
    ("critcal { @1 skip; }", "critical { @1 skip; }", "did you mean"),
    ("every 5 late skipp { @1 skip; }", "every 5 late skip { @1 skip; }", "did you mean"),
    ("@1 f(“a b”);", '@1 f("a b");', "straight"),
    ("sleep(1, 5);", "sleep(1.. 5);", "two dots"),
    ("sleep(1 to 5);", "sleep(1 .. 5);", "`..`"),
    ("sleep(1…5);", "sleep(1..5);", "ellipsis"),
    ("@1-3 x = 1;", "@1..3 x = 1;", "two dots"),
    ("//@1-3@// x = 1;", "//@1..3@// x = 1;", "negative"),
    ("//@1–3@// x = 1;", "//@1..3@// x = 1;", "en dash"),
    ("sleep(500us–2ms);", "sleep(500us..2ms);", "en dash"),
    ("sleep(5–2);", "sleep(5-2);", "en dash"),
    ("@1 x = 3 – 1;", "@1 x = 3 - 1;", "en dash"),
    ("@1 x = −1;", "@1 x = -1;", "minus sign"),
    ("@1 x = 1；", "@1 x = 1;", "fullwidth semicolon"),
    ("@2*3 x = 1;", "@(2*3) x = 1;", "parentheses"),
    ("Sleep(2);", "sleep(2);", "did you mean `sleep`"),
    ("slep(2);", "sleep(2);", "did you mean `sleep`"),
    ("delay(2);", "sleep(2);", "did you mean `sleep`"),
    ("sleepUntil(2);", "sleep_until(2);", "did you mean `sleep_until`"),
    ("Sleep(1..2);", "sleep(1..2);", "lower case"),
    ("@1 Sleep(2);", "sleep(2);", "opaque call"),
    ("sleep 2;", "sleep (2);", "parentheses"),
    ("//@2 x = 1;", "//@2@// x = 1;", "no `@//` on its line"),
    ("//@2\n  x = 1;", "//@2@//\n  x = 1;", "no `@//` on its line"),
    ("//@1..3@/ x = 1;", "//@1..3@// x = 1;", "no `@//` on its line"),
    ("//@2// x = 1;", "//@2@// x = 1;", "no `@//` on its line"),
    ("//@author is me", "// @author is me", "no `@//` on its line"),
    ("// @2@// x = 1;", "//@2@// x = 1;", "is a comment"),
    ("/* open", "/* open */", "no `*/`"),
    ("# note", "// note", "a comment starts"),
    ("@1 x == 1;", "@1 x = 1;", "to assign"),
    ("@1 x := 1;", "@1 x = 1;", "`=`"),
    ("@1 uint8_t x = 1;", "@1 x = 1;", "no types"),
    ("@1 if (x = 1) { @1 x = 2; }", "@1 if (x == 1) { @1 x = 2; }", "to compare"),
    ("@1 if x > 1 { @1 x = 2; }", "@1 if (x > 1) { @1 x = 2; }", "parentheses"),
    ("@2 if (x) { x = 2; }", "@2 { if (x) { x = 2; } }", "no annotation"),
    ("if (*) {} elif (*) {}", "if (*) {} else if (*) {}", "`else if`"),
    ("while (true) { @1 skip; }", "loop { @1 skip; }", "endless loop"),
    ("for (;;) { @1 skip; }", "loop { @1 skip; }", "endless loop"),
    ("loop forever { @1 skip; }", "loop { @1 skip; }", "endless loop"),
    ("loop 5 times { @1 skip; }", "loop 5 { @1 skip; }", "`times`"),
    ("Loop 5 { @1 skip; }", "loop 5 { @1 skip; }", "lower case"),
    ("every 9 ofset 2 { @1 skip; }", "every 9 offset 2 { @1 skip; }", "did you mean `offset`"),
    ("every 9, offset 2 { @1 skip; }", "every 9 offset 2 { @1 skip; }", "`,`"),
    ("@1 a: x = 1;", "a: @1 x = 1;", "before the annotation"),
]
ITEMS = [
    ("assert a before b and b before a;", "assert a before b && b before a;", "`&&`"),
    ("assert a before b OR b before a;", "assert a before b || b before a;", "`||`"),
    ("assert a before b & b before a;", "assert a before b && b before a;", "`&&`"),
    ("assert not a before b;", "assert ! a before b;", "`!`"),
    ("assert not(a before b);", "assert !(a before b);", "`!`"),
    ("assert a before b -> b before a;", "assert a before b => b before a;", "`=>`"),
    ("assert t.b after t.a;", "assert t.a before t.b;", "no `after`"),
    ("assert a befor b;", "assert a before b;", "did you mean `before`"),
    ("assert end(a) = 3;", "assert end(a) == 3;", "to compare"),
    ("assert end(a) =< 3;", "assert end(a) <= 3;", "`<=`"),
    ("assert end(a) ≤ 3;", "assert end(a) <= 3;", "less-than or equal"),
    ("assert x == 1;", "ensure x == 1;", "`ensure` checks values"),
    ("Assert a before b;", "assert a before b;", "lower case"),
    ("int z = 0;", "var z = 0;", "no types"),
    ("const int N = 4;", "const N = 4;", "no types"),
    ("#define N 4", "const N = 4;", "`const`"),
    ("cosnt N = 4;", "const N = 4;", "did you mean `const`"),
    ("allow conflicts x;", "allow conflict x;", "did you mean `conflict`"),
    ("scheduler Priority;", "scheduler priority;", "did you mean `priority`"),
    ("tick 1 us;", "tick 1us;", "no space"),
    ("tick 1;", "tick 1us;", "needs a unit"),
    ("task u {}", "thread u {}", "`thread`"),
    ("thread u() {}", "thread u {}", "no parameter list"),
    ("thread u[k = 1..2] {}", "thread u[k in 1..2] {}", "expected `in`"),
]
CASES = [(in_thread(wrong), in_thread(right), words) for wrong, right, words in STATEMENTS]
CASES += [(after_thread(wrong), after_thread(right), words) for wrong, right, words in ITEMS]


@pytest.mark.parametrize(("wrong", "right", "words"), CASES, ids=[case[0] for case in STATEMENTS + ITEMS])
def test_one_message_names_the_cause_and_its_fix_mends_it(wrong, right, words):
    assert words in only_diagnostic(wrong).message
    assert fixed(wrong) == right
    assert compile_text(right).diagnostics == ()


def test_a_unit_that_is_assigned_to_is_a_variable():
    statement = program_of(in_thread("@2 ms = 1;")).threads[0].body[0]
    assert (statement.duration, statement.writes) == ((2, 2), {"ms"})


def test_a_comma_before_three_digits_may_mean_either():
    fixes = only_diagnostic(in_thread("sleep(1,500ms);")).fixes
    assert [fix.edits[0].text for fix in fixes] == ["1500ms", "1.500ms"]


@pytest.mark.parametrize("between", ["// c @//\n", "/* @// \n */"])
def test_a_comment_cannot_carry_an_annotation_to_the_next_line(between):
    document = compile_text(in_thread(f"//@2 {between} @// x = 1;"))
    assert document.diagnostics[0].code == "unclosed-annotation"
