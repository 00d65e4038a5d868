"""Short ways to write the firmware that many tests need."""

from tests.firmware.support import check


def tasks(*specs, top="", boot="", prelude='#include "FreeRTOS.h"'):
    """Each spec is a priority and a body. The tasks are `a`, `b` and `c`, and `m`, `n` and `s` are made."""
    named = list(zip("abcd", specs, strict=False))
    return "\n".join(
        [
            prelude,
            "SemaphoreHandle_t m, n, s; uint64_t wide; int word;",
            top,
            *(f"void {name}(void *p) {{ int t;\n{body}\n}}" for name, (_, body) in named),
            "int main(void) {",
            "m = xSemaphoreCreateMutex(); n = xSemaphoreCreateMutex(); s = xSemaphoreCreateBinary();",
            boot,
            *(f'xTaskCreate({name}, "", 128, NULL, {priority}, NULL);' for name, (priority, _) in named),
            "vTaskStartScheduler();\n}\n",
        ]
    )


def esp(*specs, top=""):
    """Each spec is a priority, a core and a body."""
    named = list(zip("abcd", specs, strict=False))
    return "\n".join(
        [
            '#include "freertos/FreeRTOS.h"',
            "SemaphoreHandle_t m; portMUX_TYPE mux; uint64_t wide; int word;",
            top,
            *(f"void {name}(void *p) {{ int t;\n{body}\n}}" for name, (*_, body) in named),
            "void app_main(void) { m = xSemaphoreCreateMutex();",
            *(f'xTaskCreatePinnedToCore({n}, "", 2048, NULL, {p}, NULL, {c});' for n, (p, c, _) in named),
            "}\n",
        ]
    )


def bare(loop, handler, top="", boot="", rate=""):
    return (
        f"uint64_t wide; int word;\n{top}\n{rate}\nvoid TIM2_IRQHandler(void) {{ int t;\n{handler}\n}}\n"
        f"int main(void) {{ int t;\n{boot}\nwhile (1) {{\n{loop}\n}} }}\n"
    )


def at(time, statement):
    return f"\n//@ {time} @//\n{statement}\n"


def forever(body, delay=10):
    return f"for (;;) {{ {body} vTaskDelay({delay}); }}"


def periodic(period, body):
    return f"TickType_t last = xTaskGetTickCount(); for (;;) {{ {body} vTaskDelayUntil(&last, {period}); }}"


def locked(body, mutex="m"):
    return f"xSemaphoreTake({mutex}, portMAX_DELAY); {body} xSemaphoreGive({mutex});"


def critical(body):
    return f"taskENTER_CRITICAL(); {body} taskEXIT_CRITICAL();"


def verdicts(result, kind="deadline"):
    """By thread, or else by name."""
    assert not result.errors
    rows = [each for each in result.data["assertions"] if each["kind"] == kind]
    return {each["thread"] or each["name"]: each["status"] for each in rows}


def outcome(source, quick=True, **options):
    """The first race, or else how far their absence is known."""
    result = check(source, quick=quick, **options)
    return result.races or result.race_search


def line_of(source, text):
    return source[: source.index(text)].count("\n") + 1
