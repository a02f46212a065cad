/* The refiner's inputs and its layers. codegen/stages/refiner.py is the reference. */
#include "frcn_refiner.h"
#include "frcn_functions.h"
#include "frcn_math.h"

#if FRCN_REFINED
/* Several vectors of units share the load of each input. A layer has a multiple of 16. */
enum { UNITS_TOGETHER = FRCN_LANES == 1 ? 8 : 16 / FRCN_LANES };

/* The weights run [input][unit]. */
typedef struct {
    const int8_t *weights;
    const float *scales, *biases;
    int inputs, units;
} layer;

/* The nearest frame stands in for one that is not known. */
OUTLINE const frcn_reading *neighbour(const frcn_neighbours *frames, int offset, int ahead) {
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
    const float moved = fabsf(now->position - neighbour(frames, -1, 0)->position);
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

static void gather_inputs(float *x, float *steps, frcn_context *context, const frcn_neighbours *frames) {
    const frcn_reading *now = frames->now;
    const int8_t *offset = frcn_refiner_offsets;
    ROLLED
    for (int k = 0; k < FRCN_REFINER_STEPS; k++) {
        const float step = neighbour(frames, *offset++, frames->placed)->position - now->position;
        steps[k] = step / (1 + step * step / (FRCN_REFINER_LEAP * FRCN_REFINER_LEAP));
        *x++ = 2 * frcn_squashed(steps[k] / 2);
    }
    ROLLED
    for (int k = 0; k < FRCN_REFINER_LEVELS; k++) {
        *x++ = 2 * frcn_squashed(neighbour(frames, *offset++, frames->ahead)->level - now->level);
    }
    ROLLED
    for (int k = 0; k < FRCN_REFINER_LOGITS; k++) {
        *x++ = neighbour(frames, *offset++, frames->ahead)->logit / 4;
    }
    *x++ = 2 * now->certainty - 1;
    *x++ = 2 * now->position / FRCN_BINS - 1;
    *x++ = frames->lag < FRCN_REFINER_REACH ? (float)frames->lag / FRCN_REFINER_REACH - 1 : 0;
    x = add_context(x, context, frames);
#if FRCN_REFINER_CELLS
    memcpy(x, now->recalled.cues, sizeof now->recalled.cues);
    x += FRCN_MEMORY_CUES;
    ROLLED
    for (int k = 0; k < FRCN_REFINER_SALIENCES; k++) {
        const frcn_reading *other = neighbour(frames, *offset++, frames->ahead);
        *x++ = 2 * frcn_squashed(other->recalled.salience - now->recalled.salience);
    }
#endif
}

OUTLINE void apply(float *out, const layer *by, const float *inputs) {
    for (int unit = 0; unit < by->units; unit += UNITS_TOGETHER * FRCN_LANES) {
        const int8_t *weights = by->weights + unit;
        vec sums[UNITS_TOGETHER];
        UNROLLED
        for (int n = 0; n < UNITS_TOGETHER; n++) {
            sums[n] = vsplat(0);
        }
        ROLLED
        for (int in = 0; in < by->inputs; in++) {
            UNROLLED
            for (int n = 0; n < UNITS_TOGETHER; n++) {
                sums[n] = vfma_by(vload_int8(weights + n * FRCN_LANES), inputs[in], sums[n]);
            }
            weights += by->units;
        }
        UNROLLED
        for (int n = 0; n < UNITS_TOGETHER; n++) {
            vstore(out + unit + n * FRCN_LANES, sums[n]);
        }
    }
    for (int unit = 0; unit < by->units; unit += FRCN_LANES) {
        vstore(out + unit, vfma(vload(out + unit), vload(by->scales + unit), vload(by->biases + unit)));
    }
}

#if FRCN_REFINER_CELLS
/* Each cell moves towards a value by the share that its gate gives. */
static void update_cells(float *cells, const float *inputs) {
    float gates[2 * FRCN_REFINER_CELLS];
    const layer by = {(const int8_t *)frcn_refiner_gates_weight, frcn_refiner_gates_scale,
                      frcn_refiner_gates_bias, FRCN_REFINER_INPUTS, 2 * FRCN_REFINER_CELLS};
    apply(gates, &by, inputs);
    for (int unit = 0; unit < 2 * FRCN_REFINER_CELLS; unit += FRCN_LANES) {
        const vec sum = vload(gates + unit);
        vstore(gates + unit, sum / (1 + vabs(sum)));
    }
    for (int cell = 0; cell < FRCN_REFINER_CELLS; cell++) {
        const float open = (1 + gates[cell]) / 2;
        const float rate = FRCN_REFINER_SLOWEST_CELL + (1 - FRCN_REFINER_SLOWEST_CELL) * open * open;
        cells[cell] += rate * (2 * gates[FRCN_REFINER_CELLS + cell] - cells[cell]);
    }
}
#endif

static void run_layers(float *out, const float *inputs) {
    float hidden[FRCN_REFINER_UNITS];
    const layer by = {(const int8_t *)frcn_refiner_hidden_weight, frcn_refiner_hidden_scale,
                      frcn_refiner_hidden_bias, FRCN_REFINER_INPUTS + FRCN_REFINER_CELLS, FRCN_REFINER_UNITS};
    apply(hidden, &by, inputs);
    ROLLED
    for (int row = 0; row <= FRCN_REFINER_STEPS; row++) {
        vec twice = vsplat(0); /* x + |x| is twice the ReLU, and needs no comparison */
        for (int unit = 0; unit < FRCN_REFINER_UNITS; unit += FRCN_LANES) {
            const vec x = vload(hidden + unit);
            twice = vfma(vload_int8(frcn_refiner_out_weight[row] + unit), x + vabs(x), twice);
        }
        out[row] = vsum(twice) / 2 * frcn_refiner_out_scale[row] + frcn_refiner_out_bias[row];
    }
}

FRCN_LIGHT_CODE frcn_correction frcn_refine(frcn_context *context, const frcn_neighbours *frames) {
    float inputs[FRCN_REFINER_INPUTS + FRCN_REFINER_CELLS];
    float steps[FRCN_REFINER_STEPS];
    float out[1 + FRCN_REFINER_STEPS];
    gather_inputs(inputs, steps, context, frames);
#if FRCN_REFINER_CELLS
    update_cells(context->cells, inputs);
    memcpy(inputs + FRCN_REFINER_INPUTS, context->cells, sizeof context->cells);
#endif
    run_layers(out, inputs);
    frcn_correction correction = {0, within(out[0], FRCN_REFINER_LOWEST_LIFT, FRCN_REFINER_CORRECTION_LIMIT)};
    for (int k = 0; k < FRCN_REFINER_STEPS; k++) {
        correction.position += out[1 + k] * steps[k];
    }
    return correction;
}
#endif
