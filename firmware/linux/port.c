/* The port for Linux: standard input and output, and the monotonic clock. */
#define _POSIX_C_SOURCE 200809L
#include "port.h"

#include <stdio.h>
#include <time.h>

#include "monitor/line.h"

enum { WATCHED_STACK = 64 << 10, PAINT = 0xa5 };

const int port_echoes = 0;
static uintptr_t painted;

int port_read(void) {
    return getchar();
}
void port_write(const char *text) {
    fputs(text, stdout);
    fflush(stdout);
}

uint32_t port_ticks(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint32_t)now.tv_sec * 1000000000u + (uint32_t)now.tv_nsec;
}

uint32_t port_tick_hz(void) {
    return 1000000000;
}
const char *port_timer(void) {
    return "monotonic";
}

uint32_t port_image_crc(void) {
    static char block[4096];
    uint32_t crc = 0;
    FILE *file = fopen("/proc/self/exe", "rb");
    if (file) {
        for (size_t count; (count = fread(block, 1, sizeof block, file));) {
            crc = crc32_of(crc, block, count);
        }
        fclose(file);
    }
    return crc;
}

/* Runs before main, about as deep in the stack. */
__attribute__((constructor, noinline, no_sanitize_address)) static void paint_stack(void) {
    volatile uint8_t below[WATCHED_STACK];
    for (int i = 0; i < WATCHED_STACK; i++) {
        below[i] = PAINT;
    }
    painted = (uintptr_t)below;
    __asm__("" : "+m"(painted)); /* the address is meant to outlive the array */
}

__attribute__((no_sanitize_address)) uint32_t port_stack_used(void) {
    uint32_t untouched = 0;
    while (untouched < WATCHED_STACK && ((const volatile uint8_t *)painted)[untouched] == PAINT) {
        untouched++;
    }
    return WATCHED_STACK - untouched;
}
