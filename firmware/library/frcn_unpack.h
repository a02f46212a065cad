/* Stored weights to the type that a kernel multiplies by. Counts are multiples of 32. */
#ifndef FRCN_UNPACK_H
#define FRCN_UNPACK_H

#include "frcn_simd.h"

INLINE const void *fp16_to_float(float *to, const uint16_t *from, int count) {
    for (int i = 0; i < count; i += FRCN_LANES) vstore(to + i, vload_fp16(from + i));
    return to;
}

INLINE const void *int16_to_float(float *to, const int16_t *from, int count) {
    for (int i = 0; i < count; i += FRCN_LANES) vstore(to + i, vload_int16(from + i));
    return to;
}

INLINE const void *int8_to_float(float *to, const int8_t *from, int count) {
    for (int i = 0; i < count; i += FRCN_LANES) vstore(to + i, vload_int8(from + i));
    return to;
}

INLINE const void *int8_to_int16(float *to, const int8_t *from, int count) {
#if FRCN_LANES == 1
    for (int i = 0; i < count / 2; i += 8)
        UNROLLED for (int k = i; k < i + 8; k++) istore(to + k, pair16((ivec)from[2 * k], (ivec)from[2 * k + 1]));
#else
    for (int i = 0; i < count / 2; i += FRCN_LANES) istore(to + i, iload_widened(from + 2 * i));
#endif
    return to;
}

/* Each nibble in the low half of a byte, with its sign extended. */
INLINE uint32_t signed_nibbles(uint32_t bytes) { return (bytes & 0x0f0f0f0f) | (bytes & 0x08080808) * 0x1e; }

/* Sixteen bytes hold 32 weights: the first sixteen in their low nibbles, the rest in the high ones. */
INLINE const void *int4_to_int8(void *to, const uint8_t *from, int count) {
    for (int i = 0; i < count; i += 32) {
#if FRCN_LANES == 1
        for (int j = 0; j < 16; j += 4) {
            istore((int8_t *)to + i + j, signed_nibbles(word_at(from + i / 2 + j)));
            istore((int8_t *)to + i + j + 16, signed_nibbles(word_at(from + i / 2 + j) >> 4));
        }
#else
        typedef uint8_t bytes __attribute__((vector_size(16), aligned(1), may_alias));
        bytes both = *(const bytes *)(from + i / 2), *halves = (bytes *)((int8_t *)to + i);
        halves[0] = ((both & 15) ^ 8) - 8;
        halves[1] = ((both >> 4) ^ 8) - 8;
#endif
    }
    return to;
}

#endif
