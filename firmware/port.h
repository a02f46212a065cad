/* What the monitor needs from the machine under it. frcn's own boards provide these, and so does any
 * firmware that calls frcn_monitor. */
#ifndef FRCN_PORT_H
#define FRCN_PORT_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Waits for a byte from the console. Returns -1 when the console has closed. */
int port_read(void);
void port_write(const char *text);

/* Whether typed characters have to be sent back for the typist to see them. */
extern const int port_echoes;

/* A counter that wraps at 2^32, its rate, and one word for what it is, such as "cycles" or "micros". */
uint32_t port_ticks(void);
uint32_t port_tick_hz(void);
const char *port_timer(void);

/* The CRC-32 of the running program, as the host's file of it has it. Only frcn's own builds need it;
 * other firmware returns 0. */
uint32_t port_image_crc(void);

/* The most bytes of stack that have been in use, or 0 if that is not known. */
uint32_t port_stack_used(void);

#ifdef __cplusplus
}
#endif

#endif
