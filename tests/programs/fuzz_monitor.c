/* libFuzzer's way into the monitor, whose main is renamed monitor_main: the input is the console. */
#include <stdlib.h>
#include <string.h>

#include "build_facts.h"
#include "monitor/line.h"
#include "monitor/timing.h"
#include "port.h"

int monitor_main(int count, char **arguments);

static const uint8_t *next, *end;
const int port_echoes = 1;

int port_read(void) {
    return next < end ? *next++ : -1;
}
void port_write(const char *text) {
    if (strlen(text) >= LINE_CAPACITY) {
        abort();
    }
}
uint32_t port_ticks(void) {
    return (uint32_t)(end - next);
}
uint32_t port_tick_hz(void) {
    return 1;
}
const char *port_timer(void) {
    return "none";
}
uint32_t port_image_crc(void) {
    return 0;
}
uint32_t port_stack_used(void) {
    return 0;
}

/* These two run hundreds of frames, which would leave no time for the parser. */
int __wrap_frcn_self_test(frcn_state *state, frcn_report *report) {
    *report = (frcn_report){0};
    return frcn_init(state, NULL) == FRCN_OK;
}
int __wrap_time_stage(frcn_state *state, timed_stage timed, uint32_t runs, uint32_t rate, timing *found) {
    if (timed > STAGE_WHOLE || runs < 1 || runs > BUILD_MOST_RUNS) {
        abort();
    }
    frcn_options options = frcn_defaults();
    options.rate = rate;
    *found = (timing){UINT32_MAX, UINT32_MAX, UINT32_MAX, runs};
    return frcn_init(state, &options) == FRCN_OK;
}

/* Once as it is, and once as a host's request with a right checksum, which no fuzzer would find. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static line request;
    next = data;
    end = data + size;
    monitor_main(0, NULL);
    request.length = 0;
    line_add(&request, "@");
    for (size_t i = 0; i < size; i++) {
        line_add(&request, (const char[]){(char)data[i], 0});
    }
    line_finish(&request);
    next = (const uint8_t *)request.text;
    end = next + request.length;
    monitor_main(0, NULL);
    return 0;
}
