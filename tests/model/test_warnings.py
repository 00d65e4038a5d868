import pytest

from tests.syntax.texts import fixed, in_thread, marked, only_diagnostic, program_of
from tickproof.model.compile import compile_text
from tickproof.syntax.lines import apply_edits


def test_a_variable_that_is_only_read_may_be_a_slip_or_an_input():
    text = in_thread("@1 speed = 1; @1 x = sped;")
    diagnostic = only_diagnostic(text)
    assert diagnostic.severity == "warning"
    assert diagnostic.message == "`sped` is read, but never written or declared; did you mean `speed`?"
    respelled, declared = (apply_edits(text, fix.edits) for fix in diagnostic.fixes)
    assert (respelled, declared) == (text.replace("sped", "speed"), "var sped;\n" + text)
    assert compile_text(declared).diagnostics == ()


@pytest.mark.parametrize(
    "text", ["@1 f(&x); @1 y = x;", "@1 x++;", "@1 y = true;", "@1 j[1] = 0; ensure j[1];"]
)
def test_a_variable_that_is_written_gets_no_warning(text):
    assert compile_text(in_thread(text)).diagnostics == ()


def test_a_write_that_a_syntax_error_hides_gives_no_warning():
    assert marked(in_thread("@1 x ] ] 1; @1 y = x;"), "warning") == []


@pytest.mark.parametrize("setting", ["", "scheduler any;\n"])
def test_a_priority_under_scheduler_any(setting):
    text = setting + "thread t priority 3 { @1 skip; }"
    assert marked(text, "warning") == [("unused-priority", "priority 3")]
    assert program_of(text).scheduler == "any"
    assert program_of(fixed(text)).scheduler == "priority"
    assert compile_text(fixed(text)).diagnostics == ()


@pytest.mark.parametrize(
    ("text", "warning", "place"),
    [
        (in_thread("@1 j[1] = j[2];"), "never-written", "j[2]"),
        (in_thread("@1 j = 1; @1 j[1] = 1;"), "whole-array", "j"),
        (in_thread("@1 x = 1;") + "allow conflict y;", "unknown-variable", "y"),
        (in_thread("sleep(2..5ms);"), "mixed-units", "2..5ms"),
        (in_thread("sleep(10ms / 3);"), "inexact-division", "10ms / 3"),
        (in_thread("sleep(010);"), "leading-zero", "010"),
        (in_thread("/*@2@*/"), "spaced-annotation", "/*@2@*/"),
        (in_thread("") + "ensure p: 1; ensure p: 2;", "duplicate-check", "p"),
    ],
)
def test_other_likely_slips(text, warning, place):
    assert program_of(text)
    assert marked(text, "warning") == [(warning, place)]


@pytest.mark.parametrize(
    ("time", "fixes"), [("2..5ms", ["Change to `2ms`"]), ("20..5ms", []), ("2..5000ns", [])], ids=str
)
def test_a_unit_is_offered_only_if_the_range_stays_valid(time, fixes):
    assert [fix.title for fix in only_diagnostic(in_thread(f"sleep({time});")).fixes] == fixes
