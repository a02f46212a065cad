/* What lies between the network's layers: SiLU in its forms, and rounding to integers. */
#ifndef FRCN_ACTIVATIONS_H
#define FRCN_ACTIVATIONS_H

#include "frcn_math.h"

#define EXPONENT_LIMIT 120.0f

/* The step of a convolution in floats, in the form of dot16. */
INLINE vec add_product(vec sum, vec x, float weight) {
    return vfma_by(x, weight, sum);
}

/* A bias, and `count` vectors times their weights. It takes those from `*row` in that order, and passes them.
 */
INLINE vec weighted_sum(const vec *x, int count, const float **row) {
    vec sum = vsplat(*(*row)++);
    UNROLLED
    for (int i = 0; i < count - 2; i += 3) {
        sum = vfma_by_three(x + i, row, sum);
    }
    UNROLLED
    for (int i = count - count % 3; i < count; i++) {
        sum = vfma_by(x[i], *(*row)++, sum);
    }
    SETTLE(sum);
    return sum;
}

/* x * gain + offset as an integer in the low 16 bits of each lane. */
INLINE ivec rounded(vec x, vec gain, float offset) {
    return bits_of(vfma_plus(x, gain, ROUNDER + offset));
}

/* k * 2^f for |f| <= 1/2, within 7.5e-5, which is finer than 16-bit activations. */
INLINE vec coarse_power(vec f, float k) {
    vec p = vfma(f, vsplat(k * 0.055171669f), vsplat(k * 0.24261112f));
    p = vfma_plus(p, f, k * 0.69326099f);
    return vfma_plus(p, f, k * 0.99992807f);
}

/* silu(t ln 2) is t over this. `bounded` promises that t lies within EXPONENT_LIMIT. */
INLINE vec silu_divisor(vec t, int bounded, int fine) {
    if (!bounded) {
        t = vmin(vmax(t, vsplat(-EXPONENT_LIMIT)), vsplat(EXPONENT_LIMIT));
    }
    vec fraction;
    const vec power = split_power(t, &fraction);
    return vfma(fine ? fine_power(fraction, LOG2_E) : coarse_power(fraction, LOG2_E), power, vsplat(LOG2_E));
}

INLINE vec relu(vec t) {
    return vmax(t, vsplat(0));
}

/* SiLU dips below ReLU by |t| / (1 + e^|t|). This adds that dip to `base`, as a polynomial in 32 pieces.
 * The pieces are eighths of an octave of |t| + 1, so that the bits of that float number them. */
INLINE vec add_polynomial_dip(vec base, vec t, vec pieces[][2], int terms) {
    const vec size = vabs_up_to(t, 14.99f);
    const ivec piece = bits_of(size + 1) >> 20;
    vec sum = vlookup(pieces[0], piece);
    UNROLLED
    for (int term = 1; term < terms; term++) {
        sum = vfma(sum, size, vlookup(pieces[term], piece));
    }
    return sum + base;
}

/* The same within 2e-3, with three nested squares for the divisor. */
INLINE vec add_rational_dip(vec base, vec t, int bounded) {
    const vec size = bounded ? vabs(t) : vabs_up_to(t, EXPONENT_LIMIT);
    vec divisor = vfma_plus(size, vsplat(0.2662097f), 0.2973345f);
    divisor = vfma_plus(divisor, divisor, 0.5637689f);
    divisor = vfma_plus(divisor, divisor, 1.7999024f);
    divisor = vfma_plus(divisor, divisor, -2.9281906f);
    return vfms(size, vrough_inverse(divisor), base);
}

/* SiLU along one of 2^bits lines, which cover the positions from 0 to 1. */
INLINE vec linear_silu(vec position, const float *slopes, const float *intercepts, int bits) {
    const ivec line = ifraction(position) >> (32 - bits);
    return vfma(position, vgather(slopes, line), vgather(intercepts, line));
}

#endif
