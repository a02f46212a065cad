/* The network, by stage and then as a whole. codegen/gate/network_checks.py is the reference. */
#include "frcn_network.h"
#include "frcn_self_test.h"

enum { PEAK, SIZE, VOICING_LOGIT, LOGITS }; /* a row of frcn_expected_outputs */

static FRCN_COLD_CODE void compare_x(frcn_test *test, const char *stage) {
    for (int channel = 0; channel < FRCN_CHANNELS; channel++) {
        for (int bin = 0; bin < FRCN_BINS; bin++) {
            frcn_test_add(test, frcn_get_x(test->work, channel, bin));
        }
    }
    frcn_test_compare(test, stage);
}

static FRCN_COLD_CODE void check_stem(frcn_test *test, uint32_t index, float level) {
    frcn_test_fill_frame(test->row, index, level);
    frcn_run_stem(test->work, test->row);
    compare_x(test, "stem");
}

/* Every bin has the same few sizes, which the generator has placed far from the ties of int8. */
static FRCN_COLD_CODE void fill_x(void *work, int index) {
    uint32_t key = (uint32_t)index * FRCN_BINS * (FRCN_CHANNELS + 1);
    for (int bin = 0; bin < FRCN_BINS; bin++) {
        const uint32_t choice = (uint16_t)frcn_scrambled(key++);
        for (int channel = 0; channel < FRCN_CHANNELS; channel++) {
            const float size = FRCN_TEST_BASE + (float)(((uint32_t)channel + choice / 4) % FRCN_CHANNELS % 4);
            const float x = size * (float)(1 + choice % 4) / 4;
            frcn_put_x(work, channel, bin, frcn_scrambled(key++) < -8192 ? -x : x);
        }
    }
    frcn_prepare_blocks(work);
}

#if FRCN_INTEGER
static FRCN_COLD_CODE void check_sums(frcn_test *test, int block) {
    uint32_t key = 0;
    for (int bin = 0; bin < FRCN_BINS; bin++) {
        for (int channel = 0; channel < FRCN_CHANNELS; channel++) {
            const int32_t whole = frcn_scrambled(key++);
            const int alone = whole < 0 ? -FRCN_LARGEST_ACTIVATION : FRCN_LARGEST_ACTIVATION;
            const int value =
                bin % 8 ? whole * FRCN_TEST_ACTIVATION / 32768 : alone * (channel == bin / 8 % FRCN_CHANNELS);
            frcn_put_activation(test->work, block, channel, bin, value);
        }
    }
    frcn_prepare_blocks(test->work);
    frcn_test_compare_hash(test, "sums", frcn_digest_sums(test->work, block));
}
#endif

static FRCN_COLD_CODE void check_heads(frcn_test *test) {
    for (int trial = 0; trial < FRCN_TEST_HEAD_TRIALS; trial++) {
        fill_x(test->work, trial);
        const frcn_outputs outputs = frcn_run_heads(test->work);
        frcn_test_add_all(test, outputs.logits, FRCN_BINS);
        for (int bin = 0; bin < FRCN_BINS; bin++) {
            frcn_test_add(test, 64 * outputs.posterior[bin]);
        }
        frcn_test_add(test, 16 * outputs.voicing);
    }
    frcn_test_compare(test, "heads");
}

static FRCN_COLD_CODE void check_whole(frcn_test *test, int sound) {
    const float *expected = frcn_expected_outputs[sound];
    const int peak = (int)expected[PEAK];
    float *logits = test->row;
    frcn_features(test->state, frcn_test_window(test, sound, 0), test->row);
    float error = frcn_test_distance(frcn_logits(test->state, test->row, logits), expected[VOICING_LOGIT]);
    float largest = logits[0];
    for (int bin = 0; bin < FRCN_BINS; bin++) {
        largest = FRCN_MAX(largest, logits[bin]);
        if ((bin - peak) % FRCN_TEST_SAMPLED_EVERY == 0) {
            error = FRCN_MAX(
                error, frcn_test_distance(logits[bin], expected[LOGITS + bin / FRCN_TEST_SAMPLED_EVERY]));
        }
    }
    frcn_report *report = &test->report;
    report->logit_error = FRCN_MAX(report->logit_error, error / expected[SIZE]);
    /* Two bins whose logits lie within the tolerance of each other may change places. */
    report->wrong_bins += largest - logits[peak] > 2 * FRCN_TOLERANCE * expected[SIZE];
    frcn_test_require(test, "network", report->logit_error <= FRCN_TOLERANCE && !report->wrong_bins);
}

FRCN_COLD_CODE void frcn_check_network(frcn_test *test) {
    check_stem(test, 0, FRCN_TEST_QUIET);
    check_stem(test, 1, 1);
    for (int block = 0; block < FRCN_BLOCKS; block++) {
#if FRCN_INTEGER
        check_sums(test, block);
#endif
        fill_x(test->work, block);
        frcn_run_block(test->work, block);
        compare_x(test, "blocks");
    }
    check_heads(test);
    for (int sound = 0; sound < FRCN_GOLDEN_FRAMES; sound++) {
        check_whole(test, sound);
    }
}
