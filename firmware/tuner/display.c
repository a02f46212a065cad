#include "display.h"

#include <math.h>

enum { TENTHS_PER_SEMITONE = 1000, A4_ABOVE_C0 = 57 };

/* `value` in units of 1 / `scale`, which is a power of ten. */
static void add_fixed(line *to, uint32_t value, uint32_t scale) {
    line_add_whole(to, value / scale);
    line_add(to, ".");
    for (uint32_t place = scale / 10; place; place /= 10) {
        line_add_whole(to, value / place % 10);
    }
}

static void add_note(line *to, float hz, float a4) {
    static const char *const names[] = {"C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"};
    const float semitones = fmaxf(12 * log2f(hz / a4) + A4_ABOVE_C0, 0);
    const int32_t above_c0 = (int32_t)(semitones * TENTHS_PER_SEMITONE + 0.5f);
    const int32_t note = (above_c0 + TENTHS_PER_SEMITONE / 2) / TENTHS_PER_SEMITONE;
    const int32_t tenths = above_c0 - note * TENTHS_PER_SEMITONE;
    line_add(to, names[note % 12]);
    line_add_whole(to, (uint32_t)note / 12);
    line_add(to, tenths < 0 ? " -" : " +");
    add_fixed(to, (uint32_t)(tenths < 0 ? -tenths : tenths), 10);
    line_add(to, " cents  ");
    add_fixed(to, (uint32_t)(100 * hz + 0.5f), 100);
    line_add(to, " Hz");
}

void display_pitch(line *to, const frcn_pitch *pitch, float a4) {
    if (pitch->voiced) {
        add_note(to, pitch->frequency, a4);
    } else {
        line_add(to, "--");
    }
}

void display_load(line *to, uint32_t percent, uint32_t overruns) {
    line_add(to, "load ");
    line_add_whole(to, percent);
    line_add(to, "%  overruns ");
    line_add_whole(to, overruns);
}
