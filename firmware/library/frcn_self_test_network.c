/* The network, by stage and then as a whole. codegen/network_checks.py is the reference. */
#include "frcn_self_test.h"

enum { PEAK, SIZE, VOICING, LOGITS }; /* a row of frcn_expected_outputs */

static FRCN_COLD_CODE void check_whole(frcn_test *test, int sound) {
    const float *expected = frcn_expected_outputs[sound];
    const int peak = (int)expected[PEAK];
    float *logits = test->row;
    frcn_features(test->state, frcn_test_window(test, sound, 0), test->row);
    float error = frcn_test_distance(frcn_logits(test->state, test->row, logits), expected[VOICING]);
    float largest = logits[0];
    for (int bin = 0; bin < FRCN_BINS; bin++) {
        largest = frcn_larger(largest, logits[bin]);
        if ((bin - peak) % FRCN_TEST_SAMPLED_EVERY == 0) {
            error = frcn_larger(
                error, frcn_test_distance(logits[bin], expected[LOGITS + bin / FRCN_TEST_SAMPLED_EVERY]));
        }
    }
    frcn_report *report = &test->report;
    report->logit_error = frcn_larger(report->logit_error, error / expected[SIZE]);
    /* Two bins whose logits lie within the tolerance of each other may change places. */
    report->wrong_bins += largest - logits[peak] > 2 * FRCN_TOLERANCE * expected[SIZE];
    frcn_test_require(test, "network", report->logit_error <= FRCN_TOLERANCE && !report->wrong_bins);
}

FRCN_COLD_CODE void frcn_check_network(frcn_test *test) {
    for (int sound = 0; sound < FRCN_GOLDEN_FRAMES; sound++) {
        check_whole(test, sound);
    }
}
