/* The definitions of the operations that only kernels of one lane use. See frcn_isa.h.
 * Sums wrap around, and a right shift of a negative number rounds down. */
#ifndef FRCN_PLAIN_FIXED_H
#define FRCN_PLAIN_FIXED_H

/* offset + x * factor / 2^32, rounded. */
INLINE int32_t plain_scale_high(int32_t x, int32_t factor, int32_t offset) {
    return (int32_t)((uint32_t)offset + (uint32_t)(((int64_t)x * factor + 0x80000000) >> 32));
}
#ifndef scale_high
#define scale_high plain_scale_high
#endif

/* The same with no offset. */
INLINE int32_t plain_product_high(int32_t x, int32_t factor) {
    return plain_scale_high(x, factor, 0);
}
#ifndef product_high
#define product_high plain_product_high
#endif

/* offset + x times the low half of `word` / 2^16, rounded down. */
INLINE int32_t plain_scale_by_half(int32_t x, int32_t word, int32_t offset) {
    return (int32_t)((uint32_t)offset + (uint32_t)((int64_t)x * (int16_t)word >> 16));
}
#ifndef scale_by_half
#define scale_by_half plain_scale_by_half
#endif

INLINE uint64_t plain_add_square(uint64_t squares, int32_t x) {
    return squares + (uint64_t)((int64_t)x * x);
}
#ifndef add_square
#define add_square plain_add_square
#endif

/* x / 2^shift, rounded down and held within `bits` signed bits. Both are literal constants. */
INLINE int32_t plain_saturated(int32_t x, int shift, int bits) {
    const int32_t most = (1 << (bits - 1)) - 1;
    x >>= shift;
    return x > most ? most : x < -most - 1 ? -most - 1 : x;
}
#ifndef saturated
#define saturated plain_saturated
#endif

/* Of a word that is not zero. */
INLINE int plain_leading_zeros(uint32_t word) {
    int zeros = 0;
    for (int half = 16; half; half /= 2) {
        if (!(word << zeros >> (32 - half))) {
            zeros += half;
        }
    }
    return zeros;
}
#ifndef leading_zeros
#define leading_zeros plain_leading_zeros
#endif

INLINE ivec plain_first_dot16(ivec x, ivec w) {
    return plain_dot16(0, x, w);
}
#ifndef first_dot16
#define first_dot16 plain_first_dot16
#endif

/* Reads `count` words, at most five, and advances `*from` past them. */
INLINE void plain_next_words(uint32_t *words, const uint32_t **from, int count) {
    UNROLLED
    for (int i = 0; i < count; i++) {
        words[i] = word_at(*from + i);
    }
    *from += count;
}
#ifndef next_words
#define next_words plain_next_words
#endif

#endif
