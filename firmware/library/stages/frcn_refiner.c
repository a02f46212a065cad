/* The refiner's layers. codegen/stages/refiner.py is the reference. */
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

#if FRCN_LANES == 1 && FRCN_INTEGER
/* In fixed point, since turning a weight into a float costs more than its product. */
FRCN_HOT_CODE OUTLINE void multiply(float *out, const layer *by, const float *inputs) {
    int32_t whole[FRCN_REFINER_INPUTS + FRCN_REFINER_CELLS];
    float total = 1;
    for (int in = 0; in < by->inputs; in++) {
        total += vabs(inputs[in]);
    }
    const float gain = 0x1p30f / total; /* so no sum can overflow */
    for (int in = 0; in < by->inputs; in++) {
        whole[in] = (int32_t)(inputs[in] * gain);
    }
    for (int unit = 0; unit < by->units; unit += UNITS_TOGETHER) {
        const int8_t *weights = by->weights + unit;
        int32_t sums[UNITS_TOGETHER];
        UNROLLED
        for (int n = 0; n < UNITS_TOGETHER; n++) {
            sums[n] = by->inputs / 2; /* what rounding each product down will lose */
        }
        ROLLED
        for (const int32_t *input = whole; input != whole + by->inputs; input++) {
            UNROLLED
            for (int n = 0; n < UNITS_TOGETHER; n += 4) {
                /* Each weight in turn goes to the high byte of the low half. */
                int32_t four;
                memcpy(&four, weights + n, sizeof four);
                sums[n] = scale_by_half(*input, (int32_t)((uint32_t)four << 8), sums[n]);
                sums[n + 1] = scale_by_half(*input, four & 0xff00, sums[n + 1]);
                sums[n + 2] = scale_by_half(*input, four >> 8 & 0xff00, sums[n + 2]);
                sums[n + 3] = scale_by_half(*input, four >> 16 & 0xff00, sums[n + 3]);
            }
            weights += by->units;
        }
        UNROLLED
        for (int n = 0; n < UNITS_TOGETHER; n++) {
            store_word(out + unit + n, (uint32_t)sums[n]);
        }
    }
    ROLLED
    for (int unit = 0; unit < by->units; unit++) {
        out[unit] = (float)(int32_t)word_at(out + unit) * (total * 0x1p-22f);
    }
}
#else
INLINE void multiply(float *out, const layer *by, const float *inputs) {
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
}
#endif

OUTLINE void apply(float *out, const layer *by, const float *inputs) {
    multiply(out, by, inputs);
    for (int unit = 0; unit < by->units; unit += FRCN_LANES) {
        vstore(out + unit, vfma(vload(out + unit), vload(by->scales + unit), vload(by->biases + unit)));
    }
}

#if FRCN_REFINER_CELLS
/* Each cell moves towards a value at the update rate that it sets for itself. */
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

FRCN_LIGHT_CODE void frcn_refine(frcn_cells *cells, float *inputs, frcn_estimate *estimate) {
    float out[1 + FRCN_REFINER_STEPS];
#if FRCN_REFINER_CELLS
    update_cells(cells->means, inputs);
    memcpy(inputs + FRCN_REFINER_INPUTS, cells->means, FRCN_REFINER_CELLS * sizeof *inputs);
#else
    (void)cells;
#endif
    run_layers(out, inputs);
    estimate->odds *= frcn_exp(within(out[0], FRCN_REFINER_LOWEST_LIFT, FRCN_REFINER_CORRECTION_LIMIT));
    for (int k = 0; k < FRCN_REFINER_STEPS; k++) {
        estimate->position += out[1 + k] * estimate->steps[k];
    }
}
#endif
