/* How loud a frame is, and how much new sound begins in it. codegen/stages/dynamics.py is the reference. */
#ifndef FRCN_DYNAMICS_H
#define FRCN_DYNAMICS_H

#include "frcn_linkage.h"

/* All zeros stand for silence before the stream. */
typedef struct {
    /* The bands of two frames, in nepers above silence. They are sized for the widest vector, so that a
     * state can move between instruction sets. */
    float last[FRCN_ATTACK_ROW], older[FRCN_ATTACK_ROW];
} frcn_dynamics;

/* In dBFS, without their mean. The samples must be finite. */
FRCN_PRIVATE float frcn_level(const float samples[FRCN_LEVEL_SAMPLES]);

/* The dB by which the average band has risen in two frames. A band that falls counts as 0. */
FRCN_PRIVATE float frcn_attack(frcn_dynamics *dynamics, const float frame[FRCN_BINS]);

#endif
