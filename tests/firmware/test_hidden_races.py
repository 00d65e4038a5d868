"""Races that hang on a branch, on a value that is kept between calls, or on a suspended task."""

import pytest

from tests.firmware.support import check

CORTEX = '#include "stm32f4xx.h"\n'
TWO_HANDLERS = (
    CORTEX
    + """static uint64_t t;
    void TIM2_IRQHandler(void) { t++; }
    void TIM3_IRQHandler(void) { use(t); }
    int main(void) { NVIC_SetPriority(TIM3_IRQn, 3); NVIC_EnableIRQ(TIM3_IRQn); %s for (;;) {} }"""
)
SET, ENABLE = "NVIC_SetPriority(TIM2_IRQn, 3);", "NVIC_EnableIRQ(TIM2_IRQn);"
IN_TWO_CALLS = "if (phase) { n = kept + 1; } else { kept = n; } phase = !phase;"


def test_a_priority_that_is_set_on_one_branch_may_not_be_set():
    assert check(TWO_HANDLERS % f"if (jumper()) {{ {SET} }} {ENABLE}").races == {"t": "torn"}


@pytest.mark.parametrize("code", [f"if (j()) {{ {SET} {ENABLE} }}", f"if (j()) {SET} else {SET} {ENABLE}"])
def test_a_priority_that_is_set_wherever_it_matters(code):
    assert check(TWO_HANDLERS % code).is_clean


@pytest.mark.parametrize(
    ("outside", "inside"), [("", "static int kept, phase;"), ("static int kept, phase;", "")]
)
def test_an_update_that_is_carried_from_one_call_to_the_next(outside, inside):
    source = f"""{CORTEX} static int n; {outside}
        void TIM2_IRQHandler(void) {{ n++; }}
        static void step(void) {{ {inside} {IN_TWO_CALLS} }}
        int main(void) {{ {ENABLE} for (;;) {{ step(); }} }}"""
    assert check(source).races == {"n": "lost update"}


def test_an_update_that_a_handler_carries_to_its_next_run_is_not_proved_safe():
    source = f"""{CORTEX} static int n;
        void TIM2_IRQHandler(void) {{ static int kept, phase; {IN_TWO_CALLS} }}
        int main(void) {{ {ENABLE} for (;;) {{ __disable_irq(); n++; __enable_irq(); }} }}"""
    assert not check(source).is_clean


def test_a_suspended_task_may_be_in_the_middle_of_an_access():
    result = check("""#include "FreeRTOS.h"
        static uint64_t t; TaskHandle_t handle;
        void mid(void *p) { for (;;) { t = t + 2; vTaskDelay(5); } }
        void low(void *p) { for (;;) { taskENTER_CRITICAL(); use(t); taskEXIT_CRITICAL(); vTaskDelay(1); } }
        void boss(void *p) { for (;;) { vTaskSuspend(handle); vTaskDelay(3); vTaskResume(handle); } }
        int main(void) {
            xTaskCreate(mid, "m", 1, 0, 2, &handle); xTaskCreate(low, "l", 1, 0, 1, 0);
            xTaskCreate(boss, "b", 1, 0, 3, 0); vTaskStartScheduler();
        }""")
    assert (result.race_search, result.gaps) == ("unknown", [("guard", "main.c:5", True)])
