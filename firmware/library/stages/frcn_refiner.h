/* The refiner: a small network that corrects a frame's pitch and voicing from the frames around it. */
#ifndef FRCN_REFINER_H
#define FRCN_REFINER_H

#include "frcn_tables.h"

/* A stream starts with zeros. */
typedef struct {
    float means[FRCN_REFINER_CELLS + 1]; /* C has no empty arrays */
} frcn_cells;

/* A frame's result before it is complete. Its confidence will be the larger of two. */
typedef struct {
    float position;                  /* in bins */
    float odds, cap;                 /* one is cap * odds / (1 + odds), */
    float vouched;                   /* and the other is this */
    float steps[FRCN_REFINER_STEPS]; /* the refiner moves the position by shares of these */
} frcn_estimate;

/* `inputs` holds the cues, and has room for the cells after them. */
FRCN_PRIVATE void frcn_refine(frcn_cells *cells, float *inputs, frcn_estimate *estimate);

#endif
