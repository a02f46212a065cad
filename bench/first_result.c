/* One frame, as a program that has just started would do it, and then its peak memory. */
#include <stdio.h>

#ifdef BASELINE
void each_frame(const float *weights, const float *frames, int count, float *logits, float *voicings);
#else
#include "frcn.h"
#endif

int main(void) {
    static float frame[1024], logits[1024];
#ifdef BASELINE
    static float weights[1 << 15], voicing;
    each_frame(weights, frame, 1, logits, &voicing);
#else
    static frcn_state state;
    frcn_logits(&state, frame, logits);
#endif
    FILE *status = fopen("/proc/self/status", "r");
    for (int character; (character = getc(status)) != EOF;) {
        putchar(character);
    }
    return 0;
}
