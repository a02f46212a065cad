#include "intake.h"

#include <math.h>

#include "frcn_stream.h"

enum { STEPS_PER_HZ = 1000 }; /* a host's rate need not be whole */

frcn_status intake_start(intake *self, frcn_options options, double rate) {
    if (!(rate >= INTAKE_LOWEST_RATE && rate <= INTAKE_HIGHEST_RATE)) {
        return FRCN_BAD_RATE;
    }
    const uint32_t steps = (uint32_t)(rate * STEPS_PER_HZ + 0.5);
    const uint32_t whole = steps / STEPS_PER_HZ;
    self->converts = steps % STEPS_PER_HZ || whole < FRCN_LOWEST_RATE || whole > FRCN_HIGHEST_RATE;
    self->early = frcn_start_resampler(&self->converter, steps, FRCN_RATE * STEPS_PER_HZ);
    options.rate = self->converts ? FRCN_RATE : whole;
    frcn_queue_init(&self->queue, self->queued, INTAKE_MOST_CONVERTED);
    return frcn_init(&self->state, &options);
}

void intake_set_silence(intake *self, float dbfs) {
    ((frcn_stream *)&self->state)->decoder.options.silence = dbfs;
}

void intake_write(intake *self, const float *samples, size_t count) {
    if (!self->converts) {
        frcn_queue_write(&self->queue, samples, count);
        return;
    }
    float finite[INTAKE_BLOCK];
    for (size_t i = 0; i < count; i++) {
        finite[i] = isfinite(samples[i]) ? samples[i] : 0;
    }
    float converted[INTAKE_MOST_CONVERTED + FRCN_RESAMPLER_SLACK];
    const uint32_t made = frcn_resample(&self->converter, finite, (uint32_t)count, converted);
    const uint32_t dropped = FRCN_MIN(made, self->early);
    self->early -= dropped;
    frcn_queue_write(&self->queue, converted + dropped, made - dropped);
}

int intake_read(intake *self, frcn_pitch *pitch) {
    return (int)frcn_queue_read(&self->queue, &self->state, pitch);
}
