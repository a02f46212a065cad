/* The variable-Q transform of one frame, on vectors: a real FFT, then a band of weights for each bin.
 *
 * Even and odd samples form one complex sequence, laid out as a matrix. Its FFT is a transform
 * down the columns, a twiddle and a transposition, and a second transform down the columns, so
 * every butterfly works on whole rows. */
#include "frcn_frontend.h"

#if FRCN_LANES > 1

enum { PLANE = POINTS + 32 };

typedef struct {
    float re[PLANE], im[PLANE];
} planes;
typedef char planes_fit[2 * sizeof(planes) <= FRCN_WORK_BYTES ? 1 : -1];

INLINE complex_vec get(const planes *p, int at) {
    return (complex_vec){vload(p->re + at), vload(p->im + at)};
}

INLINE void put(planes *p, int at, complex_vec v) {
    vstore(p->re + at, v.re);
    vstore(p->im + at, v.im);
}

INLINE complex_vec root(int index) {
    return (complex_vec){vsplat(frcn_fft_roots[0][index]), vsplat(frcn_fft_roots[1][index])};
}

#define ROOTS_AT(table, at) ((complex_vec){vload(table[0] + (at)), vload(table[1] + (at))})

INLINE complex_vec untangle_root(int k) {
    const complex_vec coarse = {vsplat(frcn_untangle_coarse[0][k / 16]),
                                vsplat(frcn_untangle_coarse[1][k / 16])};
    return times(coarse, ROOTS_AT(frcn_untangle_fine, k % 16));
}

INLINE complex_vec twiddle(int row, int column) {
    return times(ROOTS_AT(frcn_twiddles_coarse, row / 8 * FRCN_FFT_COLUMNS + column),
                 ROOTS_AT(frcn_twiddles_fine, row % 8 * FRCN_FFT_COLUMNS + column));
}

/* Where `row` of `rows` belongs before a transform: its bits in reverse. */
INLINE int reversed(int row, int rows) {
    return frcn_fft_reversed[row * (FRCN_FFT_ROWS / rows)];
}

INLINE void butterfly(planes *p, int at, int step, complex_vec b, complex_vec c, complex_vec d) {
    complex_vec points[4] = {get(p, at), b, c, d};
    transform_four(points);
    UNROLLED
    for (int n = 0; n < 4; n++) {
        put(p, at + n * step, points[n]);
    }
}

/* Transforms every column in place, in radix 4 after one step of radix 2 if the size needs it. */
FRCN_HOT_CODE OUTLINE void transform_columns(planes *p, int rows) {
    const int columns = POINTS / rows;
    int done = rows & 0xaaaa ? 2 : 1;
    for (int first = 0; done == 2 && first < POINTS; first += 2 * columns) {
        for (int at = first; at < first + columns; at += FRCN_LANES) {
            const complex_vec a = get(p, at);
            const complex_vec b = get(p, at + columns);
            put(p, at, plus(a, b));
            put(p, at + columns, minus(a, b));
        }
    }
    for (; done < rows; done *= 4) {
        const int step = done * columns;
        for (int first = 0; first < POINTS; first += 4 * step) {
            for (int at = first; at < first + columns; at += FRCN_LANES) {
                butterfly(p, at, step, get(p, at + step), get(p, at + 2 * step), get(p, at + 3 * step));
            }
            for (int k = 1; k < done; k++) {
                const int turn = k * (FRCN_FFT_ROWS / 4 / done);
                const int start = first + k * columns;
                const complex_vec once = root(turn);
                const complex_vec twice = root(2 * turn);
                const complex_vec thrice = root(3 * turn);
                for (int at = start; at < start + columns; at += FRCN_LANES) {
                    butterfly(p, at, step, times(get(p, at + step), twice),
                              times(get(p, at + 2 * step), once), times(get(p, at + 3 * step), thrice));
                }
            }
        }
    }
}

/* Centres the window in zeros, without its mean, so that an offset in the signal has no effect. */
INLINE void load_window(planes *p, const float *window) {
    const float mean = mean_of(window);
    for (int row = 0; row < FRCN_FFT_ROWS; row++) {
        const int to = reversed(row, FRCN_FFT_ROWS) * FRCN_FFT_COLUMNS;
        for (int column = 0; column < FRCN_FFT_COLUMNS; column += FRCN_LANES) {
            const int from = 2 * (row * FRCN_FFT_COLUMNS + column) - MARGIN;
            complex_vec pair = {vsplat(0), vsplat(0)};
            if (from >= 0 && from < FRCN_WINDOW) {
                const vec early = vload(window + from) - mean;
                const vec late = vload(window + from + FRCN_LANES) - mean;
                pair = (complex_vec){valternate(early, late, 0), valternate(early, late, 1)};
            }
            put(p, to + column, pair);
        }
    }
}

INLINE void twiddle_and_transpose(planes *to, const planes *from) {
    for (int column = 0; column < FRCN_FFT_COLUMNS; column += FRCN_LANES) {
        for (int row = 0; row < FRCN_FFT_ROWS; row += FRCN_LANES) {
            vec tiles[2][FRCN_LANES];
            EACH_LANE {
                const complex_vec turned =
                    times(get(from, (row + lane) * FRCN_FFT_COLUMNS + column), twiddle(row + lane, column));
                tiles[0][lane] = turned.re;
                tiles[1][lane] = turned.im;
            }
            for (int part = 0; part < 2; part++) {
                vtranspose(tiles[part]);
            }
            EACH_LANE {
                put(to, reversed(column + lane, FRCN_FFT_COLUMNS) * FRCN_FFT_ROWS + row,
                    (complex_vec){tiles[0][lane], tiles[1][lane]});
            }
        }
    }
}

/* Twice the spectrum of the real samples, from that of the complex sequence. */
INLINE void untangle(planes *to, planes *from) {
    from->re[POINTS] = from->re[0];
    from->im[POINTS] = from->im[0];
    for (int k = 0; k < FRCN_SPECTRUM; k += FRCN_LANES) {
        const complex_vec up = get(from, k);
        const complex_vec mirror = get(from, POINTS - k - (FRCN_LANES - 1));
        const complex_vec down = {vreversed(mirror.re), -vreversed(mirror.im)};
        put(to, k, plus(plus(up, down), times(times_minus_i(minus(up, down)), untangle_root(k))));
    }
}

/* Adds a vector of lines times their weights; if `masked`, only the first `count`. */
INLINE complex_vec add_terms(complex_vec sum, const planes *spectrum, int line, int weight, int masked,
                             int count) {
    const complex_vec value = get(spectrum, line);
    const vec real = vload_int16(frcn_band_weights[0] + weight);
    sum = add_scaled(sum, value, masked ? vfirst(real, count) : real);
#if !FRCN_CENTRED
    const vec imaginary = vload_int16(frcn_band_weights[1] + weight);
    sum = add_scaled(sum, times_i(value), masked ? vfirst(imaginary, count) : imaginary);
#endif
    return sum;
}

/* The terms of one bin, still spread over the lanes. */
INLINE complex_vec band(const planes *spectrum, int weight, int start, int length) {
    complex_vec sum = {vsplat(0), vsplat(0)};
    int i = 0;
    for (; i + FRCN_LANES <= length; i += FRCN_LANES) {
        sum = add_terms(sum, spectrum, start + i, weight + i, 0, FRCN_LANES);
    }
    /* The last vector runs on into the next band, whose weights are masked. */
    return add_terms(sum, spectrum, start + i, weight + i, 1, length - i);
}

INLINE void apply_bands(float *frame, const planes *spectrum) {
    int weight = 0;
    for (int bin = 0; bin < FRCN_BINS; bin += FRCN_LANES) {
        vec terms[2][FRCN_LANES];
        EACH_LANE {
            const uint16_t *span = frcn_band_spans[bin + lane];
            const complex_vec sum = band(spectrum, weight, span[0], span[1]);
            terms[0][lane] = sum.re;
            terms[1][lane] = sum.im;
            weight += span[1];
        }
        const vec re = vsums(terms[0]);
        const vec im = vsums(terms[1]);
        const vec size = vsqrt(re * re + im * im) * vload(frcn_band_scales + bin);
        if (bin + FRCN_LANES <= FRCN_BINS) {
            vstore(frame + bin, size);
        } else {
            for (int lane = 0; lane < FRCN_BINS % FRCN_LANES; lane++) {
                frame[bin + lane] = LANE(size, lane);
            }
        }
    }
}

FRCN_HOT_CODE void frcn_run_frontend(void *work, const float *window, float *frame) {
    planes *first = work;
    planes *second = first + 1;
    load_window(first, window);
    transform_columns(first, FRCN_FFT_ROWS);
    twiddle_and_transpose(second, first);
    transform_columns(second, FRCN_FFT_COLUMNS);
    untangle(first, second);
    apply_bands(frame, first);
}

#endif
