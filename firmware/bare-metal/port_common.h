/* What every bare-metal port does alike, over the symbols of sections.ld. A port includes this once,
 * after declaring board_send. */
#ifndef PORT_COMMON_H
#define PORT_COMMON_H

#include <string.h>

#include "monitor/line.h"
#include "port.h"

enum { PAINT = 0xa5 };

extern uint8_t image_start[], image_end[], data_image[], data_start[], data_end[], bss_start[], bss_end[];
extern uint8_t stack_bottom[], stack_top[];

int main(int count, char **arguments);

const int port_echoes = 1;

static void load_data(void) {
    memcpy(data_start, data_image, (size_t)(data_end - data_start));
    memset(bss_start, 0, (size_t)(bss_end - bss_start));
}

/* Inlined, since a frame of its own would lie in what it paints. */
__attribute__((always_inline)) static inline void paint_stack_below(const uint8_t *in_use) {
    for (volatile uint8_t *byte = stack_bottom; byte < in_use; byte++) {
        *byte = PAINT;
    }
}

void port_write(const char *text) {
    while (*text) {
        board_send(*text++);
    }
}

uint32_t port_image_crc(void) {
    return crc32_of(0, image_start, (size_t)(image_end - image_start));
}

uint32_t port_stack_used(void) {
    const uint8_t *byte = stack_bottom;
    while (byte < stack_top && *byte == PAINT) {
        byte++;
    }
    return (uint32_t)(stack_top - byte);
}

static void start_fault_report(line *report, int overflowed, uint32_t exception, uint32_t pc) {
    line_start(report, "");
    line_add(report, overflowed ? "fault stack-overflow" : "fault");
    line_add(report, " exception=");
    line_add_whole(report, exception);
    line_add(report, " pc=");
    line_add_hex(report, pc);
}

/* Answers every request with it, so that a host that connects later is told too. */
__attribute__((noreturn)) static void repeat_fault_report(line *report) {
    line_finish(report);
    port_write("\r\n");
    for (;;) {
        port_write(report->text);
        while (port_read() != '\n') {
        }
    }
}

#endif
