/* The refiner: a small network that corrects a frame's pitch and voicing from the frames around it. */
#ifndef FRCN_REFINER_H
#define FRCN_REFINER_H

#include "frcn_internal.h"

/* What the decoder has made of one frame. */
typedef struct {
    float position, certainty; /* in bins, and the share of the smoothed posterior around it */
    float odds, logit;         /* of voicing, unsmoothed */
    float level;               /* a natural logarithm */
} frcn_reading;

/* The known frames around `now`: `back` before it and `ahead` after it, `placed` of those with a position. */
typedef struct {
    const frcn_reading *now;
    int back, ahead, placed, lag;
} frcn_neighbours;

/* Running means over about a second. A stream starts with zeros. */
typedef struct {
    float share, level, pairs, motion, flicker, voiced_before;
} frcn_context;

typedef struct {
    float position, logit;
} frcn_correction;

FRCN_PRIVATE frcn_correction frcn_refine(frcn_context *context, const frcn_neighbours *frames);

/* frcn_refiner_weights.c. The offsets are those of the steps, then of the levels, then of the logits. */
extern FRCN_PRIVATE const int8_t frcn_refiner_offsets[FRCN_REFINER_STEPS + FRCN_REFINER_LEVELS + FRCN_REFINER_LOGITS];
extern FRCN_PRIVATE const int8_t frcn_refiner_hidden_weight[FRCN_REFINER_INPUTS][FRCN_REFINER_UNITS];
extern FRCN_PRIVATE const float frcn_refiner_hidden_scale[FRCN_REFINER_UNITS], frcn_refiner_hidden_bias[FRCN_REFINER_UNITS];
extern FRCN_PRIVATE const int8_t frcn_refiner_out_weight[1 + FRCN_REFINER_STEPS][FRCN_REFINER_UNITS];
extern FRCN_PRIVATE const float frcn_refiner_out_scale[1 + FRCN_REFINER_STEPS], frcn_refiner_out_bias[1 + FRCN_REFINER_STEPS];

#endif
