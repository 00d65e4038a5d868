"""Programs that say something other than what their authors meant, and what the authors are told."""

from pathlib import Path

import pytest

import tickproof
from tests.syntax.texts import in_thread, marked, only_diagnostic, program_of
from tickproof.model.compile import compile_text
from tickproof.render import sarif, timeline
from tickproof.syntax.lines import apply_edits


def sample(name):
    return (Path(__file__).parent / f"{name}.tp").read_text()


def cures(text):
    return [apply_edits(text, fix.edits) for fix in only_diagnostic(text).fixes]


def test_a_delay_has_two_readings_and_only_one_is_safe():
    text = sample("delay")
    assert "`sleep(5s);`" in only_diagnostic(text).hint
    assert "`@5s delay(5000);`" in only_diagnostic(text).hint
    assert [tickproof.check(each).status for each in cures(text)] == ["proved", "violated"]


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("delay(2);", ["sleep(2);", "@2 delay(2);"]),
        ("vTaskDelay(2 + 3);", ["sleep(2 + 3);", "@(2 + 3) vTaskDelay(2 + 3);"]),
        ("@1ms delayMicroseconds(1500);", ["sleep(1.5ms);", "@1.5ms delayMicroseconds(1500);"]),
        ("a: @1ms HAL_Delay(20);", ["a: sleep(20ms);", "a: @20ms HAL_Delay(20);"]),
    ],
)
def test_other_delays(written, meant):
    assert cures(in_thread(written)) == [in_thread(each) for each in meant]
    assert all(compile_text(in_thread(each)).diagnostics == () for each in meant)


def test_a_sleep_range_before_a_periodic_loop_is_no_phase():
    report = tickproof.check(sample("phase"))
    assert report.status == "violated"
    assert "`offset 0..15ms`" in tickproof.to_text(report)
    assert marked(sample("phase"), "info") == [("sleep-before-every", "sleep(0..15ms);")]


def test_a_bare_time_is_still_ticks():
    text = sample("units")
    assert tickproof.check(text).status == "proved"
    assert marked(text, "warning") == [("mixed-units", "5")]
    assert cures(text) == [text.replace("@5 redraw", f"@5{unit} redraw") for unit in ("ms", "us")]


@pytest.mark.parametrize(
    ("statement", "item", "bare"),
    [
        ("sleep(5);", "", "5"),
        ("sleep_until(0..5);", "", "5"),
        ("@2..5 skip;", "", "2..5"),
        ("@1..200us skip;", "", "1..200us"),
        ("sleep(1ms..2000);", "", "2000"),
        ("sleep(? in 0..9);", "", "9"),
        ("sleep(2ms + 3);", "", "3"),
        ("every 10 times 2 { @1ms skip; }", "", "10"),
        ("every 9ms offset 2 { @1ms skip; }", "", "2"),
        ("every 9ms jitter 2 { @1ms skip; }", "", "2"),
        ("every 9ms deadline 2 { @1ms skip; }", "", "2"),
        ("@P skip;", "const P = 5;", "P"),
        ("sleep(P << 1);", "const P = 5;", "P << 1"),
        ("sleep(P);", "const P = Q; const Q = 5ms + 7;", "7"),
        ("", "assert end(a) - start(a) <= 5;", "5"),
        ("", "assert !(end(a) + 4 <= 5ms);", "4"),
        ("sleep(5);", "tick 1ms;", "5"),
    ],
)
def test_a_bare_time_anywhere(statement, item, bare):
    text = in_thread(f"a: @1ms skip; {statement}") + item
    assert marked(text, "warning") == [("mixed-units", bare)]
    assert cures(text)
    assert [compile_text(each).diagnostics for each in cures(text)] == [()] * len(cures(text))


@pytest.mark.parametrize(
    "text",
    [
        "tick 1ms; thread t { every 10 { @5 skip; } }",
        "const T = 1ms; tick T; thread t { @5 x = 2ms; }",
        "const Z = 0; thread t { sleep(0); sleep(2 * Z); @0..2ms skip; }",
        "thread t[k in 1..2] { loop 3 { a: @(k * 1ms) skip; } } assert 2 * end(t[1].a[3]) <= 40ms / 2;",
        "bound 4; thread t { every 9ms times 3 deadline none { @1ms skip; } }",
    ],
)
def test_what_is_no_bare_time_among_others(text):
    assert compile_text(text).diagnostics == ()


def test_iterations_of_different_rates():
    text = sample("rates")
    assert marked(text, "warning") == [("different-rates", "end(act) - start(calc) <= 20ms")]
    paired = text.replace("end(act) - start(calc)", "end(act[10*k-9]) - start(calc[k])")
    assert paired in cures(text)
    assert compile_text(paired).diagnostics == ()


RATES = """
thread p { every 10 { a: @1 skip; } }
thread q { every 30 { b: @1 skip; loop 3 { inner: @1 skip; } } }
thread r { loop { c: @1 skip; sleep(500); } }
thread s { loop { d: @1 skip; sleep(8..10); } }
thread f[n in 1..3] { every 10 * n { e: @1 skip; } }
thread g[n in 1..3] { every 10 * n { h: @1 skip; } }
"""


@pytest.mark.parametrize(
    ("claim", "drifts"),
    [
        ("a before b", True),
        ("a[k] before b[k+1]", True),
        ("a[2*k] before b[k]", True),
        ("a before inner", True),
        ("a before c", True),
        ("c before d", True),
        ("f[m].e before f[m+1].e", True),
        ("f[m].e before a", True),
        ("a[3*k-2] before b[k]", False),
        ("a[k] before b[m]", False),
        ("a[1] before b", False),
        ("b before inner", False),
        ("a before d", False),
        ("f[3].e before b", False),
        ("f[m].e before g[m].h", False),
    ],
)
def test_which_assertions_drift(claim, drifts):
    text = f"{RATES}assert {claim};"
    assert program_of(text)
    assert marked(text, "warning") == [("different-rates", claim)] * drifts


def test_two_statements_get_one_message_for_all_their_variables():
    report = tickproof.check(sample("conflicts"))
    for results in (report.diagnostics, sarif.results(report)):
        assert len(results) == 2
        assert all("`hum`, `press` and `temp`" in str(each) for each in results)
    assert tickproof.to_text(report).count("error[conflict]") == 2
    assert len(tickproof.to_dict(report)["conflicts"]) == 6
    allowance = report.diagnostics[0].hint.split("`")[1]
    assert tickproof.check(sample("conflicts") + allowance).status == "proved"


def test_each_variable_of_a_conflict_is_told_with_its_use():
    text = "thread p { a: @1 { x = y; z = 1; } } thread q { b: @1 { y = x; z = 2; } }"
    assert tickproof.check(text).diagnostics[0].message == (
        "`a` and `b` both write `z`; `a` writes `x` and `b` reads it; `b` writes `y` and `a` reads it, "
        "and either can run first"
    )


def test_a_chart_names_a_statement_with_no_label_by_its_thread():
    text = "thread p { @1 x = 1; }\nthread q { @1 skip;\n@1 x = 2; }"
    report = tickproof.check(text)
    assert "p──" in tickproof.to_text(report)
    assert "q:3─" in tickproof.to_text(report)
    assert ">q:3<" in timeline.to_svg(report)


HOG = "scheduler priority; thread a priority 1 { loop { @2 skip; } } "


@pytest.mark.parametrize(
    ("text", "starved"),
    [
        (sample("starving"), ["@1ms answered = 1;"]),
        (sample("starving").replace("@1s", "@999ms"), []),
        (sample("starving").replace("answered = 1;", "one(); @1ms two();"), ["@1ms one();"]),
        (
            HOG + "thread b { loop { @1 f(); sleep(3); } }",
            ["@1 f();"],
        ),
        (
            HOG + "thread b[k in 1..3] { @1 f(); }",
            ["@1 f();"],
        ),
    ],
)
def test_a_statement_that_never_gets_the_processor(text, starved):
    report = tickproof.check(text)
    assert [(each.code, text[slice(*each.span)]) for each in report.diagnostics] == [
        ("never-runs", each) for each in starved
    ]
