/* The golden gate: stored frames through the network, and stored audio through everything. */
#include "frcn_refiner.h"
#include "frcn_simd.h"
#include "frcn_weights.h"

#define FAILED 1e9f

/* Looks at the bits, because -ffast-math lets a compiler assume that no float is NaN. */
static float distance(float found, float expected) {
    uint32_t bits;
    memcpy(&bits, &found, sizeof bits);
    return (bits & 0x7f800000) == 0x7f800000 ? FAILED : fabsf(found - expected);
}

static void keep_larger(float *largest, float value) { *largest = value > *largest ? value : *largest; }

static float largest_size(const float *row) {
    float largest = 1e-30f;
    for (int bin = 0; bin < FRCN_BINS; bin++) keep_larger(&largest, fabsf(row[bin]));
    return largest;
}

static float largest_distance(const float *found, const float *expected) {
    float largest = 0;
    for (int bin = 0; bin < FRCN_BINS; bin++) keep_larger(&largest, distance(found[bin], expected[bin]));
    return largest;
}

static int peak_of(const float *row) {
    int peak = 0;
    for (int bin = 1; bin < FRCN_BINS; bin++) peak = row[bin] > row[peak] ? bin : peak;
    return peak;
}

static void check_frontend(frcn_state *state, int golden, frcn_report *report) {
    float *window = frcn_spare_window(state), frame[FRCN_BINS];
    for (int i = 0, at = frcn_golden_indices[golden] * FRCN_HOP - (FRCN_WINDOW - FRCN_AHEAD); i < FRCN_WINDOW; i++, at++)
        window[i] = at >= 0 && at < FRCN_GOLDEN_SAMPLES ? (float)frcn_golden_audio[at] / 32768 : 0;
    frcn_features(state, window, frame);
    const float *expected = frcn_golden_frames[golden];
    keep_larger(&report->feature_error, largest_distance(frame, expected) / largest_size(expected));
}

static void check_network(frcn_state *state, int golden, frcn_report *report) {
    const float *expected = frcn_golden_logits[golden], expected_voicing = frcn_golden_voicing[golden];
    float logits[FRCN_BINS], size = largest_size(expected);
    const float voicing = frcn_logits(state, frcn_golden_frames[golden], logits);
    keep_larger(&size, fabsf(expected_voicing));
    keep_larger(&report->logit_error, largest_distance(logits, expected) / size);
    keep_larger(&report->logit_error, distance(voicing, expected_voicing) / size);
    /* Two bins whose logits lie within the tolerance of each other may change places. */
    report->wrong_bins += expected[peak_of(expected)] - expected[peak_of(logits)] > FRCN_TOLERANCE * size;
}

static void check_pitches(const frcn_pitch *pitches, size_t count, frcn_report *report) {
    for (size_t i = 0; i < count; i++)
        for (int golden = 0; golden < FRCN_GOLDEN_FRAMES; golden++) {
            const float hz = frcn_golden_hz[golden], cents_per_ratio = 1731.234f; /* 1200 / ln 2 */
            if (pitches[i].index == frcn_golden_indices[golden] && hz > 0)
                keep_larger(&report->cents_error, cents_per_ratio * distance(pitches[i].frequency, hz) / hz);
        }
}

static void check_stream(frcn_state *state, frcn_report *report) {
    frcn_pitch pitches[FRCN_FLUSH_PITCHES];
    size_t results = 0, count;
    frcn_init(state, NULL);
    for (int at = 0; at < FRCN_GOLDEN_SAMPLES; at += FRCN_HOP) {
        results += count = frcn_push_int16(state, frcn_golden_audio + at, FRCN_HOP, pitches);
        check_pitches(pitches, count, report);
    }
    results += count = frcn_flush(state, pitches);
    check_pitches(pitches, count, report);
    if (results != FRCN_GOLDEN_SAMPLES / FRCN_HOP) report->cents_error = FAILED;
}

OUTLINE uint32_t adler32(uint32_t sum, const void *bytes, size_t count) {
    uint32_t low = sum & 0xffff, high = sum >> 16;
    for (size_t i = 0; i < count; i++) low = (low + ((const uint8_t *)bytes)[i]) % 65521, high = (high + low) % 65521;
    return high << 16 | low;
}

/* Of the blocks and the refiner, as they lie in memory. */
static uint32_t weights_checksum(void) {
    uint32_t sum = adler32(1, frcn_blocks, sizeof frcn_blocks);
#if FRCN_REFINED
#define ADD(array) sum = adler32(sum, frcn_refiner_##array, sizeof frcn_refiner_##array)
    ADD(offsets), ADD(hidden_weight), ADD(hidden_scale), ADD(hidden_bias), ADD(out_weight), ADD(out_scale), ADD(out_bias);
#endif
    return sum;
}

int frcn_self_test(frcn_state *state, frcn_report *report) {
    frcn_report found = {0, 0, 0, 0, weights_checksum() != frcn_golden_checksum, NULL};
    for (int golden = 0; golden < FRCN_GOLDEN_FRAMES; golden++)
        check_frontend(state, golden, &found), check_network(state, golden, &found);
    check_stream(state, &found);
    if (report) *report = found;
    return found.logit_error <= FRCN_TOLERANCE && found.feature_error <= FRCN_FEATURE_TOLERANCE &&
           found.cents_error <= FRCN_CENTS_TOLERANCE && !found.wrong_bins && !found.damaged_weights;
}
