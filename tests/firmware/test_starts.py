"""Code that runs before a thread or a handler can exist races with nothing."""

import pytest

from tests.firmware.sketches import at, bare, esp, forever, outcome, periodic, tasks, verdicts
from tests.firmware.support import check

TORN, CLEAN = {"wide": "torn"}, "proved"
ENABLE = "NVIC_EnableIRQ(TIM2_IRQn);"
END = "vTaskDelete(NULL);"


@pytest.mark.parametrize(("boot", "expected"), [("wide = 1;" + ENABLE, CLEAN), (ENABLE + "wide = 1;", TORN)])
def test_main_before_and_after_a_handler_is_enabled(boot, expected):
    assert outcome(bare("", "wide++;", boot=boot)) == expected
    busy = "for (;;) { rand(); }"
    assert outcome(tasks((1, busy), top="void TIM2_IRQHandler(void) { wide++; }", boot=boot)) == expected


@pytest.mark.parametrize(("setup", "expected"), [("wide = 1; {}", CLEAN), ("{} wide = 1;", TORN)])
def test_setup_before_and_after_a_handler_is_attached(setup, expected):
    attach = "attachInterrupt(0, count, RISING);"
    sketch = (
        f"long wide; void count() {{ wide++; }} void setup() {{ {setup.format(attach)} }} void loop() {{}}"
    )
    assert outcome(sketch) == expected


@pytest.mark.parametrize(("other", "expected"), [("word++;", CLEAN), (ENABLE, TORN), (None, TORN)])
def test_enabling_the_interrupt_of_another_handler(other, expected):
    top = f"void TIM3_IRQHandler(void) {{ {other} }}" if other else ""
    assert outcome(bare("", "wide++;", top, boot="NVIC_EnableIRQ(TIM3_IRQn); wide = 1;" + ENABLE)) == expected


def test_no_task_runs_before_the_scheduler_starts():
    source = tasks((2, forever("wide++;"))).replace("vTaskStartScheduler", "wide = 1; vTaskStartScheduler")
    assert outcome(source) == CLEAN


def test_with_no_scheduler_to_start_a_task_runs_as_soon_as_it_is_made():
    source = esp((2, 0, forever("wide++;")))
    assert outcome(source.replace("m = xSem", "wide = 1; m = xSem")) == CLEAN
    assert outcome(source.replace("NULL, 0);", "NULL, 0); wide = 1;")) == TORN


def test_a_task_may_enable_a_handler_for_main():
    source = esp((2, 0, ENABLE + END), top="void TIM2_IRQHandler(void) { wide++; }")
    assert outcome(source.replace("NULL, 0);", "NULL, 0); wide = 1;")) == TORN


@pytest.mark.parametrize(("body", "expected"), [("wide = 1; {}", CLEAN), ("{} wide = 1;", TORN)])
def test_a_task_that_makes_another(body, expected):
    make = 'xTaskCreate(child, "", 128, NULL, 2, NULL);'
    top = f"void child(void *p) {{ {forever('wide++;')} }}"
    assert outcome(tasks((1, body.format(make) + END), top=top)) == expected


def test_a_task_that_is_made_during_an_update():
    body = 't = word; xTaskCreate(child, "", 128, NULL, 2, NULL); word = t + 1;' + END
    top = f"void child(void *p) {{ word = rand(); {END} }}"
    assert outcome(tasks((1, body), top=top)) == {"word": "lost update"}


def test_a_task_that_outranks_main_runs_before_the_next_is_made():
    first, second = "wide = 1;" + END, forever("t = wide;")
    assert outcome(esp((2, 0, first), (3, 1, second))) == CLEAN
    assert outcome(esp((2, 1, first), (3, 0, second))) == TORN


def test_the_order_of_making_shows_in_the_times():
    specs = (2, 0, at("low: 3ms", "rand();") + END), (3, 0, at("high: 1ms", "rand();") + END)
    top = "//@ assert made: low before high; @//\n//@ assert ranked: high before low; @//"
    assert verdicts(check(esp(*specs, top=top)), "assert") == {"made": "proved", "ranked": "violated"}


@pytest.mark.parametrize("made", ["xSemaphoreGive(s);", "s2 = xSemaphoreCreateCounting(1, 1);"])
def test_a_semaphore_that_is_given_before_the_start_is_there_at_once(made):
    """So `b` sleeps from time 0, and wakes while `a` writes."""
    name = "s2" if "s2" in made else "s"
    writer = at("10ms", "wide = 1;") + f"xSemaphoreGive({name});" + END
    reader = f"xSemaphoreTake({name}, portMAX_DELAY); vTaskDelay(5);" + at("1ms", "t = wide;") + END
    assert outcome(tasks((1, writer), (2, reader), top="SemaphoreHandle_t s2;", boot=made)) == TORN


def test_a_timed_function_that_main_calls_first_delays_no_task():
    top = at("sample: 9ms", "void sample(void) { wide = rand(); }")
    result = check(tasks((0, periodic(10, "sample();")), top=top, boot="sample(); init_board();"))
    assert verdicts(result) == {"a": "proved"}


def test_an_assertion_may_name_code_before_the_scheduler():
    source = tasks(
        (1, at("use: 1ms", "t = wide;") + END),
        top="//@ assert early: init before use; @//",
        boot=at("init: 1ms", "wide = 1;"),
    )
    assert verdicts(check(source), "assert") == {"early": "proved"}
