/* Whether a window repeats at the network's period. codegen/stages/periodicity.py is the reference, and
 * explains the constants. */
#ifndef FRCN_PERIODICITY_H
#define FRCN_PERIODICITY_H

#include "frcn_linkage.h"

typedef struct {
    float position;     /* in bins */
    float aperiodicity; /* 0 for a sound that repeats exactly, 1 for noise */
} frcn_period;

/* Where recent frames were clear. All zeros start a stream. */
typedef struct {
    float position;
    int samples; /* a clear frame adds a hop, and any other takes one away */
} frcn_streak;

/* The shortest period at which `samples` repeat, among that of `position`, its half, third and double.
 * `window` is scratch memory for as many floats. */
FRCN_PRIVATE frcn_period frcn_find_period(frcn_streak *streak, float *window,
                                          const float samples[FRCN_WINDOW], float position);

/* From 1, where the period is beyond doubt, to 0. */
FRCN_PRIVATE float frcn_clarity(float aperiodicity);

/* Turns a clear frame's posterior into a peak at its period. */
FRCN_PRIVATE void frcn_sharpen(float posterior[FRCN_ROW], frcn_period period);

/* The least confidence of a frame at `level`, in nepers. Also moves the running `peak` on. */
FRCN_PRIVATE float frcn_vouch(float *peak, float aperiodicity, float level);

#endif
