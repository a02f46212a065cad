/* Exact pitch: where the sound is steady, the phase of its first harmonics corrects the decoder's frequency.
 * codegen/stages/phase.py is the reference, and explains the constants. */
#ifndef FRCN_PHASE_H
#define FRCN_PHASE_H

#include "frcn_tables.h"

typedef struct {
    float turns, power;           /* in the newest frame */
    float hz[FRCN_PHASE_HISTORY]; /* the fundamental that each advance implies, newest first */
} frcn_harmonic;

/* All zeros start a stream. */
typedef struct {
    frcn_harmonic harmonics[FRCN_PHASE_HARMONICS];
    float usual_hz;      /* a running mean of the decoder's results */
    float trust, offset; /* of the last result; the offset is in cents */
} frcn_phase;

/* Measures the stream's newest window at the harmonics of `guide`, the decoder's newest result in Hz. */
FRCN_PRIVATE void frcn_measure_phase(frcn_phase *phase, const float window[FRCN_WINDOW], float guide);

/* Corrects the decoder's next result, whose frame has `later` frames after it. `clarity` is that of its
 * period. */
FRCN_PRIVATE float frcn_exact_hz(frcn_phase *phase, float hz, int later, float clarity);

#endif
