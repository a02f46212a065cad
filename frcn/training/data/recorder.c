/* Takes the place of frcn_refiner.c, and records what a refiner would be given. So the refiner learns from
 * the very code that will feed it. */
#include <string.h>

#include "frcn_refiner.h"

typedef struct {
    float inputs[FRCN_REFINER_INPUTS];
    frcn_estimate estimate;
    float frequency; /* of the result */
} recorded_frame;

static recorded_frame *next_frame;

void frcn_refine(frcn_cells *cells, float *inputs, frcn_estimate *estimate) {
    (void)cells;
    memcpy(next_frame->inputs, inputs, sizeof next_frame->inputs);
    next_frame++->estimate = *estimate;
}

/* `frames` and `pitches` have room for a frame in each hop. */
void frcn_record(const float *samples, int count, int lag, recorded_frame *frames, frcn_pitch *pitches) {
    static frcn_state state;
    frcn_options options = frcn_defaults();
    options.lag = (uint32_t)lag;
    frcn_init(&state, &options);
    next_frame = frames;
    size_t written = frcn_push(&state, samples, (size_t)count, pitches);
    written += frcn_flush(&state, pitches + written);
    for (size_t index = 0; index < written; index++) {
        frames[index].frequency = pitches[index].frequency;
    }
}
