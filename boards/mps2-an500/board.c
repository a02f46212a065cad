/* MPS2 with AN500: a fixed 25 MHz, and the console on the first CMSDK UART. */
#include "cortex-m/board.h"

#define UART_DATA REGISTER(0x40004000)
#define UART_STATE REGISTER(0x40004004)
#define UART_CTRL REGISTER(0x40004008)
#define UART_BAUDDIV REGISTER(0x40004010)

enum { CORE_HZ = 25000000, TX_FULL = 1, RX_FULL = 2, TX_ENABLE = 1, RX_ENABLE = 2 };

uint32_t board_start(void) {
    enable_caches();
    UART_BAUDDIV = CORE_HZ / BUILD_BAUD;
    UART_CTRL = TX_ENABLE | RX_ENABLE;
    (void)UART_DATA; /* QEMU holds back input that came too early until the data is read */
    return CORE_HZ;
}

void board_send(char byte) {
    while (UART_STATE & TX_FULL) continue;
    UART_DATA = (uint8_t)byte;
}

int port_read(void) {
    while (!(UART_STATE & RX_FULL)) continue;
    return UART_DATA & 0xff;
}
