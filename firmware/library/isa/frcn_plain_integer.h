/* The definitions of the operations on packed integers. See frcn_isa.h.
 *
 * A lane holds two int16 or four int8, which are neighbouring channels of one bin. Sums wrap around. */
#ifndef FRCN_PLAIN_INTEGER_H
#define FRCN_PLAIN_INTEGER_H

/* One word in every lane. */
INLINE ivec plain_ibroadcast(const void *word) {
    return isplat(word_at(word));
}
#ifndef ibroadcast
#define ibroadcast plain_ibroadcast
#endif

/* Pairs of int16 */

/* The low halves of two lanes in one. */
INLINE ivec plain_pair16(ivec low, ivec high) {
    return (low & 0xffff) | high << 16;
}
#ifndef pair16
#define pair16 plain_pair16
#endif

/* Twice FRCN_LANES int8 as int16. */
INLINE ivec plain_iload_widened(const int8_t *from) {
#if FRCN_LANES == 1
    return pair16((ivec)from[0], (ivec)from[1]);
#else
    typedef int8_t narrow __attribute__((vector_size(2 * FRCN_LANES), aligned(1), may_alias));
    typedef int16_t wide __attribute__((vector_size(4 * FRCN_LANES)));
    return (ivec) __builtin_convertvector(*(const narrow *)from, wide);
#endif
}
#ifndef iload_widened
#define iload_widened plain_iload_widened
#endif

/* A running sum of dot16. A set that keeps it in another form defines sum16, zero16, total16, dot16 and
 * SETTLE16 together. */
#ifndef sum16
#define sum16 ivec
#define zero16() isplat(0)
#define total16(sum) (sum)
#define SETTLE16 SETTLE
#endif

/* Adds both products of each lane's halves. No half is -32768. */
INLINE ivec plain_dot16(ivec sum, ivec x, ivec w) {
    EACH_LANE {
        const uint32_t a = LANE(x, lane);
        const uint32_t b = LANE(w, lane);
        LANE(sum, lane) += (uint32_t)((int16_t)a * (int16_t)b + (int16_t)(a >> 16) * (int16_t)(b >> 16));
    }
    return sum;
}
#ifndef dot16
#define dot16 plain_dot16
#endif

/* Fours of int8 */

/* The byte that stands for an activation of zero: 0, or 128 where an instruction wants them unsigned. */
#ifndef ZERO8
#define ZERO8 0u
#endif

/* The low bytes of four lanes in one, as the activations of dot8. */
INLINE ivec plain_quad8(ivec first, ivec second, ivec third, ivec fourth) {
    const ivec even = pair16(first, third) & 0x00ff00ff;
    const ivec odd = pair16(second, fourth) << 8 & 0xff00ff00;
    return (even | odd) ^ ZERO8 * 0x01010101;
}
#ifndef quad8
#define quad8 plain_quad8
#endif

/* A word of four weights, in the form that dot8 takes. Only its first lane is defined. */
INLINE ivec plain_weights8(const void *word) {
    return ibroadcast(word);
}
#ifndef weights8
#define weights8 plain_weights8
#endif

/* Adds the products of each lane's four activations, raised by ZERO8, with the weights. None is -128. */
INLINE ivec plain_dot8(ivec sum, ivec x, ivec w) {
    EACH_LANE {
        for (int shift = 0; shift < 32; shift += 8) {
            const int activation = (int8_t)(LANE(x, lane) >> shift ^ ZERO8) + (int)ZERO8;
            LANE(sum, lane) += (uint32_t)(activation * (int8_t)(LANE(w, 0) >> shift));
        }
    }
    return sum;
}
#ifndef dot8
#define dot8 plain_dot8
#endif

/* What dot8 makes of zeros in each of the first `count` lanes. Lane i takes words[i], words[i + stride] and
 * so on, `steps` in all. */
INLINE ivec plain_excess8(const void *words, int count, int stride, int steps) {
    const int8_t *weights = words;
    ivec sum = {0};
    for (int lane = 0; ZERO8 && lane < count && lane < FRCN_LANES; lane++) {
        for (int i = 0; i < 4 * steps; i++) {
            LANE(sum, lane) += ZERO8 * (uint32_t)weights[4 * (i / 4 * stride + lane) + i % 4];
        }
    }
    return sum;
}
#ifndef excess8
#define excess8 plain_excess8
#endif

#endif
