/* Samples at any rate in, pitches out: what frcn-listen and the plug-in put in front of the library.
 * Nothing here allocates or waits. */
#ifndef INTAKE_H
#define INTAKE_H

#include "frcn.h"
#include "frcn_resampler.h"

enum { INTAKE_LOWEST_RATE = 1000, INTAKE_HIGHEST_RATE = 768000 };
enum { INTAKE_BLOCK = 16 }; /* the most samples to write before reading */
enum { INTAKE_MOST_CONVERTED = (INTAKE_BLOCK + 1) * FRCN_RATE / INTAKE_LOWEST_RATE };

typedef struct {
    frcn_state state;
    frcn_queue queue;
    float queued[INTAKE_MOST_CONVERTED];
    int converts; /* whether the rate is one that a stream refuses, and so goes through `converter` */
    frcn_resampler converter;
    uint32_t early; /* the converter's outputs yet to drop, which lie before the first sample */
} intake;

/* Starts a stream at `rate`, whatever the rate in `options`. */
frcn_status intake_start(intake *self, frcn_options options, double rate);

/* Changes the silence threshold without a gap in the stream. */
void intake_set_silence(intake *self, float dbfs);

void intake_write(intake *self, const float *samples, size_t count);

/* Returns 1 with the next result, or 0 once all that was written has been used. */
int intake_read(intake *self, frcn_pitch *pitch);

#endif
