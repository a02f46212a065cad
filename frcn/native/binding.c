/* What Python needs beside frcn.h: the sizes, and loops over frames that run without the GIL. */
#include "frcn.h"

const uint32_t frcn_sizes[] = {sizeof(frcn_state), FRCN_FLUSH_PITCHES, FRCN_MAX_LAG};

/* With plain ints, ctypes needs no argument types, whose conversion costs a microsecond a call. */
int frcn_push_block(frcn_state *state, const float *samples, int count, frcn_pitch *pitches) {
    return (int)frcn_push(state, samples, (size_t)count, pitches);
}

/* `padded` starts with the first frame's window. */
void frcn_each_features(frcn_state *state, const float *padded, size_t count, float *frames) {
    for (size_t i = 0; i < count; i++) frcn_features(state, padded + i * FRCN_HOP, frames + i * FRCN_BINS);
}

void frcn_each_logits(frcn_state *state, const float *frames, size_t count, float *logits, float *voicing) {
    for (size_t i = 0; i < count; i++) voicing[i] = frcn_logits(state, frames + i * FRCN_BINS, logits + i * FRCN_BINS);
}
