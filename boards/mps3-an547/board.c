/* MPS3 with AN547, in the secure state: a fixed 32 MHz, and the console on the first UART. */
#define UART_BASE 0x59303000
#include "cortex-m/cmsdk_uart.h"

enum { CORE_HZ = 32000000, BUS_HZ = 25000000 };

uint32_t board_start(void) {
    enable_loop_cache();
    start_uart(BUS_HZ);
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
