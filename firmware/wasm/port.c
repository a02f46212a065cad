/* The port for WebAssembly. The console, the clock and the module's own bytes come from run.mjs. */
#include "port.h"

#include <string.h>

#include "monitor/line.h"

#define FROM_HOST(name) __attribute__((import_module("host"), import_name(name)))

enum { PAINT = 0xa5, UNPAINTED = 256 };

FROM_HOST("read") int host_read(void);
FROM_HOST("write") void host_write(const char *text, size_t length);
FROM_HOST("nanoseconds") uint32_t host_nanoseconds(void);
/* Returns -1 past the end. */
FROM_HOST("imageByte") int host_image_byte(uint32_t index);

/* From the linker. This stack holds only what has its address taken; the engine keeps the rest. */
extern uint8_t __stack_low[], __stack_high[];

const int port_echoes = 0;

int port_read(void) {
    return host_read();
}

void port_write(const char *text) {
    host_write(text, strlen(text));
}

uint32_t port_ticks(void) {
    return host_nanoseconds();
}

uint32_t port_tick_hz(void) {
    return 1000000000;
}

const char *port_timer(void) {
    return "monotonic";
}

uint32_t port_image_crc(void) {
    uint32_t crc = 0;
    for (uint32_t index = 0; host_image_byte(index) >= 0; index++) {
        const uint8_t byte = (uint8_t)host_image_byte(index);
        crc = crc32_of(crc, &byte, 1);
    }
    return crc;
}

static uint32_t stack_size(void) {
    return (uint32_t)((uintptr_t)__stack_high - (uintptr_t)__stack_low);
}

__attribute__((constructor)) static void paint_stack(void) {
    memset(__stack_low, PAINT, stack_size() - UNPAINTED);
}

uint32_t port_stack_used(void) {
    const volatile uint8_t *stack = __stack_low;
    uint32_t untouched = 0;
    while (untouched < stack_size() && stack[untouched] == PAINT) {
        untouched++;
    }
    return stack_size() - untouched;
}
