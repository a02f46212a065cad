/* The network's functions in 32-bit integers, for cores on which floats cost several times as much.
 * codegen/network/fixed_point.py chooses the formats and makes the tables. */
#ifndef FRCN_FIXED_H
#define FRCN_FIXED_H

#include "frcn_simd.h"

#if FRCN_LANES == 1

INLINE int32_t shifted_left(int32_t value, int bits) {
    return (int32_t)((uint32_t)value << bits);
}

/* A polynomial, highest power first, of `fraction` / 2^32 less a half. */
INLINE int32_t fixed_polynomial(const int32_t *terms, int count, uint32_t fraction) {
    const int32_t centred = (int32_t)(fraction ^ 0x80000000u);
    int32_t value = terms[0];
    UNROLLED
    for (int i = 1; i < count; i++) {
        value = scale_high(value, centred, terms[i]);
    }
    return value;
}

/* The factor for product_high that takes a vector to full scale. Its `squares` must be from 2^32 to 2^62.
 * Their first `bits` bits, from an even place, number a line along the inverse root. */
INLINE int32_t unit_gain(uint64_t squares, const int32_t *lines, int bits) {
    const uint32_t high = (uint32_t)(squares >> 32);
    const int zeros = leading_zeros(high) & ~1;
    const uint32_t top = high << zeros | (uint32_t)squares >> (32 - zeros);
    const int32_t line = lines[(int32_t)(top >> (32 - bits)) - (1 << bits) / 4];
    const uint32_t inverse_root = (uint32_t)scale_by_half((int32_t)(top << bits >> (bits - 2)), line, line);
    return (int32_t)(inverse_root >> ((32 - zeros) >> 1));
}

/* The table of fixed_silu, from the second differences of its lower half, which take a quarter of the flash.
 * `one` is a slope of 1. */
INLINE void expand_silu(uint32_t *lines, int count, const int8_t *bends, uint32_t one) {
    uint32_t *mirror = lines + count;
    uint32_t line = 0;
    uint32_t step = 0;
    ROLLED
    for (int i = 0; i < count / 2; i++) {
        step += (uint32_t)bends[2 * i] + ((uint32_t)bends[2 * i + 1] << 16);
        line += step;
        store_word(lines + i, line);
        store_word(--mirror, line + one - 2 * (uint32_t)(int16_t)line);
    }
}

/* base + SiLU, along the packed line on which `position` lies. */
INLINE int32_t fixed_silu(int32_t position, int32_t line, int intercept_shift, int32_t base) {
    return (int32_t)((uint32_t)scale_by_half(position, line, base) + (uint32_t)(line >> intercept_shift));
}

#endif
#endif
