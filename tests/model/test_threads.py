"""Each form of a thread, against a Program written by hand."""

import pytest

from tests.fuzz.mutate import EXAMPLES
from tests.syntax.texts import in_thread, marked, program_of
from tickproof.model import code
from tickproof.model.code import Assign, Chain, Variable
from tickproof.model.compile import compile_text
from tickproof.model.program import Branch, Ensure, Every, Hole, Loop, Range, Sleep, SleepUntil, Timed, walk

NOTHING = frozenset()


def body_of(statements, items=""):
    return program_of(in_thread(statements) + items).threads[0].body


def skip(number, label=None):
    return Timed(number, label, Range(1, 1), (), NOTHING, NOTHING)


@pytest.mark.parametrize(
    ("annotation", "low", "high"),
    [
        ("//@2@//", 2, 2),
        ("//@ N - 1 .. 2*N @//\n", 2, 6),
        ("//@N/2 /* half */@//", 1, 1),
        ("@2", 2, 2),
        ("@1..N", 1, 3),
        ("@(2*N)", 6, 6),
        ("@N..(N+1)", 3, 4),
        ("@0..200us", 1, 200),
        ("@1.5ms..2s", 1500, 2_000_000),
    ],
)
def test_annotations(annotation, low, high):
    assert body_of(f"{annotation} skip;", "const N = 3;")[0].duration == (low, high)


def test_sleeps():
    assert body_of("a: sleep(0); sleep(2..4); sleep_until(10..12); sleep(?); sleep(? in 0..20);") == (
        Sleep(0, "a", Range(0, 0)),
        Sleep(1, None, Range(2, 4)),
        SleepUntil(2, None, Range(10, 12)),
        Sleep(3, None, Hole(None)),
        Sleep(4, None, Hole(Range(0, 20))),
    )


def test_loops():
    assert body_of("loop { loop 5 { @1 skip; } loop 0 {} }") == (
        Loop(0, None, None, (Loop(1, None, 5, (skip(2),)), Loop(3, None, 0, ()))),
    )


@pytest.mark.parametrize(
    ("clauses", "count", "offset", "jitter", "deadline"),
    [
        ("", None, 0, 0, 10),
        ("times 4 deadline 7 jitter 2 offset 3", 4, 3, 2, 7),
        ("deadline none offset ?", None, Hole(None), 0, None),
        ("offset ? in 1..2 times 1", 1, Hole(Range(1, 2)), 0, 10),
    ],
)
def test_every(clauses, count, offset, jitter, deadline):
    expected = Every(0, None, count, (skip(1),), 10, offset, jitter, deadline)
    assert body_of(f"every 10 {clauses} {{ @1 skip; }}") == (expected,)


def test_branches():
    test = Timed(2, "b", Range(2, 2), (), frozenset("x"), NOTHING)
    assert body_of("if (*) { @1 skip; } b: @2 if (x) {} else if (*) { ensure e: x; }") == (
        Branch(0, None, None, None, (skip(1),), ()),
        Branch(
            2,
            "b",
            test,
            Variable("x"),
            (),
            (Branch(3, None, None, None, (Ensure(4, "e", Variable("x")),), ()),),
        ),
    )


@pytest.mark.parametrize(
    ("text", "reads", "writes"),
    [
        ("x = y;", "y", "x"),
        ("x %= y;", "x y", "x"),
        ("x--;", "x", "x"),
        ("f(x + g(z), &y);", "x y z", "y"),
        ("j[N-1] = j[N] + m[1][2] + N;", "j[3] m[1][2]", "j[2]"),
        ("{ if (a) b = 1; else { c++; } skip; }", "a c", "b c"),
        ("x = a ? b : true;", "a b", "x"),
    ],
)
def test_reads_and_writes(text, reads, writes):
    (statement,) = body_of(f"@1 {text}", "const N = 3;")
    assert (statement.reads, statement.writes) == (set(reads.split()), set(writes.split()))


def test_code_is_grouped_as_in_c():
    a, b, c, x = map(Variable, "abcx")
    product = Chain(b, (("*", code.Unary("-", c)), ("%", 2)))
    condition = Chain(Chain(Chain(a, (("-", product), ("-", 1))), (("<", 0),)), (("||", code.Unary("!", a)),))
    assert body_of("@1 x *= a - b * -c % 2 - 1 < 0 || !a;")[0].code == (
        Assign("x", Chain(x, (("*", condition),))),
    )


def test_a_family_has_a_thread_for_each_index():
    program = program_of(
        "scheduler priority; thread c[k in -1..1] priority 5 - k { sleep(k + 1); @1 j[k] = k; @1 skip; }"
    )
    assert [(each.name, each.priority) for each in program.threads] == [
        ("c[-1]", 6),
        ("c[0]", 5),
        ("c[1]", 4),
    ]
    assert program.threads[2].body == (
        Sleep(0, None, Range(2, 2)),
        Timed(1, None, Range(1, 1), (Assign("j[1]", 1),), NOTHING, frozenset({"j[1]"})),
        skip(2),
    )


def test_top_level_items_come_in_any_order():
    program = program_of(
        "ensure done: x; allow conflict j, x; bound N; var y, x = -N;"
        "thread t { @1 j[1] = j[2]; } const N = 4;"
    )
    assert (program.bound, program.initial_values) == (4, (("x", -4),))
    assert program.allowed_conflicts == {"j[1]", "j[2]", "x"}
    assert [each.name for each in program.postconditions] == ["done"]


def test_the_pipeline_example():
    program = program_of((EXAMPLES / "pipeline.tp").read_text(encoding="utf-8"), THREADS="3000")
    nap, copy = walk(program.threads[-1].body)
    assert (len(program.threads), nap.length.low) == (3000, 5999)
    assert (copy.reads, copy.writes) == ({"j[2998]"}, {"j[2999]"})


def test_places():
    text = in_thread("a: //@1..N@// x = 1;\n  b: every 9 offset 2+1 { sleep(?); @1 skip; }") + "const N = 2;"
    places = compile_text(text).places.statements
    assert [[span and text[slice(*span)] for span in places[number]][1:] for number in range(3)] == [
        ["a: //@1..N@// x = 1;", "//@1..N@// x = 1;", "1", "N"],
        ["b: every 9 offset 2+1", "every 9 offset 2+1", "2+1", None],
        ["sleep(?);", "sleep(?);", "?", None],
    ]


@pytest.mark.parametrize(
    ("statements", "problem", "place"),
    [
        ("x = 1;", "no-annotation", "x = 1;"),
        ("if (x) { @1 x = 1; }", "no-annotation", "if (x)"),
        ("@0 skip;", "zero-time", "0"),
        ("@0..0 skip;", "zero-time", "0..0"),
        ("@3..1 skip;", "empty-range", "3..1"),
        ("sleep(-1);", "out-of-range", "-1"),
        ("loop -1 {}", "out-of-range", "-1"),
        ("every 0 { @1 skip; }", "out-of-range", "0"),
        ("loop 2ms {}", "misplaced", "2ms"),
        ("every 5 times 1 times 2 {}", "duplicate", "times"),
        ("every 5 jitter 1..2 { @1 skip; }", "misplaced", "1..2"),
        ("every 5 deadline ? { @1 skip; }", "misplaced", "?"),
        ("sleep_until(?);", "misplaced", "?"),
        ("loop { sleep(1); }", "timeless-loop", "loop"),
        ("loop { if (*) { @1 skip; } }", "timeless-loop", "loop"),
        ("every 5 { loop 0 { @1 skip; } }", "timeless-loop", "every 5"),
        ("a: @1 skip; loop 2 { a: sleep(1); }", "duplicate", "a"),
        ("@1 sleep(1);", "misplaced", "@1"),
        ("@1 if (*) {}", "misplaced", "@1"),
        ("@1 { sleep(1); }", "misplaced", "sleep(1);"),
        ("@1 { if (*) x = 1; }", "misplaced", "if (*)"),
        ("{ @1 skip; }", "misplaced", "{"),
        ("@1 { a: x = 1; }", "misplaced", "a"),
        ("@1 { @2 x = 1; }", "misplaced", "@2"),
        ("@1 { loop 2 { x = 1; } }", "misplaced", "loop 2"),
        ("@1 @2 x = 1;", "misplaced", "@1"),
        ("a: b: @1 skip;", "duplicate", "b"),
        ("@1 x = *(p + 1);", "misplaced", "*(p + 1)"),
        ("@1 x = x => 1;", "misplaced", "=>"),
        ("ensure x before y;", "misplaced", "before"),
        ("ensure end(a) < 1;", "call-in-ensure", "end(a)"),
        ("@1 x = &y;", "misplaced", "&y"),
        ("@1 x = (y) z; @1 y = 1;", "syntax", "y"),
        ("ensure f(1);", "call-in-ensure", "f(1)"),
    ],
)
def test_errors(statements, problem, place):
    assert marked(in_thread(statements)) == [(problem, place)]


def test_a_hole_is_one_for_a_whole_family():
    assert marked("thread c[k in 1..2] { sleep(? in 0..k); }") == [("misplaced", "0..k")]


def test_true_is_a_variable_in_a_program_that_assigns_it():
    assert body_of("@1 true = 2; @1 x = true + false;")[1].reads == {"true"}


def test_an_error_in_a_family_is_told_once_with_its_index():
    (diagnostic,) = compile_text("thread c[k in 1..9] { sleep(5 - k); }").diagnostics
    assert diagnostic.message == "a time cannot be negative, but this is -1 where k = 6"
