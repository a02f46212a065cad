/* Vectors of FRCN_LANES floats or 32-bit integers, and the intrinsics that work on them.
 * Each operation ends in plain C, which serves any other processor and the scalar layout. */
#ifndef FRCN_SIMD_H
#define FRCN_SIMD_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "frcn_config.h"

#if defined(FRCN_PLAIN_C)
#elif FRCN_LANES == 16 && defined(__AVX512BW__)
#define FRCN_X86(name) _mm512_##name
typedef long long frcn_x86_int __attribute__((vector_size(64)));
#elif FRCN_LANES == 8 && defined(__AVX2__)
#define FRCN_X86(name) _mm256_##name
typedef long long frcn_x86_int __attribute__((vector_size(32)));
#elif FRCN_LANES == 4 && defined(__SSE2__)
#define FRCN_X86(name) _mm_##name
typedef long long frcn_x86_int __attribute__((vector_size(16)));
#elif FRCN_LANES == 4 && defined(__aarch64__)
#define FRCN_NEON
#include <arm_neon.h>
#elif FRCN_LANES == 1 && defined(__ARM_FEATURE_SIMD32) && defined(__GNUC__)
#define FRCN_DSP
#include <arm_acle.h>
#endif
#ifdef FRCN_X86
#include <immintrin.h>
#endif

#ifdef __GNUC__
#define INLINE static inline __attribute__((always_inline, unused))
#define OUTLINE static __attribute__((noinline))
#define ROLLED _Pragma("GCC unroll 1")
#define PAIRED _Pragma("GCC unroll 2")
#define UNROLLED _Pragma("GCC unroll 32")
#else
#define INLINE static inline
#define OUTLINE static
#define ROLLED
#define PAIRED
#define UNROLLED
#endif

/* Hides a value from the optimizer, which would reorder sums until they no longer fit in registers
 * or, under -ffast-math, cancel a rounding. */
#if defined(FRCN_X86) && (FRCN_LANES < 16 || defined(__AVX512F__))
#define PIN(value) __asm__("" : "+v"(value))
#elif defined(FRCN_NEON)
#define PIN(value) __asm__("" : "+w"(value))
#elif defined(__FAST_MATH__)
#define PIN(value) __asm__("" : "+m"(value))
#else
#define PIN(value) (void)0
#endif

/* Hides where a pointer or an index came from, or the compiler would keep all that follows from it in registers. */
#ifdef __GNUC__
#define OPAQUE(pointer) __asm__ volatile("" : "+r"(pointer))
#else
#define OPAQUE(pointer) (void)0
#endif

/* Keeps the steps of a convolution in order. For NEON, GCC would move loads up until the sums spill. */
#ifdef FRCN_NEON
#define SETTLE(sum) __asm__ volatile("" : "+w"(sum) : : "memory")
#define SETTLE16(sum) __asm__ volatile("" : "+w"(sum.low), "+w"(sum.high) : : "memory")
#else
#define SETTLE(sum) (void)0
#define SETTLE16(sum) (void)0
#endif

#if FRCN_LANES == 1
typedef float vec;
typedef uint32_t ivec;
#define LANE(v, lane) (v)
#else
typedef float vec __attribute__((vector_size(4 * FRCN_LANES)));
typedef uint32_t ivec __attribute__((vector_size(4 * FRCN_LANES)));
#define LANE(v, lane) (v)[lane]
#endif
#define EACH_LANE for (int lane = 0; lane < FRCN_LANES; lane++)

/* Memory. Nothing needs alignment, and scratch memory may change its type. */

#ifdef __GNUC__
typedef vec loose_vec __attribute__((aligned(4), may_alias));
typedef ivec loose_ivec __attribute__((aligned(4), may_alias));
typedef uint32_t loose_word __attribute__((may_alias));
#else
typedef vec loose_vec;
typedef ivec loose_ivec;
#endif

INLINE vec vload(const void *from) { return *(const loose_vec *)from; }
INLINE ivec iload(const void *from) { return *(const loose_ivec *)from; }
INLINE void vstore(void *to, vec v) { *(loose_vec *)to = v; }
INLINE void istore(void *to, ivec v) { *(loose_ivec *)to = v; }
INLINE vec vsplat(float x) { return x - (vec){0}; }
INLINE ivec isplat(uint32_t x) { return x + (ivec){0}; }
INLINE vec vbroadcast(const float *from) { return vsplat(*from); }

INLINE ivec bits_of(vec v) {
    union { vec real; ivec bits; } both = {v};
    return both.bits;
}

INLINE vec from_bits(ivec bits) {
    union { ivec bits; vec real; } both = {bits};
    return both.real;
}

/* Arithmetic */

INLINE vec vfma(vec a, vec b, vec c) {
#if defined(FRCN_X86) && (defined(__FMA__) || FRCN_LANES == 16)
    return FRCN_X86(fmadd_ps)(a, b, c);
#elif defined(FRCN_NEON)
    return vfmaq_f32(c, a, b);
#elif FRCN_LANES == 1 && (defined(__FP_FAST_FMAF) || defined(__ARM_FEATURE_FMA))
    return __builtin_fmaf(a, b, c);
#else
    return a * b + c;
#endif
}

INLINE vec vmax(vec a, vec b) {
#if defined(FRCN_X86)
    return FRCN_X86(max_ps)(a, b);
#elif defined(FRCN_NEON)
    return vmaxq_f32(a, b);
#else
    EACH_LANE LANE(a, lane) = LANE(a, lane) > LANE(b, lane) ? LANE(a, lane) : LANE(b, lane);
    return a;
#endif
}

INLINE vec vmin(vec a, vec b) {
#if defined(FRCN_X86)
    return FRCN_X86(min_ps)(a, b);
#elif defined(FRCN_NEON)
    return vminq_f32(a, b);
#else
    return -vmax(-a, -b);
#endif
}

INLINE vec vsqrt(vec v) {
#if defined(FRCN_X86)
    return FRCN_X86(sqrt_ps)(v);
#elif defined(FRCN_NEON)
    return vsqrtq_f32(v);
#else
    EACH_LANE LANE(v, lane) = sqrtf(LANE(v, lane));
    return v;
#endif
}

/* a / b, to 16 bits or, if `fine`, to nearly all. NEON divides more slowly than it refines an estimate. */
INLINE vec vdivide(vec a, vec b, int fine) {
#ifdef FRCN_NEON
    vec inverse = vrecpeq_f32(b);
    if (fine) inverse *= vrecpsq_f32(b, inverse);
    return a * inverse * vrecpsq_f32(b, inverse);
#else
    return (void)fine, a / b;
#endif
}

/* scale / sqrt(v). With AVX-512, refining an estimate is faster than a root and a division. */
INLINE vec vover_root(float scale, vec v) {
#if defined(FRCN_X86) && FRCN_LANES == 16
    const vec guess = _mm512_rsqrt14_ps(v);
    return guess * vfma(v * guess, guess * (-0.5f * scale), vsplat(1.5f * scale));
#else
    return scale / vsqrt(v);
#endif
}

INLINE vec vabs(vec v) { return from_bits(bits_of(v) & 0x7fffffff); }

#if FRCN_LANES == 16
/* The size of v, but no more than `most`. */
INLINE vec vabs_up_to(vec v, float most) {
#if defined(FRCN_X86) && defined(__AVX512DQ__)
    return _mm512_range_ps(v, vsplat(most), 10);
#else
    return vmin(vabs(v), vsplat(most));
#endif
}

/* Each lane's entry of a table in two registers, by the low five bits of its index. */
INLINE vec vlookup(const vec table[2], ivec index) {
#ifdef FRCN_X86
    return _mm512_permutex2var_ps(table[0], (frcn_x86_int)index, table[1]);
#else
    vec found = {0};
    EACH_LANE found[lane] = table[index[lane] >> 4 & 1][index[lane] & 15];
    return found;
#endif
}
#endif

/* Signed integers to floats. */
INLINE vec vfloat(ivec v) {
#if FRCN_LANES == 1
    return (float)(int32_t)v;
#else
    typedef int32_t signed_vec __attribute__((vector_size(4 * FRCN_LANES)));
    return __builtin_convertvector((signed_vec)v, vec);
#endif
}

/* Across lanes */

INLINE float vsum(vec v) {
#if FRCN_LANES == 1
    return v;
#else
    typedef float four __attribute__((vector_size(16)));
    union { vec whole; four part[FRCN_LANES / 4]; } split = {v};
    four sum = split.part[0];
    for (int i = 1; i < FRCN_LANES / 4; i++) sum += split.part[i];
    sum += (four){sum[2], sum[3], sum[2], sum[3]};
    return sum[0] + sum[1];
#endif
}

/* Every second lane of `a` and then of `b`, from lane `phase` on. */
INLINE vec valternate(vec a, vec b, int phase) {
#if defined(FRCN_X86) && FRCN_LANES == 16
    const ivec even = {0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30};
    return _mm512_permutex2var_ps(a, (frcn_x86_int)(even + (uint32_t)phase), b);
#elif defined(FRCN_X86)
    const vec by_halves = phase ? FRCN_X86(shuffle_ps)(a, b, 0xdd) : FRCN_X86(shuffle_ps)(a, b, 0x88);
#if FRCN_LANES == 8
    return (vec)_mm256_permute4x64_pd((__m256d)by_halves, 0xd8);
#else
    return by_halves;
#endif
#elif defined(FRCN_NEON)
    return phase ? vuzp2q_f32(a, b) : vuzp1q_f32(a, b);
#else
    vec v = {0};
    EACH_LANE LANE(v, lane) = LANE(2 * lane + phase < FRCN_LANES ? a : b, (2 * lane + phase) % FRCN_LANES);
    return v;
#endif
}

INLINE float vlargest(vec v) {
    UNROLLED for (int left = FRCN_LANES; left > 1; left /= 2) v = vmax(valternate(v, v, 0), valternate(v, v, 1));
    return LANE(v, 0);
}

/* The sum of each of FRCN_LANES vectors, which it overwrites. */
INLINE vec vsums(vec *v) {
    UNROLLED for (int i = 0; i < FRCN_LANES - 1; i++) {
        const vec a = v[2 * i % FRCN_LANES], b = v[(2 * i + 1) % FRCN_LANES];
        v[i] = valternate(a, b, 0) + valternate(a, b, 1);
    }
    return v[FRCN_LANES > 1 ? FRCN_LANES - 2 : 0];
}

/* Transposes FRCN_LANES vectors. */
INLINE void vtranspose(vec *v) {
    ROLLED for (int left = FRCN_LANES; left > 1; left /= 2) {
        vec next[FRCN_LANES];
        UNROLLED EACH_LANE next[lane] = valternate(v[2 * lane % FRCN_LANES], v[(2 * lane + 1) % FRCN_LANES], 2 * lane / FRCN_LANES);
        UNROLLED EACH_LANE v[lane] = next[lane];
    }
}

INLINE vec vreversed(vec v) {
#if FRCN_LANES == 1
    return v;
#elif FRCN_LANES == 4
    return (vec){v[3], v[2], v[1], v[0]};
#elif FRCN_LANES == 8
    return (vec){v[7], v[6], v[5], v[4], v[3], v[2], v[1], v[0]};
#else
    return (vec){v[15], v[14], v[13], v[12], v[11], v[10], v[9], v[8], v[7], v[6], v[5], v[4], v[3], v[2], v[1], v[0]};
#endif
}

/* The first `count` lanes, and zeros. */
INLINE vec vfirst(vec v, int count) {
    static const int32_t masks[32] = {-1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1};
    return from_bits(bits_of(v) & iload(masks + 16 - count));
}

/* Narrow numbers to floats, FRCN_LANES at a time */

INLINE vec vload_int16(const int16_t *from) {
#if defined(FRCN_X86) && FRCN_LANES == 16
    return vfloat((ivec)_mm512_cvtepi16_epi32(_mm256_loadu_si256((const void *)from)));
#elif defined(FRCN_X86) && FRCN_LANES == 8
    return vfloat((ivec)_mm256_cvtepi16_epi32(_mm_loadu_si128((const void *)from)));
#elif defined(FRCN_X86)
    __m128i halves = _mm_loadl_epi64((const void *)from);
    return vfloat((ivec)_mm_srai_epi32(_mm_unpacklo_epi16(halves, halves), 16));
#elif defined(FRCN_NEON)
    return vfloat((ivec)vmovl_s16(vld1_s16(from)));
#else
    vec v = {0};
    EACH_LANE LANE(v, lane) = from[lane];
    return v;
#endif
}

INLINE vec vload_int8(const int8_t *from) {
#if defined(FRCN_X86) && FRCN_LANES == 16
    return vfloat((ivec)_mm512_cvtepi8_epi32(_mm_loadu_si128((const void *)from)));
#elif defined(FRCN_X86) && FRCN_LANES == 8
    return vfloat((ivec)_mm256_cvtepi8_epi32(_mm_loadl_epi64((const void *)from)));
#else
    int16_t wider[FRCN_LANES];
    EACH_LANE wider[lane] = from[lane];
    return vload_int16(wider);
#endif
}

#if FRCN_LANES > 1
/* Twice FRCN_LANES int8 as int16. */
INLINE ivec iload_widened(const int8_t *from) {
#if defined(FRCN_X86) && FRCN_LANES == 16
    return (ivec)_mm512_cvtepi8_epi16(_mm256_loadu_si256((const void *)from));
#elif defined(FRCN_X86) && FRCN_LANES == 8
    return (ivec)_mm256_cvtepi8_epi16(_mm_loadu_si128((const void *)from));
#else
    typedef int8_t narrow __attribute__((vector_size(2 * FRCN_LANES), aligned(1), may_alias));
    typedef int16_t wide __attribute__((vector_size(4 * FRCN_LANES)));
    return (ivec)__builtin_convertvector(*(const narrow *)from, wide);
#endif
}
#endif

INLINE vec vload_fp16(const uint16_t *from) {
#if defined(FRCN_X86) && FRCN_LANES == 16
    return _mm512_cvtph_ps(_mm256_loadu_si256((const void *)from));
#elif defined(FRCN_X86) && FRCN_LANES == 8 && defined(__F16C__)
    return _mm256_cvtph_ps(_mm_loadu_si128((const void *)from));
#elif defined(FRCN_NEON)
    return vcvt_f32_f16(vreinterpret_f16_u16(vld1_u16(from)));
#else
    /* Rebias the exponent by multiplying; subnormal halves come out right unless the FPU flushes. */
    ivec half = {0};
    EACH_LANE LANE(half, lane) = from[lane];
    return from_bits((half & 0x8000) << 16 | (half & 0x7fff) << 13) * 0x1p112f;
#endif
}

/* Dot products. A lane holds two int16 or four int8 neighbouring channels of one bin, and the same
 * number of weights is shared by all lanes. */

INLINE uint32_t word_at(const void *weights) {
#ifdef __GNUC__
    return *(const loose_word *)weights;
#else
    uint32_t word;
    memcpy(&word, weights, sizeof word);
    return word;
#endif
}

INLINE ivec ibroadcast(const void *weights) {
#if defined(FRCN_X86) && FRCN_LANES == 8
    /* On Zen, vpbroadcastd takes an arithmetic pipe and vbroadcastss does not. */
    ivec lanes;
    __asm__("vbroadcastss %1, %0" : "=x"(lanes) : "m"(*(const loose_word *)weights));
    return lanes;
#elif defined(FRCN_NEON)
    /* GCC would load the word and then copy it to the lanes, which takes an arithmetic pipe. */
    ivec lanes;
    __asm__("ld1r {%0.4s}, %1" : "=w"(lanes) : "Q"(*(const loose_word *)weights));
    return lanes;
#else
    return isplat(word_at(weights));
#endif
}

/* The weights of dot8. */
INLINE ivec weights8(const void *weights) {
#if defined(FRCN_NEON) && defined(__ARM_FEATURE_DOTPROD)
    ivec first_lane;
    __asm__("ldr %s0, %1" : "=w"(first_lane) : "m"(*(const loose_word *)weights));
    return first_lane;
#else
    return ibroadcast(weights);
#endif
}

#ifdef FRCN_NEON
/* Widening multiply-adds keep the two channels of a lane apart until the end. */
typedef struct { int32x4_t low, high; } sum16;

INLINE sum16 zero16(void) { return (sum16){vdupq_n_s32(0), vdupq_n_s32(0)}; }
INLINE ivec total16(sum16 sum) { return (ivec)vpaddq_s32(sum.low, sum.high); }

INLINE sum16 dot16(sum16 sum, ivec x, ivec w) {
    sum.low = vmlal_s16(sum.low, vget_low_s16((int16x8_t)x), vget_low_s16((int16x8_t)w));
    sum.high = vmlal_high_s16(sum.high, (int16x8_t)x, (int16x8_t)w);
    return sum;
}
#else
typedef ivec sum16;

INLINE sum16 zero16(void) { return isplat(0); }
INLINE ivec total16(sum16 sum) { return sum; }

INLINE sum16 dot16(sum16 sum, ivec x, ivec w) {
#if defined(FRCN_X86) && FRCN_LANES == 16 && defined(__AVX512VNNI__)
    sum = (ivec)_mm512_dpwssd_epi32((frcn_x86_int)sum, (frcn_x86_int)x, (frcn_x86_int)w);
#elif defined(FRCN_X86)
    sum += (ivec)FRCN_X86(madd_epi16)((frcn_x86_int)x, (frcn_x86_int)w);
#elif defined(FRCN_DSP)
    sum = (ivec)__smlad((int16x2_t)x, (int16x2_t)w, (int32_t)sum);
#else
    EACH_LANE for (int shift = 0; shift < 32; shift += 16)
        LANE(sum, lane) += (uint32_t)((int16_t)(LANE(x, lane) >> shift) * (int16_t)(LANE(w, lane) >> shift));
#endif
    PIN(sum);
    return sum;
}
#endif

#if defined(FRCN_X86) && FRCN_LANES == 16 && defined(__AVX512VNNI__)
#define ZERO8 0x80u /* the byte for an activation of zero: vpdpbusd wants one side unsigned */

INLINE ivec dot8(ivec sum, ivec x, ivec w) {
    sum = (ivec)_mm512_dpbusd_epi32((frcn_x86_int)sum, (frcn_x86_int)x, (frcn_x86_int)w);
    PIN(sum);
    return sum;
}

/* What zeros add up to in the first `count` of `outs` outputs, over `steps` rows of weights. */
INLINE ivec excess8(const float *weights, int count, int outs, int steps) {
    const __mmask16 wanted = (__mmask16)(count < 16 ? (1u << count) - 1 : 0xffff);
    ivec sum = {0};
    ROLLED for (; steps; steps--, weights += outs) sum = dot8(sum, isplat(ZERO8 * 0x01010101), (ivec)_mm512_maskz_loadu_epi32(wanted, weights));
    return sum;
}
#else
#define ZERO8 0u
#define excess8(weights, count, outs, steps) isplat(0)

INLINE ivec dot8(ivec sum, ivec x, ivec w) {
#if defined(FRCN_X86) && FRCN_LANES == 8
    /* Neither side holds -128, so two products stay below the saturation of vpmaddubsw. */
    __m256i pairs = _mm256_maddubs_epi16(_mm256_abs_epi8((__m256i)x), _mm256_sign_epi8((__m256i)w, (__m256i)x));
    return dot16(sum, (ivec)pairs, isplat(0x00010001));
#elif defined(FRCN_X86)
#define ODD_BYTES(v) (ivec) FRCN_X86(srai_epi16)((frcn_x86_int)(v), 8)
    return dot16(dot16(sum, ODD_BYTES(x), ODD_BYTES(w)), ODD_BYTES(x << 8), ODD_BYTES(w << 8));
#elif defined(FRCN_NEON) && defined(__ARM_FEATURE_DOTPROD)
    return (ivec)vdotq_laneq_s32((int32x4_t)sum, (int8x16_t)x, (int8x16_t)w, 0);
#elif defined(FRCN_NEON)
    int16x8_t low = vmull_s8(vget_low_s8((int8x16_t)x), vget_low_s8((int8x16_t)w));
    return (ivec)vpadalq_s16((int32x4_t)sum, vpaddq_s16(low, vmull_high_s8((int8x16_t)x, (int8x16_t)w)));
#elif defined(FRCN_DSP)
#define EVEN_BYTES(v) (ivec) __sxtb16((int8x4_t)(v))
    return dot16(dot16(sum, EVEN_BYTES(x), EVEN_BYTES(w)), EVEN_BYTES(x >> 8), EVEN_BYTES(w >> 8));
#else
    EACH_LANE for (int shift = 0; shift < 32; shift += 8)
        LANE(sum, lane) += (uint32_t)((int8_t)(LANE(x, lane) >> shift) * (int8_t)(LANE(w, lane) >> shift));
    return sum;
#endif
}
#endif

/* The low halves of two lanes in one. */
INLINE ivec pair16(ivec low, ivec high) {
#if defined(FRCN_X86) && FRCN_LANES == 8
    return (ivec)_mm256_blend_epi16((__m256i)low, (__m256i)(high << 16), 0xaa);
#elif defined(FRCN_NEON)
    return vsliq_n_u32(low, high, 16);
#elif defined(FRCN_DSP)
    __asm__("pkhbt %0, %0, %1, lsl #16" : "+r"(low) : "r"(high));
    return low;
#else
    return (low & 0xffff) | high << 16;
#endif
}

/* The low bytes of four lanes in one, as the activations of dot8. */
INLINE ivec quad8(ivec first, ivec second, ivec third, ivec fourth) {
    return ((pair16(first, third) & 0x00ff00ff) | (pair16(second, fourth) << 8 & 0xff00ff00)) ^ ZERO8 * 0x01010101;
}

#endif
