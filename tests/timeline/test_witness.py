from dataclasses import replace

import tickproof
from tests.timeline import reports
from tests.timeline.reports import L11, L12, L22, drawn, find, lanes, sentences, shown_texts
from tickproof.engine.findings import Check, Holes, Instance


def gap(root):
    (mark,) = find(root, "gap")
    return int(mark.get("data-start")), int(mark.get("data-end")), *shown_texts(mark)


def test_each_thread_runs_waits_and_sleeps_in_its_lane():
    assert lanes(drawn(reports.toy())) == [
        {"t1": [("run", 0, 2), ("wait", 2, 4), ("fault", 4, 6)], "t2": [("sleep", 0, 2), ("fault", 2, 4)]}
    ]


def test_the_choice_and_the_gap_are_marked_and_explained():
    root = drawn(reports.toy())
    assert sentences(root, "heading") == ["`l22` can start before `l12` has ended"]
    assert sentences(root, "choice") == ["At 2, `t1` and `t2` are both ready, and `t2` is chosen."]
    assert [mark.get("data-start") for mark in find(root, "rule")] == ["2"]
    assert gap(root) == (2, 6, "l22 starts 4 ticks before l12 ends")


def test_bars_are_to_scale_and_lead_to_their_statements():
    root = drawn(reports.toy())
    ticks = {text.text: float(text.get("x")) for text in find(root, "ticks")[0]}
    bars = {shown_texts(bar)[0]: bar for bar in find(root, "mark") if find(bar, "bar")}
    for label, statement, start, end in [
        ("l11", "0", "0", "2"),
        ("l12", "1", "4", "6"),
        ("l22", "3", "2", "4"),
    ]:
        assert bars[label].get("data-statement") == statement
        assert float(bars[label].get("x")) == ticks[start]
        assert abs(float(bars[label].get("width")) - (ticks[end] - ticks[start])) < 0.2


def test_a_statement_that_has_yet_to_run_is_drawn_as_early_as_it_could():
    document = reports.compiled(reports.TOY)
    root = drawn(reports.violated(document, reports.played(document, [(L11, 0, 2), (L22, 2, 4)], (L12, L22))))
    assert lanes(root)[0]["t1"] == [("run", 0, 2), ("wait", 2, 4), ("pending", 4, 6)]
    assert gap(root) == (2, 6, "l22 starts at least 4 ticks before l12 ends")


def test_a_conflict_shows_both_orders():
    root = drawn(reports.toy(), "conflict:1:3:i")
    assert sentences(root, "caption") == ["With `l12` first", "With `l22` first"]
    assert [chart["t2"][-1] for chart in lanes(root)] == [("fault", 4, 6), ("fault", 2, 4)]
    assert [chart["t1"][-1] for chart in lanes(root)] == [("fault", 2, 4), ("fault", 4, 6)]


def test_a_missed_deadline_shows_releases_and_lateness_in_the_files_units():
    root = drawn(reports.missed_deadline())
    fast = lanes(root)[0]["fast priority 2"]
    assert {("release", 4000, 4000), ("wait", 4000, 7000), ("deadline", 6000, 6000)} <= set(fast)
    assert gap(root) == (6000, 8000, "2ms late")
    assert shown_texts(find(root, "ticks")[0]) == ["0", *(f"{n}ms" for n in range(1, 9))]


def test_a_deadline_counts_from_the_offset_found_for_a_hole():
    text = "thread t { every 10 offset 3 deadline 2 { a: @5 skip; } }"
    late = Instance(0, 1, (1,))
    witness = reports.played(reports.compiled(text), [(late, 3, 8)], (late,))
    report = reports.violated(reports.compiled(text.replace("3", "?")), witness, Check("deadline", 0, 0))
    findings = replace(report.findings, holes=Holes("found", ((0, 0, 9),), ((0, 3),)))
    assert gap(drawn(replace(report, findings=findings))) == (5, 8, "3 ticks late")


def test_a_latency_is_measured_between_its_two_edges():
    report = reports.toy(reports.TOY.replace("l12 before l22", "end(l12) - end(l22) <= 1"))
    assert gap(drawn(report)) == (4, 6, "end(l12) - end(l22) = 2")


def test_values_stand_under_their_bars():
    document = reports.compiled(reports.TOY + "ensure j == i;")
    witness = reports.played(document, [(L11, 0, 2), (L22, 2, 4), (L12, 4, 6)], ())
    root = drawn(reports.violated(document, witness, Check("ensure", None, 0)))
    assert [text.text for text in find(root, "detail")] == ["i = 2", "i = 4", "j = 2"]


def test_a_witness_with_no_step_is_drawn():
    document = reports.compiled("var x = 0; thread t { ensure x == 1; @1 x = 1; }")
    witness = reports.played(document, [], (Instance(0, 0, ()),))
    root = drawn(reports.violated(document, witness, Check("ensure", 0, 0)))
    assert lanes(root) == [{"t": []}]
    assert "x == 1" in sentences(root, "heading")[0]


def test_among_100_threads_and_2000_steps_the_pair_is_on_top_and_in_view():
    root = drawn(reports.overtaken_at_last(100, 20))
    (chart,) = lanes(root)
    assert list(chart)[:3] == ["c[1]", "c[100]", "c[2]"]
    assert sum(kind in ("run", "fault") for marks in chart.values() for kind, _, _ in marks) == 2000
    faults = [mark for lane in find(root, "lane") for mark in find(lane, "fault")]
    assert [(mark.get("display"), shown_texts(mark)) for mark in faults] == [(None, ["a[20]"])] * 2
    assert sentences(root, "note")[0] == "The view starts after 1,895 earlier steps."


def test_what_is_left_out_of_a_huge_witness_is_said():
    root = drawn(reports.overtaken_at_last(2, 3000))
    assert "Only 5,000 of the 6,000 steps are drawn." in sentences(root, "note")
    assert [marks[-1] for marks in lanes(root)[0].values()] == [("fault", 5998, 5999), ("fault", 5999, 6000)]


def test_a_vast_run_of_sleeps_is_one_line():
    document = reports.compiled("thread t { loop 20000 { sleep(1); } a: @1 skip; } assert end(a) < 5;")
    late = Instance(0, 2, ())
    root = drawn(reports.violated(document, reports.played(document, [(late, 20000, 20001)], (late,))))
    assert lanes(root) == [{"t": [("sleep", 0, 20000), ("fault", 20000, 20001)]}]


def test_a_long_sleep_before_a_race_is_left_out_of_the_first_view():
    text = """thread t { @1 skip; sleep(60000); @10 x++; } interrupt h { sleep(60005); @1 x = 0; }"""
    (blocks,) = find(drawn(tickproof.check(text)), "blocks")
    assert (blocks.get("data-start"), blocks.get("data-end")) == ("60001", "60012")
