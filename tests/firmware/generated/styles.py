"""Generated firmware as C, in the style of each system. The threads and their helpers are in two files."""

from dataclasses import dataclass, field, replace

from tests.firmware.generated.programs import TICK, Call, Run, flattened

_STATEMENTS = {
    "work": "seen = rand();",
    "read": "seen = {};",
    "write": "{} = rand();",
    "set": "{} = 1;",
    "update": "{} += 3;",
    "load": "kept = {};",
    "store": "{} = kept + 1;",
    "clear": "{} = 0;",
}


@dataclass(frozen=True)
class Style:
    header: str
    main: str
    guards: dict
    handler: str = "void {name}_IRQHandler(void)"
    enable: str = "NVIC_SetPriority({name}_IRQn, {level}); NVIC_EnableIRQ({name}_IRQn);"
    handler_guards: dict = field(default_factory=dict)
    objects: tuple[str, ...] = ()
    task: str = "void {name}(void *unused)"
    make: str = ""
    priorities: dict = field(default_factory=dict)
    sleep: str = ""
    clock: str = ""
    until: str = ""
    give: str = ""
    give_from_handler: str = ""
    take: str = ""
    end: str = ""
    suffix: str = ".c"


_MASK = {"critical": ("__disable_irq();", "__enable_irq();")}
_FREERTOS = Style(
    '#include "FreeRTOS.h"',
    "int main(void) {{\nlock = xSemaphoreCreateMutex();\nready = xSemaphoreCreateBinary();\n{first}\n"
    "vTaskStartScheduler();\n}}",
    {
        "mutex": ("xSemaphoreTake(lock, portMAX_DELAY);", "xSemaphoreGive(lock);"),
        "critical": ("taskENTER_CRITICAL();", "taskEXIT_CRITICAL();"),
        "exclusive": ("vTaskSuspendAll();", "xTaskResumeAll();"),
    },
    handler_guards={"critical": ("key = taskENTER_CRITICAL_FROM_ISR();", "taskEXIT_CRITICAL_FROM_ISR(key);")},
    objects=("SemaphoreHandle_t lock", "SemaphoreHandle_t ready"),
    make='xTaskCreate({name}, "{name}", 128, NULL, {priority}, NULL);',
    sleep="vTaskDelay(pdMS_TO_TICKS({}));",
    clock="TickType_t last = xTaskGetTickCount();",
    until="vTaskDelayUntil(&last, pdMS_TO_TICKS({}));",
    give="xSemaphoreGive(ready);",
    give_from_handler="xSemaphoreGiveFromISR(ready, NULL);",
    take="xSemaphoreTake(ready, portMAX_DELAY);",
    end="vTaskDelete(NULL);",
)
_CMSIS_2 = Style(
    '#include "cmsis_os2.h"',
    "int main(void) {{\nosKernelInitialize();\nlock = osMutexNew(NULL);\n"
    "ready = osSemaphoreNew(1, 0, NULL);\n{first}\nosKernelStart();\nwhile (1) {{}}\n}}",
    _MASK
    | {
        "mutex": ("osMutexAcquire(lock, osWaitForever);", "osMutexRelease(lock);"),
        "exclusive": ("osKernelLock();", "osKernelUnlock();"),
    },
    objects=("osMutexId_t lock", "osSemaphoreId_t ready"),
    make="const osThreadAttr_t {name}_is = {{.priority = {priority}}};\n"
    "osThreadNew({name}, NULL, &{name}_is);",
    priorities={2: "osPriorityLow", 3: "osPriorityNormal", 4: "osPriorityHigh"},
    sleep="osDelay({});",
    clock="uint32_t last = osKernelGetTickCount();",
    until="last += {};\nosDelayUntil(last);",
    give="osSemaphoreRelease(ready);",
    take="osSemaphoreAcquire(ready, osWaitForever);",
    end="osThreadExit();",
)
STYLES = {
    "freertos": _FREERTOS,
    "esp-idf": replace(
        _FREERTOS,
        header='#include "freertos/FreeRTOS.h"',
        main="void app_main(void) {{\nlock = xSemaphoreCreateMutex();\nready = xSemaphoreCreateBinary();\n"
        "{first}\n}}",
        guards=_FREERTOS.guards | {"critical": ("portENTER_CRITICAL(&mux);", "portEXIT_CRITICAL(&mux);")},
        handler_guards={"critical": ("portENTER_CRITICAL_ISR(&mux);", "portEXIT_CRITICAL_ISR(&mux);")},
        objects=(*_FREERTOS.objects, "portMUX_TYPE mux"),
        handler="void IRAM_ATTR {name}(void *unused)",
        enable="gpio_isr_handler_add({number}, {name}, NULL);",
        make='xTaskCreatePinnedToCore({name}, "{name}", 2048, NULL, {priority}, NULL, {core});',
    ),
    "cmsis-1": replace(
        _CMSIS_2,
        header='#include "cmsis_os.h"',
        main="int main(void) {{\nosMutexDef(lock);\nlock = osMutexCreate(osMutex(lock));\n"
        "ready = xSemaphoreCreateBinary();\n{first}\nosKernelStart();\nwhile (1) {{}}\n}}",
        guards=_MASK
        | {
            "mutex": ("osMutexWait(lock, osWaitForever);", "osMutexRelease(lock);"),
            "exclusive": ("osThreadSuspendAll();", "osThreadResumeAll();"),
        },
        objects=("osMutexId lock", "osSemaphoreId ready"),
        task="void {name}(void const *unused)",
        make="osThreadDef({name}_is, {name}, {priority}, 0, 128);\n"
        "osThreadCreate(osThread({name}_is), NULL);",
        clock="uint32_t last = osKernelSysTick();",
        until="osDelayUntil(&last, {});",
        take="osSemaphoreWait(ready, osWaitForever);",
        end="osThreadTerminate(NULL);",
    ),
    "cmsis-2": _CMSIS_2,
    "zephyr": Style(
        "#include <zephyr/kernel.h>",
        "K_MUTEX_DEFINE(lock);\nK_SEM_DEFINE(ready, 0, 1);\n{made}\n"
        "int main(void) {{\n{enabled}\nreturn 0;\n}}",
        {
            "mutex": ("k_mutex_lock(&lock, K_FOREVER);", "k_mutex_unlock(&lock);"),
            "critical": ("key = irq_lock();", "irq_unlock(key);"),
            "exclusive": ("k_sched_lock();", "k_sched_unlock();"),
        },
        handler="void {name}(const void *unused)",
        enable="IRQ_CONNECT({number}, {level}, {name}, NULL, 0);\nirq_enable({number});",
        task="void {name}(void *a, void *b, void *c)",
        make="K_THREAD_DEFINE({name}_id, 512, {name}, NULL, NULL, NULL, {priority}, 0, 0);",
        priorities={2: 7, 3: 6, 4: 5, 12: -1, 13: -2, 14: -3},
        sleep="k_msleep({});",
        give="k_sem_give(&ready);",
        take="k_sem_take(&ready, K_FOREVER);",
    ),
    "arduino": Style(
        "#include <Arduino.h>",
        "void setup() {{\n{locals}\n{first}\n{once}\n}}\nvoid loop() {{\n{locals}\n{repeated}\n}}",
        {"critical": ("noInterrupts();", "interrupts();")},
        handler="void {name}()",
        enable="attachInterrupt(digitalPinToInterrupt({number}), {name}, RISING);",
        suffix=".ino",
    ),
    "bare-metal": Style(
        '#include "device.h"',
        "int main(void) {{\n{locals}\n{first}\n{once}\nwhile (1) {{\n{repeated}\n}}\n}}",
        _MASK,
    ),
}
DEFINES = {"CONFIG_FREERTOS_HZ": "1000", "CONFIG_SYS_CLOCK_TICKS_PER_SEC": "1000"}
_LOCALS = "uint64_t seen, kept; unsigned key;"


def _time(steps):
    return f"{steps * 1000 // TICK}us"


def _span(body):
    runs = [each.time for each in flattened(body) if isinstance(each, Run)]
    return sum(low for low, _ in runs), sum(high for _, high in runs)


def sources(firmware):
    """The text of each file, by its name."""
    return _Writer(firmware).files()


class _Writer:
    def __init__(self, firmware):
        self.firmware, self.style, self.helpers = firmware, STYLES[firmware.system], []

    def files(self):
        style, (main, *threads) = self.style, self.firmware.threads
        variables = [f"volatile uint{8 * size}_t {name}" for name, size in self.firmware.sizes.items()]
        functions = [self.function(each) for each in threads]
        body = self.lines(main.body, main)
        functions.append(
            style.main.format(
                locals=_LOCALS,
                first=self.lines(main.first, main),
                made="\n".join(self.make(each) for each in threads if each.kind == "task"),
                enabled="\n".join(self.make(each) for each in threads if each.kind == "handler"),
                once=body * (main.shape == "once"),
                repeated=body * (main.shape == "loop"),
            )
        )
        shared = [*variables, *style.objects]
        declared = [*shared, *["struct k_mutex lock"] * (self.firmware.system == "zephyr")]
        header = [style.header, *(f"extern {each};" for each in declared)]
        header += [f"void helper{n}(void);" for n in range(len(self.helpers))]
        include = '#include "app.h"'
        files = {
            "app.h": header,
            f"app{style.suffix}": [include, *(f"{each};" for each in shared), *functions],
            "helpers" + style.suffix.replace("ino", "cpp"): [include, *self.helpers],
        }
        return {name: "\n".join(lines) + "\n" for name, lines in files.items()}

    def function(self, thread):
        style, body = self.style, self.lines(thread.body, thread)
        if thread.kind == "handler":
            rate = f"//@ {thread.shape} {_time(thread.period)} offset {_time(thread.offset)} @//\n"
            head = rate * (thread.shape != "any") + style.handler
        elif thread.shape == "periodic":
            head, until = style.task, style.until.format(thread.period // TICK)
            body = f"{style.clock}\nfor (;;) {{\n{body}\n{until}\n}}"
        else:
            head = style.task
            body = f"while (1) {{\n{body}\n}}" if thread.shape == "loop" else f"{body}\n{style.end}"
        return (
            f"{head.format(name=thread.name)} {{\n{_LOCALS}\n{self.lines(thread.first, thread)}\n{body}\n}}"
        )

    def make(self, thread):
        style = self.style
        if thread.kind == "handler":
            return style.enable.format(
                name=thread.name, number=2 + int(thread.name[-1]), level=8 - thread.priority
            )
        priority = style.priorities.get(thread.priority, thread.priority)
        return style.make.format(
            name=thread.name,
            priority="PRIORITY_FROM_THE_BUILD" if thread.hides_priority else priority,
            core="tskNO_AFFINITY" if thread.hides_core else thread.core,
        )

    def lines(self, body, thread, is_covered=False):
        return "\n".join(self.statement(each, thread, is_covered) for each in body)

    def statement(self, part, thread, is_covered):
        style, is_handler = self.style, thread.kind == "handler"
        if isinstance(part, Run):
            note = "" if is_covered or not part.time else self.annotation([part])
            return note + _STATEMENTS[part.does].format(part.variable)
        if isinstance(part, Call) and part.does == "make":
            return self.make(next(each for each in self.firmware.threads if each.name == part.subject))
        if isinstance(part, Call):
            special = style.give_from_handler if is_handler else ""
            return special or getattr(style, part.does).format(part.subject)
        inner = self.lines(part.body, thread, is_covered or part.kind == "covered")
        if part.kind == "maybe":
            return f"if (STATUS & 1) {{\n{inner}\n}}"
        if part.kind not in ("call", "covered"):
            enter, leave = (style.guards | (style.handler_guards if is_handler else {}))[part.kind]
            return f"{enter}\n{inner}\n{leave}"
        number = len(self.helpers)
        notes = ["", ""]  # at the function or at its call, by turns
        notes[number % 2] = self.annotation(part.body) if part.kind == "covered" else ""
        self.helpers.append(f"{notes[0]}void helper{number}(void) {{\n{_LOCALS}\n{inner}\n}}")
        return f"{notes[1]}helper{number}();"

    def annotation(self, body):
        low, high = _span(body)
        return f"//@ {_time(low)}..{_time(high)} @//\n"
