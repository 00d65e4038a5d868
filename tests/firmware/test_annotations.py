"""The forms of annotations, and what is said of wrong ones."""

import pytest

from tests.firmware.sketches import at, bare, critical, line_of, locked, periodic, tasks, verdicts
from tests.firmware.support import check, read

WORK = "void work(void) { for (int i = 0; i < many(); i++) { word += sensor(); } }"


def responses(result):
    return {each["thread"]: (each["best"], each["worst"]) for each in result.data["responses"]}


@pytest.mark.parametrize(
    ("top", "body"),
    [
        (WORK, at("1ms..2ms", "work();")),
        (at("1ms..2ms", WORK), "work();"),
        (at("job: 1ms .. 2000us", WORK), "work();"),
        (at("100us", WORK), at("1ms..2ms", "{ work(); work(); }")),
        (WORK, at("1ms..2ms", "if (word) { work(); } else { word = 3; }")),
        (WORK, at("1ms..2ms", "int got = sensor();")),
        (WORK, at("1ms..2ms", "while (busy()) {}")),
        (at("250us..500us", WORK), "for (int i = 0; i < 4; i++) work();"),
        ("#define LONGEST 2ms\n" + WORK, at("1ms..LONGEST", "work();")),
        ("//@ const UNIT = 1ms; @//\n" + WORK, at("UNIT..2*UNIT", "work();")),
        (at("1ms..2ms", f"void work(void) {{ {locked('word++; log_it();')} }}"), "work();"),
    ],
)
def test_a_time_covers_all_that_its_statement_does(top, body):
    result = check(tasks((1, periodic(10, body)), top=top))
    assert (responses(result), verdicts(result)) == ({"a": (1000, 2000)}, {"a": "proved"})


def test_a_time_before_a_task_is_that_of_one_iteration():
    source = tasks((1, periodic(10, "work();"))).replace("void a(", "//@ 11ms @//\nvoid a(")
    assert verdicts(check(source, quick=True)) == {"a": "violated"}
    assert responses(check(source.replace("11ms", "3ms"))) == {"a": (3000, 3000)}


def test_a_time_that_spans_a_guard_proves_but_never_accuses():
    body = "{ rand();" + critical("word++;") + "}"
    result = check(tasks((1, periodic(10, at("4ms", body)))))
    assert (verdicts(result), result.data["responses"][0]["exact"]) == ({"a": "proved"}, False)
    assert verdicts(check(tasks((1, periodic(10, at("6ms", body)))), quick=True)) == {"a": "unknown"}


def test_a_time_keeps_the_order_of_the_guards_that_it_covers():
    """`a` waits for the mutex until 20ms, and only then writes, as `c` comes."""
    covered = "vTaskDelay(2);" + at("2ms", "{" + locked("rand();") + "wide = 1; }")
    holder, reader = locked("vTaskDelay(20);"), "vTaskDelay(21);" + at("100us", "t = wide;")
    assert check(tasks((1, covered), (2, holder), (3, reader))).races == {"wide": "torn"}


@pytest.mark.parametrize(("time", "tick_ns"), [("500us..1000us", 1000), ("1.5us", 1), ("300ns..1ms", 1)])
def test_the_tick_is_as_fine_as_the_times_need(time, tick_ns):
    assert read(bare(at(time, "rand();"), "")).document.program.tick_ns == tick_ns


@pytest.mark.parametrize(
    ("rate", "status"),
    [("sporadic 87us", "proved"), ("every 10kHz", "proved"), ("sporadic 87us deadline 3us", "violated")],
)
def test_a_rate_gives_a_handler_a_deadline(rate, status):
    source = bare("t = word;", at("4us", "word++;"), rate=f"//@ {rate} @//")
    assert verdicts(check(source)) == {"TIM2_IRQHandler": status}


def test_a_rate_makes_any_function_a_handler():
    handler = "//@ sporadic 1ms @//" + at("5us", "void tick(void) { n++; }")
    result = check(f"long long n;\n{handler} int main(void) {{ for (;;) use(n); }}")
    assert (result.threads["tick"][0], result.races) == ("handler", {"n": "torn"})


def test_assertions_name_labels_from_any_file():
    source = tasks(
        (2, periodic(10, at("sample: 1ms", "rand();"))), (1, periodic(10, at("use: 2ms", "rand();")))
    )
    items = "//@ assert fresh: sample before use; assert stale: use before sample; @//"
    result = check({"main.c": source, "checks.c": "\n" + items})
    assert verdicts(result, "assert") == {"fresh": "proved", "stale": "violated"}
    assert {(e["path"], e["line"]) for e in result.data["assertions"] if e["name"]} == {("checks.c", 2)}


def test_a_label_that_a_thread_reaches_twice_proves_no_order():
    top = at("job: 1ms", "void job(void) { rand(); }") + "//@ assert first: job before other; @//"
    source = tasks((1, "job();" + at("other: 1ms", "rand();") + "job();"), top=top)
    assert verdicts(check(source), "assert") == {"first": "unknown"}


@pytest.mark.parametrize(
    ("loop", "top", "words"),
    [
        (at("2ms..1ms", "rand();"), "", "1ms"),
        (at("fast", "rand();"), "", "fast"),
        (at("2 ms", "rand();"), "", "ms"),
        (at("0", "rand();"), "", "tick"),
        (at("", "rand();"), "", ""),
        (at("if: 1ms", "rand();"), "", "label"),
        (at("1st: 1ms", "rand();"), "", "label"),
        (at("sporadic 1ms", "rand();"), "", "before the function of a handler"),
        ("rand();" + at("1ms", ""), "", "before a statement"),
        ("\n//@ 2ms @//" + at("1ms", "rand();"), "", "already has a time"),
        ("", at("1ms", "int global;"), "before a statement"),
        ("", at("1ms", "void declared(void);"), "with its body"),
        ("", at("every soon", "void isr(void) {}"), "soon"),
        ("", at("every 1ms offset ?", "void isr(void) {}"), "hole"),
        ("", "//@ every 2ms @//" + at("sporadic 1ms", "void isr(void) {}"), "already has a rate"),
        ("", at("assert x before y", ""), "`;`"),
        ("", at("assert missing before absent;", ""), "missing"),
        ("", at("thread t { @1 x = 1; };", ""), "no item"),
        ("", at("scheduler any;", ""), "no item"),
        ("", at("const A = 1;", "") + at("const B = ;", ""), ""),
        ("", at("allow race;", ""), "no item"),
    ],
)
def test_a_wrong_annotation_is_an_error_at_its_place(loop, top, words):
    source = bare(loop, "word++;", top)
    data = check(source).data
    error = data["diagnostics"][0]
    assert (data["status"], error["severity"], error["path"]) == ("invalid", "error", "main.c")
    assert error["line"] == source[: source.rindex("//@")].count("\n") + 1
    assert words in error["message"]


@pytest.mark.parametrize(
    ("source", "marked", "words"),
    [
        (bare("", "", "//@ allow race wrod; @//"), "//@", "no thread uses a variable `wrod`"),
        (bare("\n// @ 1ms @//\nrand();", ""), "// @", "only a comment"),
        (bare("rand(); //@ 1ms @//\nrand();", ""), "//@", "on the line before"),
        (bare(at("1ms", "HAL_Delay(5);"), ""), "//@", "take at least 5ms"),
        (tasks((1, "")).replace("void a(", "//@ every 1ms @//\nvoid a("), "//@", "no handler"),
        (bare("", "", at("1ms", "void unused(void) {}")), "//@", "no thread runs"),
    ],
    ids=lambda each: each[:12],
)
def test_an_annotation_that_misleads_gets_a_warning(source, marked, words):
    (warning,) = [each for each in check(source).data["diagnostics"] if each["code"] == "annotation"]
    assert (warning["severity"], warning["line"]) == ("warning", line_of(source, marked))
    assert words in warning["message"]
