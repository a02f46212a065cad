/* What a stream keeps from frame to frame. An frcn_state holds that, and then its scratch memory.
 * Not for the library's users. */
#ifndef FRCN_STREAM_H
#define FRCN_STREAM_H

#include "frcn_decoder.h"
#include "frcn_dynamics.h"
#include "frcn_phase.h"
#include "frcn_resampler.h"

#define FRCN_WORK_ALIGNMENT 64

#define FRCN_LOUDNESS_FRAMES (FRCN_MAX_LAG + FRCN_HOLD_FRAMES)

typedef struct {
    float level, attack;
} frcn_loudness;

typedef struct FRCN_MAY_ALIAS {
    float window[FRCN_WINDOW + FRCN_WINDOW_SLACK]; /* the resampler writes a little beyond */
    float frame[FRCN_ROW];
    uint32_t filled; /* of the window */
    float last_input;
    /* The largest step between two inputs in each hop, newest first. The bits of such floats keep their
     * order. */
    uint32_t swings[FRCN_WINDOW / FRCN_HOP];
    frcn_resampler resampler;
    frcn_streak streak;
    frcn_phase phase;
    frcn_dynamics dynamics;
    frcn_loudness loudness[FRCN_LOUDNESS_FRAMES]; /* newest first; it waits here for the decoder */
    frcn_decoder decoder;
} frcn_stream;

static inline frcn_decoder *frcn_decoder_of(frcn_state *state) {
    return &((frcn_stream *)state)->decoder;
}

#endif
