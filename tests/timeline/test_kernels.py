"""What the picture shows of preemption, mutexes, events, cores and chains."""

from tests.report.kernel_programs import REPORTS
from tests.timeline.reports import SVG, drawn, find, lanes, shown_texts


def tooltips(root, kind):
    return [mark.find(f"{SVG}title").text for mark in find(root, kind) if "mark" in mark.get("class")]


def test_pieces_holders_and_who_is_blocked_on_whom():
    root = drawn(REPORTS["inversion"]())
    [chart] = lanes(root)
    assert chart["low priority 1"] == [("run", 0, 2), ("preempted", 2, 14), ("run", 14, 16)]
    assert ("blocked", 1, 16) in chart["high priority 3"]
    assert chart["m plain"] == [("held", 0, 16), ("held", 16, 18)]
    assert {"preempted by middle", "blocked by low", "7 ticks late"} <= set(shown_texts(root))
    assert tooltips(root, "held")[0] == "low holds m from 0 to 16"


def test_the_count_of_a_queue_and_the_signal_that_is_lost():
    root = drawn(REPORTS["queue"]())
    assert lanes(root)[0]["bytes capacity 3"][:4] == [
        ("count", 1, 6),
        ("count", 6, 11),
        ("count", 11, 18),
        ("lost", 16, 16),
    ]
    assert tooltips(root, "count")[2].startswith("bytes has a count of 3")


def test_a_race_marks_the_overlap():
    root = drawn(REPORTS["torn"]())
    assert [(gap.get("data-start"), gap.get("data-end")) for gap in find(root, "gap")] == [("3", "4")]


def test_a_deadlock_is_drawn_past_its_last_step():
    [chart] = lanes(drawn(REPORTS["deadlock"]()))
    assert chart["one priority 2"][-1] == chart["two priority 1"][-1] == ("blocked", 4, 5)


def test_lanes_are_grouped_by_core_and_the_data_is_followed():
    root = drawn(REPORTS["chain"]())
    assert [heading.text for heading in find(root, "heading")] == ["core 0", "core 1"]
    assert tooltips(root, "link") == [
        "smooth[1] reads the data of sample[1]",
        "act[2] reads the data of smooth[1]",
    ]
