/* The refiner: a small network that corrects a frame's pitch and voicing from the frames around it. */
#ifndef FRCN_REFINER_H
#define FRCN_REFINER_H

#include "frcn_internal.h"
#include "frcn_memory.h"

/* What the decoder has made of one frame. */
typedef struct {
    float position, certainty; /* in bins, and the share of the smoothed posterior around it */
    float odds, logit;         /* of voicing, unsmoothed */
    float level;               /* a natural logarithm */
#if FRCN_REMEMBERS
    frcn_recalled recalled;
#endif
} frcn_reading;

/* The known frames around `now`: `back` before it and `ahead` after it, `placed` of those with a position. */
typedef struct {
    const frcn_reading *now;
    int back, ahead, placed, lag;
} frcn_neighbours;

/* Running means. A stream starts with zeros. */
typedef struct {
    float share, level, pairs, motion, flicker, voiced_before; /* over 100 frames */
#if FRCN_REFINER_CELLS
    float cells[FRCN_REFINER_CELLS]; /* each for as long as its gate chooses */
#endif
} frcn_context;

typedef struct {
    float position, logit;
} frcn_correction;

FRCN_PRIVATE frcn_correction frcn_refine(frcn_context *context, const frcn_neighbours *frames);

#endif
