/* AArch64, with its dot product where the compiler may use it. See frcn_isa.h. */
#if defined(__aarch64__) && defined(__ARM_NEON) && !defined(FRCN_ISA_NEON_H)
#define FRCN_ISA_NEON_H

#include <arm_neon.h>

#define PIN(value) __asm__("" : "+w"(value))
#define SETTLE(sum) __asm__ volatile("" : "+w"(sum) : : "memory")

#define vfma(a, b, c) (vec) vfmaq_f32(c, a, b)
#define vmax (vec) vmaxq_f32
#define vmin (vec) vminq_f32
#define vnearest (vec) vrndnq_f32
#define vsqrt (vec) vsqrtq_f32

/* Refining an estimate is faster than a division. */
#define vdivide neon_divide
INLINE vec neon_divide(vec a, vec b, int fine) {
    vec inverse = vrecpeq_f32(b);
    if (fine) {
        inverse *= vrecpsq_f32(b, inverse);
    }
    return a * inverse * vrecpsq_f32(b, inverse);
}

#define valternate neon_alternate
INLINE vec neon_alternate(vec a, vec b, int phase) {
    return phase ? vuzp2q_f32(a, b) : vuzp1q_f32(a, b);
}

#define vload_int16(from) (vec) vcvtq_f32_s32(vmovl_s16(vld1_s16(from)))
#define vload_fp16(from) (vec) vcvt_f32_f16(vreinterpret_f16_u16(vld1_u16(from)))

/* GCC would load the word and then copy it to the lanes, which takes an arithmetic pipe. */
#define ibroadcast neon_broadcast
INLINE ivec neon_broadcast(const void *word) {
    ivec lanes;
    __asm__("ld1r {%0.4s}, %1" : "=w"(lanes) : "Q"(*(const loose_word *)word));
    return lanes;
}

#define pair16(low, high) (ivec) vsliq_n_u32(low, high, 16)

/* Widening multiply-adds keep the two channels of a lane apart until the end. */
typedef struct {
    int32x4_t low;
    int32x4_t high;
} neon_sum16;

#define sum16 neon_sum16
#define zero16() ((sum16){vdupq_n_s32(0), vdupq_n_s32(0)})
#define SETTLE16(sum) __asm__ volatile("" : "+w"((sum).low), "+w"((sum).high) : : "memory")

#define total16 neon_total16
INLINE ivec neon_total16(sum16 sum) {
    return (ivec)vpaddq_s32(sum.low, sum.high);
}

#define dot16 neon_dot16
INLINE sum16 neon_dot16(sum16 sum, ivec x, ivec w) {
    sum.low = vmlal_s16(sum.low, vget_low_s16((int16x8_t)x), vget_low_s16((int16x8_t)w));
    sum.high = vmlal_high_s16(sum.high, (int16x8_t)x, (int16x8_t)w);
    return sum;
}

#define dot8 neon_dot8
#ifdef __ARM_FEATURE_DOTPROD
#define weights8 neon_weights8
INLINE ivec neon_weights8(const void *word) {
    ivec first_lane;
    __asm__("ldr %s0, %1" : "=w"(first_lane) : "m"(*(const loose_word *)word));
    return first_lane;
}

INLINE ivec neon_dot8(ivec sum, ivec x, ivec w) {
    return (ivec)vdotq_laneq_s32((int32x4_t)sum, (int8x16_t)x, (int8x16_t)w, 0);
}
#else
INLINE ivec neon_dot8(ivec sum, ivec x, ivec w) {
    const int16x8_t low = vmull_s8(vget_low_s8((int8x16_t)x), vget_low_s8((int8x16_t)w));
    const int16x8_t high = vmull_high_s8((int8x16_t)x, (int8x16_t)w);
    return (ivec)vpadalq_s16((int32x4_t)sum, vpaddq_s16(low, high));
}
#endif

#endif
