/* stream RATE BLOCK int16|float LAG: samples on standard input, and "index Hz confidence" for each frame.
 * It is also valid C++. Every buffer has exactly the size that frcn.h promises to be enough. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "frcn.h"

static frcn_state state;

static void print(const frcn_pitch *pitches, size_t count) {
    for (size_t i = 0; i < count; i++) {
        printf("%u %.9g %.9g\n", (unsigned)pitches[i].index, (double)pitches[i].frequency,
               (double)pitches[i].confidence);
    }
}

int main(int count, char **arguments) {
    if (count != 5 || !frcn_self_test(&state, NULL)) {
        return 10;
    }
    frcn_options options = frcn_defaults();
    options.rate = (uint32_t)atoi(arguments[1]);
    options.lag = (uint32_t)atoi(arguments[4]);
    const frcn_status status = frcn_init(&state, &options);
    if (status != FRCN_OK) {
        return (int)status;
    }

    const size_t block = (size_t)atoi(arguments[2]);
    const size_t size = strcmp(arguments[3], "int16") ? 4 : 2;
    void *samples = malloc(block * size);
    frcn_pitch *pitches = (frcn_pitch *)malloc(FRCN_MAX_PITCHES(block) * sizeof *pitches);
    frcn_pitch last[FRCN_FLUSH_PITCHES];
    static float other[FRCN_WINDOW];
    for (size_t read, blocks = 0; (read = fread(samples, size, block, stdin)) != 0; blocks++) {
        print(pitches, size == 2 ? frcn_push_int16(&state, (int16_t *)samples, read, pitches)
                                 : frcn_push(&state, (float *)samples, read, pitches));
        if (blocks == 9) {
            frcn_frame(&state, other); /* must leave the stream undisturbed */
        }
    }
    print(last, frcn_flush(&state, last));
    free(samples);
    free(pitches);
    return 0;
}
