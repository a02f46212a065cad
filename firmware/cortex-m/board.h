/* What a Cortex-M board provides, besides port_read. */
#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

#include "build_facts.h"
#include "port.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))

/* Sets up the clock tree and the console, and returns the core clock that it reached, in Hz. */
uint32_t board_start(void);
void board_send(char byte);

/* For start-up code. The wait is bounded: a clock may be missing, and an emulator's never gets ready. */
int became(const volatile uint32_t *reg, uint32_t mask, uint32_t value);
void enable_caches(void);     /* Cortex-M7 */
void enable_loop_cache(void); /* Cortex-M55 */

static inline void set_field(volatile uint32_t *reg, uint32_t mask, uint32_t value) {
    *reg = (*reg & ~mask) | value;
    (void)*reg; /* a peripheral is not clocked until the write that enables it has landed */
}

#endif
