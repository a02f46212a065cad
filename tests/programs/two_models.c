/* Two models in one image, each on one isolated frame of a 200 Hz sawtooth. */
#include <stdio.h>

#include "large/frcn.h"
#include "small/frcn.h"

static large_state large;
static small_state small;

int main(void) {
    static float window[LARGE_WINDOW];
    for (int i = 0; i < LARGE_WINDOW; i++) {
        window[i] = (float)(i % 80 - 40) / 200;
    }
    if (!large_self_test(&large, NULL) || !small_self_test(&small, NULL)) {
        return 1;
    }
    large_init(&large, NULL), small_init(&small, NULL);
    printf("%f %f\n", large_frame(&large, window).frequency, small_frame(&small, window).frequency);
    return 0;
}
