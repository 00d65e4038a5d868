"""Releases, handlers, cores, sections, mutexes, events and chains, from the text to the Program."""

from fractions import Fraction

import pytest

from tests.syntax.texts import fixed, in_thread, marked, only_diagnostic, program_of
from tickproof.model.compile import compile_text
from tickproof.model.program import UNLIMITED, Block, Event, Mutex, Range, Signal, Wait
from tickproof.model.properties import DataPath
from tickproof.syntax.lexer import OPENERS
from tickproof.syntax.lines import apply_edits

DECLARED = "mutex m inherit; mutex n plain; event e;\n"
CHAIN = "thread p { every 5 { a: @1 skip; z: sleep(1); } } thread q[k in 1..2] { every 7 { b: @1 skip; } }\n"


def first_of(statements, items="", **defines):
    return program_of(items + in_thread(statements), **defines).threads[0].body[0]


@pytest.mark.parametrize(
    ("period", "ticks"),
    [
        ("400Hz", 2500),
        ("512Hz", Fraction(15625, 8)),
        ("3.3Hz", Fraction(10**7, 33)),
        ("8kHz", 125),
        ("(RATE)", Fraction(10**6, 3)),
        ("1 ? RATE : 7Hz", Fraction(10**6, 3)),
        ("5min", 300 * 10**6),
        ("1.5h", 5400 * 10**6),
    ],
)
def test_a_period_is_exact(period, ticks):
    loop = first_of(f"every {period} {{ @1us skip; }}", "const RATE = SLOW; const SLOW = 3Hz;")
    assert loop.period + loop.fraction == ticks
    assert loop.period == loop.deadline == int(ticks)


def test_a_rate_can_be_defined_from_outside():
    assert first_of("every P { @1us skip; }", "const P = 1ms;", P="3kHz").fraction == Fraction(1, 3)


def test_the_clauses_of_a_release():
    loop = first_of("every 20 late shift offset 2..15 { @1 skip; }")
    assert (loop.offset, loop.spread, loop.late, loop.sporadic) == (2, 13, "shift", False)
    loop = first_of("sporadic (2) * 3 offset 1 deadline 4 times 2 { @1 skip; }")
    assert (loop.period, loop.offset, loop.deadline, loop.count, loop.sporadic) == (6, 1, 4, 2, True)


def test_times_with_no_top():
    loop = first_of("loop * { @* skip; @3..* skip; //@*@// skip; sleep(5..*); }")
    assert loop.may_stop and loop.count is None
    assert [each.duration for each in loop.body[:3]] == [Range(low, UNLIMITED) for low in (1, 3, 1)]
    assert loop.body[3].length == Range(5, UNLIMITED)


def test_handlers_cores_and_resources():
    program = program_of(
        "scheduler preemptive unsliced; mutex a ceiling; mutex b ceiling 9; event e; event q capacity 2 * 4;"
        "interrupt h[k in 1..2] core k priority 3 * k { critical { lock a { @1 skip; } } signal q; }"
        "thread t priority 4 { wait e; lock b { lock a { exclusive { @1 skip; } } } }"
    )
    assert program.scheduler == "unsliced"
    assert [(each.is_handler, each.core, each.priority) for each in program.threads] == [
        (True, 1, 3),
        (True, 2, 6),
        (False, 0, 4),
    ]
    assert program.mutexes == (Mutex("a", "ceiling", 6), Mutex("b", "ceiling", 9))
    assert program.events == (Event("e", None), Event("q", 8))
    assert program.threads[0].body[1] == Signal(3, None, 1)
    assert program.threads[2].body[0] == Wait(4, None, 0)
    outer = program.threads[2].body[1]
    assert (outer.kind, outer.mutex, outer.body[0].mutex) == ("lock", 1, 0)
    assert outer.body[0].body[0].kind == "exclusive"


def test_what_is_allowed():
    threads = "thread t { @1 { x = 1; y = 1; j[1] = 1; } }"
    program = program_of(f"allow race x, j; allow conflict y; {threads}")
    assert (program.allowed_races, program.allowed_conflicts) == ({"x", "j[1]"}, {"x", "y", "j[1]"})
    program = program_of(f"allow conflict *; {threads}")
    assert (program.allowed_races, program.allowed_conflicts) == (set(), {"x", "y", "j[1]"})


def test_chains():
    (assertion,) = program_of(CHAIN + "assert 3 < age(a, q[2].b, a) <= 20 && reaction(a, a) == 5;").assertions
    assert assertion.parts == (
        DataPath("age", ((0, 1), (2, 4), (0, 1)), ">", 3),
        DataPath("age", ((0, 1), (2, 4), (0, 1)), "<=", 20),
        DataPath("reaction", ((0, 1), (0, 1)), "==", 5),
    )


def test_a_release_is_that_of_the_innermost_periodic_loop():
    text = in_thread("loop 2 { every 9 times 4 { critical { loop 3 { a: @1 skip; } } } }")
    release, anchor = program_of(text + "assert 2 * release(a[1][2][3]) < 5;").assertions[0].parts[0].terms
    assert (release.factor, release.edge, release.reference.statement) == (2, "release", 1)
    assert [index.offset for index in release.reference.iteration] == [1, 2]
    assert (anchor.factor, anchor.reference.statement) == (0, 4)


def test_a_label_on_a_section_names_its_stretch():
    text = DECLARED + in_thread("held: lock m { @1 skip; @1 skip; } a: @1 skip;")
    first, second = program_of(text + "assert held before a before held;").assertions[0].parts
    assert (first.first.statement, second.second.statement) == (2, 1)


@pytest.mark.parametrize("word", sorted(OPENERS))
def test_the_first_word_of_a_statement_is_still_a_name(word):
    text = f"const critical = 2; loop critical {{ {word}: @critical {word}(m); }}".partition("; ")
    loop = first_of(text[2], text[0] + ";var m;")
    assert (loop.count, loop.body[0].label, loop.body[0].code[0].function) == (2, word, word)
    inner = first_of(f"{word}: lock {word} {{ @1 skip; }}", f"mutex {word} plain;")
    assert isinstance(inner, Block) and inner.label == word


@pytest.mark.parametrize(
    ("statements", "problem", "place"),
    [
        ("critical { sleep(1); }", "blocks-in-section", "sleep(1);"),
        ("exclusive { lock m { if (*) wait e; } }", "blocks-in-section", "wait e;"),
        ("critical { loop 2 { sleep_until(3); } }", "blocks-in-section", "sleep_until(3);"),
        ("exclusive { every 5 { @1 skip; } }", "blocks-in-section", "every 5"),
        ("lock m { lock n { lock m { @1 skip; } } }", "relock", "lock m"),
        ("lock e { @1 skip; }", "unknown-mutex", "e"),
        ("signal m;", "unknown-event", "m"),
        ("wait ready;", "unknown-event", "ready"),
        ("wait(e);", "near-miss", "wait(e)"),
        ("lock(m) { @1 skip; }", "near-miss", "lock(m)"),
        ("lock m; @1 skip;", "syntax", "lock"),
        ("@1 skip; unlock m;", "syntax", "unlock"),
        ("@1 { signal e; }", "misplaced", "signal e;"),
        ("@1 { critical { x = 1; } }", "misplaced", "critical"),
        ("@1 signal e;", "misplaced", "@1"),
        ("loop * { signal e; }", "timeless-loop", "loop *"),
        ("loop { loop * { @1 skip; } }", "timeless-loop", "loop"),
        ("sporadic 5 jitter 1 { @1 skip; }", "misplaced", "jitter 1"),
        ("sporadic 5 late skip { @1 skip; }", "misplaced", "late skip"),
        ("sporadic 5 offset 0..2 { @1 skip; }", "misplaced", "0..2"),
        ("sporadic 3Hz { @1us skip; }", "fractional-time", "3Hz"),
        ("every 2 * 3Hz { @1us skip; }", "fractional-time", "3Hz"),
        ("every 0Hz { @1us skip; }", "bad-number", "0Hz"),
        ("every 3MHz { @1us skip; }", "out-of-range", "3MHz"),
        ("every 5 offset 3..1 { @1 skip; }", "empty-range", "3..1"),
        ("every 5 offset 0..* { @1 skip; }", "misplaced", "*"),
        ("every 5 late never { @1 skip; }", "unknown-policy", "never"),
        ("@*..3 skip;", "misplaced", "*"),
    ],
)
def test_errors_in_a_thread(statements, problem, place):
    assert marked(DECLARED + in_thread(statements)) == [(problem, place)]


@pytest.mark.parametrize(
    ("items", "problem", "place"),
    [
        ("mutex m plain; interrupt h { lock m { @1 skip; } }", "lock-in-handler", "lock m"),
        ("mutex m;", "unknown-protocol", "m"),
        ("mutex m inherit 3;", "misplaced", "3"),
        ("mutex m plain; mutex m plain;", "duplicate", "m"),
        ("event e capacity 0;", "out-of-range", "0"),
        ("thread u core -1 {}", "out-of-range", "-1"),
        ("thread u core 1 core 2 {}", "duplicate", "core"),
        ("scheduler priority unsliced;", "misplaced", "unsliced"),
        ("const R = 3Hz; thread u { sleep(R); }", "fractional-time", "R"),
        ("assert age(a) < 5;", "not-time", "age(a)"),
        ("assert age(a[1], a) < 5;", "wrong-indexes", "a[1]"),
        ("assert age(a, q[k].b) < 5;", "wrong-indexes", "q[k].b"),
        ("assert age(a, z) < 5;", "untimed-label", "z"),
        ("assert age(a, a) < end(a);", "not-constant", "end(a)"),
        ("assert age(a, a) + 1 < 5;", "misplaced", "age(a, a)"),
        ("assert !(age(a, a) < 5);", "misplaced", "age(a, a)"),
        ("thread u { c: @1 skip; } assert release(c) < 5;", "not-time", "release(c)"),
        ("event e; thread u { c: signal e; } assert c before a;", "untimed-label", "c"),
        ("thread u { c: loop * { @1 skip; } } assert c before a;", "untimed-label", "c"),
        ("assert start(a[n]) >= 5 * n;", "index-as-number", "n"),
    ],
)
def test_errors_at_the_top_level(items, problem, place):
    assert marked(CHAIN + items) == [(problem, place)]


@pytest.mark.parametrize(
    ("text", "mended"),
    [
        ("thread t { every 1s/512 { @1us skip; } }", "every 512Hz {"),
        ("const P = 1s / N; const N = 3; thread t { every P { @1us skip; } }", "P = 3Hz;"),
        ("thread t { every 1s/3.3 { @1us skip; } }", "every 3.3Hz {"),
        ("thread t { sleep(0..9); every 10 times 2 { @1 skip; } }", "{ every 10 offset 0..9 times 2 {"),
        ("thread t { lock m { @1 skip; } }", "mutex m inherit;"),
        ("event e; thread t { @1 wait(e); }", "{ wait e; }"),
        ("mutex m plain; interrupt h { lock m { @1 skip; } }", "critical { lock m { @1 skip; } }"),
        ("scheduler priority; mutex m ceiling 1; thread t priority 2 { lock m { @1 skip; } }", "ceiling 2;"),
    ],
)
def test_a_quick_fix_leaves_nothing_to_say(text, mended):
    assert mended in fixed(text)
    assert compile_text(fixed(text)).diagnostics == ()


def test_a_rounded_period_keeps_its_meaning():
    assert first_of("every 1s/512 { @1us skip; }").fraction == 0
    assert only_diagnostic(in_thread("sleep(1s/512);")).fixes == ()


@pytest.mark.parametrize("tick", ["1s/32768", "32768Hz"])
def test_a_tick_that_is_no_whole_number_of_nanoseconds_names_the_cure(tick):
    assert "rates" in only_diagnostic(f"tick {tick};" + in_thread("@1 skip;")).hint


@pytest.mark.parametrize(
    ("claim", "age"),
    [
        ("a before q[1].b", "age(a, q[1].b) <= 12"),
        ("end(q[1].b[n]) - start(a[n]) < 30", "age(a, q[1].b) < 30"),
    ],
)
def test_different_rates_offer_an_age(claim, age):
    text = f"{CHAIN}assert {claim};"
    assert apply_edits(text, only_diagnostic(text).fixes[-1].edits) == f"{CHAIN}assert {age};"


def test_rates_that_are_fractions_are_paired_exactly():
    text = "thread f { every 512Hz { a: @1us skip; } } thread s { every 64Hz { b: @1us skip; } }"
    assert fixed(text + "assert a before b;").endswith("assert a[8*k-7] before b[k];")
    assert compile_text(text + "assert a[8*k-7] before b[k];").diagnostics == ()
