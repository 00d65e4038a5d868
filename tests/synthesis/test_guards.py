"""Sections and protocols as repairs."""

import pytest

from tests.synthesis.support import AMPLE, checked
from tickproof.engine.budget import Budget
from tickproof.model.compile import compile_text
from tickproof.syntax.formatter import format_text
from tickproof.syntax.lines import apply_edits
from tickproof.workers.searches import Searches

HANDLER = """interrupt timer { sporadic 10 { tock: @1 ticks = 1; } }

thread reader {
  every 20 { read: @2..5 use(ticks); }
}
"""
EQUALS = """scheduler preemptive;  // with slicing
thread one { every 10 { a: @2 pose.x = 1; } }
thread two { every 10 { b: @2 use(pose); } }
"""
INVERSION = """scheduler preemptive;
mutex m plain;
thread high priority 3 { every 10 offset 1 { lock m { h: @1..2 data = 1; } } }
thread middle priority 2 { every 40 offset 2 { c: @8..12 skip; } }
thread low priority 1 { every 40 { lock m { l: @2..4 data = 1; } } }
"""
DEADLOCK = """scheduler preemptive;
mutex m inherit;
mutex n inherit;
thread one priority 2 { every 20 offset 2 times 2 { lock m { lock n { @1 skip; } } } }
thread two priority 1 { every 20 times 2 { lock n { @1..3 skip; lock m { @1 skip; } } } }
"""


def searches_of(text):
    document = compile_text(text)
    return Searches(document.program, None, Budget(AMPLE)), document


def guards_of(text):
    """The text after each, by its title."""
    searches, document = searches_of(text)
    fixes = [each.fix(document) for each in searches.guards(document, {}, checked(text))]
    return {fix.title: apply_edits(text, fix.edits) for fix in fixes}


def test_a_handler_is_kept_out_by_critical_alone():
    after = HANDLER.replace("read: @2..5 use(ticks);", "critical { read: @2..5 use(ticks); }")
    assert guards_of(HANDLER) == {"Put read in critical (proved)": after}


def test_equals_cut_into_each_other():
    guards = guards_of(EQUALS)
    assert list(guards) == ["Put a and b in critical (proved)", "Put a and b in lock pose_lock (proved)"]
    assert "// with slicing\nmutex pose_lock inherit;\n" in guards["Put a and b in lock pose_lock (proved)"]


def test_across_cores_it_takes_a_mutex():
    assert list(guards_of(EQUALS.replace("two", "two core 1"))) == ["Put a and b in lock pose_lock (proved)"]
    assert list(guards_of(HANDLER.replace("reader", "reader core 1"))) == [
        "Put tock and read in critical and lock ticks_lock (proved)"
    ]


def test_the_mutex_that_one_side_holds_is_used():
    text = "mutex m inherit;" + EQUALS.replace("a: @2 pose.x = 1;", "lock m { a: @2 pose.x = 1; }")
    assert "Put b in lock m (proved)" in guards_of(text)


def test_a_section_that_breaks_a_deadline_is_not_offered():
    assert guards_of(HANDLER.replace("sporadic 10", "sporadic 10 deadline 2")) == {}


def test_a_fault_that_was_there_before_may_remain():
    assert list(guards_of(HANDLER + "assert end(read) - start(read) < 2;")) == [
        "Put read in critical (no race; other faults remain)"
    ]


def test_a_statement_of_several_lines_stays_tidy():
    text = format_text(HANDLER.replace("use(ticks);", "{\nuse(ticks);\n\nlog();\n}"))
    (after,) = guards_of(text).values()
    assert format_text(after) == after and "    critical {\n      read: @2..5 {\n" in after


@pytest.mark.parametrize(
    ("text", "title", "old", "new"),
    [
        (INVERSION, "Use inherit for m (proved)", "plain", "inherit"),
        (DEADLOCK, "Use ceiling for m and n (proved)", "inherit", "ceiling"),
    ],
    ids=["inversion", "deadlock"],
)
def test_a_protocol(text, title, old, new):
    assert guards_of(text) == {title: text.replace(old, new)}


@pytest.mark.parametrize(
    ("text", "title"),
    [
        (INVERSION, "Use inherit for m (proved)"),
        (HANDLER.replace("sporadic 10", "every 10 offset 3"), "Change offset 3 to offset 5 (proved)"),
        (HANDLER, "Put read in critical (proved)"),
    ],
    ids=["protocol", "offset", "section"],
)
def test_the_one_cure_that_is_chosen(text, title, monkeypatch):
    monkeypatch.setattr(
        "tickproof.workers.searches._SECONDS_TO_BEAT_A_GUARD", 1 if text == HANDLER else AMPLE
    )
    searches, document = searches_of(text)
    assert searches.cure(document, {}, checked(text)).fix(document).title == title
