/* The monitor in a program of your own, around a folder from `frcn generate --monitor`. This one uses the
 * standard C library; on a board, put in your SDK's console and timer. See docs/sdks.md. */
#include <stdio.h>
#include <time.h>

#include "frcn_monitor.h"

const int port_echoes = 0;

int port_read(void) {
    return getchar();
}
void port_write(const char *text) {
    fputs(text, stdout);
    fflush(stdout);
}
uint32_t port_ticks(void) {
    return (uint32_t)clock();
}
uint32_t port_tick_hz(void) {
    return CLOCKS_PER_SEC;
}
const char *port_timer(void) {
    return "clock";
}
uint32_t port_image_crc(void) {
    return 0;
}
uint32_t port_stack_used(void) {
    return 0;
}

int main(void) {
    frcn_monitor();
    return 0;
}
