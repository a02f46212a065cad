/* A stream's notes as live MIDI. This needs no port, and never allocates or waits. */
#ifndef MIDI_H
#define MIDI_H

#include "frcn.h"

/* The most frcn_options.lag for live MIDI: a player minds a late note more than a listener does. */
enum { MIDI_LAG = 2 };

/* The most messages that any one call below sends, but for midi_drain. */
enum { MIDI_MOST_MESSAGES = FRCN_MIDI_RESET_MESSAGES + 1 };

typedef struct {
    void (*send)(void *context, const uint8_t message[FRCN_MIDI_BYTES]);
    void *context;
    /* For a slow wire, the bytes that it has yet to send, and how many it can hold. Bends and then whole
     * notes are dropped as it fills. Leave `waiting` NULL if it always keeps up. */
    size_t (*waiting)(void *context);
    size_t capacity;
    uint32_t channel; /* 0 to 15 */
    int bends;        /* whether pitch bend is sent */
    float a4;         /* Hz; 0 for 440 */
} midi_settings;

typedef struct {
    midi_settings settings;
    frcn_notes notes;
    int sounding; /* whether the last note-on went out, and its note-off has not */
    int bent;     /* whether the wheel has moved since it was centred */
} midi_sender;

/* Sends All Notes Off, announces the bend range and centres the wheel. After an error, A4 is 440 Hz. */
frcn_status midi_start(midi_sender *sender, const midi_settings *settings);

void midi_follow(midi_sender *sender, const frcn_pitch *pitch);

/* For the end of a recording: sends what its last frames hold, and then flushes. */
void midi_drain(midi_sender *sender);

/* Ends the sounding note at once, and centres the wheel. */
void midi_flush(midi_sender *sender);

#endif
