/* The gate: the constant tables, each stage on inputs of its own, and then whole streams. */
#include "frcn_self_test.h"

#include <math.h>
#include <string.h>

#include "frcn_stream.h"

#define FAILED 1e9f
#define EXPONENT_BITS 0x7f800000

static uint32_t pattern_of(float value) {
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

/* Looks at the bits through a volatile, because -ffast-math lets a compiler assume that no float is NaN. */
FRCN_COLD_CODE float frcn_test_distance(float found, float expected) {
    const volatile uint32_t bits = pattern_of(found);
    return (bits & EXPONENT_BITS) == EXPONENT_BITS ? FAILED : fabsf(found - expected);
}

FRCN_COLD_CODE void frcn_test_require(frcn_test *test, const char *stage, int passed) {
    if (!passed && !test->report.stage) {
        test->report.stage = stage;
    }
}

FRCN_COLD_CODE void frcn_test_add(frcn_test *test, float value) {
    for (int sum = 0; sum < FRCN_TEST_SUMS; sum++) {
        test->sums[sum] += value * frcn_scrambled_unit(test->key++);
    }
}

FRCN_COLD_CODE void frcn_test_add_all(frcn_test *test, const float *values, size_t count) {
    while (count--) {
        frcn_test_add(test, *values++);
    }
}

/* The bits of a float are its logarithm, near enough for a cent to count alike at every pitch. */
FRCN_COLD_CODE void frcn_test_add_octaves(frcn_test *test, float hz) {
    frcn_test_add(test, (float)(int32_t)(pattern_of(hz) - pattern_of(256)) / (1 << 23));
}

FRCN_COLD_CODE float frcn_test_compare(frcn_test *test, const char *stage) {
    float error = 0;
    for (int sum = 0; sum < FRCN_TEST_SUMS; sum++) {
        const float distance = frcn_test_distance(test->sums[sum], *test->expected_sums++);
        error = FRCN_MAX(error, distance);
        test->sums[sum] = 0;
    }
    test->key = 0;
    error /= *test->expected_sums++;
    frcn_test_require(test, stage, error <= 1);
    return error;
}

FRCN_COLD_CODE uint32_t frcn_hash(uint32_t hash, const void *bytes, size_t count) {
    for (const uint8_t *byte = bytes; count--; byte++) {
        hash = (hash + *byte) * FRCN_HASH_FACTOR;
    }
    return hash;
}

FRCN_COLD_CODE void frcn_test_compare_hash(frcn_test *test, const char *stage, uint32_t hash) {
    frcn_test_require(test, stage, hash == *test->expected_hash++);
}

FRCN_COLD_CODE int frcn_self_test(frcn_state *state, frcn_report *report) {
    frcn_test test = {
        .state = state,
        .work = frcn_work(state),
        .row = ((frcn_stream *)state)->frame,
        .expected_sums = frcn_expected_sums,
        .expected_hash = frcn_expected_hashes,
    };
    test.report.damaged_weights = frcn_tables_differ() != 0;
    frcn_test_require(&test, "tables", !test.report.damaged_weights);
    frcn_check_signal_stages(&test);
    frcn_check_network(&test);
    frcn_check_pitch_stages(&test);
    frcn_check_notes(&test);
    frcn_check_streams(&test);
    if (report) {
        *report = test.report;
    }
    return !test.report.stage;
}
