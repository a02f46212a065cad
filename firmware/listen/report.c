#include "report.h"

#include <math.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "process.h"
#include "tuner/display.h"

#define FRAME_SECONDS ((double)FRCN_HOP / FRCN_RATE)
#define LOWEST_LEVEL -200.0f /* JSON has no infinity */

enum { FRAMES_PER_LINE = FRCN_RATE / FRCN_HOP / 10 };

static double cpu_seconds(void) {
    struct timespec used;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
    return (double)used.tv_sec + 1e-9 * (double)used.tv_nsec;
}

void start_report(report *self) {
    *self = (report){.cpu_seconds_at_last_line = cpu_seconds()};
}

/* The share of one core that the sound since the last line took. */
static uint32_t take_load_percent(report *self) {
    const double now = cpu_seconds();
    const double heard = (double)(self->frames - self->frame_of_last_line) * FRAME_SECONDS;
    const double load = (now - self->cpu_seconds_at_last_line) / heard;
    self->cpu_seconds_at_last_line = now;
    self->frame_of_last_line = self->frames;
    return (uint32_t)(100 * load + 0.5);
}

static int print_line(report *self, const frcn_pitch *pitch, float a4) {
    line reading = {.length = 0};
    display_pitch(&reading, pitch, a4);
    line_add(&reading, "  ");
    display_load(&reading, take_load_percent(self), self->overruns);
    line_add(&reading, "\n");
    return write_all(STDOUT_FILENO, reading.text, reading.length, GIVES_WAY);
}

static int print_json(const report *self, const frcn_pitch *pitch, float a4) {
    line shown = {.length = 0};
    display_pitch(&shown, pitch, a4);
    char name[8];
    float cents;
    char note[64] = "\"note\": null, \"cents\": null";
    if (sscanf(shown.text, "%7s %f", name, &cents) == 2) {
        snprintf(note, sizeof note, "\"note\": \"%s\", \"cents\": %.1f", name, cents);
    }
    char text[256];
    const int length =
        snprintf(text, sizeof text,
                 "{\"time\": %.3f, \"frequency\": %.3f, \"confidence\": %.3f, \"voiced\": %s, %s, "
                 "\"level\": %.1f, \"overruns\": %u}\n",
                 (double)(self->frames - 1) * FRAME_SECONDS, pitch->frequency, pitch->confidence,
                 pitch->voiced ? "true" : "false", note, fmaxf(pitch->level, LOWEST_LEVEL), self->overruns);
    return write_all(STDOUT_FILENO, text, (size_t)length, GIVES_WAY);
}

int report_pitch(report *self, const arguments *given, const frcn_pitch *pitch) {
    self->frames++;
    if (given->prints == PRINT_JSON) {
        return print_json(self, pitch, given->a4);
    }
    if (given->prints == PRINT_LINES && self->frames % FRAMES_PER_LINE == 0) {
        return print_line(self, pitch, given->a4);
    }
    return 0;
}
