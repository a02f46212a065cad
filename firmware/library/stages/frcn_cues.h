/* What the refiner reads. codegen/stages/cues.py is the reference. */
#ifndef FRCN_CUES_H
#define FRCN_CUES_H

#include "frcn_memory.h"

/* What the decoder has made of one frame. */
typedef struct {
    float position, certainty; /* in bins, and the share of the smoothed posterior around it */
    float odds, logit;         /* of voicing, unsmoothed */
    float level;               /* in nepers */
#if FRCN_PERIODICITY
    float aperiodicity;
    float vouched; /* the least confidence that this gives it */
#endif
#if FRCN_REMEMBERS
    frcn_recalled recalled;
#endif
} frcn_reading;

/* The known frames around `now`: `back` before it and `ahead` after it, `placed` of those with a position. */
typedef struct {
    const frcn_reading *now;
    int back, ahead, placed, lag;
} frcn_neighbours;

/* Running means of the cue "context". A stream starts with zeros. */
typedef struct {
    float share, level, pairs, motion, flicker, voiced_before;
} frcn_context;

/* The frame at `offset`, but no more than `ahead` after `now`. The nearest stands in for one not known. */
FRCN_PRIVATE const frcn_reading *frcn_neighbour(const frcn_neighbours *frames, int offset, int ahead);

/* Writes FRCN_REFINER_INPUTS `inputs`, and the steps in bins to the neighbours. */
FRCN_PRIVATE void frcn_gather_cues(float *inputs, float steps[FRCN_REFINER_STEPS], frcn_context *context,
                                   const frcn_neighbours *frames);

#endif
