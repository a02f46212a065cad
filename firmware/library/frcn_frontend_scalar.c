/* The variable-Q transform of one frame, for a core without vectors and with little memory:
 * a real FFT in place, with no table of roots, and then a band of weights for each bin. */
#include "frcn_frontend.h"

#if FRCN_LANES == 1

/* The first pass takes 8 points at a time, if that leaves a power of 4 for the others. */
enum { FIRST_BITS = FRCN_FFT_BITS % 2 ? 2 : 3, FIRST = 1 << FIRST_BITS, STRIDE = 2 * POINTS / FIRST };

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

INLINE void first_four(complex_vec points[4], const float *window, int first, int nth, float mean) {
    points[0] = point(window, first, nth, mean);
    points[1] = point(window, first, nth + FIRST / 2, mean);
    points[2] = point(window, first, nth + FIRST / 4, mean);
    points[3] = point(window, first, nth + FIRST / 4 * 3, mean);
    transform_four(points);
}

/* Gathers the window in the order of reversed bits, and transforms each run of FIRST points. */
INLINE void first_pass(float *spectrum, const float *window) {
    const float mean = mean_of(window);
    const float root_half = 0.70710678f;
    int first = 0;
    for (float *run = spectrum; run < spectrum + 2 * POINTS; run += 2 * FIRST) {
        complex_vec even[4];
        first_four(even, window, first, 0, mean);
        if (FIRST == 4) {
            UNROLLED
            for (int n = 0; n < 4; n++) {
                put(run + 2 * n, even[n]);
            }
        } else {
            complex_vec odd[4];
            first_four(odd, window, first, 1, mean);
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
        int bit = STRIDE / 2;
        for (; first & bit; bit /= 2) {
            first -= bit;
        }
        first += bit;
    }
}

/* Joins every four transforms into one of 2^bits points. */
INLINE void later_pass(float *spectrum, int bits) {
    const int quarter = 1 << (bits - 1); /* in floats */
    complex_vec once = {1, 0};
    for (float *first = spectrum; first < spectrum + quarter; first += 2) {
        const complex_vec twice = times(once, once);
        const complex_vec thrice = times(twice, once);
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

/* Twice the spectrum of the real samples, from that of the complex sequence. Lines go in mirrored pairs. */
INLINE void untangle(float *spectrum) {
    complex_vec root = {1, 0};
    float *high = spectrum + 2 * POINTS;
    put(high, get(spectrum));
    for (float *low = spectrum; low <= high; low += 2) {
        const complex_vec up = get(low);
        const complex_vec down = {vload(high), -vload(high + 1)};
        const complex_vec even = plus(up, down);
        const complex_vec odd = times(times_minus_i(minus(up, down)), root);
        put(low, plus(even, odd));
        put(high, (complex_vec){even.re - odd.re, odd.im - even.im});
        root = turned(root, FRCN_FFT_BITS);
        high -= 2;
    }
}

INLINE complex_vec add_term(complex_vec sum, const float **line, const int16_t **weights) {
    const complex_vec value = get(*line);
    *line += 2;
    sum = add_scaled(sum, value, *(*weights)++);
    return FRCN_CENTRED ? sum : add_scaled(sum, times_i(value), *(*weights)++);
}

INLINE void apply_bands(float *frame, const float *line) {
    const int16_t *weights = frcn_band_terms;
    for (int bin = 0; bin < FRCN_BINS; bin++) {
        const int length = frcn_band_steps[bin][1];
        complex_vec sum = {0, 0};
        line -= 2 * frcn_band_steps[bin][0];
        const float *end = line + 2 * length;
        if (length % 2) {
            sum = add_term(sum, &line, &weights);
        }
        while (line != end) {
            sum = add_term(sum, &line, &weights);
            sum = add_term(sum, &line, &weights);
        }
        const float scale = FRCN_LEAST_BAND_SCALE + FRCN_BAND_SCALE_STEP * frcn_band_gains[bin];
        frame[bin] = vsqrt(sum.re * sum.re + sum.im * sum.im) * scale;
    }
}

FRCN_HOT_CODE void frcn_run_frontend(void *work, const float *window, float *frame) {
    first_pass(work, window);
    ROLLED
    for (int bits = FIRST_BITS + 2; bits < FRCN_FFT_BITS; bits += 2) {
        later_pass(work, bits);
    }
    untangle(work);
    apply_bands(frame, work);
}

#endif
