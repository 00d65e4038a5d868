import pytest

from tests.syntax.texts import in_thread, marked, only_diagnostic, program_of
from tickproof.model.times import format_time

THREAD = "thread t { @1 skip; }"


def value_of(expression, items="", **defines):
    return program_of(f"var x = {expression}; {items} {THREAD}", **defines).initial_values[0][1]


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("2 + 3 * 4 - 1", 13),
        ("10 - 3 - 2", 5),
        ("-7 / 2", -3),
        ("7 / -2", -3),
        ("-7 % 2", -1),
        ("7 % -2", 1),
        ("1 << 2 + 1 | 1", 9),
        ("0x1F + 0b11", 34),
        ("3 > 2 > 1", 0),
        ("0 && 1 / 0", 0),
        ("1 ? 2 : 1 / 0", 2),
        ("9" * 100, 10**100 - 1),
    ],
)
def test_arithmetic_is_that_of_c(expression, value):
    assert value_of(expression) == value


@pytest.mark.parametrize(
    ("time", "tick", "ticks"),
    [
        ("40us", "", 40),
        ("40\u00b5s + 40\u03bcs", "", 80),
        ("1.001ms", "", 1001),
        ("4.35s", "", 4_350_000),
        ("250ns", "tick 50ns;", 5),
        ("2s + 3", "tick 0.5ms;", 4003),
        ("T", "const T = 2ms; tick T / 4;", 4),
    ],
)
def test_units_are_exact(time, tick, ticks):
    assert value_of(time, tick) == ticks


@pytest.mark.parametrize(
    ("items", "tick_ns"), [("", None), ("const T = 1ms;", 1000), ("tick 2ms;", 2_000_000)]
)
def test_the_tick(items, tick_ns):
    assert program_of(items + THREAD).tick_ns == tick_ns


@pytest.mark.parametrize(
    ("ticks", "tick_ns", "text"),
    [
        (4, None, "4"),
        (0, 1000, "0"),
        (1500, 1000, "1.5ms"),
        (3, 250, "750ns"),
        (-1_000_001, 1000, "-1.000001s"),
    ],
)
def test_times_are_shown_as_they_could_be_written(ticks, tick_ns, text):
    assert format_time(ticks, tick_ns) == text


def test_a_define_overrides_a_constant_and_those_that_follow_from_it():
    assert value_of("B", "const B = 2 * A; const A = 1;", A="21") == 42
    assert value_of("A", "const A = 1;", A="1.5ms") == 1500


@pytest.mark.parametrize(
    ("defines", "words"),
    [
        ({"FRIST": "1"}, "did you mean `FIRST`"),
        ({"FIRST": "two"}, "not a number or a time"),
        ({"FIRST": "1; const B = 2"}, "not a number or a time"),
        ({"FIRST": "1ns"}, "not a whole number of ticks"),
    ],
)
def test_a_bad_define_is_an_error(defines, words):
    assert words in only_diagnostic("const FIRST = 1;" + THREAD, **defines).message


def test_a_define_cannot_take_the_unit_from_the_tick():
    text = "const T = 1us; tick T;" + THREAD
    assert program_of(text, T="2ms").tick_ns == 2_000_000
    assert only_diagnostic(text, T="2").code == "bad-tick"


def test_a_cycle_is_spelled_out():
    message = only_diagnostic("const A = B; const B = C + 1; const C = B;" + in_thread("sleep(A);")).message
    assert message == "the constant `B` depends on itself: B -> C -> B"


@pytest.mark.parametrize(
    ("items", "problem", "place"),
    [
        ("const A = A;", "cyclic-constant", "A"),
        ("const A = 1 / (2 - 2);", "division-by-zero", "/ (2 - 2)"),
        ("const A = 1 % 0;", "division-by-zero", "% 0"),
        ("const A = 1 << -1;", "negative-shift", "<< -1"),
        ("const A = f(1);", "not-constant", "f(1)"),
        ("const A = 1.5;", "fraction", "1.5"),
        ("const A = 250ns;", "fractional-time", "250ns"),
        ("const A = 3days;", "bad-number", "3days"),
        ("const A = 1; const A = 1;", "duplicate", "A"),
        ("const A = 1; var A;", "not-variable", "A"),
        ("var x; var x = 1;", "duplicate", "x"),
        ("thread t {}", "duplicate", "t"),
        ("tick 0us;", "bad-tick", "0us"),
        ("tick 0.5ns;", "fractional-time", "0.5ns"),
        ("bound 0;", "out-of-range", "0"),
        ("bound 1; bound 2;", "duplicate", "bound 2;"),
        ("scheduler edf;", "unknown-scheduler", "edf"),
    ],
)
def test_errors(items, problem, place):
    assert marked(items + THREAD) == [(problem, place)]
