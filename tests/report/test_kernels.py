"""Races, deadlocks, overflows, chains and inversions, in the user's words and in each format."""

from dataclasses import replace

import pytest

import tickproof
from tests.report.kernel_programs import INVERSION, REPORTS, TORN, staged
from tickproof.engine.findings import Check, Extent, Findings, Instance, Response, Verdict, Window
from tickproof.model.compile import compile_text
from tickproof.model.program import UNLIMITED
from tickproof.render import sarif, timeline
from tickproof.report.meaning import spell_assertion
from tickproof.report.names import Names
from tickproof.report.report import Report


@pytest.mark.parametrize(
    ("name", "code", "words"),
    [
        (
            "inversion",
            "deadline-missed",
            "priority inversion: `high` is blocked on `m` while the less urgent `middle`",
        ),
        ("torn", "race", "`ticks` and `wraps`, which `read` reads, and `timer` can interrupt `read` halfway"),
        ("across cores", "race", "on cores 0 and 1; `critical` alone does not stop a race between cores"),
        (
            "deadlock",
            "deadlock",
            "`one` waits for `n`, which `two` holds; `two` waits for `m`, which `one` holds",
        ),
        ("spinning", "deadlock", "`holder` needs core 0, on which `spinner` spins"),
        ("queue", "overflow", "its capacity of 3: a signal from `uart` is lost at 16"),
        ("chain", "timing-violated", "`age(sample, smooth, act)` can be 6, but must be at most 5"),
    ],
)
def test_each_fault_has_one_message_everywhere(name, code, words):
    report = REPORTS[name]()
    [diagnostic] = tickproof.to_dict(report)["diagnostics"]
    [result] = sarif.results(report)
    assert diagnostic["code"] == result["ruleId"] == code
    assert len(result["codeFlows"]) == 1
    for text in (
        diagnostic["message"],
        result["message"]["text"],
        tickproof.to_text(report),
        timeline.to_svg(report),
    ):
        assert words in text


def test_a_blocked_thread_and_a_preempted_one_in_the_terminal():
    assert tickproof.to_text(REPORTS["inversion"]()).splitlines()[7:10] == [
        "   high     ····░░░░░░░░░░░░h[1]─┤",
        "   middle   ········c───┤",
        "   low      l───────    l───┤",
    ]


@pytest.mark.parametrize(
    ("text", "causes"),
    [
        (INVERSION, "15 blocked on `m` by `low`, 2 on its own work"),
        (
            """scheduler preemptive; event go;
            thread t priority 1 { every 10 deadline 5 times 1 { @2 skip; sleep(1); wait go; h: @4 skip; } }
            thread u priority 2 { sleep_until(8); @5 skip; }
            interrupt i { sleep_until(5); @1 skip; signal go; sleep_until(9); @2 skip; }""",
            "6 on its own work, 5 preempted by `u`, 3 waiting for `go`, 2 interrupted by `i`, 1 asleep",
        ),
    ],
    ids=["blocked", "all at once"],
)
def test_where_the_time_went(text, causes):
    report = staged(text, Check("deadline", 0, 0), ("h", 1))
    assert f"where the 17 ticks since its release went: {causes}\n" in tickproof.to_text(report)


def test_blocking_by_a_holder_that_runs_is_no_inversion():
    text = INVERSION.replace("plain", "inherit").replace("@4", "@11")
    shown = tickproof.to_text(staged(text, Check("deadline", 0, 0), ("h", 1)))
    assert "10 blocked on `m` by `low`" in shown
    assert "inversion" not in shown


def test_json_has_a_race_for_each_variable_with_its_pieces():
    row = tickproof.to_dict(REPORTS["torn"]())
    assert [race["variable"] for race in row["races"]] == ["ticks", "wraps"]
    assert [each["label"] for each in row["races"][0]["statements"]] == ["tock", "read"]
    assert {step["label"]: step["pieces"] for step in row["races"][0]["witness"]} == {
        "tock": [[3, 4]],
        "read": [[0, 3], [4, 6]],
    }
    cores = tickproof.to_dict(REPORTS["across cores"]())["races"][0]["witness"]
    assert {step["label"]: step["core"] for step in cores} == {"put": 0, "get": 1}


def test_json_names_the_event_of_an_overflow():
    [check] = tickproof.to_dict(REPORTS["queue"]())["assertions"]
    assert (check["kind"], check["name"], check["line"]) == ("overflow", "bytes", 2)


@pytest.mark.parametrize("status", ["bounded", "unknown"])
def test_an_unfinished_search_for_races_is_no_proof(status):
    report = Report(compile_text(TORN), Findings(conflict_search="proved", race_search=status, bound=2))
    assert (report.status, tickproof.to_dict(report)["race_search"]["status"]) == (status, status)
    assert "races" in report.diagnostics[0].message
    assert "races is not" in tickproof.to_text(report)


def test_a_time_with_no_limit_is_never_shown_as_a_number():
    document = compile_text("thread t { sporadic 5 deadline none { a: @* skip; } } assert end(a[1]) >= 1;")
    findings = Findings(
        (Verdict(Check("assert", None, 0), "proved", extent=Extent(1, UNLIMITED, True)),),
        conflict_search="proved",
        windows=(Window(Instance(0, 1, (1,)), 1, UNLIMITED + 5, True),),
        responses=(Response(0, 0, 1, UNLIMITED, False, seen=(1, 9)),),
    )
    report = Report(document, replace(findings, forever=True))
    row, text = tickproof.to_dict(report), tickproof.to_text(report)
    ends = (
        row["statements"][0]["latest_end"],
        row["responses"][0]["worst"],
        row["assertions"][0]["range"]["greatest"],
    )
    assert ends == (None, None, None)
    assert "at least 9" in text and "no limit" in text
    assert str(UNLIMITED)[:20] not in str(row) + text + timeline.to_svg(report)


@pytest.mark.parametrize(
    ("claim", "sentence"),
    [
        ("end(b) - release(a) <= 4", "in each iteration, `end(b) - release(a)` is at most 4"),
        (
            "release(b[k+1]) - release(a[k]) > 4",
            "for every `k`, `release(b[k+1]) - release(a[k])` is more than 4",
        ),
        ("age(a, b) < 9", "the age of the data along `a` and `b` is less than 9"),
    ],
)
def test_new_terms_are_spelled_as_they_were_written(claim, sentence):
    names = Names(compile_text(f"thread t {{ every 9 {{ a: @1 skip; b: @1 skip; }} }} assert {claim};"))
    assert spell_assertion(names, names.program.assertions[0]) == [sentence]
