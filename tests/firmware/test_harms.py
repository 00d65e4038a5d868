"""Which overlaps are races, with no times given."""

import pytest

from tests.firmware.sketches import bare, critical, esp, forever, locked, outcome, tasks
from tests.firmware.support import check

TORN, LOST, CLEAN = {"wide": "torn"}, {"word": "lost update"}, "proved"
MASKED = "__disable_irq(); {} __enable_irq();".format


@pytest.mark.parametrize(
    ("loop", "handler", "expected"),
    [
        ("t = wide;", "wide = rand();", TORN),
        ("wide = 0;", "t = wide;", TORN),
        ("t = wide;", "t = wide;", CLEAN),
        ("t = word;", "word++;", CLEAN),
        ("word = rand();", "word = rand();", CLEAN),
        ("word = rand();", "word++;", CLEAN),
        ("word++;", "t = word;", CLEAN),
        ("word++;", "word = 0;", LOST),
        ("word |= 1;", "word |= 2;", LOST),
        ("t = word; word = 0;", "word++;", LOST),
        ("if (word) { word = 0; }", "word = 1;", CLEAN),
        ("if (word) { word = 0; }", "word = rand();", LOST),
        ("word = rand(); t = word;", "word++;", CLEAN),
        (MASKED("t = word; word = 0;"), "word++;", CLEAN),
        (MASKED("t = word;") + MASKED("word = t + 1;"), "word++;", LOST),
        ("if (word > 3) {" + MASKED("t = word; word = 0;") + "}", "word++;", CLEAN),
        ("t = word;" + MASKED("if (word) rand(); word = t + 1;"), "word++;", LOST),
        ("t = word; for (int i = 0; i < 3; i++) {" + MASKED("word = i;") + "}", "word++;", LOST),
    ],
)
def test_a_handler_against_the_main_loop(loop, handler, expected):
    assert outcome(bare(loop, handler)) == expected


def test_an_update_through_a_getter_and_a_setter():
    top = f"int get(void) {{ int v; {MASKED('v = word;')} return v; }}"
    top += f"void set(int v) {{ {MASKED('word = v;')} }}"
    assert outcome(bare("set(get() + 1);", "word++;", top)) == LOST


@pytest.mark.parametrize(("word_size", "expected"), [(None, "wide"), (2, "wide word"), (8, "")])
def test_the_word_size_says_what_can_be_torn(word_size, expected):
    result = check(bare("t = wide + word;", "wide = word = rand();"), word_size=word_size)
    assert result.races == dict.fromkeys(expected.split(), "torn")


def test_an_int_is_torn_on_avr_and_a_byte_is_not():
    sketch = """volatile int n; volatile byte b; ISR(INT0_vect) { n++; b++; }
    void setup() {} void loop() { Serial.println(n); Serial.println(b); }"""
    assert (outcome(sketch), outcome(sketch, word_size=4)) == ({"n": "torn"}, CLEAN)


def test_a_struct_that_is_copied_whole_is_torn_under_its_own_name():
    top = "struct pair { int a, b; } pair;"
    assert outcome(bare("struct pair copy = pair;", "pair.a++; pair.b++;", top), quick=False) == {
        "pair": "torn"
    }
    assert outcome(bare("t = pair.a; t = pair.b;", "pair = (struct pair) {1, 2};", top)) == CLEAN


def test_fields_and_static_locals_have_their_c_names():
    top = "struct { int a, b; } pair; void count(void) { static int calls; calls++; }"
    source = bare("pair.a++; pair.b++; count();", "pair.a++; count();", top)
    assert outcome(source, quick=False) == {"pair.a": "lost update", "calls": "lost update"}


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [
        ("word++;", "word++;", LOST),
        ("word = rand();", "word++;", CLEAN),
        ("word = rand();", "t = word; vTaskDelay(1); word = t + 1;", LOST),
        (critical("word++;"), "t = word; vTaskDelay(1); word = t + 1;", LOST),
        (locked("word++;"), locked("word++;"), CLEAN),
        (locked("word++;"), "word++;", LOST),
        (locked("word++;", "n"), locked("word++;"), LOST),
        (locked("t = word;") + locked("word = t + 1;"), locked("word++;"), LOST),
        (locked("word++;"), locked("t = word;") + locked("word = t + 1;"), CLEAN),
        (locked("word++; vTaskDelay(1);"), "t = word;" + locked("word = t + 1;"), LOST),
        ("word = rand();", "t = word;" + locked("word = t + 1;"), CLEAN),
        (critical("word++;"), "word++;", CLEAN),
        ("vTaskSuspendAll(); t = wide; xTaskResumeAll();", "wide = 1;", CLEAN),
        ("t = wide;", critical("wide = 1;"), TORN),
    ],
)
def test_a_low_task_against_a_high_one(low, high, expected):
    assert outcome(tasks((1, forever(low)), (2, forever(high)))) == expected


def test_equal_priorities_take_turns():
    assert outcome(tasks((1, forever("word = rand();")), (1, forever("word++;")))) == LOST


def test_a_low_task_cuts_in_with_an_inherited_priority():
    low, middle = forever(locked("word = rand();")), forever("word++;")
    high = forever("if (rand()) {" + locked("rand();") + "}")
    assert outcome(tasks((1, low), (2, middle))) == CLEAN
    assert outcome(tasks((1, low), (2, middle), (3, high))) == LOST


def test_a_wait_for_a_mutex_lets_a_lower_task_begin():
    holder, writer = "if (rand()) {" + locked("vTaskDelay(5);") + "}", locked("") + "wide = 1;"
    assert outcome(tasks((1, "t = wide;"), (2, writer))) == CLEAN
    assert outcome(tasks((1, "t = wide;"), (2, writer), (3, holder))) == TORN


def test_a_task_that_is_woken_during_an_update():
    taker = "for (;;) { xSemaphoreTake(s, portMAX_DELAY); word = rand(); }"
    assert outcome(tasks((1, forever("t = word; xSemaphoreGive(s); word = t + 1;")), (2, taker))) == LOST
    assert outcome(tasks((1, forever("word++; xSemaphoreGive(s);")), (2, taker))) == CLEAN


def test_a_task_that_ends_starves_nobody():
    busy = "for (;;) { if (rand()) vTaskDelete(NULL); }"
    assert outcome(tasks((1, forever("word++;")), (2, forever("word++;")), (3, busy))) == LOST


def test_a_lost_update_across_a_busy_delay():
    updater = "t = word; HAL_Delay(100); word = t + 1; vTaskDelete(NULL);"
    assert outcome(tasks((1, updater), (2, "vTaskDelay(5); word = rand(); vTaskDelete(NULL);"))) == LOST


@pytest.mark.parametrize(
    ("guard", "expected"),
    [
        ("{}", LOST),
        ("vTaskSuspendAll(); {} xTaskResumeAll();", LOST),
        ("portENTER_CRITICAL(&mux); {} portEXIT_CRITICAL(&mux);", CLEAN),
        (locked("{}"), CLEAN),
    ],
)
@pytest.mark.parametrize("core", [1, "tskNO_AFFINITY"])
def test_priority_keeps_nothing_from_another_core(guard, expected, core):
    low, high = forever(guard.format("word = rand();")), forever(guard.format("word++;"))
    assert outcome(esp((1, 0, low), (2, core, high))) == expected


@pytest.mark.parametrize("priorities", [("UNKNOWN", 5), (1, "UNKNOWN"), (5, "rand()")])
@pytest.mark.parametrize("update", ["word++;", locked("t = word;") + locked("word = t + 1;")])
def test_an_unknown_priority_is_taken_at_its_worst(priorities, update):
    bodies = forever(update), forever(locked("word = rand();"))
    assert outcome(tasks(*zip(priorities, bodies, strict=True))) == LOST


@pytest.mark.parametrize(("late", "expected"), [("", CLEAN), ("wide = 2;", TORN)])
def test_a_handshake_parts_tasks_on_any_core(late, expected):
    give, take = "xSemaphoreGive({});".format, "xSemaphoreTake({}, portMAX_DELAY);".format
    writer = f"for (;;) {{ wide = rand(); {give('full')} {late} {take('empty')} }}"
    reader = f"for (;;) {{ {take('full')} t = wide; {give('empty')} }}"
    source = esp(
        (2, "tskNO_AFFINITY", writer), (3, "tskNO_AFFINITY", reader), top="SemaphoreHandle_t full, empty;"
    )
    made = "full = xSemaphoreCreateBinary(); empty = xSemaphoreCreateBinary(); m = xSem"
    assert outcome(source.replace("m = xSem", made)) == expected


def test_an_unknown_priority_starves_nobody():
    specs = (1, forever("word++;")), (2, forever("word++;")), ("UNKNOWN", "for (;;) { t = rand(); }")
    assert outcome(tasks(*specs)) == LOST


@pytest.mark.parametrize(("priority", "expected"), [(5, LOST), (-1, CLEAN), (2, CLEAN)])
def test_zephyr_counts_down_and_never_preempts_a_cooperative_thread(priority, expected):
    source = f"""int word;
    void a(void) {{ while (1) {{ word++; k_msleep(5); }} }}
    void b(void) {{ while (1) {{ word = rand(); k_msleep(7); }} }}
    K_THREAD_DEFINE(one, 512, a, NULL, NULL, NULL, {priority}, 0, 0);
    K_THREAD_DEFINE(two, 512, b, NULL, NULL, NULL, {-2 if priority < 0 else 3}, 0, 0);"""
    assert outcome(source) == expected


@pytest.mark.parametrize("priorities", [(-1, -2), (-2, -1), (-1, -1), (-1, 5), (5, -1)])
def test_a_cooperative_thread_that_sleeps_during_an_update(priorities):
    source = f"""int word;
    void a(void) {{ while (1) {{ int t = word; k_msleep(1); word = t + 1; k_msleep(5); }} }}
    void b(void) {{ word = rand(); }}
    K_THREAD_DEFINE(one, 512, a, NULL, NULL, NULL, {priorities[0]}, 0, 0);
    K_THREAD_DEFINE(two, 512, b, NULL, NULL, NULL, {priorities[1]}, 0, 3);"""
    assert outcome(source) == LOST


@pytest.mark.parametrize(
    ("loop", "expected"),
    [
        ("buf[i]++;", {"buf": "lost update"}),
        ("t = buf[i]; buf[j] = t + 1;", {"buf": "lost update"}),
        ("buf[j] = buf[i] + 1;", {"buf": "lost update"}),
        ("t = buf[i]; buf[j] = rand();", CLEAN),
        ("buf[1]++;", CLEAN),
    ],
)
def test_elements_of_an_array(loop, expected):
    assert outcome(bare("int i = rand(), j = rand();" + loop, "buf[2]++;", "int buf[4];")) == expected


def test_order_conflicts_are_off_unless_asked_for():
    source = tasks((1, forever("t = word;", 7)), (2, forever("word = rand();")))
    assert check(source).data["status"] == "proved"
    asked = check(source, conflicts=True)
    assert ([each["variable"] for each in asked.data["conflicts"]], asked.races) == (["word"], {})
    assert "//@ allow conflict word; @//" in asked.text
    assert check(source + "//@ allow conflict word; @//", conflicts=True).data["status"] == "proved"


@pytest.mark.parametrize(
    ("item", "left"),
    [("race word", ["wide"]), ("race word, wide", []), ("race *", []), ("conflict word", ["wide", "word"])],
)
def test_only_the_races_that_are_allowed_are_silenced(item, left):
    assert sorted(check(bare("word++; t = wide;", "word++; wide++;", f"//@ allow {item}; @//")).races) == left


def test_a_pointer_that_may_lead_to_a_variable_leaves_the_search_open():
    source = bare("++*(int *) ((uintptr_t) p ^ key());", "word++;", "int *p = &word;")
    assert outcome(source) in ("unknown", LOST)


def test_a_variable_with_too_many_uses_is_not_proved(monkeypatch):
    monkeypatch.setattr("tickproof.firmware.draft.races.hazards.MOST_PAIRS", 1)
    result = check(tasks(*[(n, forever(locked("word++;"))) for n in (1, 2, 3)]))
    assert result.data["race_search"]["reason"] == "`word` has too many uses to pair them all"


def test_among_very_many_races_each_variable_gets_one(monkeypatch):
    for module in ("hazards", "marks"):
        monkeypatch.setattr(f"tickproof.firmware.draft.races.{module}.MOST_HAZARDS", 5)
    result = check(tasks(*[(n, forever("word++; wide++;")) for n in (1, 2, 3)]))
    assert (sorted(result.races), len(result.data["races"]), result.race_search) == (
        ["wide", "word"],
        2,
        "unknown",
    )


def test_a_thread_that_is_too_large_still_shows_its_race():
    calls = "t = wide; vTaskDelay(1);" * 100
    assert outcome(tasks((1, forever(calls)), (2, forever("wide = 1;")))) == TORN
