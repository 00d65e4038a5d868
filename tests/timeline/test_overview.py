from itertools import pairwise

from tests.timeline import reports
from tests.timeline.reports import drawn, find, lanes, sentences
from tickproof.engine.findings import Findings, Instance, Window
from tickproof.engine.machine.replay import sample
from tickproof.model.compile import compile_text
from tickproof.render.timeline import choose, subject_id, subjects, to_html
from tickproof.report.report import Report


def test_subjects_are_violations_then_conflicts_then_the_overview():
    report = reports.toy()
    assert [(each.id, each.title) for each in subjects(report)] == [
        ("assert:0", "Violated: assertion fresh"),
        ("conflict:1:3:i", "Conflict on i: l12 and l22"),
        ("overview", "All schedules: windows and a sample"),
    ]
    assert choose(report, subject_id(report.findings.conflicts[0])).finding is report.findings.conflicts[0]
    assert choose(report, "gone since the last save").id == "assert:0"


def test_the_overview_has_a_sample_and_tells_exact_windows_from_safe_limits():
    schedule, windows = lanes(drawn(reports.toy(), "overview"))
    assert schedule["t2"] == [("sleep", 0, 2), ("wait", 2, 4), ("run", 4, 6)]
    assert windows == {
        "l11 t1": [("window", 2, 2)],
        "l12 t1": [("window", 4, 6)],
        "l21 t2": [("window", 2, 2)],
        "l22 t2": [("limits", 4, 6)],
    }


def looping(windows, **findings):
    document = reports.compiled("thread t { loop { a: @1..9 skip; } }")
    rows = tuple(Window(Instance(0, 1, (n,)), *ends, True) for n, ends in enumerate(windows, 1))
    return Report(document, Findings(windows=rows, **findings))


def test_windows_that_overlap_go_one_below_the_other():
    marks = find(drawn(looping([(1, 9), (2, 18), (10, 27)])), "lane")[0]
    tops = {mark.get("data-start"): mark.get("y") for mark in marks}
    assert tops["1"] == tops["10"] != tops["2"]


def test_a_bounded_answer_does_not_read_as_one_about_all_schedules():
    root = drawn(looping([(1, 9), (2, 18)], conflict_search="bounded", bound=2))
    assert sentences(root, "heading")[0].startswith("Bounded: ")
    assert sentences(root, "caption")[0].endswith("in the first 2 timed statements")


def test_the_labels_of_the_axis_never_touch():
    for end in (1, 7, 99, 12_345, 10**9 + 1, 10**30):
        ticks = list(find(drawn(looping([(1, end)])), "ticks")[0])
        assert len(ticks) >= 2
        for one, other in pairwise(ticks):
            assert float(other.get("x")) - float(one.get("x")) > 7 * len(other.text)


def test_with_nothing_to_draw_the_picture_says_why():
    invalid = Report(compile_text("thread t { x = 1; }"))
    assert subjects(invalid) == []
    assert sentences(drawn(invalid), "heading") == ["Invalid: 1 error, so nothing was checked"]
    assert "Unknown: it has not been checked" in to_html(Report(reports.compiled(reports.TOY)))


def test_the_first_view_of_a_sparse_schedule_is_short_enough_to_see_its_bars():
    document = reports.compiled("thread t[k in 1..2] { every 5000 offset 20*k { a: @10 skip; } }")
    root = drawn(Report(document, Findings(sample=sample(document.program, 100))))
    (blocks,) = find(root, "blocks")
    assert (blocks.get("data-start"), blocks.get("data-end")) == ("0", "50")
    assert int(blocks.get("data-last")) >= 49 * 5000 + 50
