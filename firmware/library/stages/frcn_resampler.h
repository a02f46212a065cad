/* The resampler: a stream of samples from one rate to another. */
#ifndef FRCN_RESAMPLER_H
#define FRCN_RESAMPLER_H

#include "frcn_tables.h"

#define FRCN_RESAMPLER_SLACK (2 * FRCN_DOWN_REACH - 1) /* floats that it may write beyond its output */

typedef struct {
    uint32_t from, to; /* the rates, in any one unit */
    uint32_t clock;    /* gains `to` with each input and loses `from` with each output, so it cannot drift */
    union {
        struct {
            float moments[FRCN_RESAMPLER_TERMS]; /* of the inputs since the last output */
            float sums[FRCN_RESAMPLER_SLACK];    /* the outputs to come, so far */
        } down;
        struct {
            uint32_t oldest;
            float inputs[4 * FRCN_UP_REACH]; /* a ring, written twice so that any span is contiguous */
        } up;
    } kept;
} frcn_resampler;

/* Returns how many of the first outputs lie before the instant of the first input. */
FRCN_PRIVATE uint32_t frcn_start_resampler(frcn_resampler *resampler, uint32_t from, uint32_t to);

/* Takes finite samples and returns how many it wrote. The two rates must differ. */
FRCN_PRIVATE uint32_t frcn_resample(frcn_resampler *resampler, const float *inputs, uint32_t count,
                                    float *outputs);

/* The fewest inputs that give so many outputs. From half the rate up, they give at most one more. */
static inline uint32_t frcn_inputs_for(const frcn_resampler *resampler, uint32_t outputs) {
    return (outputs * resampler->from - resampler->clock + resampler->to - 1) / resampler->to;
}

/* The outputs still to come whose instants lie within the input so far. */
FRCN_PRIVATE uint32_t frcn_outputs_owed(const frcn_resampler *resampler);

#endif
