/* How loud a frame is, and how much new sound begins in it. codegen/stages/dynamics.py is the reference. */
#ifndef FRCN_DYNAMICS_H
#define FRCN_DYNAMICS_H

#include "frcn_linkage.h"

enum { BAND_ROW = (FRCN_ATTACK_BANDS + FRCN_LANES - 1) / FRCN_LANES * FRCN_LANES };

/* All zeros stand for silence before the stream. */
typedef struct {
    float last[BAND_ROW], older[BAND_ROW]; /* the bands of two frames, in nepers above silence */
} frcn_dynamics;

/* dBFS of the 20 ms nearest to the frame's instant, without their mean. Samples must be finite. */
FRCN_PRIVATE float frcn_level(const float window[FRCN_WINDOW]);

/* The dB by which the average band has risen in two frames. A band that falls counts as 0. */
FRCN_PRIVATE float frcn_attack(frcn_dynamics *dynamics, const float frame[FRCN_BINS]);

#endif
