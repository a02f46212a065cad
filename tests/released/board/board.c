/* A port with the three functions that the released board.h asks for, and no audio input. */
#include "cortex-m/board.h"

#define UART(offset) REGISTER(0x40004000 + (offset))

enum { DATA = 0, STATE = 4, CONTROL = 8, DIVIDER = 16, HZ = 25000000 };

uint32_t board_start(void) {
    UART(DIVIDER) = HZ / BUILD_BAUD;
    set_field(&UART(CONTROL), 3, 3);
    (void)UART(DATA);
    return became(&UART(CONTROL), 3, 3) ? HZ : 0;
}

void board_send(char byte) {
    became(&UART(STATE), 1, 0);
    UART(DATA) = (uint8_t)byte;
}

int port_read(void) {
    while (!(UART(STATE) & 2)) {
    }
    return (uint8_t)UART(DATA);
}
