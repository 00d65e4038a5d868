"""What a header, a cell or a row means."""

import csv
import io
import random
from contextlib import suppress

import pytest

import tickproof
from tests.importing.support import code, draft, header, problems, tasks
from tickproof.importing.problems import Refused


def written(rows):
    csv.writer(text := io.StringIO(), delimiter=";").writerows(rows)
    return text.getvalue()


def one(**cells):
    cells = {"Task": "a", "Period": "10ms", "WCET": "1ms"} | cells
    return written([cells, cells.values()])


@pytest.mark.parametrize(
    ("cells", "piece"),
    [
        ({"WCET": "100–400 µs"}, "@100us..400us"),
        ({"WCET": "500us to 1.5 ms"}, "@500us..1.5ms"),
        ({"WCET": "< 1 ms*"}, "@0..1ms"),
        ({"WCET": "1'200 us", "BCET": "1200us"}, "@1200us a"),
        ({"WCET": "0,125 ms"}, "@0..0.125ms"),
        ({"WCET": "0.3333333333 ms"}, "tick 1ns; thread a priority 1 { every 10ms { a: @0..0.333334ms"),
        ({"Period": "10 ms (100 Hz)", "Rate": "100"}, "every 10ms {"),
        ({"Period": "—", "Frequency": "0,5"}, "every 0.5Hz"),
        ({"Period": "≥ 5 ms"}, "sporadic 5ms"),
        ({"Period": "≤ 60 Hz"}, "sporadic 16.666ms"),
        ({"Period": "5 min"}, "every 5min"),
        ({"Period": "0", "MIT": "7ms"}, "sporadic 7ms"),
        ({"Type": "Timer ISR"}, "interrupt a priority 1 { every 10ms"),
        ({"Type": "interrupt-driven"}, "thread a priority 1 { sporadic 10ms"),
        ({"Type": "sporadic", "J": "2ms"}, "sporadic 8ms deadline 8ms {"),
        ({"Phase": "1ms", "J": "5us", "D": "none"}, "every 10ms offset 1ms jitter 5us deadline none"),
        ({"Deadline": "= T", "Offset": "0"}, "every 10ms {"),
        ({"Affinity": "0x4"}, "core 2"),
        ({"CPU": "10%"}, "priority 1 {"),
        (
            {"Reads": "x, y", "Writes": "y; z"},
            "var x; thread a priority 1 { every 10ms { a: @0..1ms y = a(x, y, &z);",
        ),
    ],
)
def test_a_cell_is_read(cells, piece):
    assert piece in code(draft(one(**cells)))


@pytest.mark.parametrize(
    ("cells", "cure"),
    [
        ({"WCET": "9,845 us"}, "may be 9845 or 9.845"),
        ({"WCET": "9.845 us"}, "--decimal"),
        ({"WCET": "1,2,3 us"}, "not a number"),
        ({"WCET": "> 1 ms"}, "leaves the longest execution time open"),
        ({"WCET": "1 ms (5 ms at start)"}, "two figures"),
        ({"WCET": "10² us"}, "not a time"),
        ({"WCET": "-1 ms"}, "not a time"),
        ({"WCET": "0"}, "more than 0"),
        ({"WCET": "5 Hz"}, "not this rate"),
        ({"WCET": "300"}, "--unit"),
        ({"WCET": "300 cycles"}, "the clock's rate"),
        ({"BCET": "2ms"}, "less than the shortest"),
        ({"Period": "Event-driven"}, "least gap"),
        ({"Period": "10-20 ms"}, "least gap"),
        ({"Period": "≤ 10 ms"}, "least gap"),
        ({"Period": "≥ 10 Hz"}, "least gap"),
        ({"Rate": "50"}, "does not fit the period"),
        ({"Deadline (x10 ms)": "1"}, "may scale the numbers"),
        ({"Period": "10", "WCET": "1.5"}, "whole ticks"),
        ({"WCET (measured)": "2ms"}, "--column longest=HEADER"),
        ({"Core": "any"}, "not one core"),
        ({"CPU": "10"}, "may be loads"),
        ({"Priority": "configMAX_PRIORITIES - 1"}, "whole number"),
        ({"Writes": "TBD"}, "name them all"),
    ],
)
def test_a_cell_is_refused_with_its_cure(cells, cure):
    assert cure in problems(one(**cells))


@pytest.mark.parametrize(
    ("titles", "loop"),
    [
        ("Source;Period/Deadline (ms);WCET (us)", "every"),
        ("Task;Initiation Interval/Deadline /ms;Max Execution Time /μs", "sporadic"),
        ("Task;Initiation interval (ms) aka deadline;WCET (us)", "sporadic"),
        ("Name of each task we run;Initiation Time – Tau (ms);Execution Time – Ti (µ s)", "sporadic"),
    ],
)
def test_a_wordy_header_is_read(titles, loop):
    assert f"thread scan priority 1 {{ {loop} 20ms {{ scan: @0..80us" in code(draft(f"{titles}\nscan;20;80"))


def test_a_first_column_that_repeats_itself_holds_no_names():
    assert list(tasks("Board,T,C\nmain,10,1\nmain,20,1")) == ["row_2", "row_3"]


def test_options_settle_what_is_open():
    assert tasks(one(WCET="9,845"), unit="us", decimal="point")["a"][2] == 9845
    assert tasks(one(WCET="9,845"), unit="ms", decimal="comma")["a"][2] == 9845
    assert tasks(one(Period="10", WCET="3")) == {"a": (10, 1, 3, 1)}
    assert "no column holds the period" in problems("Nom;Période (ms);C (ms)\na;4;1")
    assert (
        tasks("Nom;Période (ms);C (ms)\na;4;1", columns={"period": "période", "name": "Nom"})["a"][0] == 4000
    )
    assert "core 10" not in draft(one(CPU="10"), columns={"core": ""})


def ranked(priorities, title="Priority", periods=(20, 10, 30), above="", **options):
    """The tasks, the most urgent first."""
    rows = zip("abc", periods, (1, 1, 1), priorities, strict=True)
    found = tasks(above + written([("Task", "T", "C", title), *rows]), **options)
    return "".join(sorted(found, key=lambda name: -found[name][3]))


def test_the_direction_of_priorities():
    assert ranked("123", urgent="low") == ranked(["1 (highest)", 2, 3]) == ranked([1, 2, "3 (low)"]) == "abc"
    assert (
        ranked("123", "Prio (0 = highest)") == ranked("123", above="A lower priority number wins\n") == "abc"
    )
    assert ranked("123", urgent="high") == ranked("123", "Priority (higher = more urgent)") == "cba"
    assert ranked(["Low", "osPriorityNormal", "Very high"]) == "cba"
    assert ranked(["tskIDLE_PRIORITY", "tskIDLE_PRIORITY + 1", "tskIDLE_PRIORITY+10"]) == "cba"
    assert ranked([0, -1, 5]) == ranked("231") == ranked("---") == "bac"
    for unsettled in (
        lambda: ranked("123"),
        lambda: ranked("123", periods=(9, 9, 9)),
        lambda: ranked("123", above="By priority: a shorter period means higher priority\n"),
        lambda: ranked(["1 (highest)", 2, 3], "Priority (1 = lowest)"),
    ):
        with pytest.raises(Refused, match="direction"):
            unsettled()


def test_with_no_priorities_shorter_deadlines_go_first():
    assert [each[3] for each in tasks("Task,T,C,D\na,10,1,\nb,50,1,5\nc,10,1,10").values()] == [1, 2, 1]


def test_no_row_or_column_is_dropped_in_silence():
    table = "Task,T,C,Blocking\nsum,10,1,2\nb,20,2,0\nIdle,-,-,\n,,3,\nAll times are in ticks.\n"
    assert list(tasks(table)) == ["sum", "b"]
    for piece in ("Column `Blocking`", "Row 4, the idle task", "Row 5, a total", "Row 6, a remark"):
        assert piece in header(draft(table))
    for row in ("c,,,", "Total energy,,5,", ",,7,"):
        assert "row 3" in problems(f"Task,T,C,B\na,10,1,0\n{row}\nb,20,2,0\n")


def test_two_spellings_of_a_variable_still_conflict():
    table = "Task;T;C;Reads;Writes\na;9;1;;Motor speed, buf[i]\nb;9;1;motor_speed, buf[0];"
    conflicts = tickproof.to_dict(tickproof.check(draft(table, scheduler="any")))["conflicts"]
    assert {each["variable"] for each in conflicts} == {"Motor_speed", "buf"}


NAMES = [
    "loop",
    "core",
    "wait",
    "1 kHz",
    "a",
    "a",
    "a_2",
    "τ₁",
    "!",
    "*/ x",
    "@2@//",
    "//@1@//",
    "b\n}\x1b]0;\u202e",
]


def test_names_are_valid_distinct_and_only_text():
    table = written([("Task", "T", "C", "Writes"), *((name, 99, 1, name.replace("*", "")) for name in NAMES)])
    found = list(tasks(table))
    assert found[:8] == ["loop_", "core", "wait", "task_1_kHz", "a", "a_2", "a_2_2", "τ1"]
    assert len(found) == len(NAMES) and not {"\x1b", "\u202e"} & set(draft(table))


def test_any_table_gives_a_valid_draft_or_a_refusal():
    generator, drafts = random.Random(1), 0
    titles = ["Min", "D", "Offset", "J", "Prio", "Core", "Type", "Reads", "Writes", "Rate", "MIT", "P"]
    cells = ["", "—", "0", "1", "2", "3ms", "0.5", "7 Hz", "1,5us", "~2ms", "≤1ns", "ISR", "sporadic", "high"]
    cells += ["1e30", "1-2", "2 MHz", "0.1ns", "none", "x.y", "1,000", *NAMES]
    for _ in range(500):
        top = ["Task", "Period (ms)", "WCET (us)", *generator.sample(titles, generator.randrange(3))]
        rows = [
            [
                generator.choice(cells) if generator.random() < 0.3 else usual
                for usual in ["t", 9, 2, "", ""][: len(top)]
            ]
            for _ in range(2)
        ]
        with suppress(Refused):
            drafts += bool(
                draft(written([top, *rows]), scheduler=generator.choice([None, "any", "priority"]))
            )
    assert drafts > 100
