"""Generated FreeRTOS firmware of any size. All of its code is reached, and its races are known."""

from pathlib import Path

TASKS = 12
MODULE_LINES = 250
_FILTERS = 8
_RACY_EVERY = 20  # modules

_BOARD = """\
#pragma once
#include <stdint.h>
#include "FreeRTOS.h"
#define CLAMP(x, low, high) ((x) < (low) ? (low) : (x) > (high) ? (high) : (x))
#define WINDOW 8
typedef enum { IDLE, ARMED, RUNNING, FAULT } phase_t;
typedef struct { int32_t samples[WINDOW]; int32_t sum, peak; uint8_t at; phase_t phase; } channel_t;
extern SemaphoreHandle_t bus;
int32_t scaled(int32_t value, int shift);
"""

_HEADER = """\
#ifndef MODULE{n}_H
#define MODULE{n}_H
#include "board.h"
#define M{n}_LIMIT {limit}
void m{n}_step(void);
uint32_t m{n}_total(void);
void m{n}_event(void);
#endif
"""

_FILTER = """\
/* Smooths one reading, and moves the channel on. */
static int32_t filter{k}(channel_t *channel, int32_t reading)
{{
    int32_t value = CLAMP(reading, -M{n}_LIMIT, M{n}_LIMIT);

    channel->sum += value - channel->samples[channel->at];
    channel->samples[channel->at] = value;
    channel->at = (channel->at + 1) % WINDOW;
    for (int i = 0; i < WINDOW; i++) {{
        if (channel->samples[i] > channel->peak) {{
            channel->peak = channel->samples[i];
        }}
    }}
    switch (channel->phase) {{
    case IDLE:
        channel->phase = value > {k} ? ARMED : IDLE;
        break;
    case ARMED:
        HAL_GPIO_WritePin(GPIOA, {k}, 1);
        channel->phase = RUNNING;
        break;
    default:
        break;
    }}
    return scaled(channel->sum, 3);
}}
"""

_MODULE = """\
#include "module{n}.h"
static channel_t channels[{filters}];
static uint32_t total{n};
static volatile uint32_t events{n};
{bodies}
void m{n}_event(void) {{ events{n}++; }}
uint32_t m{n}_total(void)
{{
    xSemaphoreTake(bus, portMAX_DELAY);
    uint32_t taken = total{n};
    total{n} = 0;
    xSemaphoreGive(bus);
    return taken;
}}
void m{n}_step(void)
{{
    int32_t value = HAL_ADC_GetValue(&adc);
{calls}
    {off}
    value += events{n};
    events{n} = 0;
    {on}
    xSemaphoreTake(bus, portMAX_DELAY);
    total{n} += value;
    xSemaphoreGive(bus);
}}
"""


def module(n: int, is_racy: bool) -> str:
    return _MODULE.format(
        n=n,
        filters=_FILTERS,
        bodies="".join(_FILTER.format(n=n, k=k) for k in range(_FILTERS)),
        calls="\n".join(f"    value = filter{k}(&channels[{k}], value);" for k in range(_FILTERS)),
        off="" if is_racy else "taskENTER_CRITICAL();",
        on="" if is_racy else "taskEXIT_CRITICAL();",
    )


def write(folder: Path, lines: int) -> set[str]:
    """Gives the variables that race."""
    modules = range(lines // MODULE_LINES)
    files = {"board.h": _BOARD, "main.c": _main(modules)}
    for n in modules:
        files[f"module{n}.h"] = _HEADER.format(n=n, limit=1000 + n)
        files[f"module{n}.c"] = module(n, is_racy=n % _RACY_EVERY == 0)
    folder.mkdir()
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return {f"events{n}" for n in modules[::_RACY_EVERY]}


def _main(modules: range) -> str:
    lines = [f'#include "module{n}.h"' for n in modules]
    lines += ["SemaphoreHandle_t bus;", "int32_t scaled(int32_t value, int shift) { return value >> shift; }"]
    lines += ["void EXTI0_IRQHandler(void) {", *(f"    m{n}_event();" for n in modules), "}"]
    for task in range(TASKS):
        lines += [f"static void task{task}(void *unused) {{", "    for (;;) {"]
        lines += [f"        m{n}_step();" for n in modules[task::TASKS]]
        lines += [f'        printf("%u", m{n}_total());' for n in modules[(task + 1) % TASKS :: TASKS]]
        lines += [f"        vTaskDelay({task + 1});", "    }", "}"]
    lines += ["int main(void) {", "    bus = xSemaphoreCreateMutex();"]
    lines += [f'    xTaskCreate(task{task}, "", 256, NULL, {task % 4 + 1}, NULL);' for task in range(TASKS)]
    return "\n".join([*lines, "    vTaskStartScheduler();", "}", ""])
