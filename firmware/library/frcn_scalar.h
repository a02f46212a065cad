/* What only the scalar layout uses: the Cortex-M instructions that compilers do not find by themselves,
 * each with plain C beside it. */
#ifndef FRCN_SCALAR_H
#define FRCN_SCALAR_H

#include "frcn_math.h"

#if FRCN_LANES == 1

/* Fixed registers need an optimizer that inlines, and an FPU. */
#if defined(FRCN_DSP) && defined(__OPTIMIZE__) && defined(__ARM_FP)
#define FRCN_ASSEMBLY
typedef double loose_double __attribute__((aligned(4), may_alias)); /* any two words */
#endif

/* offset + x * factor / 2^32, rounded. */
INLINE int32_t scale_high(int32_t x, int32_t factor, int32_t offset) {
#ifdef FRCN_DSP
    __asm__("smmlar %0, %0, %1, %2" : "+r"(x) : "r"(factor), "r"(offset));
    return x;
#else
    return (int32_t)((uint32_t)offset + (uint32_t)(((int64_t)x * factor + 0x80000000) >> 32));
#endif
}

/* x / 2^shift, held between 0 and 2^bits - 1. */
#ifdef FRCN_DSP
#define SATURATED(x, shift, bits) __extension__({ \
    uint32_t result; \
    __asm__("usat %0, %1, %2, asr %3" : "=r"(result) : "I"(bits), "r"(x), "I"(shift)); \
    result; })
#else
#define SATURATED(x, shift, bits) ((x) < 0 ? 0 : (x) >> (shift) >> (bits) ? (1 << (bits)) - 1 : (x) >> (shift))
#endif

INLINE ivec first_dot16(ivec x, ivec w) {
#ifdef FRCN_DSP
    return (ivec)__smuad((int16x2_t)x, (int16x2_t)w);
#else
    return dot16(0, x, w);
#endif
}

/* Up to four words in one instruction. Advances `*from`. */
INLINE void next_words(ivec *words, const float **from, int count) {
#ifdef FRCN_ASSEMBLY
    register ivec a __asm__("r0"), b __asm__("r1"), c __asm__("r2"), d __asm__("r3");
#define SOURCE(count) "m"(*(const char(*)[4 * count]) * from)
    if (count == 4) {
        __asm__("ldmia %0!, {r0-r3}" : "+r"(*from), "=r"(a), "=r"(b), "=r"(c), "=r"(d) : SOURCE(4));
        words[0] = a, words[1] = b, words[2] = c, words[3] = d;
    } else if (count == 3) {
        __asm__("ldmia %0!, {r1-r3}" : "+r"(*from), "=r"(b), "=r"(c), "=r"(d) : SOURCE(3));
        words[0] = b, words[1] = c, words[2] = d;
    } else
#undef SOURCE
#endif
        for (int i = 0; i < count; i++) words[i] = iload((*from)++);
}

/* Three outputs by two bins, the largest block that a Cortex-M holds in registers. The bins are x[first]
 * and x[second], at constant offsets. Advances `*w`. Merging the loads saves up to three instructions in eleven. */
INLINE void dot16_3x2(sum16 sum[3][2], const float *x, int first, int second, const float **w) {
#ifdef FRCN_ASSEMBLY
    /* Left to choose so many registers, GCC sometimes gives up. These leave it r7, the frame pointer. */
    register ivec a __asm__("r4") = sum[0][0], b __asm__("r5") = sum[0][1], c __asm__("r6") = sum[1][0];
    register ivec d __asm__("r8") = sum[1][1], e __asm__("r10") = sum[2][0], f __asm__("r11") = sum[2][1];
    register const float *next __asm__("lr") = *w, *bins __asm__("r9") = x;
#define AFTER(loads) \
    __asm__(loads "\n\tldmia lr!, {r0, r1, r2}\n\t" \
            "smlad %0, r3, r0, %0\n\tsmlad %1, r12, r0, %1\n\tsmlad %2, r3, r1, %2\n\t" \
            "smlad %3, r12, r1, %3\n\tsmlad %4, r3, r2, %4\n\tsmlad %5, r12, r2, %5" \
            : "+r"(a), "+r"(b), "+r"(c), "+r"(d), "+r"(e), "+r"(f), "+r"(next) \
            : "r"(bins), "n"(4 * first), "n"(4 * second) \
            : "r0", "r1", "r2", "r3", "r12", "memory")
    if (second == first + 1) AFTER("ldrd r3, r12, [%7, %8]");
    else AFTER("ldr r3, [%7, %8]\n\tldr r12, [%7, %9]");
#undef AFTER
    sum[0][0] = a, sum[0][1] = b, sum[1][0] = c, sum[1][1] = d, sum[2][0] = e, sum[2][1] = f, *w = next;
#else
    for (int m = 0; m < 3; m++, ++*w) {
        sum[m][0] = dot16(sum[m][0], iload(x + first), ibroadcast(*w));
        sum[m][1] = dot16(sum[m][1], iload(x + second), ibroadcast(*w));
    }
#endif
}

/* scale_high by a slope and an intercept that lie side by side. */
INLINE int32_t along_line(int32_t x, const int32_t line[2]) {
#ifdef FRCN_ASSEMBLY
    int32_t slope, intercept;
    __asm__("ldrd %0, %1, %2" : "=r"(slope), "=r"(intercept) : "Uv"(*(const loose_double *)line));
    return scale_high(x, slope, intercept);
#else
    return scale_high(x, line[0], line[1]);
#endif
}

typedef struct { float first, second; } float_pair;

/* Two floats load in one instruction if their registers are neighbours, which only names can arrange. */
#ifdef FRCN_ASSEMBLY
#define LOAD_PAIR(from, d, low, high) __extension__({ \
    register float first __asm__("s" #low), second __asm__("s" #high); \
    __asm__("vldr d" #d ", %2" : "=t"(first), "=t"(second) : "Uv"(*(const loose_double *)(from))); \
    (float_pair){first, second}; })
#else
#define LOAD_PAIR(from, d, low, high) (float_pair){vload(from), vload((from) + 1)}
#endif

INLINE float_pair load_pair(const float *from) { return LOAD_PAIR(from, 1, 2, 3); }

/* Two stored int32 times their scales. */
INLINE float_pair load_scaled_pair(const float *from, const float *scales) {
#ifdef FRCN_ASSEMBLY
    float_pair sums = LOAD_PAIR(from, 0, 0, 1);
    __asm__("vcvt.f32.s32 %0, %0\n\tvcvt.f32.s32 %1, %1" : "+t"(sums.first), "+t"(sums.second));
#else
    const float_pair sums = {vfloat(iload(from)), vfloat(iload(from + 1))};
#endif
    const float_pair by = load_pair(scales);
    return (float_pair){sums.first * by.first, sums.second * by.second};
}

/* x[0] and x[1] become `carry` times themselves plus `a` and `b` over 2^bits. Gives them too. */
#ifdef FRCN_ASSEMBLY
#define ADD_FIXED_PAIR(x, carry, a, b, bits) __extension__({ \
    register float first __asm__("s2"), second __asm__("s3"); \
    __asm__ volatile("vmov s2, s3, %3, %4\n\tvldr d2, %2\n\tvcvt.f32.s32 s2, s2, %6\n\tvcvt.f32.s32 s3, s3, %6\n\t" \
                     "vfma.f32 s2, s4, %5\n\tvfma.f32 s3, s5, %5\n\tvstr d1, %2" \
                     : "=&t"(first), "=&t"(second), "+Uv"(*(loose_double *)(x)) \
                     : "r"(a), "r"(b), "t"(carry), "n"(bits) \
                     : "s4", "s5"); \
    (float_pair){first, second}; })
#else
#define ADD_FIXED_PAIR(x, carry, a, b, bits) \
    (float_pair){(x)[0] = vfma((x)[0], carry, (float)(a) / (1 << (bits))), (x)[1] = vfma((x)[1], carry, (float)(b) / (1 << (bits)))}
#endif

/* Two floats times `gain`, as the halves of a word. */
INLINE ivec rounded_pair(float low, float high, float gain) {
#ifdef FRCN_ASSEMBLY
    register float first __asm__("s2") = low * gain, second __asm__("s3") = high * gain;
    ivec a, b;
    __asm__("vcvtr.s32.f32 s2, s2\n\tvcvtr.s32.f32 s3, s3\n\tvmov %0, %1, s2, s3" : "=r"(a), "=r"(b), "+t"(first), "+t"(second));
    return pair16(a, b);
#else
    return pair16(rounded(low, gain), rounded(high, gain));
#endif
}

/* The halves of two words as the bytes of one. */
INLINE ivec narrowed8(ivec low, ivec high) { return quad8(low, low >> 16, high, high >> 16); }

#endif
#endif
