/* Elementary functions on vectors. They avoid libm, whose results differ between targets. */
#ifndef FRCN_MATH_H
#define FRCN_MATH_H

#include "frcn_simd.h"

#define LOG2_E 1.44269504f
#define EXPONENT_LIMIT 120.0f

INLINE float within(float x, float low, float high) {
    return x < low ? low : x > high ? high : x;
}

/* x * gain as an integer in the low 16 bits of each lane. */
INLINE ivec rounded(vec x, vec gain) {
    return bits_of(vfma(x, gain, vsplat(ROUNDER)));
}

/* Splits 2^-t into a power of two, which it returns, and 2^fraction with |fraction| <= 1/2. */
INLINE vec split_power(vec t, vec *fraction) {
    const vec nearest = vnearest(t);
    *fraction = nearest - t;
    return from_bits(bits_of((ROUNDER + 127) - nearest) << 23);
}

/* k * 2^f for |f| <= 1/2, within 2.7e-6. */
INLINE vec fine_power(vec f, float k) {
    vec p = vfma(f, vsplat(k * 0.0095701019f), vsplat(k * 0.055917860f));
    p = vfma(p, f, vsplat(k * 0.24024744f));
    return vfma(vfma(p, f, vsplat(k * 0.69312182f)), f, vsplat(k * 0.99999926f));
}

/* The same within 7.5e-5, which is finer than 16-bit activations. */
INLINE vec coarse_power(vec f, float k) {
    vec p = vfma(f, vsplat(k * 0.055171669f), vsplat(k * 0.24261112f));
    return vfma(vfma(p, f, vsplat(k * 0.69326099f)), f, vsplat(k * 0.99992807f));
}

/* e^-x for x >= 0. It stops at 2^-40, so that products of a few results stay clear of subnormals. */
INLINE vec vdecay(vec x) {
    vec fraction, power = split_power(vmin(x * LOG2_E, vsplat(40)), &fraction);
    return power * fine_power(fraction, 1);
}

INLINE vec vclamp_exponent(vec t) {
    return vmin(vmax(t, vsplat(-EXPONENT_LIMIT)), vsplat(EXPONENT_LIMIT));
}

/* silu(t ln 2) is t over this. t must lie within EXPONENT_LIMIT. */
INLINE vec fine_silu_divisor(vec t) {
    vec fraction, power = split_power(t, &fraction);
    return vfma(fine_power(fraction, LOG2_E), power, vsplat(LOG2_E));
}

INLINE vec coarse_silu_divisor(vec t) {
    vec fraction, power = split_power(t, &fraction);
    return vfma(coarse_power(fraction, LOG2_E), power, vsplat(LOG2_E));
}

#if FRCN_LANES == 16
/* silu(t) + carry x without a division: ReLU, and a polynomial in |t| from one of 32 pieces.
 * The pieces are eighths of an octave of |t| + 1, so that the bits of that float number them. */
INLINE vec pieced_silu(vec t, vec x, vec carry, vec pieces[][2], int terms) {
    const vec base = vfma(x, carry, vmax(t, vsplat(0))), size = vabs_up_to(t, 14.99f);
    const ivec piece = bits_of(size + 1) >> 20;
    vec sum = vlookup(pieces[0], piece);
    UNROLLED
    for (int term = 1; term < terms; term++) {
        sum = vfma(sum, size, vlookup(pieces[term], piece));
    }
    return sum + base;
}
#endif

/* ln x for x >= 1, by the series of atanh on a mantissa between sqrt(1/2) and sqrt(2). */
INLINE vec vlog(vec x) {
    ivec exponent = (bits_of(x) - 0x3f3504f3) >> 23;
    vec mantissa = from_bits(bits_of(x) - (exponent << 23));
    vec s = (mantissa - 1) / (mantissa + 1), square = s * s;
    vec series = vfma(vfma(square, vsplat(2.0f / 7), vsplat(2.0f / 5)), square, vsplat(2.0f / 3));
    return vfma(vfloat(exponent), vsplat(0.69314718f), s * vfma(series, square, vsplat(2)));
}

#endif
