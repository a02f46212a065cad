/* The decoder: posteriors and voicing logits in, pitches out, a fixed number of frames later. */
#ifndef FRCN_DECODER_H
#define FRCN_DECODER_H

#include "frcn_internal.h"

typedef struct {
    frcn_options options;
    int first_bin, end_bin;  /* the range to search */
    uint32_t index;          /* of the next result */
    uint32_t oldest, held;   /* the frames that wait in the rings */
    float prior_odds, odds[FRCN_MAX_LAG + 1], levels[FRCN_MAX_LAG + 1];
    float prior[FRCN_ROW], evidence[FRCN_MAX_LAG + 1][FRCN_ROW];
} frcn_decoder;

FRCN_PRIVATE frcn_status frcn_start_decoder(frcn_decoder *decoder, const frcn_options *options);

/* `level` is the frame's loudest bin. Needs `held` to be at most the lag. */
FRCN_PRIVATE void frcn_add_frame(frcn_decoder *decoder, frcn_outputs outputs, float level);

/* The pitch of the oldest frame, in the light of all that are held. Needs at least one. */
FRCN_PRIVATE frcn_pitch frcn_take_pitch(frcn_decoder *decoder, void *work);

/* The pitch of one frame by itself. */
FRCN_PRIVATE frcn_pitch frcn_lone_pitch(const frcn_decoder *decoder, frcn_outputs outputs);

#endif
