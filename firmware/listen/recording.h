/* Samples from a file or a pipe: WAV, or raw. */
#ifndef RECORDING_H
#define RECORDING_H

#include "samples.h"

typedef struct {
    const char *name;
    int file;
    layout format;
    uint64_t bytes_left;                         /* by the header */
    uint8_t held[MOST_CHANNELS * WIDEST_SAMPLE]; /* read, and not yet given out */
    size_t held_bytes;
} recording;

/* `path` may be "-". Input with no header is taken as `raw`, if that has a rate. Refuses anything else. */
void open_recording(recording *self, const char *path, layout raw);

/* Waits a moment at most, so it may give no frames. */
read_result read_recording(recording *self, block *into);

#endif
