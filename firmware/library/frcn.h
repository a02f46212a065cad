/* frcn: neural pitch tracking. Samples in; frequency, confidence and voicing out, every 10 ms.
 *
 *     static frcn_state state;
 *     frcn_pitch pitches[FRCN_MAX_PITCHES(BLOCK)];
 *     frcn_init(&state, NULL);
 *     size_t count = frcn_push_int16(&state, samples, BLOCK, pitches);
 *
 * The library has no heap and no mutable globals. Separate states may run on separate threads. */
#ifndef FRCN_H
#define FRCN_H

#include <stddef.h>
#include <stdint.h>

#include "frcn_config.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Room enough for the results of pushing `samples` samples, and for those of a flush. */
#define FRCN_MAX_PITCHES(samples) ((samples) / FRCN_HOP + 1)
#define FRCN_FLUSH_PITCHES (FRCN_AHEAD / FRCN_HOP + FRCN_MAX_LAG + 2)

/* All memory that the library writes, apart from a little stack. It holds no pointers. */
typedef struct {
    uint32_t opaque[FRCN_STATE_BYTES / 4];
} frcn_state;

typedef struct {
    uint32_t rate;    /* of the samples: 16000, 32000 or 48000 */
    uint32_t lag;     /* later frames that smooth each result, 0 to FRCN_MAX_LAG; each delays it by 10 ms */
    float fmin, fmax; /* the range to search, in Hz */
    float threshold;  /* the confidence from which a frame is voiced */
    float silence;    /* dBFS, below which a frame is unvoiced; 0 for no such gate */
} frcn_options;

typedef struct {
    uint32_t index;   /* frame i describes the instant i FRCN_HOP / FRCN_RATE seconds */
    float frequency;  /* Hz, given on unvoiced frames too */
    float confidence; /* 0 to 1 */
    int32_t voiced;   /* 0 or 1 */
    float level;      /* dBFS around that instant */
    float attack;     /* how much new sound begins there; 0 for none */
} frcn_pitch;

typedef enum { FRCN_OK, FRCN_BAD_RATE, FRCN_BAD_LAG, FRCN_BAD_RANGE, FRCN_BAD_THRESHOLD, FRCN_BAD_SILENCE } frcn_status;

/* 16 kHz, the model's whole range, and the lag and threshold of its checkpoint. */
frcn_options frcn_defaults(void);

/* Starts a stream. `options` may be NULL for the defaults. On an error the state is left as it was. */
frcn_status frcn_init(frcn_state *state, const frcn_options *options);

/* Takes any number of samples, with full scale at 1, and returns how many results it wrote.
 * Results do not depend on how the stream is cut into blocks. NaN and infinity count as silence. */
size_t frcn_push(frcn_state *state, const float *samples, size_t count, frcn_pitch *pitches);
size_t frcn_push_int16(frcn_state *state, const int16_t *samples, size_t count, frcn_pitch *pitches);

/* Ends the stream with the frames still owed, and starts a new one with the same options. */
size_t frcn_flush(frcn_state *state, frcn_pitch pitches[FRCN_FLUSH_PITCHES]);

/* One isolated frame of 16 kHz samples, which describes sample FRCN_WINDOW - FRCN_AHEAD, with no smoothing.
 * It uses the options given to frcn_init. This and the two stages below leave a stream undisturbed. */
frcn_pitch frcn_frame(frcn_state *state, const float window[FRCN_WINDOW]);

/* The front end: magnitudes of the variable-Q transform. Samples must be finite. */
void frcn_features(frcn_state *state, const float window[FRCN_WINDOW], float frame[FRCN_BINS]);

/* The network: writes the pitch logits and returns the voicing logit. */
float frcn_logits(frcn_state *state, const float frame[FRCN_BINS], float logits[FRCN_BINS]);

typedef struct {
    float logit_error;   /* the largest, as a share of the frame's largest logit; the limit is FRCN_TOLERANCE */
    float feature_error; /* the same for the front end; the limit is FRCN_FEATURE_TOLERANCE */
    float cents_error;   /* of the stream; the limit is FRCN_CENTS_TOLERANCE */
    uint32_t wrong_bins;
    uint32_t damaged_weights; /* 1 if their checksum is wrong, which int8 arithmetic is too coarse to show */
    const char *stage;        /* the first stage that differs, or NULL */
} frcn_report;

/* The gate: runs stored frames and stored audio, and returns 1 if they give what PyTorch gave.
 * `report` may be NULL. Call frcn_init afterwards. */
int frcn_self_test(frcn_state *state, frcn_report *report);

#ifdef __cplusplus
}
#endif

#endif
