/* Six channels that share a scratch against six states, on tones of their own. Prints the voiced frames, and
 * their bytes. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "frcn_channels.h"

enum { STRINGS = 6, BLOCK = 97, BLOCKS = 150, RATE = 48000 };

int main(void) {
    static frcn_channel channels[STRINGS];
    static frcn_state states[STRINGS];
    static frcn_scratch scratch;
    frcn_options options = frcn_defaults();
    options.rate = RATE;
    size_t voiced = 0;
    for (int block = 0; block <= BLOCKS; block++) {
        for (int string = 0; string < STRINGS; string++) {
            if (!block &&
                (frcn_channel_init(channels + string, &options) || frcn_init(states + string, &options))) {
                return 1;
            }
            float floats[BLOCK];
            int16_t integers[BLOCK];
            for (int i = 0; i < BLOCK; i++) {
                integers[i] = (int16_t)(9000 * sin(0.011 * (string + 1) * (block * BLOCK + i)));
                floats[i] = (float)integers[i] / 32768;
            }
            frcn_pitch found[FRCN_FLUSH_PITCHES];
            frcn_pitch expected[FRCN_FLUSH_PITCHES];
            size_t count;
            memset(&scratch, 0xff, sizeof scratch);
            if (block == BLOCKS) {
                count = frcn_channel_flush(channels + string, &scratch, found);
            } else if (string % 2) {
                count = frcn_channel_push(channels + string, &scratch, floats, BLOCK, found);
            } else {
                count = frcn_channel_push_int16(channels + string, &scratch, integers, BLOCK, found);
            }
            const size_t wanted = block == BLOCKS ? frcn_flush(states + string, expected)
                                                  : frcn_push(states + string, floats, BLOCK, expected);
            if (count != wanted || memcmp(found, expected, count * sizeof *found)) {
                return 2;
            }
            while (count) {
                voiced += (size_t)found[--count].voiced;
            }
        }
    }
    printf("%zu %zu\n", voiced, sizeof channels + sizeof scratch);
    return 0;
}
