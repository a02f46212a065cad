/* One lane: the DSP instructions of the Cortex-M4, M7 and M33. See frcn_isa.h. */
#if defined(__ARM_FEATURE_SIMD32) && defined(__GNUC__) && !defined(FRCN_ISA_SCALAR_H)
#define FRCN_ISA_SCALAR_H
#define FRCN_DSP

#include <arm_acle.h>

#ifdef __ARM_FP
#define PIN(value) __asm__("" : "+t"(value))
#else
#define PIN(value) __asm__("" : "+r"(value))
#endif

#ifdef __ARM_FEATURE_FMA
#define vfma __builtin_fmaf
#endif

#define pair16 dsp_pair16
INLINE ivec dsp_pair16(ivec low, ivec high) {
    __asm__("pkhbt %0, %1, %2, lsl #16" : "=r"(low) : "r"(low), "r"(high));
    return low;
}

#define dot16 dsp_dot16
INLINE ivec dsp_dot16(ivec sum, ivec x, ivec w) {
    return (ivec)__smlad((int16x2_t)x, (int16x2_t)w, (int32_t)sum);
}

#endif
