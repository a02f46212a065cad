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
#elif !CONVERTS_VECTORS
    ivec low = {0};
    ivec high = {0};
    EACH_LANE {
        LANE(low, lane) = (uint32_t)from[2 * lane];
        LANE(high, lane) = (uint32_t)from[2 * lane + 1];
    }
    return pair16(low, high);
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

/* Adds the products of all the halves in two vectors. */
INLINE uint32_t plain_dot16_across(uint32_t sum, ivec x, ivec w) {
    const ivec lanes = plain_dot16(isplat(0), x, w);
    EACH_LANE {
        sum += LANE(lanes, lane);
    }
    return sum;
}
#ifndef dot16_across
#define dot16_across plain_dot16_across
#endif

/* One step of dot16_across for three outputs by two bins, which is the most that a Cortex-M holds in
 * registers. It takes the next three vectors of `*w`, the next one of `*x`, and that of the next bin, which
 * lies a literal `apart` words on, fewer than 128. */
INLINE void plain_dot16_3x2(uint32_t sum[3][2], const uint32_t **x, int apart, const uint32_t **w) {
    UNROLLED
    for (int m = 0; m < 3; m++) {
        sum[m][0] = dot16_across(sum[m][0], iload(*x), iload(*w));
        sum[m][1] = dot16_across(sum[m][1], iload(*x + apart), iload(*w));
        *w += FRCN_LANES;
    }
    *x += FRCN_LANES;
}
#ifndef dot16_3x2
#define dot16_3x2 plain_dot16_3x2
#endif

/* Those sums from zero over one or more `taps`. A tap is a literal number of steps, `units`, and the next
 * begins `gap` words after it in `x`. */
INLINE void plain_dot16_3x2_taps(uint32_t sum[3][2], const uint32_t *x, int apart, int units, int gap,
                                 const uint32_t *w, int taps) {
    memset(sum, 0, 3 * sizeof *sum);
    for (int tap = 0; tap < taps; tap++) {
        const uint32_t *bins = x + tap * (units * FRCN_LANES + gap);
        for (int unit = 0; unit < units; unit++) {
            plain_dot16_3x2(sum, &bins, apart, &w);
        }
    }
}
#ifndef dot16_3x2_taps
#define dot16_3x2_taps plain_dot16_3x2_taps
#endif

/* Stores each lane at its own index. No two are the same. */
INLINE void plain_iscatter(uint32_t *to, ivec index, ivec v) {
    EACH_LANE {
        ((loose_word *)to)[LANE(index, lane)] = LANE(v, lane);
    }
}
#ifndef iscatter
#define iscatter plain_iscatter
#endif

/* Quads of int8. No weight or activation is -128. An unsigned activation has a zero point of 128. */

/* The low bytes of four lanes in one. */
INLINE ivec plain_quad8(ivec first, ivec second, ivec third, ivec fourth) {
    return (pair16(first, third) & 0x00ff00ff) | (pair16(second, fourth) << 8 & 0xff00ff00);
}
#ifndef quad8
#define quad8 plain_quad8
#endif

/* The same, where the second byte of each lane is zero. */
INLINE ivec plain_quad8_unsigned(ivec first, ivec second, ivec third, ivec fourth) {
    return pair16(first, third) | pair16(second, fourth) << 8;
}
#ifndef quad8_unsigned
#define quad8_unsigned plain_quad8_unsigned
#endif

/* Each byte times that of `signs`, which is -1, 0 or 1. It negates an unsigned activation too. */
INLINE ivec plain_signed8(ivec x, ivec signs) {
    ivec result = {0};
    EACH_LANE {
        for (int shift = 0; shift < 32; shift += 8) {
            const uint32_t product = (LANE(x, lane) >> shift) * (LANE(signs, lane) >> shift);
            LANE(result, lane) |= (product & 0xff) << shift;
        }
    }
    return result;
}
#ifndef signed8
#define signed8 plain_signed8
#endif

/* A word of four weights, in the form that dot8 takes. Only its first lane is defined. */
INLINE ivec plain_weights8(const void *word) {
    return ibroadcast(word);
}
#ifndef weights8
#define weights8 plain_weights8
#endif

/* Adds the products of each lane's four activations with the weights. */
INLINE ivec plain_dot8(ivec sum, ivec x, ivec w) {
    EACH_LANE {
        for (int shift = 0; shift < 32; shift += 8) {
            LANE(sum, lane) += (uint32_t)((int8_t)(LANE(x, lane) >> shift) * (int8_t)(LANE(w, 0) >> shift));
        }
    }
    return sum;
}
#ifndef dot8
#define dot8 plain_dot8
#endif

/* The same for unsigned activations, and with each lane's own weights. */
INLINE ivec plain_dot8_unsigned(ivec sum, ivec x, ivec w) {
    EACH_LANE {
        for (int shift = 0; shift < 32; shift += 8) {
            const int activation = (uint8_t)(LANE(x, lane) >> shift);
            LANE(sum, lane) += (uint32_t)(activation * (int8_t)(LANE(w, lane) >> shift));
        }
    }
    return sum;
}
#ifndef dot8_unsigned
#define dot8_unsigned plain_dot8_unsigned
#endif

/* The same, but each half of a lane keeps a sum of its own. No two products may add up beyond an int16. */
INLINE ivec plain_dot8_acc16(ivec halves, ivec x, ivec w) {
    const ivec low = plain_dot8_unsigned(halves, x & 0xffff, w);
    const ivec high = plain_dot8_unsigned(halves >> 16, x >> 16, w >> 16);
    return pair16(low, high);
}
#ifndef dot8_acc16
#define dot8_acc16 plain_dot8_acc16
#endif

#endif
