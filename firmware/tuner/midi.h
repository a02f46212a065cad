/* The tuner's notes, as MIDI on channel 1. */
#ifndef MIDI_H
#define MIDI_H

#include "frcn.h"

typedef struct {
    frcn_notes notes;
    int bends;    /* whether pitch bend is sent */
    int sounding; /* whether the last note-on went out, and its note-off has not */
} midi_sender;

void midi_start(midi_sender *sender, int bends);
void midi_follow(midi_sender *sender, const frcn_pitch *pitch);

/* Ends the sounding note. */
void midi_flush(midi_sender *sender);

#endif
