"""Fields, pointers, free indexes, methods and C's literals: what they use, and which values are known."""

from itertools import product

import pytest

import tickproof
from tests.syntax.texts import in_thread, marked, only_diagnostic, program_of

INPUTS = "var i, k, v, n = 0;\n"


def shared(*codes):
    """What the first statement writes and the second uses."""
    first, second, *_ = (
        program_of(INPUTS + in_thread(" ".join(f"@1 {code};" for code in codes))).threads[0].body
    )
    return first.writes & (second.reads | second.writes)


@pytest.mark.parametrize(
    ("first", "second", "variables"),
    [
        ("gyro.x = 1", "gyro.y = 1", set()),
        ("gyro.x = 1", "send(gyro)", {"gyro.x"}),
        ("read(&gyro)", "v = gyro.raw.x", {"gyro.raw.x"}),
        ("read((char *) &gyro)", "v = gyro.x", {"gyro.x"}),
        ("buf[i] = 1", "v = buf[k]", {"buf[…]"}),
        ("buf[i] = 1", "v = buf[3]", {"buf[3]"}),
        ("buf[i] = 1", "send(buf)", {"buf[…]"}),
        ("i = 1", "buf[i] = 1", {"i"}),
        ("i = 1", "f(&buf[i].x)", {"i"}),
        ("m[i][1] = 1", "v = m[2][k]", {"m[2][1]"}),
        ("m[i][1] = 1", "v = m[k][2]", set()),
        ("cfg->trim = 1", "v = cfg->trim", {"cfg->trim"}),
        ("cfg->trim = 1", "v = cfg->gain", set()),
        ("*cfg = 1", "v = cfg->trim", {"cfg->trim"}),
        ("*reg |= 1", "v = 2 * *reg", {"*reg"}),
        ("baro.update(v)", "baro.read()", {"baro"}),
        ("baro.update(v)", "k = v", set()),
        ("dev->sleep()", "v = dev->state", {"dev->state"}),
        ("v = 1", "k = (unsigned long) v + sizeof(struct pair) + 'v' + f(\"v\")", {"v"}),
    ],
)
def test_what_two_statements_share(first, second, variables):
    assert shared(first, second) == variables


def test_names_overlap_just_where_the_memory_does():
    cells = list(product((1, 2, 3), (1, 2, 3), "xy"))
    names = {
        f"m[{row}][{column}]{field}": {
            cell
            for cell in cells
            if row in ("i", cell[0]) and column in ("k", cell[1]) and field in ("", f".{cell[2]}")
        }
        for row, column, field in product(("i", 1, 2), ("k", 1, 2), ("", ".x", ".y"))
    }
    body = program_of(INPUTS + in_thread(" ".join(f"@1 {name} = 1;" for name in names))).threads[0].body
    for (one, memory), (other, other_memory) in product(zip(body, names.values(), strict=True), repeat=2):
        assert bool(one.writes & other.writes) == bool(memory & other_memory)


def test_plain_elements_stay_apart_beside_a_free_index():
    assert shared("j[1] = 1", "v = j + j[2]", "j[i] = 1") == set()


@pytest.mark.parametrize(
    ("code", "condition", "verdict"),
    [
        ("gyro.x = 1; gyro.y = 2;", "gyro.x == 1", "proved"),
        ("gyro.x = 1; gyro = v;", "gyro.x == 1", "violated"),
        ("gyro = 1; gyro.x = v;", "gyro == 1", "violated"),
        ("gyro.x = 1; gyro.reset();", "gyro.x == 1", "violated"),
        ("buf[1] = 1; buf[i] = 2;", "buf[1] == 1", "violated"),
        ("buf[i] = 2; buf[1] = 1;", "buf[1] == 1", "proved"),
        ("buf[1] = 1; f(&buf[i]);", "buf[1] == 1", "violated"),
        ("buf[i] = 2; n = buf[k];", "n == 2", "violated"),
        ("buf[1] = 0;", "buf[i] == buf[k]", "violated"),
        ("*reg = 1;", "*reg == 1", "violated"),
        ("p->x = 1; q->x = 2;", "p->x == 1", "violated"),
        ("p[0] = 1; *p = 2;", "p[0] == 1", "violated"),
        ("p = keep(&n); n = 1; *p = 2;", "n == 1", "violated"),
        ("n = 10UL + 0xFu + 2.0;", "n == 27", "proved"),
        ("n = (uint8_t) 300;", "n == 300", "violated"),
        ("v = 0.5f; if (v > 0 && v < 1) n = 1;", "n == 0", "violated"),
        ("v = 0.5; k = -v; n = k * 2;", "n != -1", "violated"),
        ("buf[i] = 1e-3; k = buf[k];", "1000 * k != 1", "violated"),
        ("a.x = 0.5f; b = a; k = b.x;", "2 * k != 1", "violated"),
        ("k = (float) 1 / 2;", "2 * k != 1", "violated"),
        ("k = (int) 0.5f;", "2 * k != 1", "proved"),
    ],
)
def test_nothing_is_proved_on_a_value_that_is_not_followed(code, condition, verdict):
    report = tickproof.check(INPUTS + in_thread(f"@1 {{ {code} }} ensure {condition};"))
    assert [row["status"] for row in tickproof.to_dict(report)["assertions"]] == [verdict]


def test_allowing_a_whole_allows_its_parts():
    program = program_of(INPUTS + "allow conflict s, b[1];" + in_thread("@1 { s.x = s.y[i]; b[i] = b[1]; }"))
    assert program.allowed_conflicts == {"s.x", "s.y[…]", "b[1]"}


@pytest.mark.parametrize("text", [in_thread("@1 x = ->trim;"), "const = 512Hz;" + in_thread("sleep();")])
def test_a_name_that_is_missing_is_only_a_syntax_error(text):
    assert {code for code, _ in marked(text)} == {"syntax"}


def test_a_pointer_gets_one_warning():
    assert marked(in_thread("@1 cfg->a = cfg->b; @1 *reg = 1;"), "warning") == [
        ("pointer", "cfg->a"),
        ("pointer", "*reg"),
    ]


def test_a_field_is_written_with_its_whole():
    text = in_thread("@1 read(&gyro); @1 f(gyro.x, gyra.x, sizeof(int));")
    assert marked(text, "warning") == [("never-written", "gyra.x")]


@pytest.mark.parametrize(
    ("code", "hint"),
    [
        ("for (i = 0; i < 8; i++) { n += buf[i]; }", "write the body once"),
        ("buf[i++] = n;", "head++; }"),
        ("*buf++ = n;", "head++; }"),
        ("switch (n) { }", "else if"),
        ("if (n) return;", "under an `if`"),
    ],
)
def test_statements_of_c_say_what_to_write(code, hint):
    assert hint in only_diagnostic("var i, buf, n;" + in_thread(f"@1 {{ {code} }}")).hint
