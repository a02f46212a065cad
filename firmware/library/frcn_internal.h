/* What the parts of the library share. Not for its users. */
#ifndef FRCN_INTERNAL_H
#define FRCN_INTERNAL_H

#include "frcn_tables.h"

/* The stages take turns with FRCN_WORK_BYTES of `work`, which keeps nothing between frames. */
FRCN_PRIVATE void frcn_run_frontend(void *work, const float *window, float *frame);

FRCN_PRIVATE void *frcn_work(frcn_state *state);

/* Room for a window at the end of `work`, where the front end does not write until it has read its input. */
FRCN_PRIVATE float *frcn_spare_window(frcn_state *state);

typedef struct {
    const float *logits, *posterior; /* inside `work` */
    float voicing;
} frcn_outputs;

FRCN_PRIVATE frcn_outputs frcn_run_network(void *work, const float *frame);

#endif
