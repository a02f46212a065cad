/* Uses every function, field and macro of the released header. Exits with the line of a broken promise. */
#include <math.h>
#include <stddef.h>
#include <string.h>

#include "frcn.h"

#define PROMISE(kept)                                                                                        \
    if (!(kept)) {                                                                                           \
        return __LINE__;                                                                                     \
    }

enum { RATE = 48000, BLOCK = 500, BLOCKS = 48 };

static frcn_state state;

static float sawtooth(int index, int period) {
    return (float)(index % period) / (float)period / 2 - 0.25f;
}

static int near_200_hz(frcn_pitch pitch) {
    return fabsf(pitch.frequency - 200) < 3 && pitch.voiced == 1 && pitch.confidence > 0.5f;
}

static int check_header(void) {
    const frcn_options options = frcn_defaults();
    PROMISE(offsetof(frcn_options, threshold) == 16 && offsetof(frcn_pitch, voiced) == 12);
    PROMISE(offsetof(frcn_report, damaged_weights) == 16);
    PROMISE(FRCN_OK == 0 && FRCN_BAD_RATE == 1 && FRCN_BAD_LAG == 2);
    PROMISE(FRCN_BAD_RANGE == 3 && FRCN_BAD_THRESHOLD == 4);
    PROMISE(options.rate == FRCN_RATE && FRCN_RATE == 16000 && FRCN_HOP == 160 && FRCN_MAX_LAG == 6);
    PROMISE(options.lag == FRCN_DEFAULT_LAG && options.threshold == FRCN_DEFAULT_THRESHOLD);
    PROMISE(options.fmin == FRCN_LOWEST_HZ && options.fmax == FRCN_HIGHEST_HZ);
    PROMISE(strlen(FRCN_MODEL_HASH FRCN_WIDTH FRCN_ARITH FRCN_POLICY FRCN_KERNEL) > 16);
    PROMISE(sizeof state == FRCN_STATE_BYTES);
    return 0;
}

static int check_self_test(void) {
    frcn_report report;
    PROMISE(frcn_self_test(&state, NULL) == 1 && frcn_self_test(&state, &report) == 1);
    PROMISE(report.logit_error > 0 && report.logit_error <= FRCN_TOLERANCE);
    PROMISE(report.feature_error > 0 && report.feature_error <= FRCN_FEATURE_TOLERANCE);
    PROMISE(report.cents_error <= FRCN_CENTS_TOLERANCE && !report.wrong_bins && !report.damaged_weights);
    return 0;
}

static int check_stream(void) {
    const frcn_options options = {RATE, 2, 80, 900, 0.5f};
    frcn_pitch pitches[FRCN_MAX_PITCHES(BLOCK)], last[FRCN_FLUSH_PITCHES];
    uint32_t results = 0;
    PROMISE(frcn_init(&state, &options) == FRCN_OK);
    for (int block = 0; block < BLOCKS; block++) {
        float real[BLOCK];
        int16_t whole[BLOCK];
        for (int i = 0; i < BLOCK; i++) {
            real[i] = sawtooth(block * BLOCK + i, RATE / 200);
            whole[i] = (int16_t)(32768 * real[i]);
        }
        const size_t count = block % 2 ? frcn_push(&state, real, BLOCK, pitches)
                                       : frcn_push_int16(&state, whole, BLOCK, pitches);
        for (size_t i = 0; i < count; i++) {
            PROMISE(pitches[i].index == results++ && (results < 10 || near_200_hz(pitches[i])));
        }
    }
    PROMISE(results + frcn_flush(&state, last) == 100 * BLOCKS * BLOCK / RATE);
    return 0;
}

static int check_stages(void) {
    float window[FRCN_WINDOW], frame[FRCN_BINS], logits[FRCN_BINS];
    for (int i = 0; i < FRCN_WINDOW; i++) {
        window[i] = sawtooth(i, FRCN_RATE / 200);
    }
    PROMISE(frcn_init(&state, NULL) == FRCN_OK && near_200_hz(frcn_frame(&state, window)));
    frcn_features(&state, window, frame);
    PROMISE(frcn_logits(&state, frame, logits) > 0);
    return 0;
}

int main(void) {
    int (*const checks[])(void) = {check_header, check_self_test, check_stream, check_stages};
    int broken = 0;
    for (size_t i = 0; i < sizeof checks / sizeof *checks && !broken; i++) {
        broken = checks[i]();
    }
    return broken;
}
