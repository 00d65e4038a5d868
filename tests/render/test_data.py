"""The JSON that scripts rely on. The toy program's times come from enumerating its two schedules by hand."""

import json

import tickproof
from tests.cli.support import BROKEN, INVALID, SAFE


def data(source, **options):
    return json.loads(json.dumps(tickproof.to_dict(tickproof.check(source, **options))))


def pick(rows, *fields):
    return [tuple(row[field] for field in fields) for row in rows]


def step(thread, label, line, start, end):
    place = {"thread": thread, "label": label, "line": line, "iteration": [], "core": 0}
    return place | {"start": start, "end": end, "pieces": [[start, end]]}


FIRST = step("t1", "l11", 2, 0, 2)
IN_ORDER = [FIRST, step("t1", "l12", 3, 2, 4), step("t2", "l22", 7, 4, 6)]
OVERTAKEN = [FIRST, step("t2", "l22", 7, 2, 4), step("t1", "l12", 3, 4, 6)]


def test_a_violation():
    file = data(BROKEN, path="toy.tp")
    assert pick([file], "path", "status", "tick_ns", "bound") == [("toy.tp", "violated", None, None)]
    assert pick(file["assertions"], "kind", "name", "line", "status", "witness") == [
        ("assert", "fresh", 9, "violated", OVERTAKEN)
    ]
    assert pick(file["diagnostics"], "code", "severity", "line", "column", "end_line", "end_column") == [
        ("order-violated", "error", 9, 1, 9, 30),
        ("conflict", "error", 3, 3, 3, 18),
    ]


def test_a_conflict_has_a_witness_for_each_order():
    statements = [{"thread": "t1", "label": "l12", "line": 3}, {"thread": "t2", "label": "l22", "line": 7}]
    assert pick(data(BROKEN)["conflicts"], "variable", "statements", "witnesses") == [
        ("i", statements, [IN_ORDER, OVERTAKEN])
    ]


def test_statements_and_sleeps_have_windows():
    fields = "thread", "label", "line", "iteration", "earliest_end", "latest_end", "exact"
    assert pick(data(BROKEN)["statements"], *fields) == [
        ("t1", "l11", 2, [], 2, 2, True),
        ("t1", "l12", 3, [], 4, 6, True),
        ("t2", "l21", 6, [], 2, 2, True),
        ("t2", "l22", 7, [], 4, 6, True),
    ]


def test_every_status_has_the_same_fields():
    proved, invalid = data(SAFE), data(INVALID)
    assert proved.keys() == invalid.keys()
    assert pick(proved["assertions"], "status", "witness") == [("proved", None)]
    assert [invalid[field] for field in ("assertions", "conflicts", "statements", "responses")] == [[]] * 4


def test_the_bound_is_given():
    assert pick([data(SAFE, bound=2), data("bound 1;" + SAFE)], "status", "bound") == [
        ("bounded", 2),
        ("bounded", 1),
    ]


def test_responses_and_deadlines_are_in_ticks():
    file = data("thread t {\n  every 10ms { @1ms..2ms x++; }\n}")
    assert (file["tick_ns"], file["forever"], file["utilisation"]) == (1000, True, 0.2)
    assert pick(file["responses"], "thread", "line", "best", "worst", "exact") == [("t", 2, 1000, 2000, True)]
    assert pick(file["assertions"], "kind", "name", "line", "status") == [("deadline", None, 2, "proved")]


def test_a_long_witness_is_whole():
    [deadline] = data("thread t { every 10 deadline 60 times 200 { a: @11 x++; } }")["assertions"]
    # Iteration n ends at 11n and is due at 10(n-1) + 60.
    assert pick(deadline["witness"], "iteration", "end") == [([n], 11 * n) for n in range(1, 52)]


def test_values_calls_and_divisions():
    file = data("var y = 0;\nthread t {\n  a: @1 x = f();\n  b: @1 y = 6 / (x - 5);\n}\nensure y < 7;")
    assert pick(file["assertions"], "kind", "status") == [("ensure", "proved")]
    [division] = file["divisions"]
    assert (division["line"], division["status"], file["status"]) == (4, "violated", "violated")
    assert pick(division["witness"][:1], "values", "calls") == [
        ({"x": 5}, [{"function": "f", "returned": 5}])
    ]


def test_holes():
    holes = data(BROKEN.replace("sleep(2)", "sleep(? in 0..9)"))["holes"]
    row = {"label": "l21", "line": 6, "value": 3, "searched": [0, 9]}
    assert holes == {"outcome": "found", "least": True, "values": [row]}


def test_columns_count_characters_whatever_the_line_ends():
    file = data("thread t { a: @1 x = 1; }\r/* 😀 */ assert a before nope;\r\n")
    assert pick(file["diagnostics"], "line", "column", "end_column") == [(2, 25, 29)]
