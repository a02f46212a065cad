/* The refiner's inputs and its two layers. codegen/refiner.py is the reference. */
#include "frcn_refiner.h"
#include "frcn_math.h"

#if FRCN_REFINED
#define EACH_UNIT for (int unit = 0; unit < FRCN_REFINER_UNITS; unit += FRCN_LANES)

static float squashed(float x) { return x / (1 + fabsf(x)); }

/* The nearest frame stands in for one that is not known. */
static const frcn_reading *neighbour(const frcn_neighbours *frames, int offset, int ahead) {
    return frames->now + (offset < -frames->back ? -frames->back : offset > ahead ? ahead : offset);
}

static float follow(float *mean, float value) { return *mean += FRCN_REFINER_FORGETTING * (value - *mean); }

/* The last second: the level against its voiced frames, their motion, their share and its flicker. */
static void add_context(float *x, frcn_context *context, const frcn_neighbours *frames) {
    const frcn_reading *now = frames->now;
    const float voiced = now->certainty * now->odds / (1 + now->odds), both = voiced * context->voiced_before;
    const float moved = fabsf(now->position - neighbour(frames, -1, 0)->position);
    const float share = follow(&context->share, voiced), pairs = follow(&context->pairs, both);
    const float louder = (now->level * share - follow(&context->level, voiced * now->level)) / (share + FRCN_REFINER_FORGETTING);
    x[0] = 3 * squashed(louder / 3);
    x[1] = 4 * follow(&context->motion, both * squashed(2 * moved)) / (pairs + FRCN_REFINER_FORGETTING) - 1;
    x[2] = 2 * share - 1;
    x[3] = 10 * follow(&context->flicker, fabsf(voiced - context->voiced_before)) / (share + FRCN_REFINER_FORGETTING) - 1;
    context->voiced_before = voiced;
}

static void run_layers(float *out, const float *inputs) {
    float hidden[FRCN_REFINER_UNITS];
    EACH_UNIT {
        vec sum = {0};
        for (int in = 0; in < FRCN_REFINER_INPUTS; in++) sum = vfma(vload_int8(frcn_refiner_hidden_weight[in] + unit), vsplat(inputs[in]), sum);
        vstore(hidden + unit, vmax(vfma(sum, vload(frcn_refiner_hidden_scale + unit), vload(frcn_refiner_hidden_bias + unit)), vsplat(0)));
    }
    ROLLED for (int row = 0; row <= FRCN_REFINER_STEPS; row++) {
        vec sum = {0};
        EACH_UNIT sum = vfma(vload_int8(frcn_refiner_out_weight[row] + unit), vload(hidden + unit), sum);
        out[row] = vsum(sum) * frcn_refiner_out_scale[row] + frcn_refiner_out_bias[row];
    }
}

frcn_correction frcn_refine(frcn_context *context, const frcn_neighbours *frames) {
    const frcn_reading *now = frames->now;
    const int8_t *offset = frcn_refiner_offsets;
    float inputs[FRCN_REFINER_INPUTS], *x = inputs, steps[FRCN_REFINER_STEPS], out[1 + FRCN_REFINER_STEPS];
    ROLLED for (int k = 0; k < FRCN_REFINER_STEPS; k++) {
        const float step = neighbour(frames, *offset++, frames->placed)->position - now->position;
        steps[k] = step / (1 + step * step / (FRCN_REFINER_LEAP * FRCN_REFINER_LEAP));
        *x++ = 2 * squashed(steps[k] / 2);
    }
    ROLLED for (int k = 0; k < FRCN_REFINER_LEVELS; k++) *x++ = 2 * squashed(neighbour(frames, *offset++, frames->ahead)->level - now->level);
    ROLLED for (int k = 0; k < FRCN_REFINER_LOGITS; k++) *x++ = neighbour(frames, *offset++, frames->ahead)->logit / 4;
    *x++ = 2 * now->certainty - 1;
    *x++ = 2 * now->position / FRCN_BINS - 1;
    *x++ = frames->lag < FRCN_REFINER_REACH ? (float)frames->lag / FRCN_REFINER_REACH - 1 : 0;
    add_context(x, context, frames);
    run_layers(out, inputs);
    frcn_correction correction = {0, within(out[0], -FRCN_REFINER_CORRECTION_LIMIT, FRCN_REFINER_CORRECTION_LIMIT)};
    for (int k = 0; k < FRCN_REFINER_STEPS; k++) correction.position += out[1 + k] * steps[k];
    return correction;
}
#endif
