"""Times prove races away and bring deadlines, and no proof rests on what is not known."""

import pytest

from tests.firmware.sketches import (
    at,
    bare,
    critical,
    esp,
    forever,
    line_of,
    locked,
    outcome,
    periodic,
    tasks,
    verdicts,
)
from tests.firmware.support import check, read

TORN, LOST, CLEAN = {"wide": "torn"}, {"word": "lost update"}, "proved"
READ = at("100us", "t = wide;")


def work(time):
    return at(time, "rand();")


@pytest.mark.parametrize(("time", "expected"), [("3ms", CLEAN), ("4500us", TORN)])
def test_an_offset_keeps_two_periodic_tasks_apart(time, expected):
    writer, reader = periodic(10, at(time, "wide = 1;")), "vTaskDelay(5);" + periodic(10, READ)
    assert outcome(tasks((1, writer), (2, reader))) == expected


def test_an_offset_keeps_equals_apart():
    writer, reader = (
        periodic(20, at("3ms", "wide = 1;")),
        "vTaskDelay(5);" + periodic(20, at("3ms", "t = wide;")),
    )
    assert outcome(tasks((1, writer), (1, reader))) == outcome(tasks((1, reader), (1, writer))) == CLEAN


def test_a_call_with_no_source_does_not_sleep_under_a_time():
    update = "word = word + read_adc();"
    low = forever(at("1ms", "word = rand();"))
    assert outcome(tasks((1, low), (2, forever(at("1ms", update))))) == CLEAN
    result = check(tasks((1, low), (2, forever(update))))
    assert result.races == LOST
    assert "`b` may sleep or wait between the read and the write" in result.text


@pytest.mark.parametrize(
    ("offset", "expected"),
    [("500us", LOST), ("1ms", LOST), ("1500us", LOST), ("2500us", LOST), ("4ms", CLEAN)],
)
def test_an_update_is_open_from_its_read_to_its_write(offset, expected):
    update = periodic(10, at("1ms", "t = word;") + work("1ms") + at("1ms", "word = t + 1;"))
    top = f"//@ every 10ms offset {offset} @//" + at("10us", "void TIM2_IRQHandler(void) { word = rand(); }")
    assert outcome(tasks((1, update), top=top)) == expected


def test_an_intruder_that_fits_between_two_guards_is_not_proved_away():
    update = periodic(10, critical(at("1ms", "t = word;")) + critical(at("1ms", "word = t + 1;")))
    top = "//@ every 10ms offset 500us @//" + at("10us", "void TIM2_IRQHandler(void) { word = rand(); }")
    assert outcome(tasks((1, update), top=top)) in (LOST, "unknown")


@pytest.mark.parametrize(
    ("call", "prelude", "expected"),
    [
        ("vTaskDelay(5);", "", "sleep(4ms..5ms);"),
        ("vTaskDelay(pdMS_TO_TICKS(25));", "#define configTICK_RATE_HZ 100", "sleep(10ms..20ms);"),
        ("osDelay(1);", '#include "cmsis_os2.h"', "sleep(0..1ms);"),
        ("vTaskDelay(rand());", "", "sleep(0..*);"),
    ],
)
def test_a_delay_ends_on_a_tick(call, prelude, expected):
    source = tasks((1, work("1ms") + call + work("1ms")), prelude="")
    assert expected in read({"main.c": '#include "FreeRTOS.h"\n' + source, "FreeRTOSConfig.h": prelude}).draft


def test_a_period_that_the_tick_cannot_hold_proves_nothing():
    """Every 2.5ms, the task meets the handler in its second iteration."""
    top = "#define configTICK_RATE_HZ 10000\n//@ tick 1ms; @//\n//@ every 2ms offset 1ms @//"
    top += at("1ms", "void TIM2_IRQHandler(void) { use(wide); }")
    assert outcome(tasks((1, periodic(25, at("1ms", "wide = 1;"))), top=top)) == "unknown"


def test_a_task_that_may_not_be_made_is_listed_as_assumed():
    source = tasks((1, work("1ms")), (2, work("1ms"))).replace("xTaskCreate(b", "if (rand()) xTaskCreate(b")
    assert "// Assumed: these are made, though that hangs on a condition: b\n" in read(source).draft


def test_zephyr_never_wakes_early():
    source = "void main(void) { while (1) {" + work("1ms") + "k_msleep(5); } }"
    assert "sleep(5ms..5100us);" in read(source).draft.replace("5.1ms", "5100us")


@pytest.mark.parametrize(("include", "expected"), [("<Arduino.h>", "violated"), ("<WiFi.h>", "proved")])
def test_delay_holds_the_processor_except_on_esp32(include, expected):
    sketch = f"""#include {include}
    void low(void *p) {{ vTaskDelay(1); {periodic(10, work("1ms"))} }}
    void high(void *p) {{ for (;;) {{ {work("1ms")} delay(50); vTaskDelay(50); }} }}
    void setup() {{ {"MAKE(low, 2); MAKE(high, 3);"} }}
    void loop() {{}}"""
    make = (
        "xTaskCreatePinnedToCore(f, 0, 0, 0, p, 0, 0)"
        if "WiFi" in include
        else "xTaskCreate(f, 0, 0, 0, p, 0)"
    )
    assert verdicts(check(f"#define MAKE(f, p) {make}\n{sketch}")) == {"low": expected}


@pytest.mark.parametrize(("time", "status"), [("5ms", "proved"), ("6500us", "violated")])
def test_a_deadline_is_the_period(time, status):
    """By response-time analysis, `b` answers in 5 + 2 * 2 = 9ms, or in 6.5 + 3 * 2 = 12.5ms."""
    source = tasks((2, periodic(5, work("2ms"))), (1, periodic(12, work(time))))
    assert verdicts(check(source)) == {"a": "proved", "b": status}


def test_a_handler_that_signals_midway_takes_its_time_once():
    body = "word = rand(); if (word) { xSemaphoreGiveFromISR(s, NULL); } rand();"
    top = "//@ sporadic 100us @//" + at("60us", f"void TIM2_IRQHandler(void) {{ {body} }}")
    result = check(tasks((1, "for (;;) { xSemaphoreTake(s, portMAX_DELAY);" + work("5us") + "}"), top=top))
    assert [(each["worst"], each["exact"]) for each in result.data["responses"]] == [(60, True)]


def test_setup_can_hold_up_a_handler_that_it_has_enabled():
    handler = "//@ sporadic 1ms @//" + at("5us", "ISR(INT0_vect) { rand(); }")
    setup = "EIMSK = 1; noInterrupts(); delay(5); interrupts(); attachInterrupt(1, other, RISING);"
    sketch = f"{handler} void other() {{}} void setup() {{ {setup} }} void loop() {{}}"
    assert verdicts(check(sketch, quick=True)) == {"INT0_vect": "violated"}


def test_a_critical_section_holds_up_a_handler():
    source = bare(
        critical(work("200us")), work("10us"), '#include "FreeRTOS.h"', rate="//@ sporadic 100us @//"
    )
    assert verdicts(check(source)) == {"TIM2_IRQHandler": "violated"}


def test_a_missed_deadline_names_the_code_with_no_time():
    source = tasks((1, periodic(10, work("1ms") + "\nword = 7 * rand();\n")))
    (missed,) = [each for each in check(source).data["diagnostics"] if each["code"] == "deadline-missed"]
    assert f"main.c:{line_of(source, 'word = 7')} can take any time" in missed["hint"]


def test_a_missed_deadline_names_the_handler_with_no_rate():
    result = check(
        tasks((1, periodic(2, work("1ms"))), top=at("500us", "void TIM2_IRQHandler(void) { rand(); }")),
        quick=True,
    )
    assert verdicts(result) == {"a": "violated"}
    assert "`TIM2_IRQHandler` can come at any rate" in result.text


def test_with_no_times_there_is_no_deadline_and_no_table():
    result = check(tasks((1, forever("word++;")), (2, periodic(5, "t = word;"))))
    assert (result.data["status"], result.data["assertions"], result.data["responses"]) == ("proved", [], [])


def test_a_signal_after_the_wait_stays_after_it():
    giver = "TickType_t last = xTaskGetTickCount(); for (;;) {" + work("1ms")
    giver += "vTaskDelayUntil(&last, 10); xSemaphoreGive(s); }"
    taker = "xSemaphoreTake(s, portMAX_DELAY);" + at("late: 1ms", "rand();")
    source = tasks((1, giver), (2, taker), top="//@ assert soon: end(late) <= 5ms; @//")
    assert verdicts(check(source), "assert")["soon"] != "proved"


@pytest.mark.parametrize(
    "setting", ["last = xTaskGetTickCount() + 5;", "last = xTaskGetTickCount(); last += 5;"]
)
def test_a_clock_that_is_moved_gives_no_phase(setting):
    reader = f"TickType_t last; {setting} for (;;) {{ vTaskDelayUntil(&last, 10); {READ} }}"
    assert outcome(tasks((1, forever(at("7ms", "wide = 1;"))), (2, reader))) == TORN
    assert "every" not in read(tasks((2, reader))).draft


def test_code_with_no_time_before_a_loop_leaves_open_only_the_tasks_below():
    high, middle, low = (periodic(10, work("1ms")) for _ in range(3))
    result = check(tasks((3, high), (2, "init_sensor();" + middle), (1, low)))
    assert verdicts(result) == {"a": "proved", "b": "proved", "c": "unknown"}
    assert "the code before the loop of `b` has no time" in result.text


def test_no_time_is_proved_that_hangs_on_an_unknown_priority():
    result = check(tasks(("UNKNOWN", periodic(10, work("2ms"))), (5, periodic(10, work("1ms")))))
    assert verdicts(result) == {"a": "unknown", "b": "unknown"}
    assert result.data["responses"] == result.data["statements"] == []


def test_a_race_is_not_proved_away_under_an_unknown_priority():
    writer, reader = periodic(10, at("1ms", "wide = 1;")), "vTaskDelay(5);" + periodic(10, READ)
    assert outcome(tasks((1, writer), (2, reader))) == CLEAN
    assert outcome(tasks((1, writer), ("UNKNOWN", reader))) in ("unknown", TORN)


@pytest.mark.parametrize(
    ("priority", "body", "pinned"),
    [(2, work("1ms"), "proved"), (4, work("1ms"), "unknown"), (2, locked(work("1ms")), "unknown")],
)
def test_a_task_on_either_core_leaves_open_what_it_can_delay(priority, body, pinned):
    source = esp((3, 1, periodic(10, work("1ms"))), (priority, "tskNO_AFFINITY", periodic(10, body)))
    assert verdicts(check(source)) == {"a": pinned, "b": "unknown"}


@pytest.mark.parametrize("core", [0, 1])
def test_a_task_on_either_core_races_with_one_that_outranks_it(core):
    reader, writer = periodic(10, at("1ms", "t = wide;")), periodic(10, at("1ms", "wide = 1;"))
    source = esp((0, "tskNO_AFFINITY", writer), (1, core, reader))
    assert outcome(source) == TORN


def test_a_task_on_either_core_can_hold_up_a_handler():
    top = "//@ sporadic 1ms @//" + at("10us", "void TIM2_IRQHandler(void) { rand(); }")
    masked = forever("portENTER_CRITICAL(&mux);" + work("5ms") + "portEXIT_CRITICAL(&mux);")
    source = esp((1, "tskNO_AFFINITY", forever(work("1ms"))), (1, "tskNO_AFFINITY", masked), top=top)
    assert verdicts(check(source))["TIM2_IRQHandler"] != "proved"


@pytest.mark.parametrize(
    ("top", "boot"),
    [
        ("void tick(void) { rand(); }", "register_tick(tick);"),
        ("void tick(void) { rand(); } void (*const table[])(void) = {tick};", ""),
        ("void uart_rx_callback(void) { word++; }", ""),
        ("", '__asm__("svc 0");'),
    ],
)
def test_no_deadline_is_proved_beside_code_that_was_not_followed(top, boot):
    source = tasks((2, periodic(10, work("1ms"))), (1, forever(work("1ms"))), top=top, boot=boot)
    assert verdicts(check(source)) == {"a": "unknown"}


def test_a_guard_that_is_held_around_the_edge_of_a_loop_proves_no_deadline():
    """It is held for 6ms at a time, and never for more than 3ms within one iteration."""
    body = work("3ms") + "taskEXIT_CRITICAL(); vTaskDelay(7); taskENTER_CRITICAL();" + work("3ms")
    source = tasks((1, f"taskENTER_CRITICAL(); for (;;) {{ {body} }}"), (2, periodic(5, work("1ms"))))
    assert verdicts(check(source))["b"] != "proved"


def test_a_cooperative_thread_with_a_mutex_leaves_open_only_the_threads():
    body = work("1ms") + "k_mutex_lock(&m, K_FOREVER);" + work("1ms") + "k_mutex_unlock(&m); k_msleep(10);"
    source = f"""K_MUTEX_DEFINE(m); void a(void) {{ while (1) {{ {body} }} }}
    //@ sporadic 1ms @//{at("10us", "void isr(void *p) { rand(); }")}
    K_THREAD_DEFINE(one, 512, a, NULL, NULL, NULL, -1, 0, 0);"""
    assert verdicts(check(source)) == {"isr": "proved"}


def queued(wait, time):
    sender = periodic(10, at("1ms", "wide = 1;") + f"xQueueSend(q, &t, {wait});")
    receiver = "for (;;) { xQueueReceive(q, &t, portMAX_DELAY);" + at(time, "t = wide;") + "}"
    return check(tasks((2, sender), (1, receiver), top="QueueHandle_t q;", boot="q = xQueueCreate(2, 4);"))


@pytest.mark.parametrize("wait", ["0", "portMAX_DELAY"])
def test_a_queue_that_is_emptied_in_time(wait):
    result = queued(wait, "5ms")
    assert (result.data["status"], verdicts(result, "overflow")) == ("proved", {"q": "proved"})


def test_a_full_queue_loses_a_message_or_holds_up_its_sender():
    assert verdicts(queued("0", "20ms"), "overflow") == {"q": "violated"}
    result = queued("portMAX_DELAY", "20ms")
    assert (verdicts(result, "overflow"), verdicts(result)) == ({"q": "unknown"}, {"a": "unknown"})


def test_a_wait_that_may_end_at_any_time_accuses_nobody():
    waiter = "for (;;) { ulTaskNotifyTake(pdTRUE, 100);" + work("1ms") + "}"
    assert verdicts(check(tasks((2, waiter), (1, periodic(10, work("1ms")))), quick=True)) == {"b": "unknown"}


def deadlock(*specs, **parts):
    return verdicts(check(tasks(*specs, **parts)), "deadlock")[None]


def test_mutexes_in_two_orders_deadlock():
    one, other = (forever(locked("rand();" + locked("rand();", b), a)) for a, b in ("mn", "nm"))
    assert deadlock((1, one), (2, other)) == "violated"
    assert deadlock((1, one), ("UNKNOWN", one)) == "proved"


def test_a_mutex_that_is_only_tried_is_no_deadlock():
    tried = locked("rand(); if (xSemaphoreTake(m, 0) == pdTRUE) { rand(); xSemaphoreGive(m); }", "n")
    assert (
        deadlock((1, forever(locked("rand();" + locked("rand();", "n")))), (2, forever(tried))) != "violated"
    )


def test_a_deadlock_is_not_proved_away_by_what_is_not_known():
    one, other = (locked("rand();" + locked("rand();", b), a) for a, b in ("mn", "nm"))
    assert deadlock((1, one), (2, other)) == "proved"
    assert deadlock((1, "vTaskDelay(1);" + one), ("UNKNOWN", other)) != "proved"
    callback = f"void done(void) {{ {other} }}"
    assert deadlock((1, forever(one)), top=callback, boot="on_done(done);") == "unknown"
