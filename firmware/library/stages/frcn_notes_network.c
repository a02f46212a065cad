#include "frcn_notes_network.h"
#include "frcn_functions.h"

#define KEY_OF_1_HZ -36.376317f
#define KEYS_PER_NEPER 17.312340f

/* Inputs are multiplied as int16 with ONE for 1. A weight is stored 128 too high, so a mask widens it. */
enum { ONE = 4096, WEIGHT_OFFSET = 128, EVEN_BYTES = 0x00ff00ff };
enum { SUMS_TOGETHER = FRCN_LANES == 1 ? 4 : 1 }; /* that share the loads of their inputs */
enum { RATES = 2 * FRCN_NOTES_CELLS, GRU_UNITS = 3 * FRCN_NOTES_CELLS };
enum { FEATURES = FRCN_NOTES_UNITS + FRCN_NOTES_CELLS };

/* One table holds the weights of each layer in turn, and then their biases. */
typedef struct {
    const uint32_t *weights; /* [four inputs][unit], with those inputs in the order 0, 2, 1, 3 */
    const int8_t *biases;
} cursor;

FRCN_COLD_CODE NOT_INLINED float frcn_clamped(float x, float low, float high) {
    return x > low ? FRCN_MIN(x, high) : low;
}

FRCN_COLD_CODE NOT_INLINED float frcn_key_of(float hz) {
    return KEY_OF_1_HZ + KEYS_PER_NEPER * frcn_log(hz);
}

/* Runs the next layer. Both of its sizes are multiples of 4. */
FRCN_HOT_CODE OUTLINE void run_layer(cursor *layer, float *out, int units, const float *in, int inputs) {
    int16_t whole[FRCN_MAX(FRCN_NOTES_INPUTS, FEATURES)];
    uint32_t sums[FRCN_MAX(FRCN_NOTES_UNITS, GRU_UNITS) + FRCN_LANES];
    uint32_t even_bytes = EVEN_BYTES;
    int32_t excess = 0;
    OPAQUE(even_bytes); /* in a register, it shares an instruction with a shift */
    ROLLED
    for (int i = 0; i < inputs; i++) {
        whole[i] = (int16_t)((int32_t)(in[i] * ONE + 32768.5f) - 32768);
        excess += WEIGHT_OFFSET * whole[i];
    }
    for (int unit = 0; unit < units; unit += SUMS_TOGETHER * FRCN_LANES) {
        const uint32_t *weights = layer->weights + unit;
        sum16 sum[SUMS_TOGETHER];
        UNROLLED
        for (int n = 0; n < SUMS_TOGETHER; n++) {
            sum[n] = zero16();
        }
        ROLLED
        for (const int16_t *x = whole; x != whole + inputs; x += 4) {
            uint32_t pairs[2];
            memcpy(pairs, x, sizeof pairs);
            UNROLLED
            for (int n = 0; n < SUMS_TOGETHER; n++) {
                const ivec four = iload(weights + n * FRCN_LANES);
                sum[n] = dot16(sum[n], isplat(pairs[0]), four & even_bytes);
                sum[n] = dot16(sum[n], isplat(pairs[1]), four >> 8 & even_bytes);
            }
            weights += units;
        }
        UNROLLED
        for (int n = 0; n < SUMS_TOGETHER; n++) {
            istore(sums + unit + n * FRCN_LANES, total16(sum[n]));
        }
    }
    ROLLED
    for (int unit = 0; unit < units; unit++) {
        const int32_t sum = (int32_t)sums[unit] - excess + FRCN_NOTES_BIAS_INPUT * ONE * layer->biases[unit];
        out[unit] = (float)sum * (1.0f / ONE / FRCN_NOTES_WEIGHT_SCALE);
    }
    layer->weights += units * inputs / 4;
    layer->biases += units;
}

OUTLINE float soft_limit(float x, float scale) {
    return 2 * x / (scale + fabsf(x));
}

OUTLINE float pade_tanh(float x) {
    if (fabsf(x) > FRCN_NOTES_TANH_LIMIT) {
        return x / fabsf(x);
    }
    const float square = x * x;
    return x * (945 + square * (105 + square)) / (945 + square * (420 + 15 * square));
}

static float near_mains(float hz) {
    float nearest = 1e9f;
    ROLLED
    for (int i = 0; i < FRCN_NOTES_MAINS; i++) {
        const float apart = fabsf(hz * frcn_notes_mains_periods[i] - 1);
        nearest = FRCN_MIN(apart, nearest);
    }
    return 1 / (1 + 160 * nearest);
}

static void read_window(float *x, const frcn_notes_network *network, float hz) {
    const float *centre = frcn_notes_frame(network, FRCN_NOTES_AHEAD);
    ROLLED
    for (int i = 0; i < FRCN_NOTES_TAPS; i++) {
        const int column = frcn_notes_taps[i][0];
        const float *frame = frcn_notes_frame(network, frcn_notes_taps[i][1]);
        const float value = frame[column];
        if (column == COLUMN_KEY) {
            *x++ = soft_limit(value - centre[COLUMN_KEY], 2) * frame[COLUMN_CONFIDENCE];
        } else if (column == COLUMN_LEVEL) {
            *x++ = soft_limit(value - centre[COLUMN_LEVEL], 8);
        } else {
            *x++ = 2 * (column == COLUMN_CONFIDENCE ? value : soft_limit(value, 4)) - 1;
        }
    }
    *x++ = soft_limit(centre[COLUMN_KEY] - 55, 24);
    *x++ = soft_limit(centre[COLUMN_LEVEL] - 60, 30);
    *x++ = 2 * soft_limit(network->peak - centre[COLUMN_LEVEL], 20) - 1;
    *x++ = 2 * near_mains(hz);
}

static void step_gru(cursor *layer, float *cells, const float *hidden) {
    float given[GRU_UNITS];
    float recalled[GRU_UNITS];
    run_layer(layer, given, GRU_UNITS, hidden, FRCN_NOTES_UNITS);
    run_layer(layer, recalled, GRU_UNITS, cells, FRCN_NOTES_CELLS);
    ROLLED
    for (int i = 0; i < RATES; i++) {
        given[i] = (1 + pade_tanh((given[i] + recalled[i]) / 2)) / 2;
    }
    ROLLED
    for (int i = 0; i < FRCN_NOTES_CELLS; i++) {
        const float reset = given[i];
        const float kept = given[FRCN_NOTES_CELLS + i];
        const float candidate = pade_tanh(given[RATES + i] + reset * recalled[RATES + i]);
        cells[i] = candidate + kept * (cells[i] - candidate);
    }
}

FRCN_LIGHT_CODE void frcn_notes_listen(frcn_notes_network *network, const frcn_pitch *pitch) {
    const float hz = frcn_clamped(pitch->frequency, 1, 1e5f);
    float *frame = network->frames[++network->newest % FRCN_NOTES_HISTORY];
    frame[COLUMN_KEY] = frcn_key_of(hz);
    frame[COLUMN_CONFIDENCE] = frcn_clamped(pitch->confidence, 0, 1);
    frame[COLUMN_LEVEL] = frcn_clamped(pitch->level - FRCN_NOTES_FLOOR_DB, 0, 1e3f);
    frame[COLUMN_ATTACK] = frcn_clamped(pitch->attack, 0, 1e3f);
    network->peak = FRCN_MAX(network->peak - FRCN_NOTES_PEAK_FALL, frame[COLUMN_LEVEL]);

    float inputs[FRCN_NOTES_INPUTS];
    float features[FEATURES];
    cursor layer = {frcn_notes_weights, (const int8_t *)(frcn_notes_weights + FRCN_NOTES_WEIGHT_WORDS)};
    read_window(inputs, network, hz);
    run_layer(&layer, features, FRCN_NOTES_UNITS, inputs, FRCN_NOTES_INPUTS);
    ROLLED
    for (int i = 0; i < FRCN_NOTES_UNITS; i++) {
        features[i] = frcn_clamped(features[i], 0, FRCN_NOTES_RELU_LIMIT);
    }
    step_gru(&layer, network->cells, features);
    memcpy(features + FRCN_NOTES_UNITS, network->cells, sizeof network->cells);
    run_layer(&layer, network->logits, NOTE_LOGITS, features, FEATURES);
}
