"""Each system's threads, guards and events."""

import pytest

from tests.firmware.support import check

LOST = {"n": "lost update"}
FREERTOS = '#include "FreeRTOS.h"\n'
CMSIS = '#include "cmsis_os.h"\n'
ESP = '#include "freertos/FreeRTOS.h"\nportMUX_TYPE mux;\n'
ZEPHYR = "#include <zephyr/kernel.h>\n"
WORK = "int n; void work(void *p) { for (;;) { n++; wait(); } }\n"


def main(body, declared=""):
    return f"{WORK}{declared}\nint main(void) {{ {body} for (;;) {{ n++; wait(); }} }}"


def sketch(setup, declared=""):
    return f"byte n; void work() {{ n++; }} {declared}\nvoid setup() {{ {setup} }} void loop() {{ n++; }}"


# The source, and the kind and priority of `work`.
MADE = {
    "xTaskCreate": (
        FREERTOS + main('xTaskCreate(work, "w", 99, NULL, tskIDLE_PRIORITY + 2, NULL);'),
        "thread",
        2,
    ),
    "xTaskCreateStatic": (FREERTOS + main('xTaskCreateStatic(&work, "w", 99, 0, 3, s, &t);'), "thread", 3),
    "with a cast": (
        FREERTOS + main('xTaskCreate((TaskFunction_t) work, "w", 99, 0, (UBaseType_t) 3, 0);'),
        "thread",
        3,
    ),
    "with a cast of an address": (
        FREERTOS + main('xTaskCreate((Entry) &work, "w", 99, 0, 3, 0);'),
        "thread",
        3,
    ),
    "by a macro": (
        FREERTOS + main("GO(work, 4);", "#define GO(f, p) xTaskCreate(f, #f, 99, 0, p, 0)"),
        "thread",
        4,
    ),
    "by a wrapper": (
        FREERTOS
        + main(
            "go(work, HIGH);", 'enum { LOW, HIGH }; void go(Fn f, int p) { xTaskCreate(f, "", 9, 0, p, 0); }'
        ),
        "thread",
        1,
    ),
    "from a table": (
        FREERTOS
        + main(
            'for (int i = 0; i < 1; i++) xTaskCreate(all[i].run, "", 99, 0, all[i].level, 0);',
            "const struct { void (*run)(void *); int level; } all[] = {{work, 5}};",
        ),
        "thread",
        5,
    ),
    "with an unknown priority": (FREERTOS + main('xTaskCreate(work, "w", 99, 0, LEVEL, 0);'), "thread", None),
    "xTimerCreate": (FREERTOS + main('xTimerCreate("t", 5, pdTRUE, 0, work);'), "callback", None),
    "osThreadNew": (
        CMSIS
        + main(
            "osThreadNew(work, NULL, &at);",
            "const osThreadAttr_t at = {.priority = (osPriority_t) osPriorityHigh};",
        ),
        "thread",
        40,
    ),
    "osThreadNew by default": (CMSIS + main("osThreadNew(work, NULL, NULL);"), "thread", 24),
    "osThreadDef of ST": (
        CMSIS + main("osThreadDef(w, work, osPriorityLow, 0, 128); osThreadCreate(osThread(w), NULL);"),
        "thread",
        8,
    ),
    "osThreadDef of Arm": (
        CMSIS + main("osThreadCreate(osThread(work), NULL);", "osThreadDef(work, osPriorityHigh, 1, 0);"),
        "thread",
        40,
    ),
    "xTaskCreatePinnedToCore": (
        ESP + main('xTaskCreatePinnedToCore(work, "w", 99, 0, 6, 0, 1);'),
        "thread",
        6,
    ),
    "gpio_isr_handler_add": (ESP + main("gpio_isr_handler_add(4, work, NULL);"), "handler", 1),
    "esp_timer_create": (
        ESP + main("esp_timer_create_args_t a = {.callback = &work}; esp_timer_create(&a, &t);"),
        "callback",
        22,
    ),
    "K_THREAD_DEFINE": (
        ZEPHYR + main("", "K_THREAD_DEFINE(w, 99, work, NULL, NULL, NULL, -2, 0, 0);"),
        "thread",
        -2,
    ),
    "k_thread_create": (
        ZEPHYR
        + main("k_thread_create(&t, s, 99, (k_thread_entry_t) work, 0, 0, 0, K_PRIO_COOP(1), 0, K_NO_WAIT);"),
        "thread",
        -15,
    ),
    "IRQ_CONNECT": (ZEPHYR + main("IRQ_CONNECT(7, 2, work, NULL, 0); irq_enable(7);"), "handler", 2),
    "K_WORK_DEFINE": (ZEPHYR + main("", "K_WORK_DEFINE(w, work);"), "callback", -1),
    "K_TIMER_DEFINE": (ZEPHYR + main("", "K_TIMER_DEFINE(t, work, NULL);"), "handler", None),
    "attachInterrupt": (sketch("attachInterrupt(digitalPinToInterrupt(2), work, RISING);"), "handler", 1),
    "a library's attachInterrupt": (sketch("Timer1.attachInterrupt(work);"), "handler", 1),
    "in a constructor": (
        sketch("", "struct C { C(int p) { attachInterrupt(p, work, LOW); } }; const int P = 1; C c(P);"),
        "handler",
        1,
    ),
    "in a member's constructor": (
        sketch("", "struct A { A() { attachInterrupt(0, work, LOW); } }; struct B { A a; } b;"),
        "handler",
        1,
    ),
    "pthread_create": (main("pthread_t t; pthread_create(&t, NULL, work, NULL);"), "thread", None),
}


@pytest.mark.parametrize(("source", "kind", "priority"), MADE.values(), ids=MADE)
def test_a_thread_is_found_where_it_is_made(source, kind, priority):
    result = check(source, quick=True)
    assert result.threads["work"] == (kind, priority)
    assert result.races == LOST


NAMED = {
    "TIM2_IRQHandler": "void TIM2_IRQHandler(void) { n++; }",
    "SysTick_Handler": "void SysTick_Handler(void) { n++; }",
    "HAL_GPIO_EXTI_Callback": "void HAL_GPIO_EXTI_Callback(uint16_t pin) { n++; }",
    "EXTI0_IRQHandler": "__weak void EXTI0_IRQHandler(void) { n++; }",
    "tweak_IRQHandler": "void tweak_IRQHandler(void) { n++; } __weak void tweak_IRQHandler(void) {}",
    "ADC_IRQHandler": 'void ADC_IRQHandler(void) __attribute__((alias("work")));',
    "TIMER0_OVF_vect": "ISR(TIMER0_OVF_vect) { n++; }",
    "SERIAL_RX": "#include <avr/io.h>\nISR(SERIAL_RX) { n++; }",
    "port1": "__interrupt void port1(void) { n++; }",
    "t1": "void __attribute__((__interrupt__, no_auto_psv)) t1(void) { n++; }",
    "t2": "void __ISR(_TIMER_2_VECTOR, ipl2) t2(void) { n++; }",
    "tick": "//@ sporadic 1ms @//\nvoid tick(void) { n++; }",
}


@pytest.mark.parametrize("name", NAMED)
def test_a_handler_is_found_by_its_name_or_its_mark(name):
    result = check(main("sei();", NAMED[name]), word_size=4, quick=True)
    assert result.threads[name][0] == "handler"
    assert result.races == LOST


def test_a_weak_handler_gives_way():
    weak = "__attribute__((weak)) void ADC_IRQHandler(void) { n++; }"
    assert check({"main.c": main("", weak), "adc.c": "void ADC_IRQHandler(void) {}"}).is_clean


def test_a_loop_makes_each_of_its_tasks():
    source = """int n[3]; void work(void *p) { n[(int) p]++; }
        int main(void) { for (int i = 0; i < 3; i++) xTaskCreate(work, "", 9, (void *) i, i + 1, 0); }"""
    result = check(source, quick=True)
    assert [priority for kind, priority in result.threads.values() if kind == "thread"] == [1, 2, 3]
    assert result.is_clean


def test_a_table_of_tasks_is_as_long_as_its_entries():
    source = """int n; void a(void *p) { for (;;) n += wait(); } void b(void *p) {}
        const struct { void (*run)(void *); int level; } all[] = {{a, 1}, {b, 2}};
        int main(void) {
          for (int i = 0; i < sizeof all / sizeof(all[0]); i++)
            xTaskCreate(all[i].run, "", 9, 0, all[i].level, 0);
        }"""
    assert check(source).threads == {"main": ("main", 0), "a": ("thread", 1), "b": ("thread", 2)}


@pytest.mark.parametrize(
    ("member", "parameters", "start"),
    [
        ("k_work", "struct k_work *m", "k_work_init(&c.m, work)"),
        (
            "gpio_callback",
            "const struct device *d, struct gpio_callback *m",
            "gpio_init_callback(&c.m, work, 1)",
        ),
    ],
)
def test_a_callback_finds_what_contains_its_argument(member, parameters, start):
    source = f"""{ZEPHYR} struct context {{ int n; struct {member} m; }} c;
        void work({parameters}) {{ CONTAINER_OF(m, struct context, m)->n++; }}
        int main(void) {{ {start}; for (;;) c.n++; }}"""
    assert check(source, quick=True).races == {"c.n": "lost update"}


LOCKS_IN_CPP = {
    "std::lock_guard<std::mutex> lock(x); n++;": {},
    "std::scoped_lock lock{x}; n++;": {},
    "std::unique_lock<std::mutex> lock(x); lock.unlock(); n++;": LOST,
    "std::unique_lock<std::mutex> lock(x, std::defer_lock); n++;": LOST,
    "std::unique_lock<std::mutex> lock(x, std::defer_lock); lock.lock(); n++;": {},
    "std::unique_lock<std::mutex> lock(x); int was = n; ready.wait(lock); n = was + 1;": LOST,
    "Guard guard(m); n++;": {},
}


@pytest.mark.parametrize(("code", "races"), LOCKS_IN_CPP.items())
def test_locks_in_cpp(code, races):
    declared = f"""std::mutex x; std::condition_variable ready;
        struct Guard {{
          SemaphoreHandle_t m; Guard(SemaphoreHandle_t h) : m(h) {{ {TAKE} }} ~Guard() {{ {GIVE} }}
        }};"""
    result = check(declared + two_tasks(FREERTOS, MUTEX, code, f"{{ {code} }}"), name="main.cpp", quick=True)
    assert result.races == races and (races or result.is_clean)


def test_a_task_runs_a_method_of_its_object():
    source = """struct Pump {
          int n;
          void start() { xTaskCreate([](void *p) { static_cast<Pump *>(p)->run(); }, "", 9, this, 1, 0); }
          void run() { for (;;) n++; }
        } pump, spare;
        void setup() { pump.start(); } void loop() { pump.n++; spare.n++; } void IRAM_ATTR unused() {}"""
    assert check(source).races == {"pump.n": "lost update"}


def test_a_local_that_is_given_to_two_tasks_is_shared():
    source = """struct state { int n; };
        void work(void *p) { for (;;) ((struct state *) p)->n += wait(); }
        int main(void) {
          struct state s;
          xTaskCreate(work, "", 9, &s, 1, 0); xTaskCreate(work, "", 9, &s, 2, 0);
        }"""
    assert check(source, quick=True).races == {"s.n": "lost update"}


def two_tasks(system, made, low, high):
    """`made` runs before the tasks do, which do `low` and `high` over and over."""
    if system == ZEPHYR:
        tasks = "K_THREAD_DEFINE(a, 9, low, 0, 0, 0, 5, 0, 0); K_THREAD_DEFINE(b, 9, high, 0, 0, 0, 4, 0, 0);"
        return f"""{system} int n; {made} {tasks}
            void low(void) {{ for (;;) {{ {low} }} }}
            void high(void) {{ for (;;) {{ {high} k_msleep(1); }} }}"""
    return f"""{system} int n; SemaphoreHandle_t m, other;
        void low(void *p) {{ for (;;) {{ {low} }} }}
        void high(void *p) {{ for (;;) {{ {high} vTaskDelay(1); }} }}
        int main(void) {{
          {made} xTaskCreate(low, "", 9, 0, 1, 0); xTaskCreate(high, "", 9, 0, 2, 0); vTaskStartScheduler();
        }}"""


MUTEX = "m = xSemaphoreCreateMutex(); other = xSemaphoreCreateMutex();"
TAKE, GIVE = "xSemaphoreTake(m, portMAX_DELAY);", "xSemaphoreGive(m);"
GUARDS = {
    "mutex": (FREERTOS, MUTEX, TAKE, GIVE),
    "mutex with a timeout": (FREERTOS, MUTEX, "if (xSemaphoreTake(m, 5) == pdTRUE) {", GIVE + "}"),
    "mutex, tried again": (FREERTOS, MUTEX, "while (!xSemaphoreTake(m, 5)) {}", GIVE),
    "mutex, by a result": (
        FREERTOS,
        MUTEX,
        "int got = xSemaphoreTake(m, 5); if (got != pdPASS) continue;",
        GIVE,
    ),
    "recursive mutex": (
        FREERTOS,
        "m = xSemaphoreCreateRecursiveMutex();",
        "xSemaphoreTakeRecursive(m, portMAX_DELAY);",
        "xSemaphoreGiveRecursive(m);",
    ),
    "binary semaphore": (FREERTOS, "m = xSemaphoreCreateBinary();" + GIVE, TAKE, GIVE),
    "critical section": (FREERTOS, "", "taskENTER_CRITICAL();", "taskEXIT_CRITICAL();"),
    "suspended scheduler": (FREERTOS, "", "vTaskSuspendAll();", "xTaskResumeAll();"),
    "spinlock": (ESP, "", "portENTER_CRITICAL(&mux);", "portEXIT_CRITICAL(&mux);"),
    "osMutexAcquire": (
        CMSIS,
        "m = osMutexNew(NULL);",
        "osMutexAcquire(m, osWaitForever);",
        "osMutexRelease(m);",
    ),
    "osMutexWait": (
        CMSIS,
        "m = osMutexCreate(osMutex(x));",
        "if (osMutexWait(m, 9) == osOK) {",
        "osMutexRelease(m); }",
    ),
    "osKernelLock": (CMSIS, "", "osKernelLock();", "osKernelUnlock();"),
    "k_mutex": (ZEPHYR, "K_MUTEX_DEFINE(m);", "k_mutex_lock(&m, K_FOREVER);", "k_mutex_unlock(&m);"),
    "k_sem": (ZEPHYR, "K_SEM_DEFINE(m, 1, 1);", "k_sem_take(&m, K_FOREVER);", "k_sem_give(&m);"),
    "irq_lock": (ZEPHYR, "", "unsigned key = irq_lock();", "irq_unlock(key);"),
    "k_sched_lock": (ZEPHYR, "", "k_sched_lock();", "k_sched_unlock();"),
    "K_SPINLOCK": (ZEPHYR, "struct k_spinlock m;", "K_SPINLOCK(&m) {", "}"),
}


@pytest.mark.parametrize(("system", "made", "take", "give"), GUARDS.values(), ids=GUARDS)
def test_a_guard_keeps_tasks_apart_while_it_is_held(system, made, take, give):
    guarded = f"{take} n++; {give}"
    assert check(two_tasks(system, made, guarded, guarded), quick=True).is_clean
    assert check(two_tasks(system, made, f"{take} {give} n++;", guarded), quick=True).races == LOST


FALSE_GUARDS = {
    "a timeout that is not tested": (FREERTOS, MUTEX, "xSemaphoreTake(m, 5);", GIVE),
    "the arm that failed": (FREERTOS, MUTEX, f"if (xSemaphoreTake(m, 5)) {{ {GIVE} }} else {{", "}"),
    "a counting semaphore": (FREERTOS, "m = xSemaphoreCreateCounting(2, 2);", TAKE, GIVE),
    "a semaphore that is given freely": (FREERTOS, "m = xSemaphoreCreateBinary();", GIVE + TAKE, GIVE),
    "either of two mutexes": (
        FREERTOS,
        MUTEX,
        "SemaphoreHandle_t h = pick() ? m : other; xSemaphoreTake(h, portMAX_DELAY);",
        "xSemaphoreGive(h);",
    ),
    "a mutex of each task's own": (FREERTOS, "", "SemaphoreHandle_t m = own();" + TAKE, GIVE),
    "the scheduler of one core": (ESP, "", "vTaskSuspendAll();", "xTaskResumeAll();"),
}


@pytest.mark.parametrize(("system", "made", "take", "give"), FALSE_GUARDS.values(), ids=FALSE_GUARDS)
def test_what_only_looks_like_a_guard(system, made, take, give):
    code = f"{take} n++; {give}"
    source = (
        two_tasks(system, made, code, code)
        + "SemaphoreHandle_t own(void) { return xSemaphoreCreateMutex(); }"
    )
    assert check(source, quick=True).races == LOST


@pytest.mark.parametrize("which", ["pick() ? other : third", "lookup()"])
def test_giving_another_mutex_leaves_the_first_held(which):
    either = f"SemaphoreHandle_t h = {which}; xSemaphoreTake(h, 5); xSemaphoreGive(h);"
    code = f"{TAKE} {either} n++; {GIVE}"
    source = two_tasks(FREERTOS, MUTEX + "third = xSemaphoreCreateMutex();", code, code)
    assert check("SemaphoreHandle_t third;" + source, quick=True).is_clean


@pytest.mark.parametrize(("task", "priorities"), [("NULL", [None, 2]), ("lookup()", [None, None])])
def test_a_priority_that_is_changed_is_not_known(task, priorities):
    threads = check(two_tasks(FREERTOS, "", f"vTaskPrioritySet({task}, 3);", "")).threads
    assert [threads[name][1] for name in ("low", "high")] == priorities


def test_a_semaphore_that_nothing_gives_back_is_no_lock():
    code = "if (xSemaphoreTake(m, 5)) n++;"
    assert check(two_tasks(FREERTOS, "m = xSemaphoreCreateBinary();", code, code), quick=True).races == LOST


@pytest.mark.parametrize(("high", "races"), [("", {}), ("NVIC_EnableIRQ(ADC_IRQn);", LOST)])
def test_an_interrupt_that_another_task_turns_on_is_not_held_off(high, races):
    low = "NVIC_DisableIRQ(ADC_IRQn); n++; NVIC_EnableIRQ(ADC_IRQn);"
    source = two_tasks(FREERTOS, "", low, high) + "void ADC_IRQHandler(void) { n++; }"
    assert check(source, quick=True).races == races


MASKS = {
    "noInterrupts": ("noInterrupts();", "interrupts();"),
    "cli": ("cli();", "sei();"),
    "SREG": ("uint8_t was = SREG; cli();", "SREG = was;"),
    "ATOMIC_BLOCK": ("ATOMIC_BLOCK(ATOMIC_RESTORESTATE) {", "}"),
    "detachInterrupt": ("detachInterrupt(0);", "attachInterrupt(0, work, LOW);"),
}


@pytest.mark.parametrize(("off", "on"), MASKS.values(), ids=MASKS)
def test_a_mask_keeps_a_handler_out_while_it_is_held(off, on):
    head = "int n; void work() { n++; } void setup() { attachInterrupt(0, work, LOW); }"
    assert check(f"{head} void loop() {{ {off} use(n); {on} }}", quick=True).is_clean
    assert check(f"{head} void loop() {{ {off} {on} use(n); }}", quick=True).races == {"n": "torn"}


@pytest.mark.parametrize(("value", "races"), [("HIGH", {}), ("ADCH", LOST), ("UDR0 + 1", LOST)])
def test_a_register_is_no_constant(value, races):
    source = f"byte n; ISR(ADC_vect) {{ n = {value}; }} void setup() {{}} void loop() {{ if (n) n = 0; }}"
    assert check(source, quick=True).races == races


@pytest.mark.parametrize(("priority", "is_masked"), [(4, False), (5, True)])
def test_the_kernel_masks_only_the_handlers_that_may_call_it(priority, is_masked):
    code = "taskENTER_CRITICAL(); n++; taskEXIT_CRITICAL();"
    source = two_tasks(FREERTOS, f"NVIC_SetPriority(ADC_IRQn, {priority});", code, "")
    files = {
        "main.c": source + "void ADC_IRQHandler(void) { n++; }",
        "FreeRTOSConfig.h": "#define configLIBRARY_MAX_SYSCALL_INTERRUPT_PRIORITY 5",
    }
    assert check(files, quick=True).is_clean == is_masked


EVENTS = {
    "queue": (
        FREERTOS,
        "m = xQueueCreate(4, 4);",
        "xQueueSend(m, &v, 0);",
        "xQueueReceive(m, &v, portMAX_DELAY);",
    ),
    "semaphore": (FREERTOS, "m = xSemaphoreCreateBinary();", GIVE, TAKE),
    "osMessageQueue": (
        CMSIS,
        "m = osMessageQueueNew(4, 4, 0);",
        "osMessageQueuePut(m, &v, 0, 0);",
        "osMessageQueueGet(m, &v, 0, osWaitForever);",
    ),
    "osSemaphore": (
        CMSIS,
        "m = osSemaphoreNew(1, 0, 0);",
        "osSemaphoreRelease(m);",
        "osSemaphoreAcquire(m, osWaitForever);",
    ),
    "k_sem": (ZEPHYR, "K_SEM_DEFINE(m, 0, 1);", "k_sem_give(&m);", "k_sem_take(&m, K_FOREVER);"),
    "k_msgq": (
        ZEPHYR,
        "K_MSGQ_DEFINE(m, 4, 4, 4);",
        "k_msgq_put(&m, &v, K_NO_WAIT);",
        "k_msgq_get(&m, &v, K_FOREVER);",
    ),
}


@pytest.mark.parametrize(("system", "made", "give", "take"), EVENTS.values(), ids=EVENTS)
def test_an_event_is_safe_to_share_and_lets_others_run(system, made, give, take):
    passing = check(two_tasks(system, made, f"int v; {give}", f"int v; {take}"), quick=True)
    assert passing.is_clean and not passing.gaps
    waits_midway = f"int v, was = n; {take} n = was + 1;"
    assert (
        check(two_tasks(system, made, f"int v; {give} n = pick();", waits_midway), quick=True).races == LOST
    )


@pytest.mark.parametrize(
    ("send", "race"), [("xQueueSend(m, &wide, 0);", "torn"), ("xQueueReceive(m, &wide, 0);", "torn")]
)
def test_a_queue_copies_what_it_is_given(send, race):
    source = "double wide;" + two_tasks(FREERTOS, "m = xQueueCreate(4, 8);", send, "wide = pick();")
    assert check(source, quick=True).races == {"wide": race}


def test_what_runs_at_the_start_of_zephyr_comes_before_its_threads():
    source = f"""{ZEPHYR} double d; void work(void) {{ use(d); }}
        K_THREAD_DEFINE(w, 9, work, 0, 0, 0, -1, 0, 0);
        static int prepare(void) {{ d = pick(); return 0; }} SYS_INIT(prepare, APPLICATION, 90);"""
    assert check(source, quick=True).is_clean


OWN = """
handlers = ["on_*"]
safe_types = ["fifo_t"]
[calls]
"board_lock" = { does = "mask" }
"board_unlock" = { does = "unmask" }
"spawn" = { does = "thread", entry = 1, priority = 0 }
"dma_fill" = { writes = [0] }
"""


def test_a_user_describes_their_own_wrappers():
    source = """int n; double d; typedef struct { int n; } fifo_t; fifo_t fifo;
        void on_timer(void) { n++; fifo.n++; dma_fill(&d); }
        void work(void) { for (;;) { board_lock(); n++; board_unlock(); fifo.n++; use(d); } }
        int main(void) { spawn(3, work); }"""
    result = check({"main.c": source, "tickproof.toml": OWN})
    assert result.threads["work"] == ("thread", 3)
    assert result.races == {"d": "torn"} and not result.gaps


BAD = {
    "[calls\n": "at line 1",
    "colour = 1": "there is no key `colour`",
    'handlers = "on_*"': "`handlers` must be a list",
    "[calls]\nf = 1": "`f` in `calls` must be a table",
    '[calls]\nf = { does = "fly" }': "`does` of `f` must be one of",
    '[calls]\nf = { reads = ["a"] }': "each a whole number",
    '[settings]\nword = "wide"': "must be a number of bytes",
}


@pytest.mark.parametrize(("text", "message"), BAD.items())
def test_a_bad_description_is_refused(text, message):
    result = check({"main.c": main(""), "tickproof.toml": text})
    ((code, said),) = result.errors
    assert code == "description" and message in said
    assert result.where(result.document.diagnostics[0].span).startswith("tickproof.toml:")
