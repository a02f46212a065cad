/* What web/ calls. Each tracker there is an instance of its own, so one static stream is enough. */
#include "frcn.h"

#define EXPORT(name) __attribute__((export_name(name)))

enum { BLOCK = 1024 };

static frcn_state state;
static float samples[BLOCK];
static frcn_pitch pitches[FRCN_MAX_PITCHES(BLOCK) + FRCN_FLUSH_PITCHES];

EXPORT("samples") float *samples_address(void) {
    return samples;
}

EXPORT("start") frcn_status start(void) {
    return frcn_init(&state, NULL);
}

EXPORT("push") size_t push(size_t count) {
    return frcn_push(&state, samples, count, pitches);
}
