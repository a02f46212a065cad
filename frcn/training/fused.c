/* Forward and backward passes of a convolution and of the low-rank block, for training on a CPU.
 * PyTorch spends most of its time at this width on moving data between operations.
 *
 * Compiled for one shape: INS, OUTS, TAPS and BINS, and for the block INNER_NORM and both epsilons.
 * Tensors are contiguous (frames, channels, BINS). */
#include <stdint.h>
#include <string.h>

#if defined(__AVX512F__)
#define LANES 16
#define MOST_OUTS 9 /* at a time: there are 32 registers */
#define TILE_OUTS 9
#define TILE_INS 2
#elif defined(__AVX__)
#define LANES 8
#else
#define LANES 4
#endif
#if LANES < 16
#define MOST_OUTS 6
#define TILE_OUTS 3
#define TILE_INS 3
#endif
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")

typedef float vec __attribute__((vector_size(4 * LANES)));
typedef float loose_vec __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef int32_t int_vec __attribute__((vector_size(4 * LANES)));

/* A row ends in a panel of zeros, which is also the padding before the next row. */
enum { PANEL = 2, VECS = (BINS + PANEL * LANES - 1) / (PANEL * LANES) * PANEL };
typedef vec row[VECS + PANEL];
#define ROWS(name, count)                                                                                    \
    static _Thread_local row name##_store[1 + (count) + TILE_OUTS];                                          \
    row *name = name##_store + 1

INLINE vec shifted(const vec *at, int by) {
    return *(const loose_vec *)((const float *)at + by);
}

INLINE void load(row *to, const float *from, int count) {
    for (int c = 0; c < count; c++) {
        memcpy(to[c], from + c * BINS, 4 * BINS);
    }
}

INLINE void store(float *to, row *from, int count) {
    for (int c = 0; c < count; c++) {
        memcpy(to + c * BINS, from[c], 4 * BINS);
    }
}

/* A batch outgrows the cache, so the loops over SiLU ask for what is needed next, a vector at a time. */
INLINE void prefetch(const float *tensor, long frame, int channels, int c, int v) {
    __builtin_prefetch(tensor + frame * channels * BINS + (c * VECS + v) * LANES, 0, 2);
}

INLINE void conv_group(row *y, row *x, const float *w, int outs, int ins, int taps, int dilation,
                       int out_step, int in_step) {
    for (int v = 0; v < VECS; v += PANEL) {
        vec sum[MOST_OUTS][PANEL] = {0};
        for (int t = 0; t < taps; t++) {
            int by = (t - taps / 2) * dilation;
            if (v * LANES + by <= -PANEL * LANES || v * LANES + by >= BINS) {
                continue;
            }
            for (int i = 0; i < ins; i++) {
                vec left = shifted(&x[i][v], by), right = shifted(&x[i][v + 1], by);
                UNROLLED
                for (int o = 0; o < outs; o++) {
                    sum[o][0] += w[o * out_step + i * in_step + t] * left;
                    sum[o][1] += w[o * out_step + i * in_step + t] * right;
                }
            }
        }
        UNROLLED
        for (int o = 0; o < outs; o++) {
            y[o][v] = sum[o][0];
            y[o][v + 1] = sum[o][1];
        }
    }
}

INLINE void conv_strided(row *y, row *x, const float *w, int outs, int ins, int taps, int dilation,
                         int out_step, int in_step) {
    const int groups = (outs + MOST_OUTS - 1) / MOST_OUTS, size = (outs + groups - 1) / groups;
    int o = 0;
    for (; o + size <= outs; o += size) {
        conv_group(y + o, x, w + o * out_step, size, ins, taps, dilation, out_step, in_step);
    }
    if (outs % size) {
        conv_group(y + o, x, w + o * out_step, outs % size, ins, taps, dilation, out_step, in_step);
    }
}

INLINE void conv(row *y, row *x, const float *w, int outs, int ins, int taps, int dilation) {
    conv_strided(y, x, w, outs, ins, taps, dilation, ins * taps, taps);
}

INLINE void conv_input_gradient(row *dx, row *dy, const float *w, int outs, int ins, int taps, int dilation) {
    conv_strided(dx, dy, w, ins, outs, taps, -dilation, taps, ins * taps);
}

/* Adds to one vector of partial sums for each weight. */
INLINE void conv_weight_gradient(vec *dw, row *dy, row *x, int outs, int ins, int taps, int dilation) {
    for (int t = 0; t < taps; t++) {
        int by = (t - taps / 2) * dilation;
        int first = by < 0 ? -by / LANES : 0, end = by > 0 ? (BINS - by + LANES - 1) / LANES : VECS;
        for (int o = 0; o < outs; o += TILE_OUTS) {
            for (int i = 0; i < ins; i += TILE_INS) {
                vec sum[TILE_OUTS][TILE_INS] = {0};
                for (int v = first; v < end; v++) {
                    UNROLLED
                    for (int b = 0; b < TILE_INS; b++) {
                        vec input = shifted(&x[i + b][v], by);
                        UNROLLED
                        for (int a = 0; a < MIN(TILE_OUTS, outs); a++) {
                            sum[a][b] += dy[o + a][v] * input;
                        }
                    }
                }
                UNROLLED
                for (int a = 0; a < MIN(TILE_OUTS, outs); a++) {
                    UNROLLED
                    for (int b = 0; b < TILE_INS; b++) {
                        if (o + a < outs && i + b < ins) {
                            dw[((o + a) * ins + i + b) * taps + t] += sum[a][b];
                        }
                    }
                }
            }
        }
    }
}

/* Sums the lanes, and clears them for the next call. */
static void collect(float *to, vec *partial, int count) {
    for (int i = 0; i < count; i++) {
        to[i] = 0;
        for (int lane = 0; lane < LANES; lane++) {
            to[i] += partial[i][lane];
        }
        partial[i] = (vec){0};
    }
}

void conv_forward(int frames, int dilation, const float *input, const float *w, float *output) {
    ROWS(x, INS);
    ROWS(y, OUTS);
    for (long n = 0; n < frames; n++) {
        load(x, input + n * INS * BINS, INS);
        conv(y, x, w, OUTS, INS, TAPS, dilation);
        store(output + n * OUTS * BINS, y, OUTS);
    }
}

void conv_backward(int frames, int dilation, const float *input, const float *w, const float *d_output,
                   float *d_input, float *d_w) {
    ROWS(x, INS);
    ROWS(dx, INS);
    ROWS(dy, OUTS);
    static _Thread_local vec dw[OUTS * INS * TAPS];
    for (long n = 0; n < frames; n++) {
        load(x, input + n * INS * BINS, INS);
        load(dy, d_output + n * OUTS * BINS, OUTS);
        conv_weight_gradient(dw, dy, x, OUTS, INS, TAPS, dilation);
        conv_input_gradient(dx, dy, w, OUTS, INS, TAPS, dilation);
        store(d_input + n * INS * BINS, dx, INS);
    }
    collect(d_w, dw, OUTS * INS * TAPS);
}

INLINE vec sigmoid(vec x) {
    vec t = x * -1.44269504f;
    int_vec far = (t > 100) | (t < -100), edge = ((int_vec)t & INT32_MIN) | (int_vec)((vec){0} + 100);
    t = (vec)((edge & far) | ((int_vec)t & ~far));
    vec rounded = t + 12583039.0f, f = t - (rounded - 12583039.0f); /* 1.5 * 2^23 + the exponent's bias */
    vec power =
        1 + f * (0.69314697f + f * (0.24022120f + f * (0.05550713f + f * (0.00967554f + f * 0.00132765f))));
    return 1 / (1 + power * (vec)((int_vec)rounded << 23));
}

INLINE void normalize(row *x, vec *inverse_rms, int count, float epsilon) {
    for (int v = 0; v < VECS; v++) {
        vec squares = {0}, inverse;
        for (int c = 0; c < count; c++) {
            squares += x[c][v] * x[c][v];
        }
        squares = squares * (1.0f / count) + epsilon;
        for (int lane = 0; lane < LANES; lane++) {
            inverse[lane] = 1 / __builtin_sqrtf(squares[lane]);
        }
        for (int c = 0; c < count; c++) {
            x[c][v] *= inverse;
        }
        inverse_rms[v] = inverse;
    }
}

INLINE void normalize_gradient(row *d, row *normalized, const vec *inverse_rms, int count) {
    for (int v = 0; v < VECS; v++) {
        vec along = {0};
        for (int c = 0; c < count; c++) {
            along += d[c][v] * normalized[c][v];
        }
        along *= 1.0f / count;
        for (int c = 0; c < count; c++) {
            d[c][v] = (d[c][v] - along * normalized[c][v]) * inverse_rms[v];
        }
    }
}

/* silu(A norm(B norm(x)) + bias) + residual x, with INS channels and rank OUTS. */
void block_forward(int frames, int dilation, float residual, const float *input, const float *b,
                   const float *a, const float *bias, float *bottleneck, float *output) {
    ROWS(u, INS);
    ROWS(z, OUTS);
    ROWS(y, INS);
    row inverse_x, inverse_z;
    for (long n = 0; n < frames; n++) {
        load(u, input + n * INS * BINS, INS);
        normalize(u, inverse_x, INS, EPSILON);
        conv(z, u, b, OUTS, INS, TAPS, dilation);
        store(bottleneck + n * OUTS * BINS, z, OUTS);
        if (INNER_NORM) {
            normalize(z, inverse_z, OUTS, INNER_EPSILON);
        }
        conv(y, z, a, INS, OUTS, 1, 0);
        for (int v = 0; v < VECS; v++) {
            inverse_x[v] = residual / inverse_x[v];
        }
        for (int c = 0; c < INS; c++) {
            for (int v = 0; v < VECS; v++) {
                vec t = y[c][v] + bias[c];
                y[c][v] = t * sigmoid(t) + inverse_x[v] * u[c][v];
                prefetch(input, n + 1, INS, c, v);
                prefetch(output, n + 1, INS, c, v);
                if (c < OUTS) {
                    prefetch(bottleneck, n + 1, OUTS, c, v);
                }
            }
        }
        store(output + n * INS * BINS, y, INS);
    }
}

void block_backward(int frames, int dilation, float residual, const float *input, const float *b,
                    const float *a, const float *bias, const float *bottleneck, const float *d_output,
                    float *d_input, float *d_b, float *d_a, float *d_bias) {
    ROWS(u, INS);
    ROWS(z, OUTS);
    ROWS(dy, INS);
    ROWS(d, INS);
    ROWS(dz, OUTS);
    static _Thread_local vec db[OUTS * INS * TAPS], da[INS * OUTS], dbias[INS];
    row inverse_x, inverse_z;
    for (long n = 0; n < frames; n++) {
        load(z, bottleneck + n * OUTS * BINS, OUTS);
        if (INNER_NORM) {
            normalize(z, inverse_z, OUTS, INNER_EPSILON);
        }
        conv(d, z, a, INS, OUTS, 1, 0);
        load(dy, d_output + n * INS * BINS, INS);
        for (int c = 0; c < INS; c++) {
            vec total = {0};
            for (int v = 0; v < VECS; v++) {
                vec t = d[c][v] + bias[c], s = sigmoid(t);
                d[c][v] = dy[c][v] * s * (1 + t * (1 - s));
                total += d[c][v];
                prefetch(input, n, INS, c, v);
                prefetch(d_input, n, INS, c, v);
                prefetch(d_output, n + 1, INS, c, v);
                if (c < OUTS) {
                    prefetch(bottleneck, n + 1, OUTS, c, v);
                }
            }
            dbias[c] += total;
        }
        conv_weight_gradient(da, d, z, INS, OUTS, 1, 0);
        conv_input_gradient(dz, d, a, INS, OUTS, 1, 0);
        if (INNER_NORM) {
            normalize_gradient(dz, z, inverse_z, OUTS);
        }
        load(u, input + n * INS * BINS, INS);
        normalize(u, inverse_x, INS, EPSILON);
        conv_weight_gradient(db, dz, u, OUTS, INS, TAPS, dilation);
        conv_input_gradient(d, dz, b, OUTS, INS, TAPS, dilation);
        normalize_gradient(d, u, inverse_x, INS);
        for (int c = 0; c < INS; c++) {
            for (int v = 0; v < VECS; v++) {
                d[c][v] += residual * dy[c][v];
            }
        }
        store(d_input + n * INS * BINS, d, INS);
    }
    collect(d_b, db, OUTS * INS * TAPS);
    collect(d_a, da, INS * OUTS);
    collect(d_bias, dbias, INS);
}
