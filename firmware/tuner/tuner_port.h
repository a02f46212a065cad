/* What the tuner needs from a board, and what the board's interrupts call. See docs/tuner.md. */
#ifndef TUNER_PORT_H
#define TUNER_PORT_H

#include <stddef.h>
#include <stdint.h>

typedef enum { WIRE_CONSOLE, WIRE_MIDI, WIRES } wire;
enum { MIDI_BAUD = 31250 };

/* The board's. */

extern const uint32_t input_rate;

/* Starts sampling. Returns NULL, or why it could not. */
const char *input_start(void);

/* Whether the sampling clock is better than an RC oscillator, whose error may be tens of cents. */
int input_clock_is_exact(void);

/* Prepares a wire for wire_wake. The console's UART is running already. */
void wire_start(wire which);

/* Has an interrupt take bytes from wire_next_byte until there are none. */
void wire_wake(wire which);

/* The tuner's. */

/* Samples as the converter gave them, with its whole range scaled to 0 to 65535. */
void input_arrived(const volatile uint16_t *samples, size_t count);

/* The converter or its DMA has lost samples. Call it at the priority of input_arrived. */
void input_lost(void);

/* Returns -1 when nothing waits. */
int wire_next_byte(wire which);

#endif
