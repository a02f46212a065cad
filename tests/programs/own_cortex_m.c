/* Somebody's own image for QEMU's MPS2 boards, around a generated folder's monitor. It has no timer. */
#include "frcn_monitor.h"

#define UART ((volatile uint32_t *)0x40004000)
enum { DATA, STATUS, CONTROL, DIVIDER = 4, SENDING = 1, RECEIVED = 2, STACK_TOP = 0x20040000 };

const int port_echoes = 0;

int port_read(void) {
    while (!(UART[STATUS] & RECEIVED)) {
    }
    return (int)UART[DATA];
}
void port_write(const char *text) {
    for (; *text; text++) {
        while (UART[STATUS] & SENDING) {
        }
        UART[DATA] = (uint8_t)*text;
    }
}
uint32_t port_ticks(void) {
    return 0;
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

void reset(void) {
    *(volatile uint32_t *)0xe000ed88 = 0xf << 20; /* turns the FPU on */
    __asm__ volatile("dsb\n isb" ::: "memory");
    UART[DIVIDER] = 16;
    UART[CONTROL] = 3;
    (void)UART[DATA]; /* QEMU holds back input that came too early until this is read */
    for (;;) {
        frcn_monitor();
    }
}

__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {(void (*)(void))STACK_TOP,
                                                                                   reset};
