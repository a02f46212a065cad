/* Where MIDI goes: a raw port of ALSA's, a serial port, a pipe, a file, or "-" for standard output. */
#ifndef MIDI_PORT_H
#define MIDI_PORT_H

#include "frcn.h"
#include "libasound.h"

typedef struct {
    const char *name;
    snd_rawmidi_t *rawmidi; /* or NULL */
    int file;               /* or -1 */
    int may_return;         /* whether it can be plugged in, or find a reader, later */
    int error;              /* the errno that keeps it closed, or 0 */
} midi_port;

/* Refuses a port that will never open. With a live input, one that may return stays closed until a retry
 * succeeds. A recording would be over by then, so for that a pipe is waited for here, and nothing else. */
void open_midi_port(midi_port *self, const char *name, int is_live);

/* Returns whether it is open now. */
int retry_midi_port(midi_port *self);

/* A midi_sender's `send`. A failure closes the port, and a closed port drops what it is sent. */
void send_to_midi_port(void *port, const uint8_t message[FRCN_MIDI_BYTES]);

void close_midi_port(midi_port *self);

#endif
