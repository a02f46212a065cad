/* Puts a small fault into the function that the variable FAULT names. Link with --wrap for each. */
#include <stdlib.h>
#include <string.h>

#include "frcn_network.h"
#include "frcn_stream.h"

#define WRAP(type, name, ...)                                                                                \
    type __real_frcn_##name(__VA_ARGS__);                                                                    \
    type __wrap_frcn_##name(__VA_ARGS__)

static float fault(const char *name, float size) {
    return strcmp(getenv("FAULT"), name) ? 0 : size;
}

static void nudge_x(void *work, float amount) {
    for (int bin = 0; amount && bin < FRCN_BINS; bin++) {
        frcn_put_x(work, 1, bin, frcn_get_x(work, 1, bin) + amount);
    }
}

WRAP(uint32_t, resample, frcn_resampler *resampler, const float *inputs, uint32_t count, float *outputs) {
    const uint32_t written = __real_frcn_resample(resampler, inputs, count, outputs);
    outputs[0] *= 1 + fault("resampler", 1e-3f);
    return written;
}

WRAP(void, run_frontend, void *work, const float *window, float *frame) {
    __real_frcn_run_frontend(work, window, frame);
    frame[FRCN_BINS / 2] *= 1 + fault("frontend", 0.01f);
}

WRAP(float, level, const float *window) {
    return __real_frcn_level(window) + fault("dynamics", 0.02f);
}

WRAP(void, run_stem, void *work, const float *frame) {
    __real_frcn_run_stem(work, frame);
    nudge_x(work, fault("stem", 0.01f));
}

WRAP(uint32_t, digest_sums, void *work, int block) {
    return __real_frcn_digest_sums(work, block) + (uint32_t)fault("sums", 1);
}

WRAP(void, run_block, void *work, int block) {
    __real_frcn_run_block(work, block);
    nudge_x(work, fault("blocks", 0.05f));
}

WRAP(frcn_outputs, run_heads, void *work) {
    frcn_outputs outputs = __real_frcn_run_heads(work);
    outputs.voicing += fault("heads", 0.05f);
    return outputs;
}

WRAP(frcn_outputs, run_network, void *work, const float *frame) {
    frcn_outputs outputs = __real_frcn_run_network(work, frame);
    outputs.voicing *= 1 - fault("network", 2);
    return outputs;
}

WRAP(frcn_period, find_period, frcn_streak *streak, float *window, const float *samples, float position) {
    frcn_period period = __real_frcn_find_period(streak, window, samples, position);
    period.aperiodicity += fault("periodicity", 0.002f);
    return period;
}

WRAP(size_t, decode, frcn_decoder *decoder, const frcn_observation *frame, void *work, frcn_pitch *pitch) {
    frcn_observation changed = *frame;
    changed.voicing += fault("decoder", 0.02f);
    return __real_frcn_decode(decoder, &changed, work, pitch);
}

WRAP(float, exact_hz, frcn_phase *phase, float hz, int later, float clarity) {
    return __real_frcn_exact_hz(phase, hz, later, clarity) * (1 + fault("phase", 3e-4f));
}

WRAP(void, note_midi, const frcn_note_event *event, uint32_t channel, uint8_t *message) {
    __real_frcn_note_midi(event, channel, message);
    message[2] += (uint8_t)fault("notes", 1);
}

WRAP(uint32_t, queue_lost, const frcn_queue *queue) {
    return __real_frcn_queue_lost(queue) + (uint32_t)fault("queue", 1);
}

WRAP(size_t, push, frcn_state *state, const float *samples, size_t count, frcn_pitch *pitches) {
    const size_t written = __real_frcn_push(state, samples, count, pitches);
    if (written) {
        pitches->frequency *= 1 + fault("stream frequency", 0.03f);
        pitches->confidence *= 1 - fault("stream confidence", 0.2f);
        pitches->level += fault("stream level", 0.1f);
    }
    return written;
}

WRAP(size_t, push_int16, frcn_state *state, const int16_t *samples, size_t count, frcn_pitch *pitches) {
    const size_t written = __real_frcn_push_int16(state, samples, count, pitches);
    if (written) {
        pitches->voiced ^= (int)fault("stream voicing", 1);
    }
    return written;
}

WRAP(size_t, flush, frcn_state *state, frcn_pitch *pitches) {
    return __real_frcn_flush(state, pitches) - (size_t)fault("stream length", 1);
}
