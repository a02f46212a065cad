/* What models of checkpoint formats 1 and 2 need, and no shipped one uses. codegen/stages/retired.py is the
 * reference. */
#ifndef FRCN_RETIRED_H
#define FRCN_RETIRED_H

#include "frcn_cues.h"

#define FRCN_READS_RETIRED_CUES                                                                              \
    (FRCN_CUE_POSITION + FRCN_CUE_LAG + FRCN_CUE_HARMONICS + FRCN_CUE_FAMILIARITY + FRCN_CUE_SALIENCES > 0)

/* The lowest bins weigh less, and the row's sum stays `mass`. */
FRCN_PRIVATE void frcn_weigh_unlikely_bins(float row[FRCN_ROW], float mass);

FRCN_PRIVATE void frcn_gather_retired_cues(float *inputs, const frcn_neighbours *frames);

#endif
