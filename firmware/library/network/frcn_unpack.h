/* Stored weights to the type that a kernel multiplies by. Counts are multiples of 32. Each returns `to`. */
#ifndef FRCN_UNPACK_H
#define FRCN_UNPACK_H

#include "frcn_simd.h"

INLINE const void *copy_float(uint32_t *to, const float *from, int count) {
    return memcpy(to, from, count * sizeof *from);
}

INLINE const void *copy_int16(uint32_t *to, const int16_t *from, int count) {
    return memcpy(to, from, count * sizeof *from);
}

INLINE const void *fp16_to_float(uint32_t *to, const uint16_t *from, int count) {
    for (int i = 0; i < count; i += FRCN_LANES) {
        vstore(to + i, vload_fp16(from + i));
    }
    return to;
}

INLINE const void *int16_to_float(uint32_t *to, const int16_t *from, int count) {
    for (int i = 0; i < count; i += FRCN_LANES) {
        vstore(to + i, vload_int16(from + i));
    }
    return to;
}

INLINE const void *int8_to_float(uint32_t *to, const int8_t *from, int count) {
    PAIRED
    for (int i = 0; i < count; i += FRCN_LANES) {
        vstore(to + i, vload_int8(from + i));
    }
    return to;
}

INLINE const void *int8_to_int16(uint32_t *to, const int8_t *from, int count) {
    const int words = count / 2;
    PAIRED
    for (int i = 0; i < words; i += FRCN_LANES) {
        istore(to + i, iload_widened(from + 2 * i));
    }
    return to;
}

#if FRCN_LANES == 1
typedef uint32_t nibbles;

/* Each nibble in the low half of a byte, with its sign extended. */
INLINE nibbles signed_nibbles(nibbles bytes) {
    return (bytes & 0x0f0f0f0f) | (bytes & 0x08080808) * 0x1e;
}
#else
typedef uint8_t nibbles __attribute__((vector_size(16)));

INLINE nibbles signed_nibbles(nibbles bytes) {
    return ((bytes & 15) ^ 8) - 8;
}
#endif

/* Sixteen bytes hold 32 weights: the first sixteen in their low nibbles, the rest in the high ones. */
INLINE const void *int4_to_int8(uint32_t *to, const uint8_t *from, int count) {
    for (int i = 0; i < count; i += 32) {
        for (size_t j = 0; j < 16; j += sizeof(nibbles)) {
            nibbles both;
            memcpy(&both, from + i / 2 + j, sizeof both);
            const nibbles low = signed_nibbles(both);
            const nibbles high = signed_nibbles(both >> 4);
            memcpy((char *)to + i + j, &low, sizeof low);
            memcpy((char *)to + i + j + 16, &high, sizeof high);
        }
    }
    return to;
}

#endif
