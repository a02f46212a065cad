/* Elementary functions on vectors. They avoid libm, whose results differ between targets. */
#ifndef FRCN_MATH_H
#define FRCN_MATH_H

#include "frcn_simd.h"

#define LOG2_E 1.44269504f
#define ONE_BITS 0x3f800000u
#define ROOT_HALF_BITS 0x3f3504f3u

INLINE float within(float x, float low, float high) {
    return x < low ? low : x > high ? high : x;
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
    p = vfma_plus(p, f, k * 0.24024744f);
    p = vfma_plus(p, f, k * 0.69312182f);
    return vfma_plus(p, f, k * 0.99999926f);
}

/* e^-x for x >= 0. It stops at 2^-40, so that products of a few results stay clear of subnormals. */
INLINE vec vdecay(vec x) {
    vec fraction;
    const vec power = split_power(vmin(x * LOG2_E, vsplat(40)), &fraction);
    return power * fine_power(fraction, 1);
}

/* ln x for any normal, positive x, by the series of atanh on a mantissa between sqrt(1/2) and sqrt(2). */
INLINE vec vlog(vec x) {
    const ivec exponent = ((bits_of(x) + (ONE_BITS - ROOT_HALF_BITS)) >> 23) - 127;
    const vec mantissa = from_bits(bits_of(x) - (exponent << 23));
    const vec s = vdivide(mantissa - 1, mantissa + 1, 1);
    const vec square = s * s;
    vec series = vfma(vfma(square, vsplat(2.0f / 7), vsplat(2.0f / 5)), square, vsplat(2.0f / 3));
    return vfma(vfloat(exponent), vsplat(0.69314718f), s * vfma(series, square, vsplat(2)));
}

#endif
