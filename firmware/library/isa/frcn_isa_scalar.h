/* One lane: the DSP instructions of the Cortex-M4, M7 and M33, and RISC-V's floats. See frcn_isa.h. */
#if defined(__ARM_FEATURE_SIMD32) && defined(__GNUC__) && !defined(FRCN_ISA_SCALAR_H)
#define FRCN_ISA_SCALAR_H

#ifdef __ARM_FP
#define PIN(value) __asm__("" : "+t"(value))
#else
#define PIN(value) __asm__("" : "+r"(value))
#endif

/* No macro names the M4 and M33, but their FPU has only single precision. Either choice is right on any core.
 */
#if defined(__ARM_FP) && !(__ARM_FP & 8)
#define THREE_STAGE_CORE 1
#else
#define THREE_STAGE_CORE 0
#endif

/* There a fused multiply-add takes three cycles, and overwrites its addend. The two halves take one each. */
#if THREE_STAGE_CORE
#define vfma dsp_fma
INLINE vec dsp_fma(vec a, vec b, vec c) {
    return a * b + c;
}
#elif defined(__ARM_FEATURE_FMA)
#define vfma __builtin_fmaf
#endif

#define vabs __builtin_fabsf

#define pair16 dsp_pair16
INLINE ivec dsp_pair16(ivec low, ivec high) {
    __asm__("pkhbt %0, %1, %2, lsl #16" : "=r"(low) : "r"(low), "r"(high));
    return low;
}

/* The GCC 7 of Arduino's cores has no intrinsics for these. */
#define dot16 dsp_dot16
INLINE ivec dsp_dot16(ivec sum, ivec x, ivec w) {
    __asm__("smlad %0, %1, %2, %3" : "=r"(sum) : "r"(x), "r"(w), "r"(sum));
    return sum;
}

#define first_dot16 dsp_first_dot16
INLINE ivec dsp_first_dot16(ivec x, ivec w) {
    __asm__("smuad %0, %1, %2" : "=r"(x) : "r"(x), "r"(w));
    return x;
}

#define dot16_across dsp_dot16
#define leading_zeros __builtin_clz

/* These are volatile only to keep their order: GCC would move them up until their results spill. */

#define scale_high dsp_scale_high
INLINE int32_t dsp_scale_high(int32_t x, int32_t factor, int32_t offset) {
    __asm__ volatile("smmlar %0, %1, %2, %3" : "=r"(x) : "r"(x), "r"(factor), "r"(offset));
    return x;
}

#define product_high dsp_product_high
INLINE int32_t dsp_product_high(int32_t x, int32_t factor) {
    __asm__ volatile("smmulr %0, %1, %2" : "=r"(x) : "r"(x), "r"(factor));
    return x;
}

#define scale_by_half dsp_scale_by_half
INLINE int32_t dsp_scale_by_half(int32_t x, int32_t word, int32_t offset) {
    __asm__ volatile("smlawb %0, %1, %2, %3" : "=r"(x) : "r"(x), "r"(word), "r"(offset));
    return x;
}

/* The compiler would reorder these sums, at the price of several moves. */
#define add_square dsp_add_square
INLINE uint64_t dsp_add_square(uint64_t squares, int32_t x) {
    uint32_t low = (uint32_t)squares;
    uint32_t high = (uint32_t)(squares >> 32);
    __asm__ volatile("smlal %0, %1, %2, %2" : "+r"(low), "+r"(high) : "r"(x));
    return (uint64_t)high << 32 | low;
}

#define saturated(x, shift, bits)                                                                            \
    __extension__({                                                                                          \
        int32_t result;                                                                                      \
        __asm__ volatile("ssat %0, %1, %2, asr %3" : "=r"(result) : "n"(bits), "r"(x), "n"(shift));          \
        result;                                                                                              \
    })

/* What follows names its registers, which takes an optimizer that inlines. It leaves alone r7, the frame
 * pointer, and r9, which firmware may reserve without any macro that says so. */
#if defined(__OPTIMIZE__) && defined(__thumb2__)

#define next_words dsp_next_words
INLINE void dsp_next_words(uint32_t *words, const uint32_t **from, int count) {
    register uint32_t a __asm__("r0");
    register uint32_t b __asm__("r1");
    register uint32_t c __asm__("r2");
    register uint32_t d __asm__("r3");
    register uint32_t e __asm__("r4");
    if (count == 5) {
        __asm__ volatile("ldmia %0!, {r0-r4}"
                         : "+r"(*from), "=r"(a), "=r"(b), "=r"(c), "=r"(d), "=r"(e)
                         : "m"(*(const char(*)[20]) * from));
        words[0] = a;
        words[1] = b;
        words[2] = c;
        words[3] = d;
        words[4] = e;
    } else if (count == 4) {
        __asm__ volatile("ldmia %0!, {r0-r3}"
                         : "+r"(*from), "=r"(a), "=r"(b), "=r"(c), "=r"(d)
                         : "m"(*(const char(*)[16]) * from));
        words[0] = a;
        words[1] = b;
        words[2] = c;
        words[3] = d;
    } else if (count == 3) {
        __asm__ volatile("ldmia %0!, {r1-r3}"
                         : "+r"(*from), "=r"(b), "=r"(c), "=r"(d)
                         : "m"(*(const char(*)[12]) * from));
        words[0] = b;
        words[1] = c;
        words[2] = d;
    } else if (count == 2) {
        __asm__ volatile("ldmia %0!, {r2-r3}"
                         : "+r"(*from), "=r"(c), "=r"(d)
                         : "m"(*(const char(*)[8]) * from));
        words[0] = c;
        words[1] = d;
    } else {
        words[0] = word_at((*from)++);
    }
}

/* On the M4 and M33, single loads overlap with the one before them, and a multiple load does not. */
#if THREE_STAGE_CORE
#define NEXT_THREE_WEIGHTS "ldr r1, [r4, #4]\n\tldr r2, [r4, #8]\n\tldr r0, [r4], #12\n\t"
#else
#define NEXT_THREE_WEIGHTS "ldmia r4!, {r0, r1, r2}\n\t"
#endif

/* Left to choose twelve registers, GCC sometimes gives up. */
#define dot16_3x2(sum, x, apart, w)                                                                          \
    do {                                                                                                     \
        register const uint32_t *weights_ __asm__("r4") = *(w);                                              \
        register const uint32_t *bins_ __asm__("r5") = *(x);                                                 \
        register ivec a_ __asm__("r6") = (sum)[0][0];                                                        \
        register ivec b_ __asm__("r8") = (sum)[1][0];                                                        \
        register ivec c_ __asm__("r10") = (sum)[2][0];                                                       \
        register ivec d_ __asm__("r11") = (sum)[0][1];                                                       \
        register ivec e_ __asm__("r12") = (sum)[1][1];                                                       \
        register ivec f_ __asm__("lr") = (sum)[2][1];                                                        \
        __asm__("ldr r3, [r5, %8]\n\t" NEXT_THREE_WEIGHTS "smlad %3, r3, r0, %3\n\t"                         \
                "smlad %4, r3, r1, %4\n\t"                                                                   \
                "smlad %5, r3, r2, %5\n\t"                                                                   \
                "ldr r3, [r5], #4\n\t"                                                                       \
                "smlad %0, r3, r0, %0\n\t"                                                                   \
                "smlad %1, r3, r1, %1\n\t"                                                                   \
                "smlad %2, r3, r2, %2"                                                                       \
                : "+r"(a_), "+r"(b_), "+r"(c_), "+r"(d_), "+r"(e_), "+r"(f_), "+r"(weights_), "+r"(bins_)    \
                : "n"(4 * (apart))                                                                           \
                : "r0", "r1", "r2", "r3", "memory");                                                         \
        (sum)[0][0] = a_;                                                                                    \
        (sum)[1][0] = b_;                                                                                    \
        (sum)[2][0] = c_;                                                                                    \
        (sum)[0][1] = d_;                                                                                    \
        (sum)[1][1] = e_;                                                                                    \
        (sum)[2][1] = f_;                                                                                    \
        *(w) = weights_;                                                                                     \
        *(x) = bins_;                                                                                        \
    } while (0)

#endif

#endif

/* RISC-V's F extension. Its minimum and maximum differ from C's comparisons only on NaN and on -0. */
#if defined(__riscv_flen) && defined(__GNUC__) && !defined(FRCN_ISA_SCALAR_H)
#define FRCN_ISA_SCALAR_H

#define PIN(value) __asm__("" : "+f"(value))
#define vfma __builtin_fmaf
#define vabs __builtin_fabsf

#define vmax riscv_max
INLINE vec riscv_max(vec a, vec b) {
    __asm__("fmax.s %0, %1, %2" : "=f"(a) : "f"(a), "f"(b));
    return a;
}

#define vmin riscv_min
INLINE vec riscv_min(vec a, vec b) {
    __asm__("fmin.s %0, %1, %2" : "=f"(a) : "f"(a), "f"(b));
    return a;
}

#endif
