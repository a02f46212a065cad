/* What a program needs from the machine under it. linux/, cortex-m/ and wasm/ each provide it. */
#ifndef PORT_H
#define PORT_H

#include <stdint.h>

/* Waits for a byte from the console. Returns -1 when the console has closed. */
int port_read(void);
void port_write(const char *text);

/* Whether typed characters have to be sent back for the typist to see them. */
extern const int port_echoes;

/* A counter that wraps at 2^32, its rate, and a word for what it is. */
uint32_t port_ticks(void);
uint32_t port_tick_hz(void);
const char *port_timer(void);

/* The CRC-32 of the running program, as the host's file of it has it. */
uint32_t port_image_crc(void);

/* The most bytes of stack that have been in use. */
uint32_t port_stack_used(void);

#endif
