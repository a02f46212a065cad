/* The decoder: posteriors and voicing logits in, pitches out, a fixed number of frames later. */
#ifndef FRCN_DECODER_H
#define FRCN_DECODER_H

#include "frcn_cues.h"
#include "frcn_internal.h"
#include "frcn_periodicity.h"
#include "frcn_refiner.h"

typedef struct {
    frcn_options options;
    float lowest, highest;  /* fmin and fmax, in bins */
    int first_bin, end_bin; /* the range to search */
    uint32_t index;         /* of the next result */
    int waiting;            /* frames that have no result yet */
    int oldest, unplaced;   /* those of them that have no position either, in the ring of evidence */
    float prior_odds;
    float peak;    /* of the recent levels */
    float clarity; /* of the last result's period */
    frcn_context context;
    frcn_cells cells;
    frcn_reading readings[FRCN_REFINER_REACH + 1 + FRCN_MAX_LAG]; /* the past, then the frames that wait */
    float prior[FRCN_ROW], evidence[FRCN_EVIDENCE_ROWS][FRCN_ROW];
#if FRCN_REMEMBERS
    frcn_memory memory;
#endif
} frcn_decoder;

FRCN_PRIVATE frcn_status frcn_start_decoder(frcn_decoder *decoder, const frcn_options *options);

/* What is known of a frame beside its posterior. */
typedef struct {
    const float *magnitudes;
    float power;   /* the sum of their squares */
    float voicing; /* the network's logit */
    frcn_period period;
} frcn_observation;

/* Takes a frame's posterior, or NULL for an even one, and returns where its peak lies, in bins. */
FRCN_PRIVATE float frcn_take_posterior(frcn_decoder *decoder, const float *posterior);

/* Takes the rest of that frame. Returns how many results it wrote, 0 or 1. */
FRCN_PRIVATE size_t frcn_decode(frcn_decoder *decoder, const frcn_observation *frame, void *work,
                                frcn_pitch *pitch);

/* At the end of a stream: writes the result of the next frame that waits. Returns 0 once none does. */
FRCN_PRIVATE size_t frcn_drain(frcn_decoder *decoder, void *work, frcn_pitch *pitch);

/* The pitch of one frame by itself. */
FRCN_PRIVATE frcn_pitch frcn_lone_pitch(const frcn_decoder *decoder, frcn_outputs outputs);

#endif
