#include "frcn_retired.h"
#include "frcn_functions.h"

#if FRCN_UNLIKELY_BINS
void frcn_weigh_unlikely_bins(float row[FRCN_ROW], float mass) {
    float left = 0;
    for (int bin = 0; bin < FRCN_BINS; bin++) {
        row[bin] *= bin < FRCN_UNLIKELY_BINS ? FRCN_UNLIKELY_WEIGHT : 1;
        left += row[bin];
    }
    const float gain = mass / left;
    for (int bin = 0; bin < FRCN_ROW; bin += FRCN_LANES) {
        vstore(row + bin, vload(row + bin) * gain);
    }
}
#endif

#if FRCN_READS_RETIRED_CUES
FRCN_LIGHT_CODE void frcn_gather_retired_cues(float *x, const frcn_neighbours *frames) {
    const frcn_reading *now = frames->now;
    if (FRCN_CUE_POSITION) {
        *x++ = 2 * now->position / FRCN_BINS - 1;
    }
    if (FRCN_CUE_LAG) {
        *x++ = (float)FRCN_MIN(frames->lag, FRCN_REFINER_REACH) / FRCN_REFINER_REACH - 1;
    }
#if FRCN_REMEMBERS
    if (FRCN_CUE_HARMONICS) {
        *x++ = 2 * frcn_squashed(now->recalled.salience - now->level + 1.5f);
    }
#if FRCN_CUE_FAMILIARITY
    *x++ = 2 * frcn_squashed(2 * now->recalled.familiarity - 1);
#endif
    for (int k = 0; k < FRCN_CUE_SALIENCES; k++) {
        const frcn_reading *other = frcn_neighbour(frames, frcn_refiner_salience_offsets[k], frames->ahead);
        *x++ = 2 * frcn_squashed(other->recalled.salience - now->recalled.salience);
    }
#endif
}
#endif
