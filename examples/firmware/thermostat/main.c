// A thermostat on FreeRTOS. Its two tasks share `reading` with no lock, and can race on it:
//
//   tickproof check --firmware examples/firmware/thermostat
//
// docs/tutorial-firmware.md takes it from that race to a proof.

#include "FreeRTOS.h"
#include "task.h"

#define PERIOD pdMS_TO_TICKS(10)

struct reading {
    float inside, outside;
};

static struct reading reading;

float read_probe(int channel);
void set_heater(float power);

static void sample(void) {
    struct reading fresh = {read_probe(0), read_probe(1)};
    reading = fresh;
}

static void regulate(void) {
    struct reading now = reading;
    set_heater(0.4f * (20.0f - now.inside) + 0.1f * (20.0f - now.outside));
}

static void sensor_task(void *unused) {
    TickType_t woken = xTaskGetTickCount();
    for (;;) {
        sample();
        vTaskDelayUntil(&woken, PERIOD);
    }
}

static void control_task(void *unused) {
    vTaskDelay(pdMS_TO_TICKS(3));
    TickType_t woken = xTaskGetTickCount();
    for (;;) {
        regulate();
        vTaskDelayUntil(&woken, PERIOD);
    }
}

int main(void) {
    xTaskCreate(sensor_task, "sensor", 256, NULL, 2, NULL);
    xTaskCreate(control_task, "control", 256, NULL, 1, NULL);
    vTaskStartScheduler();
}
