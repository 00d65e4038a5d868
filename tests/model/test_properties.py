import pytest

from tests.syntax.texts import fixed, marked, only_diagnostic, program_of
from tickproof.model.properties import And, Before, Comparison, Implies, Index, Not, Or, Reference, Term

THREADS = """
const N = 2;
thread t {
  a: @1 skip;
  b: sleep(1);
  all: loop 3 { w: @1 skip; loop 2 { inner: @1 skip; } }
  twice: @1 skip;
}
thread c[k in 5..7] { copy: @1 skip; }
thread u {
  twice: @1 skip;
  either: if (*) {}
  loop { r: @1 skip; }
  never: @1 skip;
}
"""


def at(value):
    return Index(None, 0, value)


def named(name, scale=1, offset=0):
    return Index(name, scale, offset)


A, B = Reference(0, at(0), ()), Reference(1, at(0), ())
AB, BA = Before(A, B), Before(B, A)


def w(index):
    return Reference(3, at(0), (index,))


def inner(*indexes):
    return Reference(5, at(0), indexes)


def r(index):
    return Reference(11, at(4), (index,))


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("a before t.b", [AB]),
        ("a before b before a", [AB, BA]),
        ("(a before b && b before a) && a before b", [AB, BA, AB]),
        ("!a before b", [Not(AB)]),
        ("!(a before b before a)", [Not(And((AB, BA)))]),
        ("a before b || !b before a && a before b", [Or((AB, And((Not(BA), AB))))]),
        ("a before b && b before a => a before b || a before b", [Implies(And((AB, BA)), Or((AB, AB)))]),
        ("a before b => b before a => a before b", [Implies(And((AB, BA)), AB)]),
        ("(a before b => b before a) => a before b", [Implies(Implies(AB, BA), AB)]),
        ("end(b) - start(a) <= 5ms", [Comparison((Term(1, "end", B), Term(-1, "start", A)), "<=", 5000)]),
        ("N*(end(a) + 1) != start(a)", [Comparison((Term(2, "end", A), Term(-1, "start", A)), "!=", -2)]),
        (
            "1 < end(a) < 4",
            [Comparison((Term(1, "end", A),), sign, end) for sign, end in ((">", 1), ("<", 4))],
        ),
        ("-end(a) * 3 > 6 / N", [Comparison((Term(-3, "end", A),), ">", 3)]),
        ("w[4 / N * k] before w[k - k + 1]", [Before(w(named("k", 2)), w(at(1)))]),
        ("N >= 3", [Comparison((), ">=", 1)]),
        ("w[N] before r[1000]", [Before(w(at(2)), r(at(1000)))]),
        ("w[N*k - 1] before r[4 - m]", [Before(w(named("k", 2, -1)), r(named("m", -1, 4)))]),
        ("w before r", [Before(w(named("#1")), r(named("#1")))]),
        ("w before r[k+1]", [Before(w(named("k")), r(named("k", 1, 1)))]),
        ("inner before w", [Before(inner(named("#1"), named("#2")), w(named("#1")))]),
        ("inner[1][2] before inner[3, 1]", [Before(inner(at(1), at(2)), inner(at(3), at(1)))]),
        ("all before all[2]", [Before(inner(at(3), at(2)), w(at(2)))]),
        (
            "c[5].copy before c[k+1].copy",
            [Before(Reference(7, at(1), ()), Reference(7, named("k", 1, -3), ()))],
        ),
    ],
)
def test_forms(text, parts):
    assert list(program_of(f"{THREADS} assert {text};").assertions[0].parts) == parts


@pytest.mark.parametrize(
    ("text", "problem", "place"),
    [
        ("a before nothing", "unknown-label", "nothing"),
        ("a before u.a", "unknown-label", "a"),
        ("a before v.a", "unknown-thread", "v"),
        ("a before twice", "ambiguous-label", "twice"),
        ("a before copy", "ambiguous-label", "copy"),
        ("a before c.copy", "wrong-indexes", "c"),
        ("a before t[1].a", "wrong-indexes", "t[1]"),
        ("a before a[1]", "wrong-indexes", "a[1]"),
        ("a before w[0]", "no-instance", "w[0]"),
        ("a before w[4]", "no-instance", "w[4]"),
        ("a before inner[k][3]", "no-instance", "inner[k][3]"),
        ("a before c[8].copy", "no-instance", "c[8]"),
        ("a before either", "untimed-label", "either"),
        ("a before w[k*k]", "not-linear", "k*k"),
        ("a before w[k+m]", "not-linear", "k+m"),
        ("a before 3", "not-label", "3"),
        ("end(a) / 2 < 1", "not-linear", "end(a) / 2"),
        ("finish(a) < 1", "not-time", "finish"),
        ("a < 1", "not-time", "a"),
        ("a", "not-property", "a"),
        ("end(a) + 1", "not-property", "end(a) + 1"),
        ("end(a, b) < 1", "not-time", "end(a, b)"),
        ("end(a) << 1 < 1", "not-linear", "end(a) << 1"),
        ("end(a) * 10000000000 * " + "9" * 95 + " < 1", "limit", "* " + "9" * 95),
    ],
)
def test_errors(text, problem, place):
    assert marked(f"{THREADS} assert {text};") == [(problem, place)]


def test_an_unknown_label_gets_a_suggestion():
    text = f"{THREADS} assert a before innre;"
    assert only_diagnostic(text).message == "there is no label `innre`; did you mean `inner`?"
    assert fixed(text) == f"{THREADS} assert a before inner;"


def test_an_ambiguous_label_shows_each_choice():
    diagnostic = only_diagnostic(f"{THREADS} assert a before twice;")
    assert [fix.title for fix in diagnostic.fixes] == ["Change to `t.twice`", "Change to `u.twice`"]
    assert [THREADS[slice(*each.span)] for each in diagnostic.related] == ["twice", "twice"]


def test_a_label_on_a_loop_looks_past_what_takes_no_time():
    body = "sleep(1); test: @1 if (1) {} if (*) { sleep(1); } loop 0 { @1 skip; }"
    (part,) = (
        program_of(f"thread t {{ all: loop 4 {{ {body} }} }} assert all before all;").assertions[0].parts
    )
    assert part == Before(Reference(2, at(0), (at(4),)), Reference(2, at(0), (at(1),)))


@pytest.mark.parametrize(
    ("loop", "reason"),
    [
        ("loop { @1 skip; }", "is endless"),
        ("loop 2 { sleep(1); }", "does not begin and end"),
        ("loop 2 { if (*) { @1 skip; } @1 skip; }", "does not begin and end"),
        ("loop 2 { @1 if (1) { @1 skip; } }", "does not begin and end"),
        ("loop k { @1 skip; }", "differs between the threads"),
    ],
)
def test_a_loop_with_no_certain_first_and_last_statement_cannot_be_named(loop, reason):
    assert (
        reason in only_diagnostic(f"thread c[k in 1..2] {{ all: {loop} }} assert end(c[m].all) > 0;").message
    )


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("loop { @1 skip; } loop 2 { a: @1 skip; }", "it comes after an endless loop"),
        ("loop 2 { a: @1 skip; loop { @1 skip; } }", "an endless loop within never lets this one repeat"),
        ("loop 2 { loop { a: @1 skip; } }", "an endless loop within never lets this one repeat"),
    ],
)
def test_an_endless_loop_leaves_no_later_instance(body, reason):
    assert only_diagnostic(f"thread t {{ {body} }} assert end(a[2]) > 0;").message.endswith(reason)
