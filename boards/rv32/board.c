/* QEMU's virt machine, with the console on its 16550 UART. */
#include "riscv/board.h"

#define UART_DATA (*(volatile uint8_t *)0x10000000)
#define UART_STATUS (*(volatile uint8_t *)0x10000005)

enum { RECEIVED = 1, ROOM_TO_SEND = 1 << 5 };
enum { COUNTED_HZ = 1000000000 }; /* under -icount, an instruction takes a nanosecond */

uint32_t board_start(void) {
    return COUNTED_HZ;
}

/* A chip says "cycles". Here mcycle is no board's time, so frcn bench refuses to take it for one. */
const char *port_timer(void) {
    return "emulated";
}

void board_send(char byte) {
    while (!(UART_STATUS & ROOM_TO_SEND)) {
    }
    UART_DATA = (uint8_t)byte;
}

int port_read(void) {
    while (!(UART_STATUS & RECEIVED)) {
    }
    return UART_DATA;
}
