/* MPS2 with AN500: a fixed 25 MHz, and the console on the first UART. */
#define UART_BASE 0x40004000
#include "cortex-m/cmsdk_uart.h"

enum { CORE_HZ = 25000000 };

uint32_t board_start(void) {
    enable_caches();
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
