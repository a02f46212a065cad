/* What Python needs beside frcn.h: the sizes, loops over frames that run without the GIL, and the
 * resampler by itself. With plain ints, ctypes needs no argument types, which cost a microsecond a call. */
#include "frcn_stream.h"

const uint32_t frcn_sizes[] = {
    sizeof(frcn_state), sizeof(frcn_stream),    FRCN_FLUSH_PITCHES,
    FRCN_MAX_LAG,       sizeof(frcn_resampler), FRCN_RESAMPLER_SLACK,
};

/* Returns the bytes that it wrote. */
int frcn_push_block(frcn_state *state, const float *samples, int count, frcn_pitch *pitches) {
    return (int)(frcn_push(state, samples, (size_t)count, pitches) * sizeof *pitches);
}

/* `padded` starts with the first frame's window. */
void frcn_each_features(frcn_state *state, const float *padded, size_t count, float *frames) {
    for (size_t i = 0; i < count; i++) {
        frcn_features(state, padded + i * FRCN_HOP, frames + i * FRCN_BINS);
    }
}

void frcn_each_logits(frcn_state *state, const float *frames, size_t count, float *logits, float *voicing) {
    for (size_t i = 0; i < count; i++) {
        voicing[i] = frcn_logits(state, frames + i * FRCN_BINS, logits + i * FRCN_BINS);
    }
}

int frcn_converter_start(frcn_resampler *resampler, int from, int to) {
    return (int)frcn_start_resampler(resampler, (uint32_t)from, (uint32_t)to);
}

int frcn_converter_push(frcn_resampler *resampler, const float *inputs, int count, float *outputs) {
    return (int)frcn_resample(resampler, inputs, (uint32_t)count, outputs);
}

int frcn_converter_owed(const frcn_resampler *resampler) {
    return (int)frcn_outputs_owed(resampler);
}
