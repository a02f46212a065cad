/* MPS2 with AN505, in the secure state: a fixed 20 MHz, and the console on the first UART. */
#define UART_BASE 0x50200000
#include "cortex-m/cmsdk_uart.h"

enum { CORE_HZ = 20000000 };

uint32_t board_start(void) {
    start_uart(CORE_HZ);
    return CORE_HZ;
}

void board_send(char byte) {
    await_room();
    UART_DATA = (uint8_t)byte;
}

int port_read(void) {
    await_byte();
    return UART_DATA & 0xff;
}
