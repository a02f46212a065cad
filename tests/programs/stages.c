/* Reads golden-length audio, and writes each frame's features, logits and voicing logit. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "frcn.h"
#include "frcn_constants.h"

int main(void) {
    static float padded[FRCN_GOLDEN_SAMPLES + FRCN_WINDOW];
    static float row[2 * FRCN_BINS + 1];
    /* On the heap, where a sanitizer sees its ends, and full of NaN, which must not matter. */
    frcn_state *state = memset(malloc(sizeof *state), 0xff, sizeof *state);
    if (fread(padded + FRCN_WINDOW - FRCN_AHEAD, sizeof(float), FRCN_GOLDEN_SAMPLES, stdin) !=
        FRCN_GOLDEN_SAMPLES) {
        return 2;
    }
    for (int at = 0; at < FRCN_GOLDEN_SAMPLES; at += FRCN_HOP) {
        frcn_features(state, padded + at, row);
        row[2 * FRCN_BINS] = frcn_logits(state, row, row + FRCN_BINS);
        fwrite(row, sizeof row, 1, stdout);
    }
    frcn_report report;
    const int passed = frcn_self_test(state, &report);
    fprintf(stderr, "%g %g %g\n", report.logit_error, report.feature_error, report.cents_error);
    free(state);
    return !passed;
}
