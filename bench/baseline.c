/* The network as plain loops, or with USE_BLAS as im2col and sgemm.
 * The shape is fixed at compile time: LOWRANK, INNER_NORM, CHANNELS, RANK, UNITS, BINS, DILATIONS, RESIDUAL.
 * Weights come as one array, in the order in which they are used. */
#include <math.h>
#include <string.h>
#ifdef USE_BLAS
#include <cblas.h>
#endif

#define EACH_BIN for (int bin = 0; bin < BINS; bin++)
#define EACH(index, count) for (int index = 0; index < (count); index++)

typedef float row[BINS];
static const float *next;

static const float *take(int count) {
    return (next += count) - count;
}

static inline void convolve(row *restrict y, row *restrict x, int outs, int ins, int taps, int dilation) {
    const float *weights = take(outs * ins * taps);
#ifdef USE_BLAS
    static row columns[(CHANNELS + 4) * 5];
#else
    memset(y, 0, outs * sizeof *y);
#endif
    EACH(in, ins) EACH(tap, taps) {
        const int by = (tap - taps / 2) * dilation, first = by < 0 ? -by : 0, end = by > 0 ? BINS - by : BINS;
#ifdef USE_BLAS
        if (taps == 1) {
            break;
        }
        memset(columns[in * taps + tap], 0, sizeof(row));
        if (first < end) {
            memcpy(columns[in * taps + tap] + first, x[in] + first + by, (end - first) * sizeof(float));
        }
#else
        EACH(out, outs) {
            const float weight = weights[(out * ins + in) * taps + tap];
            for (int bin = first; bin < end; bin++) {
                y[out][bin] += weight * x[in][bin + by];
            }
        }
#endif
    }
#ifdef USE_BLAS
    cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, outs, BINS, ins * taps, 1, weights, ins * taps,
                taps == 1 ? *x : *columns, BINS, 0, *y, BINS);
#endif
}

static inline void normalize(row *y, row *x, int count) {
    row gain = {0};
    EACH(c, count) EACH_BIN gain[bin] += x[c][bin] * x[c][bin];
    EACH_BIN gain[bin] = 1 / sqrtf(gain[bin] / count + 1e-6f);
    EACH(c, count) EACH_BIN y[c][bin] = x[c][bin] * gain[bin];
}

static float silu(float x) {
    return x / (1 + expf(-x));
}

static void block(row *x, int dilation) {
    static row y[CHANNELS], z[RANK];
    if (LOWRANK) {
        normalize(y, x, CHANNELS);
        convolve(z, y, RANK, CHANNELS, 5, dilation);
        if (INNER_NORM) {
            normalize(z, z, RANK);
        }
        convolve(y, z, CHANNELS, RANK, 1, 0);
        const float *bias = take(CHANNELS);
        EACH(c, CHANNELS) EACH_BIN y[c][bin] += bias[c];
    } else {
        convolve(y, x, CHANNELS, CHANNELS, 5, dilation);
    }
    EACH(i, CHANNELS * BINS)((float *)y)[i] = silu(((float *)y)[i]); /* one long loop has one remainder */
    if (!LOWRANK) {
        const float *gain = take(CHANNELS), *shift = take(CHANNELS);
        EACH(c, CHANNELS) EACH_BIN y[c][bin] = y[c][bin] * gain[c] + shift[c];
    }
    EACH(c, CHANNELS) EACH_BIN x[c][bin] = y[c][bin] + (float)RESIDUAL * x[c][bin];
}

static float voicing(row *x, const float *logits) {
    float inputs[2 * CHANNELS + 1] = {0}, peak = logits[0], total = 0, logit = 0;
    row posterior;
    EACH_BIN peak = fmaxf(peak, logits[bin]);
    EACH_BIN total += posterior[bin] = expf(logits[bin] - peak);
    EACH_BIN posterior[bin] /= total, inputs[2 * CHANNELS] += posterior[bin] * posterior[bin];
    EACH(c, CHANNELS)
    EACH_BIN inputs[c] += x[c][bin] / BINS, inputs[CHANNELS + c] += x[c][bin] * posterior[bin];
    const float *hidden = take(UNITS * (2 * CHANNELS + 1)), *bias = take(UNITS), *out = take(UNITS);
    EACH(unit, UNITS) {
        float sum = bias[unit];
        EACH(in, 2 * CHANNELS + 1) sum += *hidden++ * inputs[in];
        logit += fmaxf(sum, 0) * out[unit];
    }
    return logit + *take(1);
}

static float network(const float *frame, float *logits) {
    static const int dilations[] = {DILATIONS};
    static row views[4], x[CHANNELS];
    const float alpha = *take(1), *gain = take(4), *shift = take(4);
    float sum = 1e-7f * BINS, squares = 0;
    EACH_BIN sum += frame[bin], squares += frame[bin] * frame[bin];
    const float rms = sqrtf(squares / BINS + 1e-14f);
    EACH_BIN {
        views[0][bin] = frame[bin], views[1][bin] = logf(1 + alpha * frame[bin]);
        views[2][bin] = frame[bin] / sum, views[3][bin] = frame[bin] / rms;
    }
    EACH(c, 4) EACH_BIN views[c][bin] = views[c][bin] * gain[c] + shift[c];
    convolve(x, views, CHANNELS, 4, 3, 1);
    const float *bias = take(CHANNELS);
    EACH(c, CHANNELS) EACH_BIN x[c][bin] += bias[c];
    EACH(i, (int)(sizeof dilations / sizeof *dilations)) block(x, dilations[i]);
    convolve((row *)logits, x, 1, CHANNELS, 1, 0);
    return voicing(x, logits);
}

void each_frame(const float *weights, const float *frames, int count, float *logits, float *voicings) {
    EACH(i, count) next = weights, voicings[i] = network(frames + i * BINS, logits + i * BINS);
}
