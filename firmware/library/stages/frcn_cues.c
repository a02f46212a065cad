#include "frcn_cues.h"
#include "frcn_functions.h"
#include "frcn_retired.h"

#if FRCN_REFINED
NOT_INLINED const frcn_reading *frcn_neighbour(const frcn_neighbours *frames, int offset, int ahead) {
    const int not_later = offset > ahead ? ahead : offset;
    return frames->now + (not_later < -frames->back ? -frames->back : not_later);
}

static float follow(float *mean, float value) {
    *mean += FRCN_REFINER_FORGETTING * (value - *mean);
    return *mean;
}

/* The last second: the level against its voiced frames, their motion, their share and its flicker. */
static float *add_context(float *x, frcn_context *context, const frcn_neighbours *frames) {
    const frcn_reading *now = frames->now;
    const float voiced = now->certainty * now->odds / (1 + now->odds);
    const float both = voiced * context->voiced_before;
    const float moved = fabsf(now->position - frcn_neighbour(frames, -1, 0)->position);
    const float share = follow(&context->share, voiced);
    const float pairs = follow(&context->pairs, both);
    const float level = follow(&context->level, voiced * now->level);
    const float motion = follow(&context->motion, both * frcn_squashed(2 * moved));
    const float flicker = follow(&context->flicker, fabsf(voiced - context->voiced_before));
    const float louder = (now->level * share - level) / (share + FRCN_REFINER_FORGETTING);
    context->voiced_before = voiced;
    *x++ = 3 * frcn_squashed(louder / 3);
    *x++ = 4 * motion / (pairs + FRCN_REFINER_FORGETTING) - 1;
    *x++ = 2 * share - 1;
    *x++ = 10 * flicker / (share + FRCN_REFINER_FORGETTING) - 1;
    return x;
}

FRCN_LIGHT_CODE OUTLINE float bounded(float x) {
    return 2 * frcn_squashed(x);
}

FRCN_LIGHT_CODE void frcn_gather_cues(float *x, float steps[FRCN_REFINER_STEPS], frcn_context *context,
                                      const frcn_neighbours *frames) {
    const frcn_reading *now = frames->now;
    ROLLED
    for (int k = 0; k < FRCN_REFINER_STEPS; k++) {
        const float step =
            frcn_neighbour(frames, frcn_refiner_pitch_offsets[k], frames->placed)->position - now->position;
        steps[k] = step / (1 + step * step / (FRCN_REFINER_LEAP * FRCN_REFINER_LEAP));
        if (FRCN_CUE_STEPS) {
            *x++ = bounded(steps[k] / 2);
        }
    }
    ROLLED
    for (int k = 0; k < FRCN_CUE_LEVELS; k++) {
        *x++ =
            bounded(frcn_neighbour(frames, frcn_refiner_level_offsets[k], frames->ahead)->level - now->level);
    }
    ROLLED
    for (int k = 0; k < FRCN_CUE_VOICING; k++) {
        *x++ = frcn_neighbour(frames, frcn_refiner_voicing_offsets[k], frames->ahead)->logit / 4;
    }
    if (FRCN_CUE_CERTAINTY) {
        *x++ = 2 * now->certainty - 1;
    }
    if (FRCN_CUE_CONTEXT) {
        x = add_context(x, context, frames);
    }
#if FRCN_REMEMBERS
    if (FRCN_CUE_PEAKS) {
        *x++ = bounded(now->recalled.salience - now->recalled.quick);
        *x++ = bounded(now->recalled.salience - now->recalled.slow);
    }
    if (FRCN_CUE_FLOOR) {
        *x++ = bounded((now->level - now->recalled.floor) / 2);
    }
    if (FRCN_CUE_SHARPNESS) {
        *x++ = bounded(4 * now->recalled.sharpness - 1);
    }
#endif
#if FRCN_PERIODICITY
    ROLLED
    for (int k = 0; k < FRCN_CUE_PERIODICITY; k++) {
        const frcn_reading *other =
            frcn_neighbour(frames, frcn_refiner_periodicity_offsets[k], frames->ahead);
        *x++ = 1 + frcn_log(other->aperiodicity) / 3;
    }
#endif
#if FRCN_READS_RETIRED_CUES
    frcn_gather_retired_cues(x, frames);
#endif
}
#endif
