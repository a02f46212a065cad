/* What a RISC-V board provides, besides port_read and port_timer. */
#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

#include "build_facts.h"
#include "port.h"

/* Sets up the clocks and the console, and returns the rate of the mcycle register, in Hz. */
uint32_t board_start(void);
void board_send(char byte);

#endif
