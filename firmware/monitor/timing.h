/* Times a stage of the library, run after run. */
#ifndef TIMING_H
#define TIMING_H

#include "frcn.h"

typedef enum { STAGE_FRONTEND, STAGE_NETWORK, STAGE_WHOLE, STAGES } timed_stage;

typedef struct {
    uint32_t median, p99, worst; /* in ticks */
    uint32_t worst_run;          /* counted from 1 */
} timing;

/* Takes 1 to BUILD_MOST_RUNS runs. Returns 0 if the library refuses the rate. */
int time_stage(frcn_state *state, timed_stage timed, uint32_t runs, uint32_t rate, timing *found);

#endif
