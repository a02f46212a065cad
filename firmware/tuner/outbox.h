/* Bytes on their way to a UART, so that nothing waits for one. */
#ifndef OUTBOX_H
#define OUTBOX_H

#include "tuner_port.h"

enum { OUTBOX_BYTES = 256 };

size_t outbox_waiting(wire which);

/* Takes all of the bytes or none, and returns whether it took them. */
int outbox_send(wire which, const void *bytes, size_t count);

#endif
