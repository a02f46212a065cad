/* NEON on 32-bit Arm, from the Cortex-A8 on. See frcn_isa.h. */
#if defined(__arm__) && defined(__ARM_NEON) && !defined(FRCN_ISA_NEON32_H)
#define FRCN_ISA_NEON32_H

/* This NEON flushes subnormals to zero, so without leave GCC applies C's operators one lane at a time. */
#ifndef __clang__
#pragma GCC optimize("unsafe-math-optimizations", "no-math-errno")
#endif

#include <arm_neon.h>

#define PIN(value) __asm__("" : "+w"(value))
#define SETTLE(sum) __asm__ volatile("" : "+w"(sum) : : "memory")

#ifdef __ARM_FEATURE_FMA
#define vfma(a, b, c) (vec) vfmaq_f32(c, a, b)
#else
#define vfma(a, b, c) (vec) vmlaq_f32(c, a, b)
#endif
#define vmax (vec) vmaxq_f32
#define vmin (vec) vminq_f32
#define vabs (vec) vabsq_f32
#define vfloat(v) (vec) vcvtq_f32_s32((int32x4_t)(v))

/* GCC would pass the number through a core register, and the way back stalls a Cortex-A8. */
#define ibroadcast neon32_broadcast
INLINE ivec neon32_broadcast(const void *word) {
    ivec lanes;
    __asm__("vld1.32 {%e0[], %f0[]}, [%1]" : "=w"(lanes) : "r"(word), "m"(*(const loose_word *)word));
    return lanes;
}

/* There is neither a division nor a square root, only estimates and the steps that refine them. */
#define vdivide neon32_divide
INLINE vec neon32_divide(vec a, vec b, int fine) {
    vec inverse = vrecpeq_f32(b);
    if (fine) {
        inverse = vmulq_f32(inverse, vrecpsq_f32(b, inverse));
    }
    return vmulq_f32(vmulq_f32(a, inverse), vrecpsq_f32(b, inverse));
}

#define vover_root neon32_over_root
INLINE vec neon32_over_root(float scale, vec v) {
    vec inverse = vrsqrteq_f32(v);
    UNROLLED
    for (int step = 0; step < 2; step++) {
        inverse = vmulq_f32(inverse, vrsqrtsq_f32(vmulq_f32(v, inverse), inverse));
    }
    return inverse * scale;
}

#define valternate(a, b, phase) (vec) vuzpq_f32(a, b).val[phase]

#define vload_int16(from) (vec) vcvtq_f32_s32(vmovl_s16(vld1_s16(from)))
#define iload_widened(from) (ivec) vmovl_s8(vld1_s8(from))
#define pair16(low, high) (ivec) vsliq_n_u32(low, high, 16)

/* Widening multiply-adds keep the two channels of a lane apart until the end. */
typedef struct {
    int32x4_t low;
    int32x4_t high;
} neon32_sum16;

#define sum16 neon32_sum16
#define zero16() ((sum16){vdupq_n_s32(0), vdupq_n_s32(0)})
#define SETTLE16(sum) __asm__ volatile("" : "+w"((sum).low), "+w"((sum).high) : : "memory")

#define total16 neon32_total16
INLINE ivec neon32_total16(sum16 sum) {
    const int32x4x2_t channels = vuzpq_s32(sum.low, sum.high);
    return (ivec)channels.val[0] + (ivec)channels.val[1];
}

/* GCC would copy each half of a register before it multiplied it. */
#define dot16 neon32_dot16
INLINE sum16 neon32_dot16(sum16 sum, ivec x, ivec w) {
    __asm__("vmlal.s16 %q0, %e1, %e2" : "+w"(sum.low) : "w"(x), "w"(w));
    __asm__("vmlal.s16 %q0, %f1, %f2" : "+w"(sum.high) : "w"(x), "w"(w));
    return sum;
}

#endif
