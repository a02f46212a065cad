#include "outbox.h"

/* The task moves only `written`, and the interrupt only `sent`. */
typedef struct {
    uint8_t bytes[OUTBOX_BYTES];
    uint32_t written;
    uint32_t sent;
} outbox;

static volatile outbox outboxes[WIRES];

size_t outbox_waiting(wire which) {
    return outboxes[which].written - outboxes[which].sent;
}

int outbox_send(wire which, const void *bytes, size_t count) {
    volatile outbox *box = &outboxes[which];
    if (count > OUTBOX_BYTES - outbox_waiting(which)) {
        return 0;
    }
    for (size_t i = 0; i < count; i++) {
        box->bytes[(box->written + i) % OUTBOX_BYTES] = ((const uint8_t *)bytes)[i];
    }
    box->written += count;
    wire_wake(which);
    return 1;
}

int wire_next_byte(wire which) {
    volatile outbox *box = &outboxes[which];
    if (!outbox_waiting(which)) {
        return -1;
    }
    return box->bytes[box->sent++ % OUTBOX_BYTES];
}
