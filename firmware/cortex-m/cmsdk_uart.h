/* The UART of Arm's MPS2 and MPS3 boards. Define UART_BASE first. */
#ifndef CMSDK_UART_H
#define CMSDK_UART_H

#include "board.h"

#define UART_DATA REGISTER(UART_BASE)
#define UART_STATE REGISTER(UART_BASE + 0x04)
#define UART_CTRL REGISTER(UART_BASE + 0x08)
#define UART_BAUDDIV REGISTER(UART_BASE + 0x10)

enum { TX_FULL = 1, RX_FULL = 2, TX_ENABLE = 1, RX_ENABLE = 2 };

static inline void start_uart(uint32_t bus_hz) {
    UART_BAUDDIV = bus_hz / BUILD_BAUD;
    UART_CTRL = TX_ENABLE | RX_ENABLE;
    (void)UART_DATA; /* QEMU holds back input that came too early until the data is read */
}

static inline void await_room(void) {
    while (UART_STATE & TX_FULL) {
    }
}

static inline void await_byte(void) {
    while (!(UART_STATE & RX_FULL)) {
    }
}

#endif
