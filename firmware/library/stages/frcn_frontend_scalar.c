/* The variable-Q transform of one frame, for a core without vectors and with little memory:
 * a real FFT in place, with no table of roots, and then a band of weights for each bin. */
#include "frcn_linkage.h"

#if FRCN_LANES == 1
#include "frcn_frontend.h"

/* The first pass takes 8 points at a time, if that leaves a power of 4 for the others. */
enum { FIRST_BITS = FRCN_FFT_BITS % 2 ? 2 : 3, FIRST = 1 << FIRST_BITS, STRIDE = 2 * POINTS / FIRST };

#define LEAST_ENERGY 1e-24f

#if FRCN_BAND_WEIGHT_BITS == 8
typedef int8_t band_weight;
#else
typedef int16_t band_weight;
#endif

typedef struct {
    const uint32_t *line; /* a real and an imaginary part, as integers */
    const band_weight *weights;
    int64_t re, im;
} band_cursor;

typedef char spectrum_fits[(2 * POINTS + FRCN_WINDOW) * sizeof(float) <= FRCN_WORK_BYTES ? 1 : -1];

INLINE complex_vec get(const float *at) {
    return (complex_vec){vload(at), vload(at + 1)};
}

INLINE void put(float *at, complex_vec value) {
    vstore(at, value.re);
    vstore(at + 1, value.im);
}

/* Turns `root` on by one part in 2^bits of a circle. The table holds that turn less 1, which keeps the
 * error of hundreds of turns near that of one. */
INLINE complex_vec turned(complex_vec root, int bits) {
    complex_vec change = times(root, get(frcn_root_steps[bits]));
    PIN(change.re);
    PIN(change.im);
    return plus(root, change);
}

/* Point `nth` of those that are STRIDE apart, without the mean. Only the outer ones can be padding. */
INLINE complex_vec point(const float *window, int first, int nth, float mean) {
    const int at = first + nth * STRIDE - MARGIN;
    if ((nth * STRIDE < MARGIN && at < 0) ||
        ((nth + 1) * STRIDE > MARGIN + FRCN_WINDOW && at >= FRCN_WINDOW)) {
        return (complex_vec){0, 0};
    }
    return minus(get(window + at), (complex_vec){mean, mean});
}

/* Returns `energy` with that of the four points added. */
INLINE float first_four(complex_vec points[4], const float *window, int first, int nth, float mean,
                        float energy) {
    points[0] = point(window, first, nth, mean);
    points[1] = point(window, first, nth + FIRST / 2, mean);
    points[2] = point(window, first, nth + FIRST / 4, mean);
    points[3] = point(window, first, nth + FIRST / 4 * 3, mean);
    UNROLLED
    for (int n = 0; n < 4; n++) {
        energy = vfma(points[n].re, points[n].re, vfma(points[n].im, points[n].im, energy));
    }
    transform_four(points);
    return energy;
}

/* Gathers the window in the order of reversed bits, and transforms each run of FIRST points.
 * Returns the sum of the squared samples. */
INLINE float first_pass(float *spectrum, const float *window, float mean) {
    const float root_half = 0.70710678f;
    unsigned first = 0;
    float energy = 0;
    for (float *run = spectrum; run < spectrum + 2 * POINTS; run += 2 * FIRST) {
        complex_vec even[4];
        energy = first_four(even, window, (int)first, 0, mean, energy);
        if (FIRST == 4) {
            UNROLLED
            for (int n = 0; n < 4; n++) {
                put(run + 2 * n, even[n]);
            }
        } else {
            complex_vec odd[4];
            energy = first_four(odd, window, (int)first, 1, mean, energy);
            UNROLLED
            for (int n = 0; n < 4; n++) {
                complex_vec later = n < 2 ? odd[n] : times_minus_i(odd[n]);
                if (n % 2) {
                    later =
                        (complex_vec){(later.re + later.im) * root_half, (later.im - later.re) * root_half};
                }
                put(run + 2 * n, plus(even[n], later));
                put(run + 2 * n + 8, minus(even[n], later));
            }
        }
        /* Counts up by one point, with the carry running down the bits. */
        unsigned bit = STRIDE / 2;
        for (; first & bit; bit /= 2) {
            first -= bit;
        }
        first += bit;
    }
    return energy;
}

/* Joins every four transforms into one of 2^bits points. */
INLINE void later_pass(float *spectrum, int bits) {
    const int quarter = 1 << (bits - 1); /* in floats */
    complex_vec once = {1, 0};
    for (float *first = spectrum; first < spectrum + quarter; first += 2) {
        const float doubled = once.re + once.re;
        const complex_vec twice = {doubled * once.re - 1, doubled * once.im};
        const complex_vec thrice = {doubled * twice.re - once.re, doubled * twice.im - once.im};
        float *at = first;
        do {
            complex_vec points[4] = {get(at), times(get(at + quarter), twice),
                                     times(get(at + 2 * quarter), once),
                                     times(get(at + 3 * quarter), thrice)};
            transform_four(points);
            UNROLLED
            for (int n = 0; n < 4; n++) {
                put(at, points[n]);
                at += quarter;
            }
        } while (at < spectrum + 2 * POINTS);
        once = turned(once, bits);
    }
}

INLINE void put_line(float *at, vec re, vec im) {
    istore(at, (uint32_t)(int32_t)re);
    istore(at + 1, (uint32_t)(int32_t)im);
}

/* The spectrum of the real samples, from that of the complex sequence, as integers of twice `gain` its size.
 * Lines go in mirrored pairs. */
INLINE void untangle(float *spectrum, float gain) {
    complex_vec root = {gain, 0};
    float *high = spectrum + 2 * POINTS;
    put(high, get(spectrum));
    for (float *low = spectrum; low <= high; low += 2) {
        const complex_vec up = get(low);
        const complex_vec down = {vload(high), -vload(high + 1)};
        const complex_vec even = {(up.re + down.re) * gain, (up.im + down.im) * gain};
        const complex_vec odd = times(times_minus_i(minus(up, down)), root);
        put_line(low, even.re + odd.re, even.im + odd.im);
        put_line(high, even.re - odd.re, odd.im - even.im);
        root = turned(root, FRCN_FFT_BITS);
        high -= 2;
    }
}

/* On a Cortex-M a long multiply-add is quicker than a float's, and its weight needs no conversion. */
INLINE void add_terms(band_cursor *at, int count) {
    enum { PARTS = FRCN_CENTRED ? 1 : 2 };
    uint32_t lines[4];
    int32_t weights[2 * PARTS];
    next_words(lines, &at->line, 2 * count);
    UNROLLED
    for (int i = 0; i < count * PARTS; i++) {
        weights[i] = at->weights[i];
    }
    at->weights += count * PARTS;
    UNROLLED
    for (int i = 0; i < count; i++) {
        const int32_t re = (int32_t)lines[2 * i];
        const int32_t im = (int32_t)lines[2 * i + 1];
        at->re += (int64_t)re * weights[i * PARTS];
        at->im += (int64_t)im * weights[i * PARTS];
#if !FRCN_CENTRED
        at->re += (int64_t)-im * weights[2 * i + 1];
        at->im += (int64_t)re * weights[2 * i + 1];
#endif
    }
    OPAQUE(at->weights);
}

/* A cast would call a routine of the compiler's. */
INLINE float as_float(int64_t value) {
    return vfma((float)(int32_t)(value >> 32), 0x1p32f, (float)(uint32_t)value);
}

FRCN_HOT_CODE OUTLINE void apply_bands(float *frame, const uint32_t *spectrum, float gain) {
    const float least_scale = FRCN_LEAST_BAND_SCALE / gain;
    const float scale_step = FRCN_BAND_SCALE_STEP / gain;
    band_cursor at = {spectrum, frcn_band_terms, 0, 0};
    for (int bin = 0; bin < FRCN_BINS; bin++) {
        const int length = frcn_band_steps[bin][1];
        at.line -= 2 * frcn_band_steps[bin][0];
        at.re = 0;
        at.im = 0;
        const uint32_t *end = at.line + 2 * length;
        if (length % 2) {
            add_terms(&at, 1);
        }
        while (at.line != end) {
            add_terms(&at, 2);
        }
        const float re = as_float(at.re);
        const float im = as_float(at.im);
        frame[bin] = vsqrt(vfma(re, re, im * im)) * vfma(scale_step, frcn_band_gains[bin], least_scale);
    }
}

FRCN_HOT_CODE void frcn_run_frontend(void *work, const float *window, float *frame) {
    /* Without padding, an offset reaches only line 0, so any level near the mean will do. */
    const float energy = first_pass(work, window, MARGIN > 0 ? mean_of(window) : window[0]);
    ROLLED
    for (int bits = FIRST_BITS + 2; bits < FRCN_FFT_BITS; bits += 2) {
        later_pass(work, bits);
    }
    /* No line exceeds the root of the window's length times its energy, so they all fit 31 bits. */
    const float gain = 0x1p29f / vsqrt(FRCN_WINDOW * energy + LEAST_ENERGY);
    untangle(work, gain);
    put_line(work, 0, 0);
    apply_bands(frame, work, gain);
}

#endif
