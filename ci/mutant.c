/* For mutate.py. With a rate it tracks the floats on standard input; without, it runs the self-test. */
#include <stdio.h>
#include <stdlib.h>

#include "frcn.h"

enum { BLOCK = 100 };

static frcn_state state;

static int print_failed_stage(void) {
    frcn_report report;
    if (!frcn_self_test(&state, &report)) {
        fputs(report.stage, stdout);
    }
    return 0;
}

static void write_pitches(const frcn_pitch *pitches, size_t count) {
    for (size_t i = 0; i < count; i++) {
        const float row[] = {pitches[i].frequency, pitches[i].confidence, (float)pitches[i].voiced};
        fwrite(row, sizeof row, 1, stdout);
    }
}

int main(int count, char **arguments) {
    if (count < 2) {
        return print_failed_stage();
    }
    frcn_options options = frcn_defaults();
    options.rate = (uint32_t)atoi(arguments[1]);
    if (frcn_init(&state, &options) != FRCN_OK) {
        return 1;
    }
    float samples[BLOCK];
    frcn_pitch pitches[FRCN_MAX_PITCHES(BLOCK) + FRCN_FLUSH_PITCHES];
    for (size_t taken; (taken = fread(samples, sizeof *samples, BLOCK, stdin));) {
        write_pitches(pitches, frcn_push(&state, samples, taken, pitches));
    }
    write_pitches(pitches, frcn_flush(&state, pitches));
    return 0;
}
