/* What the files of the self-test share. See docs/gate.md.
 *
 * A check adds a stage's outputs to the test, one by one, and then compares: floats by two pseudo-randomly
 * weighted sums, integers by a hash. codegen/gate/self_test.py lists what to expect, in the same order. */
#ifndef FRCN_SELF_TEST_H
#define FRCN_SELF_TEST_H

#include "frcn_internal.h"
#include "frcn_self_test_data.h"
#include "frcn_self_test_inputs.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))

enum { FRCN_TEST_SUMS = 2 };

typedef struct {
    frcn_state *state;
    void *work;
    float *row; /* FRCN_ROW floats outside `work`, until a stream is started */
    frcn_report report;
    const float *expected_sums; /* those of the next comparison, and then its limit */
    const uint32_t *expected_hash;
    uint32_t key; /* of the next weight */
    float sums[FRCN_TEST_SUMS];
} frcn_test;

/* Names `stage` in the report, unless it passed or an earlier one has failed. */
FRCN_PRIVATE void frcn_test_require(frcn_test *test, const char *stage, int passed);

FRCN_PRIVATE void frcn_test_add(frcn_test *test, float value);
FRCN_PRIVATE void frcn_test_add_all(frcn_test *test, const float *values, size_t count);
FRCN_PRIVATE void frcn_test_add_octaves(frcn_test *test, float hz);

/* Compares the floats added since the last comparison. Returns their error as a share of the limit. */
FRCN_PRIVATE float frcn_test_compare(frcn_test *test, const char *stage);

FRCN_PRIVATE uint32_t frcn_hash(uint32_t hash, const void *bytes, size_t count);
FRCN_PRIVATE void frcn_test_compare_hash(frcn_test *test, const char *stage, uint32_t hash);

/* Huge if `found` is not finite. */
FRCN_PRIVATE float frcn_test_distance(float found, float expected);

/* Writes the window of a sound that begins `first` samples into it, with an offset, and returns it. */
FRCN_PRIVATE float *frcn_test_window(frcn_test *test, int sound, uint32_t first);

/* Writes FRCN_ROW uneven magnitudes up to `level`, other ones for each index. */
FRCN_PRIVATE void frcn_test_fill_frame(float *frame, uint32_t index, float level);

/* A made-up quantity from -1 to 1 that leaps every few frames and wavers between. Each has its own pace. */
FRCN_PRIVATE float frcn_test_course(uint32_t quantity, uint32_t frame, float wavering);
enum { COURSE_PITCH, COURSE_RIVAL, COURSE_VOICING, COURSE_LEVEL, COURSE_RIVAL_SHARE };

FRCN_PRIVATE void frcn_check_signal_stages(frcn_test *test);
FRCN_PRIVATE void frcn_check_network(frcn_test *test);
FRCN_PRIVATE void frcn_check_pitch_stages(frcn_test *test);
FRCN_PRIVATE void frcn_check_notes(frcn_test *test);
FRCN_PRIVATE void frcn_check_streams(frcn_test *test);

#endif
