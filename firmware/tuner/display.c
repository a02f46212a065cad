#include "display.h"

#include <math.h>
#include <string.h>

#include "monitor/line.h"
#include "outbox.h"

enum { TENTHS_PER_SEMITONE = 1000, A4_ABOVE_C0 = 57 };

void display_text(const char *text) {
    outbox_send(WIRE_CONSOLE, text, strlen(text));
}

/* `value` in units of 1 / `scale`, which is a power of ten. */
static void add_fixed(line *to, uint32_t value, uint32_t scale) {
    line_add_whole(to, value / scale);
    line_add(to, ".");
    for (uint32_t place = scale / 10; place; place /= 10) {
        line_add_whole(to, value / place % 10);
    }
}

static void add_note(line *to, float hz) {
    static const char *const names[] = {"C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"};
    const float semitones = fmaxf(12 * log2f(hz / 440) + A4_ABOVE_C0, 0);
    const int32_t above_c0 = (int32_t)(semitones * TENTHS_PER_SEMITONE + 0.5f);
    const int32_t note = (above_c0 + TENTHS_PER_SEMITONE / 2) / TENTHS_PER_SEMITONE;
    const int32_t tenths = above_c0 - note * TENTHS_PER_SEMITONE;
    line_add(to, names[note % 12]);
    line_add_whole(to, (uint32_t)note / 12);
    line_add(to, tenths < 0 ? " -" : " +");
    add_fixed(to, (uint32_t)(tenths < 0 ? -tenths : tenths), 10);
    line_add(to, " cents  ");
    add_fixed(to, (uint32_t)(100 * hz + 0.5f), 100);
    line_add(to, " Hz  ");
}

void display_reading(const frcn_pitch *pitch, uint32_t load_percent, uint32_t overruns) {
    static line reading;
    reading.length = 0;
    if (pitch && pitch->voiced) {
        add_note(&reading, pitch->frequency);
    } else if (pitch) {
        line_add(&reading, "--  ");
    }
    line_add(&reading, "load ");
    line_add_whole(&reading, load_percent);
    line_add(&reading, "%  overruns ");
    line_add_whole(&reading, overruns);
    line_add(&reading, "\r\n");
    display_text(reading.text);
}
