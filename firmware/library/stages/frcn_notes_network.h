/* The note finder's network. codegen/stages/note_network.py explains it, and is the reference. */
#ifndef FRCN_NOTES_NETWORK_H
#define FRCN_NOTES_NETWORK_H

#include "frcn_tables.h"

enum { COLUMN_KEY, COLUMN_CONFIDENCE, COLUMN_LEVEL, COLUMN_ATTACK, NOTE_COLUMNS };
enum { LOGIT_ONSET, LOGIT_SOUNDING, LOGIT_SETTLED, LOGIT_FRESH, NOTE_LOGITS };

/* A stream starts with zeros. */
typedef struct FRCN_MAY_ALIAS {
    float frames[FRCN_NOTES_HISTORY][NOTE_COLUMNS]; /* a ring; levels count from FRCN_NOTES_FLOOR_DB */
    uint32_t newest;
    float peak; /* of the level; it falls slowly */
    float cells[FRCN_NOTES_CELLS];
    float logits[NOTE_LOGITS];
} frcn_notes_network;

/* MIDI's fractional key, at A4 = 440 Hz. */
FRCN_PRIVATE float frcn_key_of(float hz);

/* NaN gives `low`. */
FRCN_PRIVATE float frcn_clamped(float x, float low, float high);

/* Takes the next frame, and renews the logits. */
FRCN_PRIVATE void frcn_notes_listen(frcn_notes_network *network, const frcn_pitch *pitch);

static inline const float *frcn_notes_frame(const frcn_notes_network *network, uint32_t age) {
    return network->frames[(network->newest - age) % FRCN_NOTES_HISTORY];
}

#endif
