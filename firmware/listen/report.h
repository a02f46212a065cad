/* What frcn-listen prints: the tuner's lines, or JSON. */
#ifndef REPORT_H
#define REPORT_H

#include "arguments.h"

typedef struct {
    uint64_t frames; /* since the start, through every device that came and went */
    uint32_t overruns;
    uint64_t frame_of_last_line;
    double cpu_seconds_at_last_line;
} report;

void start_report(report *self);

/* Counts the frame, and prints it if it is due. Returns 0, or the errno of standard output. */
int report_pitch(report *self, const arguments *given, const frcn_pitch *pitch);

#endif
